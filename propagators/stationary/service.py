"""The service of a state: the chance of no stock-out in the period when its order arrives.

A Markov chain gives this directly. A simulation has no chain, so it is computed here from the state
alone, by following one number z through the lead time. At first z is the inventory position after
ordering. Each period's demand lowers it, and the last period is served if z covers its demand.

With backorders and no expiry that is all. Otherwise each period also keeps z between two limits:

- With lost sales, z is at least the orders that have yet to arrive, as demand cannot take those.
- If the oldest stock sells first, z is at most those orders plus the batches that have not expired.
- If the freshest sells first, batches that expire before the order arrives sell last, so z leaves
  them out. With backorders they still keep a backlog down. That is counted only in the first
  period, so above a lead time of 1 the service may come out too low, but never too high.

Carrying the distribution of z is slow, so a bound is tried first. A stock-out requires that the
demand since z last met its upper limit, or else since the start, exceeds that value of z. The sum
of the chances of these events therefore bounds the chance of a stock-out. With lost sales the same
holds from any later start with an empty shelf, since less stock never improves service.
"""

from typing import NamedTuple

import numpy as np

from propagators.numerics.arrays import Floats, Ints
from propagators.runtime.jit import inner, kernel
from propagators.stationary.inlining import inlined
from propagators.stationary.ordering import State, System
from propagators.stationary.paths import Trace

FLOOR, CAP = 0, 1  # rows of the limits, which have a column for each period of the lead time


class Outlook(NamedTuple):
    """Demand over the lead time, and a cache of the service of recent states."""

    mass: Floats  # of one period's demand
    beyond: Floats  # P(D > z) over 1, 2, ... periods, a row each. The last column is 0
    codes: Ints  # a hash of the limits whose chance is in `known`; empty if the bound must do
    known: Floats


@inlined
def _beyond(outlook: Outlook, periods: int, z: int) -> float:
    """Return the chance that the total demand of this many `periods` exceeds `z`."""
    last = outlook.beyond.shape[1] - 1
    return float(outlook.beyond[periods - 1, min(z, last)]) if z >= 0 else 1.0


@inlined
def _fill_limits(system: System, state: State, order: int, limits: Ints) -> tuple[int, int]:
    """Fill `limits` with the least and the greatest z after each period of the lead time.

    Returns the first z, and the expiring units that z leaves out although they can serve today's
    demand.
    """
    lead, z, expiring = limits.shape[1], order, 0
    for place in range(1, len(state)):
        if place <= lead:
            limits[FLOOR, lead - place] = z
        if not system.fifo and place >= max(lead, system.life) and system.life and state[place] > 0:
            expiring += state[place]
        else:
            z += state[place]
    cap = z - min(int(state[lead]), 0)
    for period in range(lead):
        place = lead + system.life - 1 - period
        if system.life and system.fifo:
            cap -= max(state[place], 0)
        elif system.life and lead - period >= system.life:
            cap = limits[FLOOR, period]
        limits[CAP, period] = min(cap, max(z, 0))
    return z, expiring


@inlined
def _stock_out_bound(outlook: Outlook, limits: Ints, z: int, lost: bool) -> float:
    """Return an upper bound on the chance of a stock-out, from the tails of demand alone."""
    lead, later, least = limits.shape[1], 0.0, 1.0
    for period in range(lead - 1, -1, -1):
        if lost:
            least = min(least, later + _beyond(outlook, lead - period, limits[FLOOR, period]))
        if limits[CAP, period] < (limits[CAP, period - 1] if period else z):
            later += _beyond(outlook, lead - period, limits[CAP, period])
    return min(least, later + _beyond(outlook, lead + 1, z))


@inner
def _exact_service(
    outlook: Outlook, limits: Ints, z: int, expiring: int, lost: bool, work: Floats
) -> float:
    """Return the chance of no stock-out, by carrying the distribution of z through the lead time.

    A negative z makes a stock-out certain, so its mass is dropped. `work` has two rows of scratch.
    """
    masses, moved, most = work[0], work[1], len(outlook.mass) - 1
    if z < 0:
        return 0.0
    low, high, masses[z] = z, z, 1.0
    for period in range(limits.shape[1]):
        # `moved` counts down from `high`.
        for fall in range(high - low + most + 1):
            moved[fall] = 0.0
        for value in range(low, high + 1):
            chance, row = masses[value], moved[high - value :]
            if chance > 1e-15:
                for demand in range(most + 1):
                    row[demand] += chance * outlook.mass[demand]
        floor, cap = limits[FLOOR, period], limits[CAP, period]
        top, falls = high, high - low + most + 1
        low, high = min(max(low - most, floor if lost else 0), cap), min(high, cap)
        for value in range(low, high + 1):
            masses[value] = 0.0
        for fall in range(falls):
            value = top - fall
            if value < floor:
                value = floor if lost else min(floor, value + expiring)
            if value >= 0:
                masses[min(value, cap)] += moved[fall]
        expiring = 0
    total = 0.0
    for value in range(low, high + 1):
        total += masses[value] * (1 - _beyond(outlook, 1, value))
    return total


@kernel
def assure(
    system: System, outlook: Outlook, trace: Trace, target: float, limits: Ints, work: Floats
) -> None:
    """Set `trace.service` to the service of each recorded state and its order.

    Where the quick lower bound already reaches `target`, it is stored in place of the exact chance.
    So it is everywhere if `outlook` has no cache. `limits` and `work` are scratch space.
    """
    lost = system.min_stock == 0
    for row in range(len(trace.orders)):
        z, expiring = _fill_limits(system, trace.states[row], trace.orders[row], limits)
        chance = 1 - _stock_out_bound(outlook, limits, z, lost)
        if chance < target and len(outlook.codes):
            code = np.uint64(z * 1_000_003 + expiring + 2**62)
            for period in range(limits.shape[1]):
                for side in range(2):
                    code = (code ^ (code >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
                    code += np.uint64(limits[side, period])
            code = (code ^ (code >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
            slot = np.int64(code >> np.uint64(40)) & (len(outlook.codes) - 1)
            if outlook.codes[slot] != np.int64(code >> np.uint64(1)):
                outlook.codes[slot] = np.int64(code >> np.uint64(1))
                outlook.known[slot] = _exact_service(outlook, limits, z, expiring, lost, work)
            chance = outlook.known[slot]
        trace.service[row] = chance
