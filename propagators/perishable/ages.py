"""One period of the exact distribution of stock with a shelf life of three.

The state is net stock x and its older part y, which expires at the end of the period. Demand d
and expiry together take c = max(d, y), which leaves an older part of x - c for the next period.
A table holds the states with y > 0 as table[x - y - first, y]: its rows are the fresher part.
"""

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import kernel


@kernel
def age(
    net: Floats,
    net_low: int,
    table: Floats,
    first: int,
    demand: Floats,
    demand_low: int,
    level: int,
    closing: Floats,
    closing_low: int,
    next_table: Floats,
    next_first: int,
) -> None:
    """Correct `closing`, which holds max(x, level) - d, for expiry, and fill `next_table`.

    `demand` is cumulative. An empty `table` has no older stock, and an empty `next_table` is
    not wanted.
    """
    rows, columns = table.shape
    for x in range(max(net_low, demand_low + 1), net_low + len(net)):
        mass, opening = net[x - net_low], max(x, level)
        older = 0.0  # P(x, y > taken)
        # Nothing above the least demand is missed: c is never below it.
        for taken in range(x, demand_low - 1, -1):
            point = taken - demand_low
            below = demand[min(point, len(demand)) - 1] if point else 0.0
            exactly = demand[point] - below if point < len(demand) else 0.0
            row = x - taken - first
            here = table[row, taken] if 0 <= row < rows and taken < columns else 0.0
            moved = here * below - older * exactly
            if moved != 0:
                closing[opening - taken - closing_low] += moved
            if taken < x and len(next_table):
                next_table[opening - x - next_first, x - taken] += mass * exactly + moved
            older += here
