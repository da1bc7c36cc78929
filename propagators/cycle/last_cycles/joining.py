"""Join a suffix to a relaxed diagram's labels, for a bound on whole plans and a likely plan."""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.decision_diagram.bands import cheapest_band
from propagators.cycle.decision_diagram.diagram import (
    LABELS,
    NONE,
    UNCOUNTED,
    Diagram,
    lower_stock,
    upper_stock,
)
from propagators.cycle.decision_diagram.forward_pass import Terms
from propagators.cycle.service_level import expected_cost, reviewed
from propagators.cycle.tables import Cycle
from propagators.cycle.workspace import spend
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.runtime.jit import inner

# The best join so far: what it would cost if its label's cost were true, and how it goes on.
ESTIMATE = np.dtype(
    [("cost", "f8"), ("label", "i8"), ("start", "i8"), ("level", "i8"), ("following", "i8")]
)


class Prefixes(NamedTuple):
    """A diagram's labels, by period and then by cost."""

    labels: Records
    values: Floats
    order: Ints
    firsts: Ints  # for each period, where its labels start in `order`
    cheapest: Floats  # for each period, the least cost of a label
    kept_from: int  # the first period whose labels still have their stocks
    widest: int  # the longest tail of a lower stock
    multiplier: float
    max_reviews: int


def prefixes_of(diagram: Diagram, terms: Terms) -> Prefixes:
    labels = diagram.labels[: diagram.used[LABELS]]
    costs, periods = labels["cost"], labels["period"]
    order = np.lexsort((costs, periods))
    firsts = np.searchsorted(periods[order], np.arange(len(diagram.heads) + 1))
    cheapest = costs[order[firsts[:-1]]]  # no period is empty: each has its opening
    widest = int(labels["lower_size"].max())
    limit = UNCOUNTED if terms.max_reviews is None else terms.max_reviews
    multiplier = float(terms.paths.toll)
    return Prefixes(
        labels, diagram.values, order, firsts, cheapest, terms.kept_from, widest, multiplier, limit
    )


@inner
def join(
    prefixes: Prefixes,
    suffix: Cycle,
    node: Record,
    cutoff: float,
    estimate: Record,
    meter: Floats,
) -> float:
    """A bound on the plans that end with this node's suffix, or else `cutoff`.

    The plan whose first review is the suffix's own is always tried, and so `estimate` is never
    above its cost: a longer suffix no longer stands for that plan.
    """
    start, bound = node["start"], cutoff
    if start < prefixes.kept_from:
        return float(prefixes.cheapest[start] + node["least"])
    if prefixes.labels[1 + start]["cost"] + node["least"] < cutoff:
        bound = min(bound, _join_label(prefixes, 1 + start, suffix, node, estimate))
    for rank in range(prefixes.firsts[start], prefixes.firsts[start + 1]):
        index = prefixes.order[rank]
        label = prefixes.labels[index]
        # `least` holds whatever the stock is, and the labels that follow cost no less.
        if label["cost"] + node["least"] >= bound:
            break
        if label["slot"] != NONE:
            return float(label["cost"] + node["least"])
        spend(meter, 50.0 + label["upper_size"] * (2.0 + len(suffix.tests)))
        bound = min(bound, _join_label(prefixes, index, suffix, node, estimate))
    return bound


@inner
def _join_label(
    prefixes: Prefixes, index: int, suffix: Cycle, node: Record, estimate: Record
) -> float:
    label = prefixes.labels[index]
    before = label["cost"]
    if label["reviews"] != UNCOUNTED:
        unused = prefixes.max_reviews - label["reviews"] - node["reviews"]
        if unused < 0:
            return math.inf
        before += prefixes.multiplier * unused  # all are refunded, used or not
    lower, upper = lower_stock(prefixes.values, label), upper_stock(prefixes.values, label)
    _, sure, cost = cheapest_band(suffix, label, lower, upper, node["low"], node["high"])
    if sure <= node["high"] and before + cost < estimate["cost"]:
        # This level passes with the lower stock, and no stock costs more than the upper one.
        likely = before + expected_cost(suffix, reviewed(upper, sure))
        if likely < estimate["cost"]:
            estimate["cost"] = likely
            estimate["label"] = index
            estimate["start"] = node["start"]
            estimate["level"] = sure
            estimate["following"] = node["following"]
    return float(before + max(cost, node["least"]))
