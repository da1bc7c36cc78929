"""The ways on from a state through one cycle: ranges of levels, each with a bound on its cost.

An arc for every level would be too many, so levels whose stock differs little share one. After a
review to any level from a to b, the position lies between the state's lower stock raised to a and
its upper stock raised to b. `merging.py` then turns each range into an arc.
"""

import math

import numpy as np

from propagators.cycle.decision_diagram.coarse_states import add_coarse_arcs, coarse_cost
from propagators.cycle.decision_diagram.context import Memory
from propagators.cycle.decision_diagram.diagram import (
    FINISH,
    NONE,
    OVERFLOW,
    UNCOUNTED,
    DiagramFullError,
    add_arc,
    stored_stock,
)
from propagators.cycle.decision_diagram.marginals import marginal_cost
from propagators.cycle.decision_diagram.stock_bounds import least_cost
from propagators.cycle.packs import weight
from propagators.cycle.service_level import Stock, after_review, least_level, mean_cost, survival
from propagators.cycle.tables import CycleTables
from propagators.numerics.arrays import Floats, Record
from propagators.runtime.jit import inner

# A range of levels from one state through the current cycle.
#   total       the state's cost plus `cost`
#   cost        a lower bound on the cycle's cost at any of these levels, with the multiplier
#   low, high   the lowest and the highest level
#   state       the index of the state
LEVEL_RANGE = np.dtype(
    [("total", "f8"), ("cost", "f8"), ("low", "i8"), ("high", "i8"), ("state", "i8")]
)


@inner
def merge_tolerance(ctx: Record, total: float) -> float:
    """Return the error in cost that merging may add to a state whose cost is `total`.

    A state that looks costlier is less likely to be on the shortest path, so it may take a larger
    error. `Resolution` names the terms.
    """
    layer, excess = ctx["layer"], max(0.0, total - ctx["baseline"])
    share = min(1.0, excess / (layer["reach"] + 1e-300))
    return float(layer["grain"] + layer["blur"] * excess * (1 + layer["steep"] * share**2))


@inner
def cheapest_range(
    cycle: CycleTables, values: Floats, state: Record, low: int, high: int
) -> tuple[int, int, float]:
    """Find the cheapest way through the cycle from a state, by a level from `low` to `high`.

    `values` holds the tails of the state's stocks. Returns the least level that may meet the
    constraints, the least that is sure to, and a lower bound on the cost of any level that does. If
    none may, the first is above `high` and the cost is infinite.
    """
    lower, upper = stored_stock(values, state["lower"]), stored_stock(values, state["upper"])
    # A level that fails with the upper stock fails with any stock of this state.
    low = sure = max(low, least_level(cycle, upper))
    if low > high:
        return low, sure, math.inf
    shared = state["lower"]["at"] == state["upper"]["at"] and len(lower.tail) == len(upper.tail)
    if not shared or lower.base != upper.base:
        sure = max(low, least_level(cycle, lower))
    cost = mean_cost(cycle, after_review(lower, sure))
    if sure > low:
        unsure = least_cost(
            cycle, after_review(lower, low), after_review(upper, min(high, sure - 1))
        )
        cost = unsure if sure > high else min(cost, unsure)
    return low, sure, cost


