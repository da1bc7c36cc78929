"""Join the forward and backward bounds, for a bound on whole plans and for a likely plan.

A relaxed diagram bounds the *prefixes* of plans, and a suffix bounds their last cycles. Every plan
within the cutoff that ends with the suffix passes through some state of the period where the suffix
starts. So the least, over those states, of the state's cost plus the suffix's cost from its stocks
is a lower bound.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.decision_diagram.diagram import (
    NONE,
    STATES,
    UNCOUNTED,
    Diagram,
    stored_stock,
)
from propagators.cycle.decision_diagram.forward_pass import PassSpec
from propagators.cycle.decision_diagram.level_ranges import cheapest_range
from propagators.cycle.service_level import after_review, mean_cost
from propagators.cycle.tables import CycleTables
from propagators.cycle.workspace import spend
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.runtime.jit import inner

# The join that looks cheapest so far, which gives the likely plan.
#   cost        what the plan would cost at most, if its state's cost were exact
#   state       the state at which its suffix starts
#   start       the period of that state
#   level       the level of the suffix's first review
#   successor   the tree's node for the remaining cycles, or NONE
ESTIMATE = np.dtype(
    [("cost", "f8"), ("state", "i8"), ("start", "i8"), ("level", "i8"), ("successor", "i8")]
)


class Prefixes(NamedTuple):
    """The states of a relaxed diagram, sorted by period and then by cost."""

    states: Records  # the diagram's STATE records
    values: Floats  # the tails of their stocks
    order: Ints  # the indices of the states, in sorted order
    firsts: Ints  # for each period, where its states start in `order`
    cheapest: Floats  # for each period, the least cost of a state
    kept_from: int  # the first period whose states still have their stocks
    widest: int  # the longest tail of a lower stock
    multiplier: float  # the Lagrange multiplier on each review, which the costs include
    max_reviews: int  # the limit on reviews, or UNCOUNTED


def prefixes_of(diagram: Diagram, spec: PassSpec) -> Prefixes:
    """Sort the states of a relaxed `diagram` that was built with these `spec`."""
    states = diagram.states[: diagram.used[STATES]]
    costs, periods = states["cost"], states["period"]
    order = np.lexsort((costs, periods))
    firsts = np.searchsorted(periods[order], np.arange(len(diagram.heads) + 1))
    cheapest = costs[order[firsts[:-1]]]  # every period has at least its opening state
    widest = int(states["lower"]["size"].max())
    limit = UNCOUNTED if spec.max_reviews is None else spec.max_reviews
    multiplier = float(spec.paths.toll)
    return Prefixes(
        states, diagram.values, order, firsts, cheapest, spec.kept_from, widest, multiplier, limit
    )


@inner
def join_bounds(
    prefixes: Prefixes, suffix: CycleTables, node: Record, cutoff: float, best: Record, work: Floats
) -> float:
    """Return a lower bound on the plans that end with the node's `suffix`, or `cutoff` if less.

    A join that looks cheaper than `best`, an ESTIMATE, replaces it. The plan whose first review is
    the suffix's own is always tried, so `best` is never above that plan's cost. This is needed for
    the search's bound, because the longer suffixes that replace this node do not cover that plan.
    """
    start, bound = node["start"], cutoff
    if start < prefixes.kept_from:
        return float(prefixes.cheapest[start] + node["least"])
    if prefixes.states[1 + start]["cost"] + node["least"] < cutoff:
        bound = min(bound, _join_state(prefixes, 1 + start, suffix, node, best))
    for rank in range(prefixes.firsts[start], prefixes.firsts[start + 1]):
        index = prefixes.order[rank]
        state = prefixes.states[index]
        # `least` holds whatever the stock is, and the states that follow cost no less.
        if state["cost"] + node["least"] >= bound:
            break
        if state["slot"] != NONE:  # a coarse state: the same argument bounds it and all that follow
            return float(state["cost"] + node["least"])
        spend(work, 50.0 + state["upper"]["size"] * (2.0 + len(suffix.constraints)))
        bound = min(bound, _join_state(prefixes, index, suffix, node, best))
    return bound


@inner
def _join_state(
    prefixes: Prefixes, index: int, suffix: CycleTables, node: Record, best: Record
) -> float:
    """Return a lower bound on the plans through the state `index` that end with `suffix`.

    If this join looks cheaper than `best`, it replaces it.
    """
    state = prefixes.states[index]
    before = state["cost"]
    if state["reviews"] != UNCOUNTED:
        unused = prefixes.max_reviews - state["reviews"] - node["reviews"]
        if unused < 0:
            return math.inf
        # The refund is for all allowed reviews, so charge for the unused ones.
        before += prefixes.multiplier * unused
    _, sure, cost = cheapest_range(suffix, prefixes.values, state, node["low"], node["high"])
    if sure <= node["high"] and before + cost < best["cost"]:
        # This level suffices even with the lower stock, and no stock costs more than the upper one.
        upper = stored_stock(prefixes.values, state["upper"])
        likely = before + mean_cost(suffix, after_review(upper, sure))
        if likely < best["cost"]:
            best["cost"] = likely
            best["state"] = index
            best["start"] = node["start"]
            best["level"] = sure
            best["successor"] = node["successor"]
    return float(before + max(cost, node["least"]))
