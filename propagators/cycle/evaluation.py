"""A plain evaluator: it carries the masses of stock through a plan, period by period.

It shares only `convolve` with the search, whose plans it checks. Stock is held as a `top` and an
array of masses, where mass[k] is the chance of top - k units. All of a backlog's mass is kept.
"""

from collections.abc import Sequence

import numpy as np

from propagators.numerics.arrays import Floats, Ints
from propagators.numerics.convolution import SPARE, convolve
from propagators.numerics.distributions import Masses, demand_in, trimmed
from propagators.numerics.loops import copy, fill_with
from propagators.runtime.jit import inner, kernel

ROWS = 7
SERVICE, STOCK, UNMET, ORDER, LOW, HIGH, DEMAND = range(ROWS)
RANGE = (0.05, 0.95)  # LOW and HIGH are these quantiles of closing stock, a backlog being negative


def follow_plan(
    masses: Masses,
    levels: Ints,
    lead_time: int,
    initial_stock: int,
    open_orders: Sequence[int],
    pack_size: int = 1,
    min_order: int = 0,
) -> Floats:
    """A row for each figure, a column for each period. `levels` is -1 where there is no review."""
    pending = np.zeros(len(levels), np.int64)  # open orders that arrive after each period
    for period, due in enumerate(open_orders):
        pending[:period] += due
    position = initial_stock + sum(open_orders)
    lots = (pack_size, min_order) if max(pack_size, min_order) > 1 else None
    size = 64 + 16 * int(masses.starts[-1]) // len(levels)
    while True:
        figures = np.zeros((ROWS, len(levels)))
        pool = np.empty((SPARE + 2) * size)
        if _follow(masses, levels, lead_time, position, pending, lots, figures, pool):
            return figures
        size *= 4


def convolved(first: Floats, second: Floats) -> tuple[int, Floats]:
    """The masses of a sum without its negligible ends, and the index of the first one kept."""
    out = np.empty(SPARE * (len(first) + len(second)))
    start, stop = _convolve(np.ascontiguousarray(first), np.ascontiguousarray(second), out)
    return start, out[start:stop].copy()


@kernel
def _convolve(first: Floats, second: Floats, out: Floats) -> tuple[int, int]:
    convolve(first, second, out, 0)
    return trimmed(out[: len(first) + len(second) - 1])


@kernel
def _follow(
    masses: Masses,
    levels: Ints,
    lead: int,
    top: int,
    pending: Ints,
    lots: tuple[int, int] | None,
    figures: Floats,
    pool: Floats,
) -> bool:
    """Fill in the figures, cycle by cycle. Returns False if `pool` is too short."""
    size, horizon = len(pool) // (SPARE + 2), len(levels) - lead
    positions, stocks, spare = pool[:size], pool[size : 2 * size], pool[2 * size :]
    positions[0] = 1.0
    position, start, opening = positions[:1], 0, True
    while start < horizon:
        end = start if opening else start + 1
        while end < horizon and levels[end] < 0:
            end += 1
        if not opening:
            # `top` counts all open orders, and a review only those that are due when its own is.
            level = levels[start] + pending[start + lead]
            if lots is None:
                top, position, figures[ORDER, start] = _raised(top, position, level)
            else:
                top, count, figures[ORDER, start] = _in_lots(top, position, level, lots, stocks)
                if count > size:
                    return False
                copy(stocks[:count], positions)
                position = positions[:count]
        # Once the order has arrived, all earlier ones have too, and nothing ordered since.
        stock_top, stock = top, position
        for period in range(start, end + lead):
            demand = demand_in(masses, period).masses
            if len(stock) + len(demand) > size:
                return False
            served = opening or period >= start + lead
            if served:
                on_hand = stock_top - pending[period]
                record_demand(on_hand, stock, demand, masses.lows[period], figures[:, period])
            convolve(stock, demand, spare, 0)
            first, stop = trimmed(spare[: len(stock) + len(demand) - 1])
            stock_top -= masses.lows[period] + first
            stock = (positions if period == end - 1 else stocks)[: stop - first]
            copy(spare[first:stop], stock)
            if period == end - 1:
                top, position = stock_top, stock
            if served:
                record_stock(stock_top - pending[period], stock, figures[:, period])
        start, opening = end, False
    return True


@inner
def _raised(top: int, mass: Floats, level: int) -> tuple[int, Floats, float]:
    """The position after ordering up to `level`, in place, and the mean order."""
    above = max(0, top - level)
    if above >= len(mass):
        return top, mass, 0.0
    below, chance, order = mass[above:], 0.0, 0.0
    for k in range(len(below)):
        chance += below[k]
        order += below[k] * (level - top + above + k)
    mass[above] = chance
    return level + above, mass[: above + 1], order


@inner
def _lot(shortfall: int, pack: int, minimum: int) -> int:
    return (max(shortfall, minimum) + pack - 1) // pack * pack if shortfall > 0 else 0


@inner
def _in_lots(
    top: int, mass: Floats, level: int, lots: tuple[int, int], out: Floats
) -> tuple[int, int, float]:
    """The top and the length of the position after ordering, and the mean order. The position is
    written to `out` if it fits."""
    pack, minimum = lots
    highest, lowest, order = -(2**62), 2**62, 0.0
    for k in range(len(mass)):
        units = top - k + _lot(level - top + k, pack, minimum)
        highest, lowest = max(highest, units), min(lowest, units)
    count = highest - lowest + 1
    if count <= len(out):
        fill_with(out[:count], 0.0)
        for k in range(len(mass)):
            lot = _lot(level - top + k, pack, minimum)
            out[highest - (top - k + lot)] += mass[k]
            order += mass[k] * lot
    return highest, count, order


@inner
def record_demand(top: int, stock: Floats, demand: Floats, low: int, column: Floats) -> None:
    """Unit u of demand is unmet if it comes, and finds fewer than u units in stock."""
    mean = unmet = short = 0.0
    for k in range(len(demand)):
        mean += k * demand[k]
    scarce = stock[max(0, top - low + 1) :]  # the first `low` units always come
    for k in range(len(scarce)):
        short += scarce[k]
        unmet += scarce[k] * min(low, low - top + len(stock) - len(scarce) + k)
    # From there up, add each chance of demand times all the units that it would leave unmet.
    lacking = 0.0
    for k in range(1, len(demand)):
        at = top - low - k + 1
        short += stock[at] if 0 <= at < len(stock) else 0.0
        lacking += short
        unmet += demand[k] * lacking
    column[UNMET], column[DEMAND] = unmet, low + mean


@inner
def record_stock(top: int, stock: Floats, column: Floats) -> None:
    in_stock, service, held = stock[: max(0, top + 1)], 0.0, 0.0
    for k in range(len(in_stock)):
        service += in_stock[k]
        held += in_stock[k] * (top - k)
    column[SERVICE], column[STOCK] = min(1.0, service), held
    k, higher = 0, stock[0]  # the chance of top - k units or more
    for figure, share in ((HIGH, RANGE[1]), (LOW, RANGE[0])):
        while k + 1 < len(stock) and higher <= 1.0 - share:
            k += 1
            higher += stock[k]
        column[figure] = top - k
