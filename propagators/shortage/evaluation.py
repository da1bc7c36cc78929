"""The expected stock, orders and service of min-max rows, period by period.

The distribution of the position is carried forwards through each order and each demand. This shares
only `numerics/` with the dynamic program, whose rows it checks. As in the evaluator of reviews, a
distribution is a `top` cell and an array in which mass[k] is the chance of the cell top - k.
"""

import math
from typing import NamedTuple

from propagators.cycle.evaluation import ORDER, ROWS, record_demand, record_stock
from propagators.numerics.arrays import Floats, Ints
from propagators.numerics.convolution import SPARE, convolve_trimmed, work_of
from propagators.numerics.distributions import Masses, demand_in
from propagators.numerics.loops import copy, fill_with
from propagators.runtime.jit import inner, kernel

ORDER_CHANCE = ROWS  # the row of figures that holds the chance of an order, after the usual ones
PARTS = SPARE + 2  # a pool's equal parts: the position, the stock and room to convolve


class Policy(NamedTuple):
    """Min-max rows in cells, which on a coarse grid need not be whole.

    Positions count every open order.
    """

    thresholds: Floats  # by period, half a step above the reorder point; minus infinity if no row
    levels: Floats  # by period, the level to order up to
    pack: float  # every order is a multiple of this
    least: float  # the smallest order
    pending: Ints  # by period, the open orders that are still to come after it
    lead_time: int  # the periods until an order arrives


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
    """Evaluate the policy from `period` on, and write a column of `figures` for each period.

    The first `size` entries of `pool` are the masses of the position before `period`, from the cell
    `top` down. Period -1 stands for the first lead time, which no order reaches.

    The call stops at the end of the horizon or when it has done its `work`. It returns the period
    reached, and the top and size of the position before it, so that another call can go on from
    them. The size is -1 if the pool is too small.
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
        # Take away demand until the order arrives. What is left after the first period is the next
        # position, and what is left after the last gives the stock of the period of arrival.
        for later in range(max(0, period), period + lead + 1):
            demand, low = demand_in(masses, later)
            if width + len(demand) > room:
                return period, top, -1
            work -= work_of(width, len(demand)) + 10.0 * width
            recorded = period < 0 or later == period + lead
            if recorded:
                on_hand = stock_top - policy.pending[later]
                record_demand(on_hand, stocks[:width], demand, low, figures[:, later])
            first, stop = convolve_trimmed(stocks[:width], demand, spare)
            stock_top, width = stock_top - low - first, stop - first
            copy(spare[first:stop], stocks)
            if later == period:
                top, size = stock_top, width
                copy(stocks[:width], positions)
            if recorded:
                record_stock(stock_top - policy.pending[later], stocks[:width], figures[:, later])
        period += 1
    return period, top, size


@inner
def _order(
    policy: Policy, period: int, top: int, mass: Floats, out: Floats, column: Floats
) -> tuple[int, int]:
    """Write to `out` the masses of the position after the period's order, given those before it.

    The expected order and the chance of one go to `column`. Returns the new top and size. The size
    is -1 if `out` is too short.
    """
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
    """Return the share of a cell that orders. Except on a coarse grid, that is 0 or 1."""
    return min(1.0, max(0.0, threshold - cell + 0.5))


@inner
def _amount(policy: Policy, lacking: float) -> float:
    """Return the order from `lacking` below the level, raised to the minimum and whole packs."""
    return policy.pack * math.ceil(max(lacking, policy.least) / policy.pack - 1e-9)
