"""The serviceLevelRS propagator of Rossi et al. (2008), by exact convolution.

The position before a review is held as its survival function T(x) = P(position >= x). It is 1 up
to `base`, then takes the values in `tail`, then is 0. A review to level S sets T to 1 up to S.
For any f that is 0 below 0,

    E f(position) = f(S) + sum over x > S of T(x) (f(x) - f(x - 1)),

which gives a cycle's service, its cost, and with f(x) = P(demand <= x - y) the next T(y). All three
rise with T and with S. The search's bounds rest on that. `packs.py` extends it to whole packs.
"""

from typing import NamedTuple

from propagators.cycle.packs import less_demand, weight
from propagators.cycle.tables import Cycle
from propagators.cycle.workspace import PoolFullError
from propagators.numerics.arrays import Floats, Record
from propagators.numerics.convolution import convolve
from propagators.numerics.loops import copy, dot, total_of
from propagators.runtime.jit import inner

CERTAIN = 1e-13  # a survival this close to 0 or 1 is taken to be so
BLOCK = 64  # units that are summed at once


class Stock(NamedTuple):
    base: int  # -1 if there may be a backlog
    tail: Floats


class Outflow(NamedTuple):
    """A demand, from the `most` that it can be downwards."""

    masses: Floats
    within: Floats  # the chance that it is no more
    most: int
    spare: Floats
    residues: Floats | None
    start: int  # its first period
    end: int


@inner
def survival(stock: Stock, units: int) -> float:
    index = units - stock.base - 1
    return 1.0 if index < 0 else stock.tail[index] if index < len(stock.tail) else 0.0


@inner
def reviewed(stock: Stock, level: int) -> Stock:
    """The position after ordering up to `level`. Excess is never sent back."""
    return Stock(max(stock.base, level), stock.tail[max(0, level - stock.base) :])


@inner
def lowest_passing(cycle: Cycle, test: Record, stock: Stock) -> int:
    """The least level with which the cycle passes one test, counting the stock carried over."""
    low, allowance = test["low"], test["allowance"]
    gains = cycle.pool[test["at"] : test["at"] + test["size"]]
    first, stop = max(0, stock.base + 1 - low), len(gains)
    while stop - first > BLOCK:
        block, offset = gains[stop - BLOCK : stop], low + stop - BLOCK - stock.base - 1
        lost = total_of(block) - dot(block, stock.tail[offset:])
        if lost > allowance:
            break
        allowance -= lost
        stop -= BLOCK
    for index in range(stop - 1, first - 1, -1):
        allowance -= (1.0 - survival(stock, low + index)) * gains[index]
        if allowance < 0:
            return int(low + index)
    return 0


@inner
def least_level(cycle: Cycle, stock: Stock) -> int:
    """The least level with which the cycle passes all its tests."""
    level = 0
    for index in range(len(cycle.tests)):
        level = max(level, lowest_passing(cycle, cycle.tests[index], stock))
    return level


@inner
def expected_cost(cycle: Cycle, position: Stock) -> float:
    """The cycle's whole cost, given the position after its review."""
    last = len(cycle.cost) - 1
    within = min(position.base, last)
    slope = cycle.slope[within + 1 :]
    beyond = _beyond(cycle.residues, cycle.start, last, position.base, position.tail[len(slope) :])
    cost = cycle.cost[within] + dot(position.tail, slope) + beyond * cycle.slope[last]
    return float(cycle.fixed + cost)


@inner
def _beyond(residues: Floats | None, period: int, last: int, base: int, tail: Floats) -> float:
    """The mean units above `last`, each weighted as against that one. `tail` has only those."""
    if residues is None:
        return max(0, base - last) + total_of(tail)
    packs, odd = divmod(max(0, base - last), residues.shape[1])
    total = float(packs * residues.shape[1])
    for x in range(odd):
        total += weight(residues, period, base - x)
    for x in range(len(tail)):
        total += weight(residues, period, max(base, last) + 1 + x) * tail[x]
    return total / weight(residues, period, last)


@inner
def outflow(
    demand: Floats, low: int, spare: Floats, residues: Floats | None, start: int, end: int
) -> Outflow:
    """The demand from `start` to `end`, with masses from `low` up, made ready for `closing`."""
    count = len(demand)
    if len(spare) < 2 * count:
        raise PoolFullError
    masses, within, total = spare[:count], spare[count : 2 * count], 0.0
    for index in range(count):
        total += demand[index]
        masses[count - 1 - index] = demand[index]
        within[count - 1 - index] = total
    return Outflow(masses, within, low + count - 1, spare[2 * count :], residues, start, end)


@inner
def closing(position: Stock, demand: Outflow, out: Floats) -> Stock:
    """The position after this demand. Its tail is the head of `out`.

    `out` may hold the tail of `position`.
    """
    size, total = len(demand.masses) + len(position.tail) - 1, demand.spare
    if len(total) < size or len(out) < size:
        raise PoolFullError
    base = position.base - demand.most
    first = min(size, max(0, -1 - base))  # the size of a backlog never matters
    _deplete(demand.residues, position, demand, first)
    while first < size and total[first] > 1.0 - CERTAIN:
        first += 1
    while size > first and total[size - 1] < CERTAIN:
        size -= 1
    copy(total[first:size], out)
    return Stock(max(-1, base + first), out[: size - first])


@inner
def _deplete(residues: Floats | None, position: Stock, demand: Outflow, first: int) -> None:
    """Write the survival after the demand to its `spare`, at least from index `first` on."""
    total = demand.spare
    if residues is None:
        convolve(position.tail, demand.masses, total, first)
        covered, target = demand.within[first + 1 :], total[first:]  # by the part that is certain
        for index in range(len(covered)):
            target[index] += covered[index]
    else:
        if len(total) < 3 * len(demand.masses) + 2 * len(position.tail):
            raise PoolFullError
        before, after = residues[demand.start], residues[demand.end]
        less_demand(before, after, position.base, position.tail, demand.masses, demand.most, total)
