"""The figures of min-max rows, by carrying the masses of the position forwards.

It shares only `convolve` with the dynamic program, whose rows it checks. As in the evaluator of
reviews, mass[k] is the chance of top - k.
"""

import math
from typing import NamedTuple

from propagators.cycle.evaluation import ORDER, ROWS, record_demand, record_stock
from propagators.numerics.arrays import Floats, Ints
from propagators.numerics.convolution import SPARE, convolve, work_of
from propagators.numerics.distributions import Masses, demand_in, trimmed
from propagators.numerics.loops import copy, fill_with
from propagators.runtime.jit import inner, kernel

ORDER_CHANCE = ROWS  # one more row of figures
PARTS = SPARE + 2  # a pool holds this many distributions


class Policy(NamedTuple):
    """In cells, which on a coarse grid need not be whole. Positions count every open order."""

    thresholds: Floats  # half a unit above the reorder point, or minus infinity
    levels: Floats
    pack: float
    least: float  # the smallest order
    pending: Ints  # by period, the open orders that are still to come after it
    lead_time: int


@kernel
def follow_rows(
    masses: Masses,
    policy: Policy,
    figures: Floats,
    pool: Floats,
    period: int,
    top: int,
    size: int,
    work: float,
) -> tuple[int, int, int]:
    """Fill in the figures from `period`, before which the position is at the head of `pool`.

    Period -1 stands for the first lead time, which no order reaches. Returns the period reached
    when the `work` is done, and the top and size of the position before it. The size is -1 if
    the pool is too small.
    """
    room, lead = len(pool) // PARTS, policy.lead_time
    positions, stocks, spare = pool[:room], pool[room : 2 * room], pool[2 * room :]
    while period < len(policy.levels) and work > 0:
        if period < 0:
            stock_top, width = top, size
            copy(positions[:size], stocks)
        else:
            column = figures[:, period]
            stock_top, width = _order(policy, period, top, positions[:size], stocks, column)
        if width < 0:
            return period, top, -1
        for later in range(max(0, period), period + lead + 1):
            demand, low = demand_in(masses, later)
            if width + len(demand) > room:
                return period, top, -1
            work -= work_of(width, len(demand)) + 10.0 * width
            served = period < 0 or later == period + lead
            if served:
                on_hand = stock_top - policy.pending[later]
                record_demand(on_hand, stocks[:width], demand, low, figures[:, later])
            convolve(stocks[:width], demand, spare, 0)
            first, stop = trimmed(spare[: width + len(demand) - 1])
            stock_top, width = stock_top - low - first, stop - first
            copy(spare[first:stop], stocks)
            if later == period:
                top, size = stock_top, width
                copy(stocks[:width], positions)
            if served:
                record_stock(stock_top - policy.pending[later], stocks[:width], figures[:, later])
        period += 1
    return period, top, size


@inner
def _order(
    policy: Policy, period: int, top: int, mass: Floats, out: Floats, column: Floats
) -> tuple[int, int]:
    """Write the position after the period's order. Returns its top, and its size or -1."""
    threshold, level = policy.thresholds[period], policy.levels[period]
    highest, lowest = -math.inf, math.inf
    for k in range(len(mass)):
        share = _share(threshold, top - k)
        if share < 1:
            highest, lowest = max(highest, top - k), min(lowest, top - k)
        if share > 0:
            reached = top - k + _amount(policy, level - top + k)
            highest, lowest = max(highest, reached), min(lowest, reached)
    new_top = math.ceil(highest)
    size = new_top - math.floor(lowest) + 1
    if size >= len(out):
        return top, -1
    fill_with(out[: size + 1], 0.0)
    chance = ordered = 0.0
    for k in range(len(mass)):
        share = _share(threshold, top - k)
        if share < 1:
            out[new_top - top + k] += (1 - share) * mass[k]
        if share > 0:
            amount, moved = _amount(policy, level - top + k), share * mass[k]
            chance, ordered = chance + moved, ordered + moved * amount
            # Between two cells, the mass is shared so as to keep its mean.
            place = max(0.0, new_top - top + k - amount)
            cell = min(int(place), size - 1)
            out[cell] += moved * (1 - place + cell)
            out[cell + 1] += moved * (place - cell)
    column[ORDER], column[ORDER_CHANCE] = ordered, min(1.0, chance)
    return new_top, size


@inner
def _share(threshold: float, cell: int) -> float:
    """How much of a cell lies under the threshold: in whole units, all of it or none."""
    return min(1.0, max(0.0, threshold - cell + 0.5))


@inner
def _amount(policy: Policy, lacking: float) -> float:
    return policy.pack * math.ceil(max(lacking, policy.least) / policy.pack - 1e-9)
