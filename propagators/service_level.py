"""The serviceLevelRS propagator of Rossi et al. (2008), by exact convolution.

The position before a review is held as its survival function T(x) = P(position >= x). It is 1 up
to `base`, then takes the values in `tail`, then is 0. A review to level S sets T to 1 up to S.
For any f that is 0 below 0,

    E f(position) = f(S) + sum over x > S of T(x) (f(x) - f(x - 1)),

which gives a cycle's service, its cost, and with f(x) = P(demand <= x - y) the next T(y). All three
rise with T and with S. The search's bounds rest on that.
"""

from typing import NamedTuple

from propagators.arrays import Floats, Record
from propagators.convolution import convolve
from propagators.runtime.jit import inner
from propagators.tables import Cycle
from propagators.workspace import PoolFullError

CERTAIN = 1e-13  # a survival this close to 0 or 1 is taken to be so


class Stock(NamedTuple):
    base: int  # -1 if there may be a backlog
    tail: Floats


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
    low, shortfall = test["low"], 0.0
    for units in range(low + test["size"] - 1, max(stock.base, low - 1), -1):
        shortfall += (1.0 - survival(stock, units)) * cycle.pool[test["at"] + units - low]
        if shortfall > test["allowance"]:
            return int(units)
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
    cost = cycle.cost[within] + cycle.slope[last] * (position.base - within)
    slope = cycle.slope[within + 1 :]
    shared = min(len(slope), len(position.tail))
    for index in range(shared):
        cost += position.tail[index] * slope[index]
    beyond = position.tail[shared:]
    for index in range(len(beyond)):
        cost += beyond[index] * cycle.slope[last]
    return float(cycle.fixed + cost)


@inner
def closing(position: Stock, demand: Floats, low: int, out: Floats, spare: Floats) -> Stock:
    """The position after demand with these masses, from `low` up. Its tail is the head of `out`.

    `out` may hold the tail of `position`.
    """
    count, size = len(demand), len(demand) + len(position.tail) - 1
    if len(spare) < count + size or len(out) < size:
        raise PoolFullError
    backwards, total = spare[:count], spare[count:]
    for index in range(count):
        backwards[index] = demand[count - 1 - index]
    base = position.base - low - count + 1
    first = min(size, max(0, -1 - base))  # the size of a backlog never matters
    convolve(position.tail, backwards, total, first)
    covered = 0.0  # by the part of the position that is certain
    for index in range(count - 1 - first):
        covered += demand[index]
        total[count - 2 - index] += covered
    while first < size and total[first] > 1.0 - CERTAIN:
        first += 1
    while size > first and total[size - 1] < CERTAIN:
        size -= 1
    kept = total[first:size]
    for index in range(len(kept)):
        out[index] = kept[index]
    return Stock(max(-1, base + first), out[: len(kept)])