@inner
def first_ranges(
    memory: Memory, ctx: Record, cycle: CycleTables, limit: float
) -> tuple[int, float]:
    """List the cheapest range of each state whose total through the cycle may be within `limit`.

    The ranges are written to the far end of `memory.ranges`. Each holds the levels that may meet
    the constraints but are not sure to. If there are none, its `high` is below its `low`, and
    `all_ranges` chooses its end. A last cycle gets its arcs to FINISH at once instead.

    Returns the number of ranges, and the least total cost through the cycle.
    """
    diagram, ranges = memory.diagram, memory.ranges
    count, least_total, next_index = 0, math.inf, diagram.heads[ctx["start"]]
    while next_index != NONE:
        source, state = next_index, diagram.states[next_index]
        next_index = state["next"]
        cost = coarse_cost(ctx, state, ctx["low"])
        if not state["cost"] + cost <= limit:
            continue
        # Even the fewest reviews from here on would break the limit on them.
        counted = state["reviews"] != UNCOUNTED
        if counted and state["reviews"] > ctx["reviews_allowed"]:
            continue
        low, sure, found = cheapest_range(cycle, diagram.values, state, ctx["low"], ctx["high"])
        if low > ctx["high"]:
            continue
        cost = max(cost, found + ctx["multiplier"])
        if ctx["last"]:  # nothing follows, so only the cheapest level counts
            if counted:  # the refund is for all allowed reviews, so charge for the unused ones
                cost += ctx["multiplier"] * (ctx["reviews_allowed"] - state["reviews"])
            add_arc(diagram, source, FINISH, ctx["cycle"], (low, ctx["high"]), cost, False)
        elif 2 * count >= len(ranges):
            raise DiagramFullError
        else:
            count += 1
            _set_range(ranges[len(ranges) - count], source, low, min(ctx["high"], sure - 1), cost)
        least_total = min(least_total, state["cost"] + cost)
    return count, least_total


@inner
def all_ranges(memory: Memory, ctx: Record, cycle: CycleTables, first_count: int) -> int:
    """List each state's first range and the ranges above it, at the start of `memory.ranges`.

    `first_count` is what `first_ranges` returned. A state's ranges stop at the reach or at the
    width, and its higher levels get coarse arcs. A restricted pass keeps only the lowest level of
    each range. Returns the number of ranges.
    """
    diagram, ranges, count = memory.diagram, memory.ranges, 0
    for index in range(len(ranges) - first_count, len(ranges)):
        first = ranges[index]
        source, low, high, cost = first["state"], first["low"], first["high"], first["cost"]
        before = diagram.states[source]["cost"]
        lower = stored_stock(diagram.values, diagram.states[source]["lower"])
        for number in range(ctx["width"] + 1):
            # A higher level costs no less, so `cost` bounds all that remain.
            if before + cost > ctx["max_cost"]:
                break
            if before + cost > ctx["baseline"] + ctx["layer"]["reach"] or number == ctx["width"]:
                diagram.used[OVERFLOW] += number == ctx["width"]
                add_coarse_arcs(memory, ctx, source, low, ctx["high"], cost)
                break
            if high < low:
                tolerance = merge_tolerance(ctx, before + cost)
                high = _range_end(memory, cycle, lower, low, ctx["high"], tolerance)
            if count == len(ranges) - first_count:
                raise DiagramFullError
            _set_range(ranges[count], source, low, high if ctx["relaxed"] else low, cost)
            ranges[count]["total"] = before + cost
            count += 1
            if high >= ctx["high"]:
                break
            low = high + 1
            cost = max(cost, mean_cost(cycle, after_review(lower, low)) + ctx["multiplier"])
    return count


@inner
def _set_range(level_range: Record, state: int, low: int, high: int, cost: float) -> None:
    """Fill in a LEVEL_RANGE record, except for its total."""
    level_range["state"] = state
    level_range["low"] = low
    level_range["high"] = high
    level_range["cost"] = cost


@inner
def _range_end(
    memory: Memory, cycle: CycleTables, stock: Stock, low: int, high: int, tolerance: float
) -> int:
    """Return the highest level, up to `high`, that may share a range with `low`.

    The stock that it adds over `low` may cost at most `tolerance` in later cycles.
    """
    level = min(high, max(low, stock.base))  # up to its base, a level changes nothing
    while level < high:
        worth = marginal_cost(memory.later_holding, memory.cell, level + 1)
        worth *= weight(cycle.residues, cycle.start, level + 1)
        tolerance -= (1.0 - survival(stock, level + 1)) * worth
        if tolerance < 0:
            break
        level += 1
    return level
