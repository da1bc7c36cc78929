"""The decision diagram that a sweep builds: labels joined by arcs, and what it proves.

A label at period t stands for a set of partial plans that review next in t. It holds a bound on
their cost so far and two survival functions, `lower` and `upper`, between which their positions
lie. Every plan that can beat the cutoff follows a path that is no longer than its cost.

A label also sums up its stock in two numbers, `supply` and `ceiling`, which `rests.py` explains.
A *rest* has only those. A *hub* joins labels of one period that go on by the same arcs.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.filtering import cost_line, highest_level
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import Outflow, Stock, closing
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.numerics.loops import copy
from propagators.runtime.jit import inner, kernel

FINISH = 0  # the label at which every path ends; the opening of period t is label 1 + t
UNCOUNTED = -1  # reviews of a label that is not held to the limit on them
NONE = -1
LABELS, ARCS, VALUES, CROWDED = range(4)

_STOCKS = ("lower_base", "lower_at", "lower_size", "upper_base", "upper_at", "upper_size")
LABEL = np.dtype(
    [(name, "f8") for name in ("cost", "onward", "supply", "ceiling")]
    + [(name, "i8") for name in (*_STOCKS, "period", "reviews", "slot", "next", "arc")]
)
# `rough` marks an arc whose cost takes no account of its source's survival functions.
ARC = np.dtype(
    [("cost", "f8"), ("low", "i8"), ("high", "i8")]
    + [(name, "i4") for name in ("source", "target", "cycle", "rough")]
)


class DiagramFullError(MemoryError):
    """The diagram does not fit in its arrays."""


class Diagram(NamedTuple):
    labels: Records
    arcs: Records  # in order of their source's period
    values: Floats  # the labels' tails
    used: Ints  # of each of those three, and how many bands found no label
    heads: Ints  # by period: its first label, whose `next` leads to the others


@inner
def add_label(diagram: Diagram, period: int) -> int:
    """A label that nothing leads to yet and that holds no stock. A hub's period is NONE."""
    index = diagram.used[LABELS]
    if index == len(diagram.labels):
        raise DiagramFullError
    diagram.used[LABELS] += 1
    label = diagram.labels[index]
    label["cost"] = label["supply"] = math.inf
    label["ceiling"] = -math.inf
    label["reviews"] = UNCOUNTED
    label["slot"] = label["upper_size"] = NONE
    label["lower_size"] = 0
    label["period"] = period
    if period != NONE:
        label["next"], diagram.heads[period] = diagram.heads[period], index
    return int(index)


@inner
def lower_stock(values: Floats, label: Record) -> Stock:
    at = label["lower_at"]
    return Stock(label["lower_base"], values[at : at + label["lower_size"]])


@inner
def upper_stock(values: Floats, label: Record) -> Stock:
    at = label["upper_at"]
    return Stock(label["upper_base"], values[at : at + label["upper_size"]])


@inner
def close_label(diagram: Diagram, index: int, lower: Stock, upper: Stock, demand: Outflow) -> None:
    """Give a label the stocks that are left of these two after `demand`."""
    label, at = diagram.labels[index], diagram.used[VALUES]
    if at + len(lower.tail) + len(upper.tail) + 2 * len(demand.masses) > len(diagram.values):
        raise DiagramFullError
    stock = closing(lower, demand, diagram.values[at:])
    label["lower_base"] = stock.base
    label["lower_at"] = at
    label["lower_size"] = len(stock.tail)
    same = lower.base == upper.base and len(lower.tail) == len(upper.tail)
    for x in range(len(lower.tail) if same else 0):
        same &= lower.tail[x] == upper.tail[x]
    if not same:
        at += len(stock.tail)
        stock = closing(upper, demand, diagram.values[at:])
    label["upper_base"] = stock.base
    label["upper_at"] = at
    label["upper_size"] = len(stock.tail)
    diagram.used[VALUES] = at + len(stock.tail)


