"""The last cycles of a plan, written as one cycle.

For example, take two one-period cycles like that of `tables.py`: demand is 0, 1 or 2 with chances
0.2, 0.5 and 0.3. Fix the second level at 1. If the position after the first review is x, the
position after the second is max(1, x - demand), and so the second cycle has:

    position x   1      2      3      4
    service      0.7    0.76   0.91   1
    cost         0.2    0.34   0.89   1.8

Both rows are rising functions of x, like the first cycle's own. So the first cycle can take the
cost row into its cost, and the service row as one more constraint.

In general, once the later levels are fixed, the cost and each constraint are linear in the
distribution of the position before them. So a *suffix* of a plan has the form of `CycleTables`, and
the code for one cycle applies to it. Only the level of its first review is still free.
"""

import math

from propagators.cycle.bounds.mixtures import NO_ORIGIN, cheapest_mixture
from propagators.cycle.packs import cheapest_in_packs, unweighted, weigh, weigh_costs, weight
from propagators.cycle.service_level import Stock, mean_cost
from propagators.cycle.tables import CycleTables
from propagators.cycle.workspace import set_window, window, window_from
from propagators.numerics.arrays import Floats, Record, Records
from propagators.numerics.convolution import convolve, convolve_trimmed
from propagators.numerics.loops import copy, total_of
from propagators.runtime.jit import inner


@inner
def room_for(cycle: CycleTables, later: CycleTables, level: int) -> int:
    """Return the most floats that `prepend` writes, with the scratch that its result needs."""
    size = max(len(later.cost), level + 2) + len(cycle.demand) + cycle.demand_low
    size = max(size, len(cycle.cost))
    return (12 + len(cycle.constraints) + len(later.constraints)) * size


@inner
def prepend(
    cycle: CycleTables, later: CycleTables, level: int, pool: Floats, at: int, constraints: Records
) -> CycleTables:
    """Return the suffix that starts with `cycle` and goes on to the suffix `later` at `level`.

    It is written to `pool` from index `at`, its windows go to `constraints`, and its `scratch` is
    all of the pool that is left.

    A unit of position matters later only if demand leaves it above `level`. So each row of `later`
    is cut there, and convolved with the cycle's demand. A constraint that `level` meets by itself
    is left out. The cycle's own constraints come last.
    """
    count, residues = 0, cycle.residues
    for index in range(len(later.constraints)):
        constraint = later.constraints[index]
        if shortfall(later, constraint, level) > constraint["allowed"]:
            first = max(constraint["low"], level + 1)
            gains = later.pool[window_from(constraint, first)]
            gains, free = unweighted(residues, cycle.end, first, gains, pool[at:])
            start, stop = convolve_trimmed(gains, cycle.demand, free)
            low = first + cycle.demand_low + start
            weigh(residues, cycle.start, low, pool[at + start : at + stop], 1.0)
            set_window(constraints[count], at + start, low, stop - start, constraint["allowed"])
            at, count = at + stop, count + 1
    for index in range(len(cycle.constraints)):
        constraint = cycle.constraints[index]
        low, length = constraint["low"], constraint["size"]
        set_window(constraints[count], at, low, length, constraint["allowed"])
        copy(cycle.pool[window(constraint)], pool[at:])
        at, count = at + length, count + 1

    # A cost is linear beyond its end, so it is the second differences that are convolved.
    first = min(level + 1, len(later.slope) - 1)
    slopes, _ = unweighted(residues, cycle.end, first, later.slope[first:], pool)
    first = level + 1 + cycle.demand_low
    size = max(len(cycle.cost), first + len(slopes) + len(cycle.demand) - 1)
    cost, slope = pool[at : at + size], pool[at + size : at + 2 * size]
    scratch = pool[at + 2 * size :]
    changes = cost[: len(slopes)]
    changes[0] = slopes[0]
    for x in range(1, len(slopes)):
        changes[x] = max(0.0, slopes[x] - slopes[x - 1])
    convolve(changes, cycle.demand, scratch, 0)
    own, _ = unweighted(residues, cycle.start, 0, cycle.slope, scratch)
    carried = height = 0.0
    for x in range(size):
        if 0 <= x - first < len(changes) + len(cycle.demand) - 1:
            carried += scratch[x - first]
        slope[x] = own[min(x, len(own) - 1)] + carried
        height += slope[x]
        cost[x] = height
    weigh_costs(residues, cycle.start, slope, cost)
    fixed = cycle.fixed + mean_cost(later, Stock(level, pool[:0]))
    # A suffix ends the plan, so it has no demand up to a next review, and no `end`.
    used, none = constraints[:count], pool[:0]
    return CycleTables(fixed, cost, slope, used, pool, none, 0, scratch, residues, cycle.start, 0)


