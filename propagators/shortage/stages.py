"""One period of a backward recursion over the position, which both methods share.

The position here counts every open order, so only demand lowers it. A cost to go is an array over
the *cells* low, low + 1, ..., with a *slope*. It lies nowhere above the true cost if it is read so:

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
    """An entry for each period in which an order can be placed. Amounts are in cells."""

    demand: Masses
    exposure: Masses  # the position less this is the stock when the period's order has been used
    holding: Floats  # of that stock
    shortage: Floats
    order: Floats
    closing: float  # for each cell of the last position: the unit cost less the salvage value
    low: int
    cell_chance: Floats  # on a coarse grid, at least the chance of demand between two cells, else 0
    rounding: Floats  # on a coarse grid, the most by which lines overstate the period's own cost


class Scratch(NamedTuple):
    """What `prepare` works out once for all the steps of a period."""

    cost: Floats  # the period's own
    beyond: Floats  # the chance that demand takes a cell below the first
    depth: Floats  # by how many cells, on average
    shifted: Floats
    product: Floats


def scratch_for(cells: int) -> Scratch:
    cost, beyond, depth, shifted = np.empty((4, cells))
    return Scratch(cost, beyond, depth, shifted, np.empty(SPARE * 2 * cells + 1024))


@inner
def prepare(stages: Stages, period: int, scratch: Scratch) -> tuple[float, float]:
    """Fill in `scratch`. Returns the slope of the period's cost, and the work of one step."""
    cost, cells = scratch.cost, len(scratch.cost)
    exposure, demand = demand_in(stages.exposure, period), demand_in(stages.demand, period)
    holding, shortage = stages.holding[period], stages.shortage[period]
    closing = stages.closing if period == len(stages.order) - 1 else 0.0
    first = exposure.low - stages.low  # the cell of the least exposure, which is not negative
    _tails(exposure.masses, first, scratch.beyond, scratch.depth)
    chance = held = 0.0
    for cell in range(cells):
        held += chance
        if 0 <= cell - first < len(exposure.masses):
            chance += exposure.masses[cell - first]
        cost[cell] = holding * held + shortage * scratch.depth[cell] + closing * (stages.low + cell)
    # The cost is convex, so from the last cell up it is least where it stops falling.
    cell = cells - 1
    while cell - first < len(exposure.masses) - 1:
        rise = (holding + shortage) * chance - shortage + closing
        if rise >= 0:
            break
        if cell < first:  # a line as far as the least exposure
            cost[cells - 1] += rise * (first - cell)
            cell = first
        else:
            cost[cells - 1] += rise
            cell += 1
        chance += exposure.masses[cell - first]
    _tails(demand.masses, demand.low, scratch.beyond, scratch.depth)
    return closing - shortage, work_of(cells, min(cells, len(demand.masses))) + 4.0 * cells


@inner
def _tails(masses: Floats, first: int, beyond: Floats, depth: Floats) -> None:
    """P(X > cell) and E max(X - cell, 0) for each cell, where P(X = first + k) is masses[k]."""
    chance = loss = 0.0
    last = len(beyond) - 1
    for k in range(max(0, last + 1 - first), len(masses)):
        chance += masses[k]
        loss += masses[k] * (first + k - last)
    for cell in range(last, -1, -1):
        beyond[cell], depth[cell] = chance, loss
        if 0 <= cell - first < len(masses):
            chance += masses[cell - first]
        loss += chance


@inner
def step_back(
    stages: Stages, period: int, after: Floats, slope: float, scratch: Scratch, out: Floats
) -> None:
    """The cost from the position after this period's order, given the next period's `after`."""
    masses, low = demand_in(stages.demand, period)
    cost, beyond, depth, shifted, product = scratch
    cells, least = len(after), after[0]
    for cell in range(cells):
        least = min(least, after[cell])
    first = after[0] - least
    for cell in range(cells):
        shifted[cell] = after[cell] - least
        out[cell] = cost[cell] + least + first * beyond[cell] - slope * depth[cell]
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

    if stages.cell_chance[period] > 0:
        allowance = stages.rounding[period] + _sag(after, slope, stages.cell_chance[period])
        for cell in range(cells):
            out[cell] -= allowance


@inner
def _sag(after: Floats, slope: float, cell_chance: float) -> float:
    """The most by which E after(position - demand) lies under its own chord between two cells.

    That is a quarter of the rise in its slope there. Each bend of `after` adds to that rise with
    the chance that demand brings it between the two cells, and those chances sum to at most 1.
    """
    largest = total = 0.0
    for cell in range(len(after) - 1):
        rise = after[cell + 1] - after[cell]
        bend = max(0.0, rise - slope)
        largest, total, slope = max(largest, bend), total + bend, rise
    return min(largest, total * cell_chance) / 4
