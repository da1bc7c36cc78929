"""The cost of a review, and the best levels and likely positions under a fixed schedule.

A schedule says in which periods there is a review. `stages.py` says how a cost to go is held.
"""

from typing import NamedTuple

from propagators.numerics.arrays import Flags, Floats, Ints
from propagators.numerics.convolution import convolve
from propagators.numerics.distributions import demand_in
from propagators.numerics.loops import copy, fill_with
from propagators.runtime.jit import inner, kernel
from propagators.shortage.stages import Scratch, Stages, prepare, step_back


class Levels(NamedTuple):
    """The lowest and the highest cell that a review may have as its level, by period."""

    lowest: Ints  # the cell of a level of 0, which late open orders move up
    highest: Ints  # the cell of `max_level`, or the last cell


@inner
def review(cost: Floats, order: float, lowest: int, highest: int, out: Floats) -> int:
    """Write to `out` the cost to go before a review, given the `cost` after it. Return the level.

    For example, with costs of 9, 4 and 6 and an `order` cost of 2, the level is cell 1, and `out`
    is 6, 6 and 8. The order cost is paid even if nothing is ordered.

    Each position goes to the cheapest cell that a level from `lowest` to `highest` could take it
    to. For a convex `cost` that is one level for all positions, so `out` is exact. Otherwise it is
    a lower bound. Every position below the first cell is raised to the level, so `out` has a slope
    of 0.
    """
    for cell in range(highest + 1, len(cost)):
        out[cell] = order + cost[cell]
    least, level = cost[highest], highest
    for cell in range(highest, lowest - 1, -1):
        if cost[cell] <= least:
            least, level = cost[cell], cell
        out[cell] = order + least
    fill_with(out[:lowest], order + least)
    return level


@kernel
def best_levels(
    stages: Stages,
    allowed: Levels,
    reviews: Flags,
    scratch: Scratch,
    costs: Floats,
    levels: Ints,
    period: int,
    slope: float,
    work: float,
) -> tuple[int, float]:
    """Run the recursion for the schedule `reviews`, and write each review's cell to `levels`.

    `costs[0]` and `slope` are the cost to go before `period`, and `costs[1]` is scratch. The call
    goes back until period 0 or until it has done its `work`. It returns the period reached and the
    slope there, with `costs[0]` to match, so that another call can go on from them.
    """
    while period > 0 and work > 0:
        period -= 1
        own_slope, step_work = prepare(stages, period, scratch)
        step_back(stages, period, costs[0], slope, scratch, costs[1])
        slope, work = slope + own_slope, work - 2 * step_work
        if reviews[period]:
            lowest, highest = allowed.lowest[period], allowed.highest[period]
            levels[period] = review(costs[1], stages.order[period], lowest, highest, costs[0])
            slope = 0.0
        else:
            copy(costs[1], costs[0])
    return period, slope


@kernel
def add_weights(
    stages: Stages,
    levels: Ints,
    demand_to_review: Floats,
    opening: int,
    scratch: Scratch,
    stride: int,
    weights: Floats,
) -> None:
    """Add to each period's row of `weights` the chance of each position before a review there.

    The plan starts at the cell `opening`, and has these `levels`, with -1 where it has no review.
    If it had one more review, the review before that would buy less. So each position is lowered by
    `demand_to_review`, the mean demand from the period to the plan's next review, but by no more
    than the mean order of its last review. This is only an estimate, on which no bound depends.

    Entry k of a row is for the cells nearest to k times `stride`. A backlog counts as cell 0.
    """
    mass, product = scratch.shifted, scratch.product  # mass[k] is the chance of cell top - k
    top, size, bought = opening, 1, 0.0
    mass[0] = 1.0
    for period in range(len(levels)):
        row, shift = weights[period], int(min(bought, demand_to_review[period]))
        for k in range(size):
            row[min(len(row) - 1, (max(0, top - k - shift) + stride // 2) // stride)] += mass[k]
        level = levels[period]
        if level >= 0:  # the review moves all the mass at or below its level to the level
            above, chance, bought = max(0, top - level), 0.0, 0.0
            for k in range(above, size):
                chance += mass[k]
                bought += mass[k] * (level - top + k)
            if above < size:
                mass[above] = chance
                top, size = level + above, above + 1
        masses, low = demand_in(stages.demand, period)
        top -= low
        if top <= 0:
            top, size, mass[0] = 0, 1, 1.0
            continue
        convolve(mass[:size], masses[: top + 1], product, 0)
        size = min(top + 1, size + len(masses) - 1)
        remainder = 1.0
        for k in range(size - 1):
            mass[k] = product[k]
            remainder -= product[k]
        mass[size - 1] = max(0.0, remainder)
