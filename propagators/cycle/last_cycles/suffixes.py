"""The last cycles of a plan, as one cycle.

Once their levels are fixed, their cost and each of their tests are linear in the distribution of
the position before them. So a *suffix* has the form of a `Cycle`: a cost and some tests, each a
rising function of the position after its first review. Only that review's level is still free.
"""

import math

from propagators.cycle.bounds.mixtures import NO_ORIGIN, cheapest_mixture
from propagators.cycle.packs import cheapest_in_packs, unweighted, weigh, weigh_costs, weight
from propagators.cycle.service_level import Stock, expected_cost
from propagators.cycle.tables import Cycle
from propagators.numerics.arrays import Floats, Record, Records
from propagators.numerics.convolution import convolve
from propagators.numerics.distributions import trimmed
from propagators.numerics.loops import copy, total_of
from propagators.runtime.jit import inner


@inner
def floats_needed(cycle: Cycle, following: Cycle, level: int) -> int:
    """The most that `prepend` writes, with the scratch that the longer suffix needs."""
    size = max(len(following.cost), level + 2) + len(cycle.demand) + cycle.demand_low
    size = max(size, len(cycle.cost))
    return (12 + len(cycle.tests) + len(following.tests)) * size


@inner
def prepend(
    cycle: Cycle, following: Cycle, level: int, pool: Floats, at: int, tests: Records
) -> Cycle:
    """The suffix that starts with `cycle` and goes on to `following` at this level.

    It is written to `pool` from `at`, and its `spare` is all that is left. A unit of position
    counts later only if demand leaves it above the level, so each row is cut there and convolved.
    The cycle's own tests come last, after those of `following` that the level does not settle.
    """
    count, residues = 0, cycle.residues
    for index in range(len(following.tests)):
        test = following.tests[index]
        if shortfall(following, test, level) > test["allowance"]:
            first = max(test["low"], level + 1)
            gains = following.pool[test["at"] + first - test["low"] : test["at"] + test["size"]]
            gains, free = unweighted(residues, cycle.end, first, gains, pool[at:])
            convolve(gains, cycle.demand, free, 0)
            start, stop = trimmed(pool[at : at + len(gains) + len(cycle.demand) - 1])
            low = first + cycle.demand_low + start
            weigh(residues, cycle.start, low, pool[at + start : at + stop], 1.0)
            _set_test(tests[count], at + start, low, stop - start, test["allowance"])
            at, count = at + stop, count + 1
    for index in range(len(cycle.tests)):
        test = cycle.tests[index]
        _set_test(tests[count], at, test["low"], test["size"], test["allowance"])
        copy(cycle.pool[test["at"] : test["at"] + test["size"]], pool[at:])
        at, count = at + test["size"], count + 1

    # A cost is linear beyond its end, so it is the second differences that are convolved.
    first = min(level + 1, len(following.slope) - 1)
    slopes, _ = unweighted(residues, cycle.end, first, following.slope[first:], pool)
    first = level + 1 + cycle.demand_low
    size = max(len(cycle.cost), first + len(slopes) + len(cycle.demand) - 1)
    cost, slope, spare = (
        pool[at : at + size],
        pool[at + size : at + 2 * size],
        pool[at + 2 * size :],
    )
    bends = cost[: len(slopes)]
    bends[0] = slopes[0]
    for x in range(1, len(slopes)):
        bends[x] = max(0.0, slopes[x] - slopes[x - 1])
    convolve(bends, cycle.demand, spare, 0)
    own, _ = unweighted(residues, cycle.start, 0, cycle.slope, spare)
    later = height = 0.0
    for x in range(size):
        if 0 <= x - first < len(bends) + len(cycle.demand) - 1:
            later += spare[x - first]
        slope[x] = own[min(x, len(own) - 1)] + later
        height += slope[x]
        cost[x] = height
    weigh_costs(residues, cycle.start, slope, cost)
    fixed = cycle.fixed + expected_cost(following, Stock(level, pool[:0]))
    return Cycle(
        fixed, cost, slope, tests[:count], pool, pool[:0], 0, spare, residues, cycle.start, 0
    )


