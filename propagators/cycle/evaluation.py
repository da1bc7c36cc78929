"""A plain evaluator, which carries the distribution of stock through a plan period by period.

It checks the plans that the search finds, so it shares only the convolution and the loops of
`numerics/` with the search. Stock is held as a `top` and an array of masses, where mass[k] is the
chance of top - k units. The whole distribution of a backlog is kept.
"""

from collections.abc import Sequence

import numpy as np

from propagators.numerics.arrays import Floats, Ints
from propagators.numerics.convolution import SPARE, convolve_trimmed
from propagators.numerics.distributions import Masses, demand_in
from propagators.numerics.loops import copy, fill_with
from propagators.runtime.jit import inner, kernel

# The rows of figures, each with a column for every period:
#   SERVICE     the chance that the period ends without a backlog
#   STOCK       the mean stock on hand at its end
#   UNMET       the mean demand in it that stock cannot serve
#   ORDER       the mean quantity that its review orders
#   LOW, HIGH   two quantiles of closing stock, in which a backlog is negative
#   DEMAND      its mean demand
ROWS = 7
SERVICE, STOCK, UNMET, ORDER, LOW, HIGH, DEMAND = range(ROWS)
RANGE = (0.05, 0.95)  # the quantiles that LOW and HIGH hold


def follow_plan(
    masses: Masses,
    levels: Ints,
    lead_time: int,
    initial_stock: int,
    open_orders: Sequence[int],
    pack_size: int = 1,
    min_order: int = 0,
) -> Floats:
    """Evaluate a plan, and return an array with the ROWS above and a column for each period.

    `levels` holds the planner's level for each period, and -1 where there is no review.
    """
    pending = np.zeros(len(levels), np.int64)  # open orders that arrive after each period
    for period, due in enumerate(open_orders):
        pending[:period] += due
    position = initial_stock + sum(open_orders)
    lots = (pack_size, min_order) if max(pack_size, min_order) > 1 else None
    size = 64 + 16 * int(masses.starts[-1]) // len(levels)
    while True:
        figures = np.zeros((ROWS, len(levels)))
        pool = np.empty((SPARE + 2) * size)
        if _evaluate(masses, levels, lead_time, position, pending, lots, figures, pool):
            return figures
        size *= 4


def convolved(first: Floats, second: Floats) -> tuple[int, Floats]:
    """Return the distribution of the sum of two independent counts, without its negligible ends.

    The result is the index of the first mass that is kept, and the masses from there on.
    """
    out = np.empty(SPARE * (len(first) + len(second)))
    start, stop = _convolve(np.ascontiguousarray(first), np.ascontiguousarray(second), out)
    return start, out[start:stop].copy()


@kernel
def _convolve(first: Floats, second: Floats, out: Floats) -> tuple[int, int]:
    """Convolve into `out`, and return the start and stop of the part that is not negligible."""
    return convolve_trimmed(first, second, out)


@kernel
def _evaluate(
    masses: Masses,
    levels: Ints,
    lead: int,
    top: int,
    pending: Ints,
    lots: tuple[int, int] | None,
    figures: Floats,
    pool: Floats,
) -> bool:
    """Fill in `figures`, cycle by cycle. Returns False if `pool` is too short.

    `top` is the opening position. `lots` holds the pack size and the minimum order, or is None if
    any quantity may be ordered.
    """
    size, horizon = len(pool) // (SPARE + 2), len(levels) - lead
    positions, stocks, scratch = pool[:size], pool[size : 2 * size], pool[2 * size :]
    positions[0] = 1.0
    position, start, opening = positions[:1], 0, True
    while start < horizon:
        end = start if opening else start + 1
        while end < horizon and levels[end] < 0:
            end += 1
        if not opening:
            # `top` counts all open orders. The planner's level counts only those that arrive no
            # later than this review's order, so add the others to it.
            level = levels[start] + pending[start + lead]
            if lots is None:
                top, position, figures[ORDER, start] = _order_up_to(top, position, level)
            else:
                top, count, figures[ORDER, start] = _order_lots(top, position, level, lots, stocks)
                if count > size:
                    return False
                copy(stocks[:count], positions)
                position = positions[:count]
        # Once this order has arrived, all earlier ones have too, and no later one has. So the stock
        # is the position after this review, less the demand since and what is pending.
        stock_top, stock = top, position
        for period in range(start, end + lead):
            demand = demand_in(masses, period).masses
            if len(stock) + len(demand) > size:
                return False
            served = opening or period >= start + lead
            if served:
                on_hand = stock_top - pending[period]
                record_demand(on_hand, stock, demand, masses.lows[period], figures[:, period])
            first, stop = convolve_trimmed(stock, demand, scratch)
            stock_top -= masses.lows[period] + first
            stock = (positions if period == end - 1 else stocks)[: stop - first]
            copy(scratch[first:stop], stock)
            if period == end - 1:
                top, position = stock_top, stock
            if served:
                record_stock(stock_top - pending[period], stock, figures[:, period])
        start, opening = end, False
    return True


@inner
def _order_up_to(top: int, mass: Floats, level: int) -> tuple[int, Floats, float]:
    """Order up to `level`, in place. Returns the new top and masses, and the mean order."""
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
def _order_size(shortfall: int, pack: int, minimum: int) -> int:
    """Return the least order that covers `shortfall` in whole packs and keeps to the minimum.

    Nothing is ordered if there is no shortfall.
    """
    return (max(shortfall, minimum) + pack - 1) // pack * pack if shortfall > 0 else 0


@inner
def _order_lots(
    top: int, mass: Floats, level: int, lots: tuple[int, int], out: Floats
) -> tuple[int, int, float]:
    """Order up to at least `level`, in whole packs and with a minimum order.

    Returns the top of the new position, the number of its masses, and the mean order. The masses
    are written to `out` only if they fit, which the caller must check.
    """
    pack, minimum = lots
    highest, lowest, order = -(2**62), 2**62, 0.0
    for k in range(len(mass)):
        units = top - k + _order_size(level - top + k, pack, minimum)
        highest, lowest = max(highest, units), min(lowest, units)
    count = highest - lowest + 1
    if count <= len(out):
        fill_with(out[:count], 0.0)
        for k in range(len(mass)):
            lot = _order_size(level - top + k, pack, minimum)
            out[highest - (top - k + lot)] += mass[k]
            order += mass[k] * lot
    return highest, count, order


@inner
def record_demand(top: int, stock: Floats, demand: Floats, low: int, column: Floats) -> None:
    """Write a period's UNMET and DEMAND to its `column`, from the stock that it opens with.

    `demand[k]` is the chance of `low` + k units. Unit u of demand is unmet if it comes and finds
    fewer than u units in stock.
    """
    mean = unmet = short = 0.0
    for k in range(len(demand)):
        mean += k * demand[k]
    scarce = stock[max(0, top - low + 1) :]  # the first `low` units always come
    for k in range(len(scarce)):
        short += scarce[k]
        unmet += scarce[k] * min(low, low - top + len(stock) - len(scarce) + k)
    # From there up, add each chance of demand times all the units that it would leave unmet.
    missed = 0.0
    for k in range(1, len(demand)):
        at = top - low - k + 1
        short += stock[at] if 0 <= at < len(stock) else 0.0
        missed += short
        unmet += demand[k] * missed
    column[UNMET], column[DEMAND] = unmet, low + mean


@inner
def record_stock(top: int, stock: Floats, column: Floats) -> None:
    """Write a period's SERVICE, STOCK, LOW and HIGH to its `column`, from its closing stock."""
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