@inner
def recycle(diagram: Diagram, start: int, furthest: int) -> None:
    """Free the tails of labels before period `start`, once they take more space than the others."""
    labels, values, used = diagram.labels, diagram.values, diagram.used[VALUES]
    oldest = used
    for period in range(start, furthest + 1):
        index = diagram.heads[period]
        while index != NONE:
            label, index = labels[index], labels[index]["next"]
            if label["upper_size"] != NONE and label["lower_size"] + label["upper_size"]:
                oldest = min(oldest, label["lower_at"])
    if 2 * oldest <= used:
        return
    copy(values[oldest:used], values)
    diagram.used[VALUES] = used - oldest
    for period in range(start, furthest + 1):
        index = diagram.heads[period]
        while index != NONE:
            label, index = labels[index], labels[index]["next"]
            label["lower_at"] = max(0, label["lower_at"] - oldest)
            label["upper_at"] = max(0, label["upper_at"] - oldest)


@inner
def add_arc(
    diagram: Diagram,
    source: int,
    target: int,
    cycle: int,
    levels: tuple[int, int],
    cost: float,
    rough: bool,
) -> None:
    """Join two labels by a cycle with this range of levels, or by NONE."""
    if diagram.used[ARCS] == len(diagram.arcs):
        raise DiagramFullError
    arc, reached = diagram.arcs[diagram.used[ARCS]], diagram.labels[target]
    arc["source"] = source
    arc["target"] = target
    arc["cycle"] = cycle
    arc["low"], arc["high"] = levels
    arc["cost"] = cost
    arc["rough"] = rough
    reached["cost"] = min(reached["cost"], diagram.labels[source]["cost"] + cost)
    diagram.used[ARCS] += 1


@kernel
def read_diagram(
    problem: Problem,
    diagram: Diagram,
    cycles: Records,
    multiplier: float,
    cutoff: float,
    openings: Floats,
    narrowed: Records,
    path: Ints,
) -> int:
    """Filter `openings` and the levels in `narrowed`, and list the shortest path's arcs in `path`.

    Returns their number, which is that of its reviews.
    """
    labels, arcs = diagram.labels, diagram.arcs
    for index in range(diagram.used[LABELS]):
        labels[index]["onward"] = 0.0 if index == FINISH else math.inf
    for index in range(len(cycles)):
        narrowed[index]["low"], narrowed[index]["high"] = cycles[index]["high"] + 1, -1
    for index in range(diagram.used[ARCS] - 1, -1, -1):
        arc = arcs[index]
        source, beyond = labels[arc["source"]], labels[arc["target"]]["onward"]
        if arc["cost"] + beyond < source["onward"]:
            source["onward"], source["arc"] = arc["cost"] + beyond, index
        # A plan that uses this arc costs at least the shortest path through it.
        budget = cutoff - source["cost"] - beyond
        if arc["cycle"] != NONE and arc["cost"] <= budget:
            cycle, high = narrowed[arc["cycle"]], arc["high"]
            if arc["rough"] or arc["target"] == FINISH:
                rate, constant = cost_line(problem, cycle["start"], cycle["end"])
                constant -= rate * problem.periods[cycle["start"]]["lag"]
                high = highest_level(rate, budget - multiplier - constant, high)
            cycle["low"], cycle["high"] = min(cycle["low"], arc["low"]), max(cycle["high"], high)

    at, least = FINISH, math.inf
    for period in range(problem.reviewable, -1, -1):
        length = labels[1 + period]["cost"] + labels[1 + period]["onward"]
        if length < least:
            at, least = 1 + period, length
        if not length <= cutoff:
            openings[period] = math.inf

    count = 0
    while at != FINISH:
        index = labels[at]["arc"]
        at = arcs[index]["target"]
        if arcs[index]["cycle"] != NONE:
            path[count], count = index, count + 1
    return count


@kernel
def path_to(diagram: Diagram, label: int, path: Ints) -> int:
    """List the arcs of the cycles on a shortest path to a label, last first, and count them."""
    count = 0
    for index in range(diagram.used[ARCS] - 1, -1, -1):
        arc = diagram.arcs[index]
        reached = diagram.labels[arc["source"]]["cost"] + arc["cost"]
        if arc["target"] == label and reached <= diagram.labels[label]["cost"]:
            label = arc["source"]
            if arc["cycle"] != NONE:
                path[count] = index
                count += 1
    return count
