"""What the service constraints add to a state's bounds on stock, and to the bound on its cost.

A state says only that the position lies between a lower and an upper stock. A feasible plan's
position also meets the cycle's constraints. If the lower stock does not, the plan has more.
"""

from propagators.cycle.service_level import Stock, mean_cost, survival
from propagators.cycle.tables import CycleTables
from propagators.cycle.workspace import PoolFullError, window_from
from propagators.numerics.arrays import Floats
from propagators.numerics.loops import total_of
from propagators.runtime.jit import inner


@inner
def tighten_lower(cycle: CycleTables, lower: Stock, upper: Stock, out: Floats) -> Stock:
    """Return the lower stock, raised to what the cycle's constraints force.

    A survival function never rises. So if it is T at x, the position loses at least 1 - T of all
    the gains from x up. That loss, and what even the upper stock loses below x, must fit in the
    allowed shortfall, which gives a least T. With packs the function may rise from one residue to
    the next, so nothing is forced.

    The result's tail may be the start of `out`.
    """
    size = 0
    for index in range(len(cycle.constraints) if cycle.residues is None else 0):
        constraint = cycle.constraints[index]
        first = max(constraint["low"], lower.base + 1)
        gains = cycle.pool[window_from(constraint, first)]
        above, allowed = total_of(gains), constraint["allowed"] + 1e-12
        for x in range(len(gains)):
            if above <= allowed or allowed < 0:
                break
            at, forced = first + x - lower.base - 1, 1.0 - allowed / above
            if forced > survival(lower, first + x):
                while size <= max(at, len(lower.tail) - 1):
                    out[size] = survival(lower, lower.base + 1 + size)
                    size += 1
                out[at] = max(out[at], forced)
            above -= gains[x]
            allowed -= (1.0 - survival(upper, first + x)) * gains[x]
    for at in range(size - 2, -1, -1):
        out[at] = max(out[at], out[at + 1])
    return Stock(lower.base, out[:size] if size else lower.tail)


@inner
def least_cost(cycle: CycleTables, lower: Stock, upper: Stock) -> float:
    """Return a lower bound on the cycle's cost from any feasible position between the two stocks.

    Where the lower stock fails a constraint, the true one makes up the deficit from the leeway
    between lower and upper, and pays for holding it. That is a fractional knapsack. At any dual
    price p >= 0 for service, it costs at least p x deficit + the sum of min(0, slope - p x gain) x
    leeway.
    """
    if len(cycle.scratch) < 2 * len(cycle.cost) + len(lower.tail):
        raise PoolFullError
    lower = tighten_lower(cycle, lower, upper, cycle.scratch[len(cycle.cost) :])
    top = max(lower.base + len(lower.tail), upper.base + len(upper.tail))
    charge = 0.0
    for index in range(len(cycle.constraints)):
        constraint = cycle.constraints[index]
        first = max(constraint["low"], lower.base + 1)
        gains = cycle.pool[window_from(constraint, first)]
        slope = cycle.slope[first:]
        leeway = cycle.scratch[: max(0, min(len(gains), top + 1 - first))]
        deficit = total_of(gains) - constraint["allowed"]
        for x in range(len(leeway)):
            least = survival(lower, first + x)
            deficit -= least * gains[x]
            leeway[x] = max(0.0, survival(upper, first + x) - least)
        dual, missing = 0.0, deficit
        for x in range(len(leeway)):
            if missing <= 0:
                break
            if leeway[x] * gains[x] > 1e-12:
                dual = slope[x] / gains[x]
                missing -= leeway[x] * gains[x]
        cost = dual * deficit
        for x in range(len(leeway)):
            cost += min(0.0, slope[x] - dual * gains[x]) * leeway[x]
        charge = max(charge, cost)
    return mean_cost(cycle, lower) + charge
