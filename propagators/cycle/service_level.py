"""The serviceLevelRS propagator of Rossi et al. (2008), by exact convolution.

The position before a review is held as its survival function T(x) = P(position >= x). It is 1 up to
`base`, then takes the values in `tail`, then is 0. A review to level S sets T to 1 up to S. For any
f that is 0 below 0,

    E f(position) = f(S) + sum over x > S of T(x) (f(x) - f(x - 1)),

which gives a cycle's service, its cost, and with f(x) = P(demand <= x - y) the next T(y).

All three rise with T and with S. So more stock, in the sense of a T that is nowhere lower, never
serves worse, never costs less and never leaves less. This is the *monotonicity* on which the
search's bounds rest. `packs.py` extends it to whole packs.
"""

from typing import NamedTuple

from propagators.cycle.packs import subtract_demand, weight
from propagators.cycle.tables import CycleTables
from propagators.cycle.workspace import PoolFullError, window
from propagators.numerics.arrays import Floats, Record
from propagators.numerics.convolution import convolve
from propagators.numerics.loops import copy, dot, total_of
from propagators.runtime.jit import inner

CERTAIN = 1e-13  # a survival this close to 0 or 1 is taken to be so
BLOCK = 64  # units that are summed at once


class Stock(NamedTuple):
    """The survival function of a position.

    A position of 3, 4 or 5 with chances 0.5, 0.3 and 0.2 is `Stock(3, [0.5, 0.2])`.
    """

    base: int  # the position is certain to be at least this; -1 if there may be a backlog
    tail: Floats  # tail[k] is P(position >= base + 1 + k)


class ReversedDemand(NamedTuple):
    """The demand of some periods, listed from its largest value downwards.

    In that order a convolution subtracts the demand from a position.
    """

    masses: Floats  # masses[k] is P(demand = largest - k)
    cdf: Floats  # cdf[k] is P(demand <= largest - k)
    largest: int  # the largest demand that can occur
    scratch: Floats  # working memory for `after_demand`
    residues: Floats | None  # see `packs.py`; None without packs
    start: int  # the first of the periods
    end: int  # the period after the last


@inner
def survival(stock: Stock, units: int) -> float:
    """Return P(position >= units)."""
    index = units - stock.base - 1
    return 1.0 if index < 0 else stock.tail[index] if index < len(stock.tail) else 0.0


@inner
def after_review(stock: Stock, level: int) -> Stock:
    """Return the position after ordering up to `level`. Excess stock is never sent back."""
    return Stock(max(stock.base, level), stock.tail[max(0, level - stock.base) :])


@inner
def _least_level_for(cycle: CycleTables, constraint: Record, stock: Stock) -> int:
    """Return the least level that meets one service constraint, given the inherited `stock`.

    A unit x above the level is present only with chance T(x), so it loses 1 - T(x) of its gain.
    This lowers the level from the top until those losses exceed the allowed shortfall, first by
    whole blocks and then by single units.
    """
    low, allowed = constraint["low"], constraint["allowed"]
    gains = cycle.pool[window(constraint)]
    first, stop = max(0, stock.base + 1 - low), len(gains)
    while stop - first > BLOCK:
        block, offset = gains[stop - BLOCK : stop], low + stop - BLOCK - stock.base - 1
        lost = total_of(block) - dot(block, stock.tail[offset:])
        if lost > allowed:
            break
        allowed -= lost
        stop -= BLOCK
    for index in range(stop - 1, first - 1, -1):
        allowed -= (1.0 - survival(stock, low + index)) * gains[index]
        if allowed < 0:
            return int(low + index)
    return 0


@inner
def least_level(cycle: CycleTables, stock: Stock) -> int:
    """Return the least level that meets all constraints, given the inherited `stock`."""
    level = 0
    for index in range(len(cycle.constraints)):
        level = max(level, _least_level_for(cycle, cycle.constraints[index], stock))
    return level


@inner
def mean_cost(cycle: CycleTables, position: Stock) -> float:
    """Return the cycle's expected cost, fixed part included, from the position after its review."""
    last = len(cycle.cost) - 1
    within = min(position.base, last)
    slope = cycle.slope[within + 1 :]
    beyond = _beyond(cycle.residues, cycle.start, last, position.base, position.tail[len(slope) :])
    cost = cycle.cost[within] + dot(position.tail, slope) + beyond * cycle.slope[last]
    return float(cycle.fixed + cost)


@inner
def _beyond(residues: Floats | None, period: int, last: int, base: int, tail: Floats) -> float:
    """Return the mean number of units above `last`, where the cycle's cost table ends.

    The cost is linear from there on, so the caller charges these units at the last slope. `tail`
    holds only the survival above `last`. With packs each unit is weighted by the chance of its
    residue, relative to that of `last`.
    """
    if residues is None:
        return max(0, base - last) + total_of(tail)
    packs, remainder = divmod(max(0, base - last), residues.shape[1])
    total = float(packs * residues.shape[1])
    for x in range(remainder):
        total += weight(residues, period, base - x)
    for x in range(len(tail)):
        total += weight(residues, period, max(base, last) + 1 + x) * tail[x]
    return total / weight(residues, period, last)


@inner
def reverse_demand(
    demand: Floats, low: int, scratch: Floats, residues: Floats | None, start: int, end: int
) -> ReversedDemand:
    """Prepare the demand of periods `start` to `end` - 1 for `after_demand`.

    `demand[k]` is the chance of `low` + k units. The result is written to `scratch`.
    """
    count = len(demand)
    if len(scratch) < 2 * count:
        raise PoolFullError
    masses, cdf, total = scratch[:count], scratch[count : 2 * count], 0.0
    for index in range(count):
        total += demand[index]
        masses[count - 1 - index] = demand[index]
        cdf[count - 1 - index] = total
    return ReversedDemand(masses, cdf, low + count - 1, scratch[2 * count :], residues, start, end)


@inner
def after_demand(position: Stock, demand: ReversedDemand, out: Floats) -> Stock:
    """Return the position that is left after the demand.

    The result's tail is written to the start of `out`, which may hold the tail of `position`.
    """
    size, total = len(demand.masses) + len(position.tail) - 1, demand.scratch
    if len(total) < size or len(out) < size:
        raise PoolFullError
    base = position.base - demand.largest
    first = min(size, max(0, -1 - base))  # the size of a backlog never matters
    _subtract(demand.residues, position, demand, first)
    while first < size and total[first] > 1.0 - CERTAIN:
        first += 1
    while size > first and total[size - 1] < CERTAIN:
        size -= 1
    copy(total[first:size], out)
    return Stock(max(-1, base + first), out[: size - first])


@inner
def _subtract(residues: Floats | None, position: Stock, demand: ReversedDemand, first: int) -> None:
    """Write the survival after the demand to `demand.scratch`, at least from index `first` on.

    Index k stands for `position.base` - `demand.largest` + 1 + k units.
    """
    total = demand.scratch
    if residues is None:
        convolve(position.tail, demand.masses, total, first)
        # The convolution covers the tail. The units up to `base` add the demand's cdf.
        covered, target = demand.cdf[first + 1 :], total[first:]
        for index in range(len(covered)):
            target[index] += covered[index]
    else:
        if len(total) < 3 * len(demand.masses) + 2 * len(position.tail):
            raise PoolFullError
        before, after = residues[demand.start], residues[demand.end]
        subtract_demand(
            before, after, position.base, position.tail, demand.masses, demand.largest, total
        )
