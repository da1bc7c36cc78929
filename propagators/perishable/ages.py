"""One period of the exact distribution of stock with a shelf life of three.

A state is the net stock x and the part y of it that expires at the end of the period. Say that x is
5, y is 2 and demand is 1. One old unit sells and the other expires, so the 3 fresher units are the
next period's y. In general demand d and expiry together take c = max(d, y), and leave x - c.

A table holds the probabilities of the states with y > 0, as `table[x - y - first_row, y]`.
"""

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import kernel


@kernel
def age(
    net: Floats,
    net_low: int,
    table: Floats,
    first_row: int,
    demand_cdf: Floats,
    demand_low: int,
    level: int,
    closing: Floats,
    closing_low: int,
    next_table: Floats,
    next_first_row: int,
) -> None:
    """Account for expiry in the distribution of closing stock, and fill in the next period's table.

    `net[k]` is the chance that x is `net_low + k`, and `demand_cdf[k]` the chance that demand is at
    most `demand_low + k`. A review raises the stock to `level`. On entry `closing` holds the
    distribution of max(x, level) - d, from `closing_low` up. On return it holds that of max(x,
    level) - c.

    An empty `table` means that no stock expires in this period. Pass an empty `next_table` if it is
    not needed, and otherwise one of zeros.
    """
    rows, columns = table.shape
    for x in range(max(net_low, demand_low + 1), net_low + len(net)):
        mass, opening = net[x - net_low], max(x, level)
        older = 0.0  # P(x, y > taken)
        # Nothing above the least demand is missed: c is never below it.
        for taken in range(x, demand_low - 1, -1):
            point = taken - demand_low
            below = demand_cdf[min(point, len(demand_cdf)) - 1] if point else 0.0
            exactly = demand_cdf[point] - below if point < len(demand_cdf) else 0.0
            row = x - taken - first_row
            here = table[row, taken] if 0 <= row < rows and taken < columns else 0.0
            moved = here * below - older * exactly
            if moved != 0:
                closing[opening - taken - closing_low] += moved
            if taken < x and len(next_table):
                next_table[opening - x - next_first_row, x - taken] += mass * exactly + moved
            older += here