@inner
def shortfall(suffix: CycleTables, constraint: Record, position: int) -> float:
    """Return by how much a constraint's service falls short of 1, at a position that is certain."""
    return total_of(suffix.pool[window_from(constraint, max(constraint["low"], position + 1))])


@inner
def least_suffix_cost(suffix: CycleTables, low: int, limit: int, paid: int, dual: float) -> float:
    """Return a lower bound on the suffix's cost over all mixtures of positions `low` to `limit`.

    It is infinite if no such mixture meets the constraints. Leaving out constraints only lowers the
    least cost, so the largest of their separate envelopes is a bound.

    The constraint with the index `paid` earns `dual` for each unit of its allowed shortfall that is
    not used: see `range_dual`. A `dual` of 0 gives the plain bound.
    """
    low = min(low, len(suffix.cost) - 1)
    count = min(limit + 1, len(suffix.cost)) - low
    values, deficit = suffix.scratch[:count], suffix.scratch[count : 2 * count]
    if dual:
        _write_deficits(suffix, suffix.constraints[paid], low, deficit)
    costs, cheapest = suffix.cost[low:], 0
    for x in range(count):
        values[x] = costs[x] + (dual * deficit[x] if dual else 0.0)
    for x in range(count if dual else 0):
        cheapest = x if values[x] < values[cheapest] else cheapest
    bound = float(values[cheapest]) if suffix.residues is None else -math.inf
    for index in range(len(suffix.constraints)):
        failing = _write_deficits(suffix, suffix.constraints[index], low, deficit)
        if failing == count:
            return math.inf
        bound = max(bound, _mixture(suffix.residues, values, deficit, failing > cheapest))
    return suffix.fixed + (bound if len(suffix.constraints) else values[0])


@inner
def _mixture(residues: Floats | None, values: Floats, deficit: Floats, binds: bool) -> float:
    """Return the least mean value with which one constraint is met, or -inf if that adds nothing.

    The constraint `binds` if the cheapest position fails it. With packs no one position is
    cheapest, so the mixture is always computed.
    """
    if residues is None:
        return cheapest_mixture(values, deficit, NO_ORIGIN) if binds else -math.inf
    return cheapest_in_packs(values, deficit, residues.shape[1])


@inner
def _write_deficits(suffix: CycleTables, constraint: Record, low: int, deficit: Floats) -> int:
    """Write by how much each position from `low` up misses the target. Returns how many miss it."""
    missing = shortfall(suffix, constraint, low + len(deficit) - 1) - constraint["allowed"]
    gains, failing = suffix.pool[window(constraint)], 0
    for x in range(len(deficit) - 1, -1, -1):
        deficit[x] = missing
        failing += missing > 0
        if 0 <= low + x - constraint["low"] < len(gains):
            missing += gains[low + x - constraint["low"]]
    return failing


@inner
def range_dual(suffix: CycleTables, low: int, high: int, pack: int) -> tuple[int, float]:
    """Find the most that a level from `low` up saves against `high`, per unit of service lost.

    Any such level that meets the constraint costs at least what `high` does, less this dual price
    times the allowed shortfall that `high` leaves unused. So the whole range can be bounded from
    `high` alone. This holds with inherited stock too, since that takes the place of the lowest
    units first, and with packs it holds within each residue.

    Returns the constraint with the least price, and that price, which is infinite if none serves.
    The constraint is given by its index among those that `high` does not meet by itself, which is
    its index after `prepend`.
    """
    chosen, least, unsettled = 0, math.inf, 0
    for index in range(len(suffix.constraints)):
        constraint = suffix.constraints[index]
        if shortfall(suffix, constraint, high) <= constraint["allowed"]:
            continue
        dual = 0.0
        for top in range(high, max(low, high - pack), -1):
            # Below a `slight` loss, the price would magnify the rounding in a constraint's sums.
            saved, lost, slight = 0.0, 0.0, 1e-5 * weight(suffix.residues, suffix.start, top)
            for x in range(top, low, -pack):
                saved += suffix.slope[min(x, len(suffix.slope) - 1)]
                if x >= constraint["low"]:
                    lost += suffix.pool[constraint["at"] + x - constraint["low"]]
                if saved > dual * lost:
                    dual = saved / lost if lost > slight else math.inf
        if dual < least:
            chosen, least = unsettled, dual
        unsettled += 1
    return chosen, least
