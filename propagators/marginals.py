"""An upper bound on what one more unit of position can cost from a review onwards.

Unit x is held at most until demand reaches it, since a later order only makes it redundant sooner:

    w_t(x) = E[holding_t + w_{t+1}(x - d_t);  d_t < x].

It is computed on a coarse grid with x rounded up and demand rounded down. Both only raise it.
"""

import math

from propagators.arrays import Floats, Records
from propagators.problem import Problem
from propagators.runtime.jit import inner, kernel


@kernel
def marginal_costs(problem: Problem, cycles: Records, table: Floats, spare: Floats) -> int:
    """Fill table[t, j] >= w_t(x) for all x <= j x cell, and return the cell's width.

    The last column serves every x beyond the others. `spare` holds two rows.
    """
    masses, columns = problem.masses, table.shape[1] - 1
    top, last_review = 1, problem.reviewable
    for index in range(len(cycles)):
        top = max(top, cycles[index]["high"])
        if cycles[index]["end"] == problem.reviewable:
            last_review = min(last_review, cycles[index]["start"])
    cell = math.ceil(top / (columns - 1))
    binned, later = spare[:columns], spare[columns : 2 * columns + 1]
    for column in range(columns + 1):
        later[column] = 0.0
    for period in range(len(masses.lows) - 1, -1, -1):
        row, holding = table[period], problem.periods[period]["holding"]
        for column in range(columns):
            binned[column] = row[column] = 0.0
        column, left = masses.lows[period] // cell, cell - masses.lows[period] % cell
        for index in range(masses.starts[period], masses.starts[period + 1]):
            if column >= columns:
                break
            binned[column] += masses.values[index]
            column, left = (column + 1, cell) if left == 1 else (column, left - 1)
        for drop in range(min(column + 1, columns - 1)):
            chance, target, source = binned[drop], row[drop + 1 : columns], later[1:]
            for index in range(len(target)):
                target[index] += chance * (holding + source[index])
        row[columns] = holding + later[columns]
        # The unit cost is paid once, on the position after the last review. A unit must outlast
        # the earliest possible last review to be paid for.
        for column in range(1, columns + 1):
            later[column] = row[column] + (problem.unit_cost if period == last_review else 0.0)
            if period >= last_review:
                row[column] += problem.unit_cost
    return int(cell)


@inner
def marginal_cost(row: Floats, cell: int, units: int) -> float:
    return float(row[min((units + cell - 1) // cell, len(row) - 1)])