@inner
def _set_test(test: Record, at: int, low: int, size: int, allowance: float) -> None:
    test["at"] = at
    test["low"] = low
    test["size"] = size
    test["allowance"] = allowance


@inner
def shortfall(suffix: Cycle, test: Record, position: int) -> float:
    """What a test lacks of 1 at a position that is certain."""
    first = max(0, position + 1 - test["low"])
    return total_of(suffix.pool[test["at"] + first : test["at"] + test["size"]])


@inner
def least_suffix_cost(suffix: Cycle, low: int, limit: int, priced: int, price: float) -> float:
    """The least cost over all mixtures of the positions from `low` to `limit` that pass.

    The test with index `priced` earns `price` for each unit of its allowance that is not used.
    Leaving out tests only lowers the least cost, so the largest of their envelopes is a bound.
    """
    low = min(low, len(suffix.cost) - 1)
    count = min(limit + 1, len(suffix.cost)) - low
    values, lack = suffix.spare[:count], suffix.spare[count : 2 * count]
    if price:
        _write_lack(suffix, suffix.tests[priced], low, lack)
    costs, cheapest = suffix.cost[low:], 0
    for x in range(count):
        values[x] = costs[x] + (price * lack[x] if price else 0.0)
    for x in range(count if price else 0):
        cheapest = x if values[x] < values[cheapest] else cheapest
    bound = float(values[cheapest]) if suffix.residues is None else -math.inf
    for index in range(len(suffix.tests)):
        passing = _write_lack(suffix, suffix.tests[index], low, lack)
        if passing == count:
            return math.inf
        bound = max(bound, _mixture(suffix.residues, values, lack, passing > cheapest))
    return suffix.fixed + (bound if len(suffix.tests) else values[0])


@inner
def _mixture(residues: Floats | None, values: Floats, lack: Floats, binds: bool) -> float:
    """A test `binds` if the cheapest position fails it. With packs no one position is cheapest."""
    if residues is None:
        return cheapest_mixture(values, lack, NO_ORIGIN) if binds else -math.inf
    return cheapest_in_packs(values, lack, residues.shape[1])


@inner
def _write_lack(suffix: Cycle, test: Record, low: int, lack: Floats) -> int:
    """Write by how much each position from `low` up misses the test. Returns how many miss it."""
    missing = shortfall(suffix, test, low + len(lack) - 1) - test["allowance"]
    gains, failing = suffix.pool[test["at"] : test["at"] + test["size"]], 0
    for x in range(len(lack) - 1, -1, -1):
        lack[x] = missing
        failing += missing > 0
        if 0 <= low + x - test["low"] < len(gains):
            missing += gains[low + x - test["low"]]
    return failing


@inner
def band_price(suffix: Cycle, low: int, high: int, pack: int) -> tuple[int, float]:
    """The most that a level from `low` up saves against `high`, for each unit of a test it loses.

    So any such level that passes costs at least what `high` does, less this price for the
    allowance that `high` leaves unused. Returns the test with the least price, by its index among
    those that `high` does not settle, which is its index after `prepend`. Inherited stock
    takes the place of the lowest units first, which with packs holds within each residue.
    """
    chosen, least, unsettled = 0, math.inf, 0
    for index in range(len(suffix.tests)):
        test = suffix.tests[index]
        if shortfall(suffix, test, high) <= test["allowance"]:
            continue
        price = 0.0
        for top in range(high, max(low, high - pack), -1):
            # Below this loss, the price would magnify the rounding in a test's sums.
            saved, lost, slight = 0.0, 0.0, 1e-5 * weight(suffix.residues, suffix.start, top)
            for x in range(top, low, -pack):
                saved += suffix.slope[min(x, len(suffix.slope) - 1)]
                if x >= test["low"]:
                    lost += suffix.pool[test["at"] + x - test["low"]]
                if saved > price * lost:
                    price = saved / lost if lost > slight else math.inf
        if price < least:
            chosen, least = unsettled, price
        unsettled += 1
    return chosen, least
