"""What a policy orders in one state, whether it is a simple rule or a table.

A state is a row of whole numbers: a clock, the orders on their way (newest first), and the stock by
age (freshest first). With a lead time of 2 and a shelf life of 3, the row [0, 6, 4, 0, 2] has 6
units on their way, 4 fresh units and 2 that expire tonight. A backlog is a negative first entry of
the stock. The clock counts down to a rule's next review or timed order.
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
    """The facts of an instance that decide how one state leads to the next."""

    transit: int  # entries of a state that are orders on their way
    life: int  # 0 if stock keeps for ever
    at_once: bool  # whether an order arrives as it is placed
    fifo: bool
    min_stock: int  # a deeper backlog is cut off here; 0 if sales are lost
    max_stock: int  # higher stock is cut off here
    max_order: int
    mean: float  # of one period's demand


class Terms(NamedTuple):
    """The parameters of one general rule, of which every simple rule is a special case."""

    every: int = 1  # periods from one review to the next
    timer: int = 0  # order anyway this long after the last order; 0 for never
    reorder: int = 0  # order at this position or below
    level: int = 0  # order up to this position,
    least: int = 0  # but at least this quantity
    most: int = 0  # and at most this one
    pack: int = 0  # above 0: order in packs of this size, until the position passes `reorder`
    waste_periods: int = 0  # periods of expected waste to take off the position


class Lookup(NamedTuple):
    """A policy as a table with an order for each state. `orders` is empty if the policy is a rule.

    The table is indexed by pipeline and then by stock, each read as the digits of a number in its
    radix. Each pipeline's entries begin with `backlog` states that owe units, the deepest first.
    """

    orders: NDArray[np.int16]
    transit_radix: int
    stock_radix: int
    backlog: int


class Policy(NamedTuple):
    """A policy in either form: its `table`, or the rule `terms` if the table is empty."""

    terms: Terms
    table: Lookup
    forecast: Floats  # scratch space for `_expected_waste`


@inlined
def order_in(system: System, policy: Policy, state: State) -> int:
    """Return what `policy` orders in `state`, or a negative number if its table leaves that out."""
    if len(policy.table.orders):
        return by_table(system, policy.table, state)
    return by_rule(system, policy.terms, state, policy.forecast)


@inner
def _expected_waste(system: System, state: State, periods: int, batches: Floats) -> float:
    """Return how many units would expire in the next `periods`, if demand always equalled its mean.

    `batches` is scratch space, with a place for each order on its way and each age of stock.
    """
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
        owed = owed if system.min_stock else 0.0
        front -= 1
    return waste


@inlined
def by_rule(system: System, terms: Terms, state: State, batches: Floats) -> int:
    """Return what the rule with these `terms` orders in `state`.

    `batches` is scratch space for `_expected_waste`.
    """
    if terms.every > 1 and state[CLOCK]:
        return 0
    position = 0
    for place in range(1, len(state)):
        position += state[place]
    if terms.waste_periods:
        position -= int(_expected_waste(system, state, terms.waste_periods, batches) + 1e-9)
    if position > terms.reorder and not (terms.timer and state[CLOCK] == 0):
        return 0
    if terms.pack:
        packs = min((terms.reorder - position) // terms.pack + 1, system.max_order // terms.pack)
        return packs * terms.pack
    return min(max(terms.level - position, terms.least), terms.most, system.max_order)


@inner
def by_table(system: System, table: Lookup, state: State) -> int:
    """Return what `table` orders in `state`, or a negative number if it leaves that state out.

    An entry beyond the table's range is read as the largest in range. Any backlog beyond the range
    is set against the orders on their way, oldest first, and what remains of it is added to the
    order.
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
