"""Dynamic programming over the position, and the min-max rows that come nearest to its policy.

A policy may order in any open period, and pays the order cost only if it does. The best policy
takes the cheapest order from each position, and so bounds the cost of all others. A min-max row is
a reorder point and a level. `stages.py` says how a cost to go is held.

In this file, `after` is the cost to go after a period's order, and `before` is that before it.
"""

import math
from typing import NamedTuple

from propagators.numerics.arrays import Flags, Floats, Ints
from propagators.runtime.jit import inner, kernel
from propagators.shortage.stages import Scratch, Stages, prepare, step_back

NEVER = -(2**62)  # the reorder point of a period that orders from no position
_TIE = 1e-12  # an order must gain this share of the cost, so that rounding error decides nothing


class Ordering(NamedTuple):
    """The limits on what a policy may order. Amounts are counted in cells."""

    closed: Flags  # by period, whether an order is forbidden
    needed: Ints  # by period, the least cell that meets the target, or NEVER without a target
    pack: int  # every order is a multiple of this
    least: int  # the smallest order, which is one or more whole packs


class Rows(NamedTuple):
    """A min-max row for each period, in cells."""

    reorder_points: Ints  # order at or below this; it is negative below the first cell, or NEVER
    levels: Ints  # order up to this


@kernel
def program_back(
    stages: Stages,
    ordering: Ordering,
    use_rows: bool,
    scratch: Scratch,
    costs: Floats,
    rows: Rows,
    period: int,
    slope: float,
    work: float,
) -> tuple[int, float]:
    """Run the dynamic program back from `period`, and write each period's row to `rows`.

    `costs[0]` and `slope` are the cost to go before `period`, and `costs[1]` is scratch. Each
    period takes the best order from each position, so the cost is a lower bound on every policy.
    With `use_rows` it takes the order that its row gives, and the cost is no bound.

    The call goes back until period 0 or until it has done its `work`. It returns the period reached
    and the slope there, with `costs[0]` to match, so that another call can go on from them.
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
        if use_rows or ordering.closed[period]:
            for cell in range(len(after)):
                before[cell] = after[cell]
                if cell <= point:
                    before[cell] = order + after[_reached(cell, level, len(after), ordering)]
            slope = 0.0 if point >= 0 else slope
        else:
            _best_orders(after, order, needed, ordering, scratch.shifted, before)
            slope = 0.0 if needed != NEVER else max(0.0, slope)
    return period, slope


@inner
def _best_orders(
    after: Floats, order: float, needed: int, ordering: Ordering, onward: Floats, before: Floats
) -> None:
    """Write to `before` the cost of the best choice at each position.

    The choice is to order nothing, or the smallest order plus any number of packs, and it must end
    at or above the cell `needed`. `onward` is scratch.
    """
    last, least = len(after) - 1, math.inf
    for cell in range(last, -1, -1):
        # `onward` is the least cost that meets the target, at this cell or whole packs above it.
        here = after[cell] if cell >= needed or cell == last else math.inf
        onward[cell] = here if cell == last else min(here, onward[min(last, cell + ordering.pack)])
        before[cell] = min(here, order + onward[min(last, cell + ordering.least)])
        least = min(least, here)
    # From below the first cell, an order reaches some cell or else a point on the line, which
    # costs no less than the first cell if the line falls, and no less than waiting if it rises.
    before[0] = min(before[0], order + least)


@inner
def _best_level(after: Floats, lowest: int, pack: int) -> int:
    """Return the best level at or above the cell `lowest`.

    An order in whole packs ends at the level or less than a pack above it. So the best level is
    taken to be the one with the least sum of `after` over those cells. Of equal levels, the lowest
    is chosen.
    """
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
    """Return the reorder point that goes best with this level, or NEVER.

    Every cell below `needed` must order. Above that, the point is the one for which ordering from
    it and from all cells below it gains most in sum. If no cell gains and there is no target, the
    point lies on the line below the first cell.
    """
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
    """Return the cell after an order from `cell` up to `level`, with the minimum and packs."""
    amount = max(level - cell, ordering.least)
    if ordering.pack > 1:
        amount += -amount % ordering.pack
    return min(cells - 1, cell + amount)
