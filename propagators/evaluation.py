"""A plain evaluator: it carries the masses of stock through a plan, period by period.

It shares only `convolve` with the search, whose plans it checks.
"""

from collections.abc import Sequence

import numpy as np

from propagators.arrays import Floats, Ints
from propagators.convolution import convolve
from propagators.distributions import Masses, trimmed
from propagators.runtime.jit import allocating_kernel

ROWS = 7
SERVICE, STOCK, UNMET, ORDER, LOW, HIGH, DEMAND = range(ROWS)
RANGE = (0.05, 0.95)  # LOW and HIGH are these quantiles of closing stock, a backlog being negative


def follow_plan(
    masses: Masses, levels: Ints, lead_time: int, initial_stock: int, open_orders: Sequence[int]
) -> Floats:
    """A row for each figure, a column for each period. `levels` is -1 where there is no review."""
    figures = np.zeros((ROWS, len(levels)))
    receipts = np.zeros(len(levels), np.int64)
    receipts[:lead_time][: len(open_orders)] = open_orders[:lead_time]
    _follow(masses, levels, lead_time, initial_stock, receipts, figures)
    return figures


@allocating_kernel
def convolved(first: Floats, second: Floats) -> tuple[int, Floats]:
    """The masses of a sum without its negligible ends, and the index of the first one kept."""
    size = len(first) + len(second) - 1
    out = np.empty(size if min(len(first), len(second)) < 500 else 8 * size)
    convolve(first, second, out, 0)
    start, stop = trimmed(out[:size])
    return start, out[start:stop]


@allocating_kernel
def _less_demand(masses: Masses, period: int, top: int, mass: Floats) -> tuple[int, Floats]:
    """mass[k] is the chance of top - k units. All of a backlog's mass is kept."""
    demand = masses.values[masses.starts[period] : masses.starts[period + 1]]
    first, left = convolved(mass, demand)
    return top - masses.lows[period] - first, left


@allocating_kernel
def _follow(
    masses: Masses, levels: Ints, lead: int, stock_top: int, receipts: Ints, figures: Floats
) -> None:
    stock = np.empty(1)
    stock[0] = 1.0
    position, position_top = stock, stock_top
    for period in range(lead):
        position_top += receipts[period]
    for period in range(len(levels)):
        stock_top += receipts[period]
        placed = period - lead
        if lead == 0:
            position_top, position = stock_top, stock
        elif placed > 0:
            position_top, position = _less_demand(masses, placed - 1, position_top, position)
        if placed >= 0 and levels[placed] >= 0:
            level = levels[placed]
            above = max(0, position_top - level)
            if above < len(position):
                raised = np.empty(above + 1)
                raised[above] = 0.0
                for k in range(above):
                    raised[k] = position[k]
                for k in range(above, len(position)):
                    raised[above] += position[k]
                    figures[ORDER, placed] += position[k] * (level - position_top + k)
                position_top, position = level + above, raised
            # All that was on order has arrived by now, and nothing ordered since.
            stock_top, stock = position_top, position
            for between in range(placed, period):
                stock_top, stock = _less_demand(masses, between, stock_top, stock)

        # Unit u of demand is unmet if it comes, and finds fewer than u units in stock.
        demand, low = masses.values[masses.starts[period] :], masses.lows[period]
        comes = short = unmet = mean = 0.0
        for k in range(len(stock)):
            short += stock[k]
        k = 0
        for unit in range(low + masses.starts[period + 1] - masses.starts[period] - 1, low, -1):
            comes += demand[unit - low]
            mean += comes
            while k < len(stock) and stock_top - k >= unit:
                short, k = short - stock[k], k + 1
            unmet += comes * short if k < len(stock) else 0.0
        for rest in range(k, len(stock)):  # the first `low` units always come
            unmet += stock[rest] * max(0, low - max(0, stock_top - rest))
        stock_top, stock = _less_demand(masses, period, stock_top, stock)
        service = held = 0.0
        for k in range(min(len(stock), stock_top + 1)):
            service += stock[k]
            held += stock[k] * (stock_top - k)
        figures[SERVICE, period], figures[STOCK, period] = min(1.0, service), held
        figures[UNMET, period], figures[DEMAND, period] = max(0.0, unmet), low + mean
        higher = 0.0
        for k in range(len(stock)):
            if higher <= 1.0 - RANGE[1]:
                figures[HIGH, period] = stock_top - k
            if higher <= 1.0 - RANGE[0]:
                figures[LOW, period] = stock_top - k
            higher += stock[k]
