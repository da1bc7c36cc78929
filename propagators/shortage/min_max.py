"""Dynamic programming over the position, and the min-max rows that come nearest to its policy."""

import math
from typing import NamedTuple

from propagators.numerics.arrays import Flags, Floats, Ints
from propagators.runtime.jit import inner, kernel
from propagators.shortage.stages import Scratch, Stages, prepare, step_back

NEVER = -(2**62)  # the reorder point of a period that orders from no position
_TIE = 1e-12  # an order must gain this share of the cost, so that rounding error decides nothing


class Ordering(NamedTuple):
    closed: Flags
    needed: Ints  # by period, the least cell that meets the target, or NEVER
    pack: int
    least: int  # the smallest order: one or more whole packs


class Rows(NamedTuple):
    """Cells, by period. A reorder point may lie below the first cell."""

    reorder_points: Ints
    levels: Ints


@kernel
def program_back(
    stages: Stages,
    ordering: Ordering,
    own_cost: bool,
    scratch: Scratch,
    costs: Floats,
    rows: Rows,
    period: int,
    slope: float,
    work: float,
) -> tuple[int, float]:
    """Take `costs[0]` and its slope back from `period`, and write each period's row.

    The cost is that of the best of all policies, or with `own_cost` that of the rows, in which case
    it is no bound. Returns the period reached when the `work` is done, and the slope there.
    """
    before, after = costs[0], costs[1]
    while period > 0 and work > 0:
        period -= 1
        own_slope, step_work = prepare(stages, period, scratch)
        step_back(stages, period, before, slope, scratch, after)
        slope, work = slope + own_slope, work - 3 * step_work
        order, needed = stages.order[period], ordering.needed[period]
        point, level = NEVER, 0
        if not ordering.closed[period]:
            level = _best_level(after, max(0, needed), ordering.pack)
            point = _reorder_point(after, slope, order, level, needed, ordering)
        rows.reorder_points[period], rows.levels[period] = point, level
        if own_cost or ordering.closed[period]:
            for cell in range(len(after)):
                before[cell] = after[cell]
                if cell <= point:
                    before[cell] = order + after[_reached(cell, level, len(after), ordering)]
            slope = 0.0 if point >= 0 else slope
        else:
            slope = _best_orders(after, slope, order, needed, ordering, scratch.shifted, before)
    return period, slope


@inner
def _best_orders(
    after: Floats,
    slope: float,
    order: float,
    needed: int,
    ordering: Ordering,
    onward: Floats,
    before: Floats,
) -> float:
    """Write the cost before the best order from each position, and return its slope."""
    last, least = len(after) - 1, math.inf
    for cell in range(last, -1, -1):
        # The cheapest position that meets the target, of this one and those whole packs above it.
        here = after[cell] if cell >= needed or cell == last else math.inf
        onward[cell] = here if cell == last else min(here, onward[min(last, cell + ordering.pack)])
        before[cell] = min(here, order + onward[min(last, cell + ordering.least)])
        least = min(least, here)
    # From below the first cell, an order reaches some cell or else a point on the line, which
    # costs no less than the first cell if the line falls, and no less than waiting if it rises.
    before[0] = min(before[0], order + least)
    return 0.0 if needed != NEVER else max(0.0, slope)


@inner
def _best_level(after: Floats, lowest: int, pack: int) -> int:
    """An order ends at the level or less than a pack above it: the level where that costs least."""
    last = len(after) - 1
    level, change, best = min(lowest, last), 0.0, 0.0
    for cell in range(lowest, last):
        change += after[min(last, cell + pack)] - after[cell]
        if change < best - _TIE * abs(after[cell]):
            level, best = cell + 1, change
    return level


@inner
def _reorder_point(
    after: Floats, slope: float, order: float, level: int, needed: int, ordering: Ordering
) -> int:
    """The point at which ordering from it and all cells below gains most, summed over them."""
    point, gain, best = max(-1, min(needed, level) - 1), 0.0, 0.0
    for cell in range(point + 1, level):
        reached = _reached(cell, level, len(after), ordering)
        gain += after[cell] - order - after[reached] - _TIE * abs(after[cell])
        if gain > best:
            point, best = cell, gain
    if point >= 0 or needed != NEVER:
        return point
    if slope >= 0:
        return NEVER
    # Waiting costs more and more along the line, until it costs more than an order.
    depth = (order + after[level] - after[0]) / -slope
    return -1 - int(max(0.0, depth)) if depth < 1e15 else NEVER


@inner
def _reached(cell: int, level: int, cells: int, ordering: Ordering) -> int:
    amount = max(level - cell, ordering.least)
    if ordering.pack > 1:
        amount += -amount % ordering.pack
    return min(cells - 1, cell + amount)
