"""A review, and what follows from a fixed schedule of them: its best levels and its positions."""

from typing import NamedTuple

from propagators.numerics.arrays import Flags, Floats, Ints
from propagators.numerics.convolution import convolve
from propagators.numerics.distributions import demand_in
from propagators.numerics.loops import copy, fill_with
from propagators.runtime.jit import inner, kernel
from propagators.shortage.stages import Scratch, Stages, prepare, step_back


class Levels(NamedTuple):
    """The lowest and the highest cell that a review may have as its level, by period."""

    lowest: Ints
    highest: Ints


@inner
def review(cost: Floats, order: float, lowest: int, highest: int, out: Floats) -> int:
    """The cost from the position before a review, given that from the one after. Returns the level.

    Each position goes to the cheapest that some level could take it to. For a convex `cost` that
    is one level for all, so nothing is relaxed. The result has a slope of 0.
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
    """Take `costs[0]` and its slope back from `period`, and write the level of each review.

    Returns the period reached when the `work` is done, and the slope there.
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
def add_guide(
    stages: Stages,
    levels: Ints,
    spare: Floats,
    opening: int,
    scratch: Scratch,
    stride: int,
    guide: Floats,
) -> None:
    """Add to `guide`, for each period, where the position would be if it were a review.

    That is the plan's own position, less what the last review bought for the `spare` demand
    between the period and the plan's next review. Entry k of a row is for cell k times `stride`.
    """
    mass, product = scratch.shifted, scratch.product  # mass[k] is the chance of cell top - k
    top, size, bought = opening, 1, 0.0
    mass[0] = 1.0
    for period in range(len(levels)):
        row, shift = guide[period], int(min(bought, spare[period]))
        for k in range(size):
            row[min(len(row) - 1, (max(0, top - k - shift) + stride // 2) // stride)] += mass[k]
        level = levels[period]
        if level >= 0:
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
        rest = 1.0
        for k in range(size - 1):
            mass[k] = product[k]
            rest -= product[k]
        mass[size - 1] = max(0.0, rest)
