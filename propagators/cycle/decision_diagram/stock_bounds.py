"""What follows from knowing only that a position lies between a lower and an upper stock, and that
it passes its cycle's tests."""

from propagators.cycle.service_level import Stock, expected_cost, survival
from propagators.cycle.tables import Cycle
from propagators.cycle.workspace import PoolFullError
from propagators.numerics.arrays import Floats
from propagators.numerics.loops import total_of
from propagators.runtime.jit import inner


@inner
def tightened(cycle: Cycle, lower: Stock, upper: Stock, out: Floats) -> Stock:
    """The lower stock, raised to what the tests force. Its tail may be the head of `out`.

    Survival only falls. So beyond what the upper stock already lacks below x, a survival of T at x
    loses (1 - T) of all that the test gains from x up, and that loss must fit in the allowance.
    With packs it need not fall from one residue to the next, so nothing is forced.
    """
    size = 0
    for index in range(len(cycle.tests) if cycle.residues is None else 0):
        test = cycle.tests[index]
        first = max(test["low"], lower.base + 1)
        gains = cycle.pool[test["at"] + first - test["low"] : test["at"] + test["size"]]
        above, allowance = total_of(gains), test["allowance"] + 1e-12
        for x in range(len(gains)):
            if above <= allowance or allowance < 0:
                break
            at, forced = first + x - lower.base - 1, 1.0 - allowance / above
            if forced > survival(lower, first + x):
                while size <= max(at, len(lower.tail) - 1):
                    out[size] = survival(lower, lower.base + 1 + size)
                    size += 1
                out[at] = max(out[at], forced)
            above -= gains[x]
            allowance -= (1.0 - survival(upper, first + x)) * gains[x]
    for at in range(size - 2, -1, -1):
        out[at] = max(out[at], out[at + 1])
    return Stock(lower.base, out[:size] if size else lower.tail)


@inner
def least_cost(cycle: Cycle, lower: Stock, upper: Stock) -> float:
    """The least that the cycle can cost from such a position.

    Where the lower stock fails a test, the true one makes up the deficit from the leeway between
    lower and upper, and pays for holding it. That is a fractional knapsack, and at any price p >= 0
    for service it costs at least p x deficit + the sum of min(0, slope - p x gain) x leeway.
    """
    if len(cycle.spare) < 2 * len(cycle.cost) + len(lower.tail):
        raise PoolFullError
    lower = tightened(cycle, lower, upper, cycle.spare[len(cycle.cost) :])
    top = max(lower.base + len(lower.tail), upper.base + len(upper.tail))
    charge = 0.0
    for index in range(len(cycle.tests)):
        test = cycle.tests[index]
        first = max(test["low"], lower.base + 1)
        gains = cycle.pool[test["at"] + first - test["low"] : test["at"] + test["size"]]
        slope, leeway = cycle.slope[first:], cycle.spare[: max(0, min(len(gains), top + 1 - first))]
        deficit = total_of(gains) - test["allowance"]
        for x in range(len(leeway)):
            least = survival(lower, first + x)
            deficit -= least * gains[x]
            leeway[x] = max(0.0, survival(upper, first + x) - least)
        price, missing = 0.0, deficit
        for x in range(len(leeway)):
            if missing <= 0:
                break
            if leeway[x] * gains[x] > 1e-12:
                price = slope[x] / gains[x]
                missing -= leeway[x] * gains[x]
        cost = price * deficit
        for x in range(len(leeway)):
            cost += min(0.0, slope[x] - price * gains[x]) * leeway[x]
        charge = max(charge, cost)
    return expected_cost(cycle, lower) + charge
