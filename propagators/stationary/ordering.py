"""What a policy orders in one state.

A state is a row: a clock, the orders on their way (newest first), and stock (freshest first, with
a backlog as a negative first entry). The clock counts down to the next review or timed order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import inner
from propagators.stationary.inlining import inlined

State = NDArray[np.int32]
CLOCK = 0  # its place in a state


class System(NamedTuple):
    transit: int  # entries of a state that are orders on their way
    life: int  # 0 if stock keeps for ever
    at_once: bool  # whether an order arrives as it is placed
    fifo: bool
    floor: int  # stock is cut off here: 0 if sales are lost
    ceiling: int  # and here
    max_order: int
    mean: float


class Terms(NamedTuple):
    """Every simple rule is a case of this one."""

    every: int = 1  # periods from one review to the next
    timer: int = 0  # order anyway this long after the last order; 0 for never
    reorder: int = 0  # order at this position or below
    level: int = 0
    least: int = 0
    most: int = 0
    pack: int = 0  # above 0: order in packs of this size, until the position passes `reorder`
    foresight: int = 0  # periods of expected waste to take off the position


class Lookup(NamedTuple):
    """Orders by pipeline and stock. It is empty where `Terms` hold instead."""

    orders: NDArray[np.int16]
    transit_radix: int
    stock_radix: int
    backlog: int


@inner
def _expected_waste(system: System, state: State, periods: int, batches: Floats) -> float:
    """What would expire in this many periods if demand were always its mean."""
    # In `batches` the shelf is a window that slides towards the newer orders, a place each period.
    front = system.transit
    for place in range(len(batches)):
        batches[place] = 0.0
    for place in range(1, min(len(state), len(batches) - system.at_once + 1)):
        batches[place - 1 + system.at_once] = max(state[place], 0)
    owed, waste = float(max(-state[1 + system.transit], 0)), 0.0
    for _ in range(periods):
        last = front + system.life - 1
        if last < 0:
            break
        owed += system.mean
        for step in range(last - max(front, 0) + 1):
            place = last - step if system.fifo else max(front, 0) + step
            taken = min(owed, batches[place])
            batches[place] -= taken
            owed -= taken
        waste += batches[last]
        owed = owed if system.floor else 0.0
        front -= 1
    return waste


@inlined
def by_rule(system: System, terms: Terms, state: State, batches: Floats) -> int:
    """`batches` has a place for the pipeline and a full shelf."""
    if terms.every > 1 and state[CLOCK]:
        return 0
    position = 0
    for place in range(1, len(state)):
        position += state[place]
    if terms.foresight:
        position -= int(_expected_waste(system, state, terms.foresight, batches) + 1e-9)
    if position > terms.reorder and not (terms.timer and state[CLOCK] == 0):
        return 0
    if terms.pack:
        packs = min((terms.reorder - position) // terms.pack + 1, system.max_order // terms.pack)
        return packs * terms.pack
    return min(max(terms.level - position, terms.least), terms.most, system.max_order)


@inner
def by_table(system: System, table: Lookup, state: State) -> int:
    """Negative if the table leaves the state out. Entries past its edge count as the edge.

    A backlog past the edge is set against the orders on their way, and the rest is ordered.
    """
    first = 1 + system.transit
    excess = max(-table.backlog - state[first], 0)
    pipeline, weight = 0, 1
    for place in range(system.transit, 0, -1):
        claimed = min(excess, state[place])
        excess -= claimed
        pipeline += min(state[place] - claimed, table.transit_radix - 1) * weight
        weight *= table.transit_radix
    stock = 0
    for place in range(first, len(state)):
        stock = stock * table.stock_radix + min(state[place], table.stock_radix - 1)
    if state[first] < 0:
        stock = max(state[first], -table.backlog)
    order = table.orders[pipeline * (len(table.orders) // weight) + table.backlog + stock]
    return int(min(order + excess, system.max_order) if order >= 0 else order)
