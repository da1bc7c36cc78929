"""One period of the backward recursion, which `exact` and `min-max` share.

The position here counts every open order, so only demand lowers it. If U is the cost to go before
the next period's order, the cost to go from the position y after this period's order is

    W(y) = c(y) + E U(y - demand).

The period's *own cost* c is the holding and shortage cost of the period in which its order arrives.

A *cell* is one step of the instance, or many steps on a coarse grid. A cost to go is an array with
an entry for each of the cells low, low + 1, ..., together with a slope. It lies nowhere above the
true cost if it is read as follows:

- below the first cell it goes on in a line of that slope;
- the last cell stands for its own position and all higher ones;
- on a coarse grid it is a line between two cells.

So any range of cells gives a valid bound, and one that is too narrow only gives a weak one.
"""

from typing import NamedTuple

import numpy as np

from propagators.numerics.arrays import Floats
from propagators.numerics.convolution import SPARE, convolve, work_of
from propagators.numerics.distributions import Masses, demand_in
from propagators.runtime.jit import inner


class Stages(NamedTuple):
    """The data of each period in which an order can be placed. Amounts are counted in cells."""

    demand: Masses  # in the period itself
    # The demand until the end of the period in which the order arrives, plus the open orders that
    # are due later still. The position less this amount is that period's closing stock.
    drawdown: Masses
    holding: Floats  # the cost of one cell of that closing stock
    shortage: Floats  # the cost of one cell of backlog at that time
    order: Floats  # the fixed cost of ordering
    net_unit_cost: float  # price less salvage value, which is paid on the last period's position
    low: int  # the position of the first cell, which is never above 0
    # The last two are 0 except on a coarse grid.
    cell_chance: Floats  # at least the chance that demand falls between any two adjacent cells
    own_error: Floats  # the most by which the grid overstates the period's own cost


class Scratch(NamedTuple):
    """Arrays by cell. `prepare` fills the first three once for all the steps of a period."""

    cost: Floats  # the period's own cost
    tail: Floats  # the chance that demand takes the position from this cell to below the first
    loss: Floats  # the expected number of cells by which it does so
    shifted: Floats  # room for the input of a convolution
    product: Floats  # room for its output, which is longer


def scratch_for(cells: int) -> Scratch:
    """Allocate the scratch arrays for this many cells, since kernels allocate nothing."""
    cost, tail, loss, shifted = np.empty((4, cells))
    return Scratch(cost, tail, loss, shifted, np.empty(SPARE * 2 * cells + 1024))


@inner
def prepare(stages: Stages, period: int, scratch: Scratch) -> tuple[float, float]:
    """Write the period's own cost and the tails of its demand to `scratch`, for `step_back`.

    Returns the slope of the own cost below the first cell, and the work of one `step_back`, which
    is roughly its time in nanoseconds.
    """
    cost, cells = scratch.cost, len(scratch.cost)
    drawdown, demand = demand_in(stages.drawdown, period), demand_in(stages.demand, period)
    holding, shortage = stages.holding[period], stages.shortage[period]
    price = stages.net_unit_cost if period == len(stages.order) - 1 else 0.0
    first = drawdown.low - stages.low  # the cell of the least drawdown, which is not negative
    _tails(drawdown.masses, first, scratch.tail, scratch.loss)
    chance = held = 0.0
    for cell in range(cells):
        held += chance
        if 0 <= cell - first < len(drawdown.masses):
            chance += drawdown.masses[cell - first]
        cost[cell] = holding * held + shortage * scratch.loss[cell] + price * (stages.low + cell)
    # The last cell stands for all higher positions, so it takes the least of their costs. The cost
    # is convex, so that is where it stops falling.
    cell = cells - 1
    while cell - first < len(drawdown.masses) - 1:
        rise = (holding + shortage) * chance - shortage + price
        if rise >= 0:
            break
        if cell < first:  # up to the least drawdown there is no stock, so the cost is a line
            cost[cells - 1] += rise * (first - cell)
            cell = first
        else:
            cost[cells - 1] += rise
            cell += 1
        chance += drawdown.masses[cell - first]
    _tails(demand.masses, demand.low, scratch.tail, scratch.loss)
    return price - shortage, work_of(cells, min(cells, len(demand.masses))) + 4.0 * cells


@inner
def _tails(masses: Floats, first: int, tail: Floats, loss: Floats) -> None:
    """Write P(X > cell) to `tail` and E max(X - cell, 0) to `loss`.

    X is the random amount for which P(X = first + k) is masses[k].
    """
    chance = excess = 0.0
    last = len(tail) - 1
    for k in range(max(0, last + 1 - first), len(masses)):
        chance += masses[k]
        excess += masses[k] * (first + k - last)
    for cell in range(last, -1, -1):
        tail[cell], loss[cell] = chance, excess
        if 0 <= cell - first < len(masses):
            chance += masses[cell - first]
        excess += chance


@inner
def step_back(
    stages: Stages, period: int, after: Floats, slope: float, scratch: Scratch, out: Floats
) -> None:
    """Write to `out` the cost to go from each position after this period's order.

    `after` and `slope` are the cost to go before the next period's order. `prepare` must have been
    called for this period. The slope of `out` is `slope` plus the one that `prepare` returned.
    """
    masses, low = demand_in(stages.demand, period)
    cost, tail, loss, shifted, product = scratch
    # Demand that ends below the first cell is priced on the line, and the rest by a convolution.
    # Its rounding error grows with its input, so the least value is taken out and added back.
    cells, least = len(after), after[0]
    for cell in range(cells):
        least = min(least, after[cell])
    first = after[0] - least
    for cell in range(cells):
        shifted[cell] = after[cell] - least
        out[cell] = cost[cell] + least + first * tail[cell] - slope * loss[cell]
    if low < cells:
        convolve(shifted[: cells - low], masses[: cells - low], product, 0)
        reached = out[low:]
        for cell in range(len(reached)):
            reached[cell] += product[cell]

    # A position in the last cell or above ends at least as high as the last cell's would, so it
    # costs at least the least of `after` from there up.
    lowest, expected = after[cells - 1], 0.0
    for cell in range(max(0, cells - low), cells):
        lowest = min(lowest, after[cell])
    for k in range(len(masses)):
        cell = cells - 1 - low - k
        lowest = min(lowest, after[cell] if cell >= 0 else after[0] + slope * cell)
        expected += masses[k] * lowest
    out[cells - 1] = cost[cells - 1] + expected

    # On a coarse grid, lower every cell so that the lines between cells stay under the true cost.
    if stages.cell_chance[period] > 0:
        error = stages.own_error[period] + _chord_error(after, slope, stages.cell_chance[period])
        for cell in range(cells):
            out[cell] -= error


@inner
def _chord_error(after: Floats, slope: float, cell_chance: float) -> float:
    """Return the most by which E after(position - demand) lies under its chord between two cells.

    No function lies further under its chord than a quarter of the rise in its slope between the
    ends. Each kink of `after` adds to that rise with the chance that demand moves it between the
    two cells. Each of those chances is at most `cell_chance`, and together they are at most 1.
    """
    largest = total = 0.0
    for cell in range(len(after) - 1):
        rise = after[cell + 1] - after[cell]
        kink = max(0.0, rise - slope)
        largest, total, slope = max(largest, kink), total + kink, rise
    return min(largest, total * cell_chance) / 4
