"""An upper bound on what one more unit of position can cost after the current cycle.

`merging.py` needs it to put a cost on a difference in stock. Unit x is held at most until demand
reaches it, since a later order only makes it redundant sooner. So from period t on it costs at most

    w_t(x) = E[holding_t + w_{t+1}(x - d_t);  d_t < x],

where the expectation counts only demands d_t below x. It is computed on a coarse grid, with x
rounded up and demand rounded down. Both only raise it.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.problem import Problem
from propagators.numerics.arrays import Floats, Records
from propagators.numerics.distributions import demand_in
from propagators.numerics.loops import fill_with, total_of
from propagators.runtime.jit import inner, kernel


class Marginals(NamedTuple):
    """The marginal costs, by period and then by column of the grid.

    Column j is valid for every unit x <= j x `cell`, and the last column for any unit.
    """

    holding: Floats  # w_t, the bound on the unit's holding cost
    unit: Floats  # the unit cost, times the chance that the unit lasts until the last review
    cell: int  # the units in each column


def marginals_of(problem: Problem, cycles: Records, columns: int) -> Marginals:
    """Return the marginal costs on a grid of `columns` that spans all levels of `cycles`."""
    periods = problem.periods
    holding, unit = np.zeros((2, len(periods), columns))
    cell = math.ceil(int(cycles["high"].max(initial=1)) / (columns - 2))
    _accumulate(problem, periods["holding"].copy(), cell, holding, np.empty(columns))
    if problem.unit_cost:
        # The unit cost is paid once, on the position after the last review. A unit must outlast
        # the earliest possible last review to be paid for.
        horizon = problem.reviewable
        last = cycles["start"][cycles["end"] == horizon].min(initial=horizon)
        paid = problem.unit_cost * (np.arange(len(periods)) == last - 1)
        _accumulate(problem, paid, cell, unit, np.empty(columns))
        unit[last:, 1:] = problem.unit_cost
    return Marginals(holding, unit, cell)


@kernel
def _accumulate(problem: Problem, rates: Floats, cell: int, table: Floats, later: Floats) -> None:
    """Fill `table` with w_t for each period, where a unit that outlasts period t pays `rates[t]`.

    `later` is scratch for one row.
    """
    masses = problem.masses
    for period in range(len(masses.lows) - 1, -1, -1):
        for column in range(len(later)):
            later[column] = rates[period] + table[period + 1, column]
        demand, low = demand_in(masses, period)
        before_demand(later, demand, low, cell, table[period])


@inner
def before_demand(later: Floats, demand: Floats, low: int, cell: int, row: Floats) -> None:
    """Write to `row` what each unit can cost before a demand, from its cost `later` if it is left.

    `demand[k]` is the chance of `low` + k units.
    """
    last = len(row) - 1
    fill_with(row, 0.0)
    row[last] = later[last]
    for drop in range(low // cell, min(last - 1, (low + len(demand) - 1) // cell + 1)):
        chance = total_of(demand[max(0, drop * cell - low) : (drop + 1) * cell - low])
        target, source = row[drop + 1 : last], later[1:]
        for index in range(len(target)):
            target[index] += chance * source[index]


@inner
def marginal_cost(row: Floats, cell: int, units: int) -> float:
    """Return the marginal cost of unit number `units`, from one row of the grid."""
    return float(row[min((units + cell - 1) // cell, len(row) - 1)])


@inner
def write_by_unit(row: Floats, cell: int, first: int, out: Floats) -> None:
    """Write to `out` the `marginal_cost` of each unit from `first` up."""
    at, column = 0, (first + cell - 1) // cell
    while at < len(out):
        stop = column * cell + 1 - first if column < len(row) - 1 else len(out)
        fill_with(out[at:stop], row[min(column, len(row) - 1)])
        at, column = stop, column + 1
