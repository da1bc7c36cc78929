"""What follows from knowing only that a position lies between a lower and an upper stock, and that
it passes its cycle's tests."""

from propagators.arrays import Floats
from propagators.runtime.jit import inner
from propagators.service_level import Stock, expected_cost, survival
from propagators.tables import Cycle
from propagators.workspace import PoolFullError


@inner
def tightened(cycle: Cycle, lower: Stock, upper: Stock, out: Floats) -> Stock:
    """The lower stock, raised to what the tests force. Its tail may be the head of `out`.

    Survival only falls. So beyond what the upper stock already lacks below x, a survival of T at x
    loses (1 - T) of all that the test gains from x up, and that loss must fit in the allowance.
    """
    size = 0
    for index in range(len(cycle.tests)):
        test = cycle.tests[index]
        first, stop = max(test["low"], lower.base + 1), test["low"] + test["size"]
        gains = cycle.pool[test["at"] + first - test["low"] : test["at"] + test["size"]]
        above, allowance = 0.0, test["allowance"] + 1e-12
        for x in range(stop - first):
            above += gains[x]
        for x in range(stop - first):
            if above <= allowance or allowance < 0:
                break
            at, forced = first + x - lower.base - 1, 1.0 - allowance / above
            if forced > survival(lower, first + x):
                while size <= max(at, len(lower.tail) - 1):
                    out[size], size = survival(lower, lower.base + 1 + size), size + 1
                out[at] = max(out[at], forced)
            above -= gains[x]
            allowance -= (1.0 - survival(upper, first + x)) * gains[x]
    for at in range(size - 2, -1, -1):
        out[at] = max(out[at], out[at + 1])
    return Stock(lower.base, out[:size] if size else lower.tail)


@inner
def least_cost(cycle: Cycle, lower: Stock, upper: Stock) -> float:
    """The least that the cycle can cost from such a position.

    Where the lower stock fails a test, the true one makes up the deficit from the room between
    lower and upper, and pays for holding it. That is a fractional knapsack, and at any price p >= 0
    for service it costs at least p x deficit + the sum of min(0, slope - p x gain) x room.
    """
    if len(cycle.spare) < 2 * len(cycle.cost) + len(lower.tail):
        raise PoolFullError
    lower = tightened(cycle, lower, upper, cycle.spare[len(cycle.cost) :])
    charge = 0.0
    for index in range(len(cycle.tests)):
        test = cycle.tests[index]
        first, stop = max(test["low"], lower.base + 1), test["low"] + test["size"]
        gains, slope = cycle.pool[test["at"] + first - test["low"] :], cycle.slope[first:]
        deficit, room = -test["allowance"], cycle.spare
        for x in range(stop - first):
            least = survival(lower, first + x)
            deficit += (1.0 - least) * gains[x]
            room[x] = max(0.0, survival(upper, first + x) - least)
        price, missing = 0.0, deficit
        for x in range(stop - first):
            if missing <= 0:
                break
            if room[x] * gains[x] > 1e-12:
                price, missing = slope[x] / gains[x], missing - room[x] * gains[x]
        cost = price * deficit
        for x in range(stop - first):
            cost += min(0.0, slope[x] - price * gains[x]) * room[x]
        charge = max(charge, cost)
    return expected_cost(cycle, lower) + charge
