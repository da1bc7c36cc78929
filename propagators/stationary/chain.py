"""Build the Markov chain of one policy, on just the states that the policy reaches.

`explore` searches breadth first from the given states. A period has three steps, which `paths.py`
shares: `open_period` lays a state out as batches, demand is taken from those, and `close_period`
turns what is left into the next state. `ordering.py` describes a state.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagators.numerics.arrays import Floats, Ints
from propagators.runtime.jit import inner, kernel
from propagators.stationary.inlining import inlined
from propagators.stationary.ordering import CLOCK, Policy, State, System, Terms, order_in

ORDERED = 0  # the place of today's order among the batches


class Graph(NamedTuple):
    """A Markov chain, with its transition matrix in compressed sparse rows.

    State i is `states[i]`, and orders `orders[i]`. It moves to state `targets[k]` with the chance
    `chances[k]`, for each k from `starts[i]` up to `starts[i + 1]`.
    """

    states: NDArray[np.int32]
    orders: Ints
    starts: Ints
    targets: NDArray[np.int32]
    chances: Floats


class Search(NamedTuple):
    """The demand D of a period, and the arrays that `explore` works in."""

    mass: Floats  # P(D = d)
    tail: Floats  # P(D >= d)
    slots: NDArray[np.int32]  # the hash table of the states that have been found: see `_slot`
    batches: Ints  # scratch for `open_period`
    after: State  # scratch for `close_period`


@inlined
def _slot(states: NDArray[np.int32], index: NDArray[np.int32], state: State) -> int:
    """Return the slot of `index` that holds the number of `state`, or else an empty one for it.

    `index` is a hash table with linear probing. Its length is a power of 2, and -1 marks an empty
    slot.
    """
    code = 0
    for entry in state:
        code = ((code + int(entry)) * 2_654_435_761 >> 7) & 0x3FFFFFFF
    slot = code & (len(index) - 1)
    while index[slot] >= 0:
        differs = 0
        for place in range(len(state)):
            differs |= states[index[slot], place] ^ state[place]
        if not differs:
            break
        slot = (slot + 1) & (len(index) - 1)
    return slot


@kernel
def fill_index(states: NDArray[np.int32], found: int, index: NDArray[np.int32]) -> None:
    """Enter the first `found` states in the empty hash table `index`."""
    for number in range(found):
        index[_slot(states, index, states[number])] = number


@inlined
def open_period(system: System, state: State, order: int, batches: Ints) -> int:
    """Lay out today's order, the pipeline and the stock in `batches`, and return the backlog.

    The batches run from the newest to the oldest. An order that arrives at once fills the backlog
    first.
    """
    batches[ORDERED] = order
    for place in range(1, len(batches)):
        batches[place] = max(state[place], 0)
    owed = max(-state[1 + system.transit], 0)
    if system.at_once:
        filled = min(owed, order)
        batches[ORDERED], owed = order - filled, owed - filled
    return int(owed)


@inlined
def close_period(system: System, batches: Ints, owed: int, after: State) -> None:
    """Write tomorrow's state, apart from its clock, to `after`.

    Today's demand has been taken from `batches`, and `owed` is the backlog that remains. Each batch
    moves on by one place, so the oldest expires unless stock keeps for ever.
    """
    for place in range(1, len(after)):
        after[place] = batches[place - 1]
    first = 1 + system.transit
    if not system.life:
        after[first] += batches[first]
    elif system.at_once and system.life == 1:
        after[first] = 0
    after[first] = min(after[first] - owed, system.max_stock)


@inlined
def next_clock(terms: Terms, clock: int, order: int) -> int:
    """Return tomorrow's clock: the periods until the rule's next review or timed order."""
    if terms.timer:
        return terms.timer - 1 if order else max(clock - 1, 0)
    return clock - 1 if clock else terms.every - 1


@inner
def _add_transitions(system: System, graph: Graph, search: Search, number: int, found: int) -> int:
    """Append the transitions out of state `number` to `graph`, and return the new count of states.

    Demand is raised one unit at a time, so each outcome follows from the one before. A next state
    that is not among the `found` states is added to them.
    """
    mass, tail, index, batches, after = search
    owed = open_period(system, graph.states[number], graph.orders[number], batches)
    freshest = 0 if system.at_once else 1 + system.transit
    oldest = 0 if system.at_once and system.life == 1 else len(batches) - 1
    place, step = (oldest, -1) if system.fifo else (freshest, 1)
    end = graph.starts[number]
    for demand in range(len(mass)):
        while freshest <= place <= oldest and batches[place] == 0:
            place += step
        sold_out = not freshest <= place <= oldest
        at_limit = sold_out and owed >= -system.min_stock  # more demand would change nothing
        chance = tail[demand] if at_limit else mass[demand]
        if chance > 0:
            close_period(system, batches, min(owed, -system.min_stock), after)
            slot = _slot(graph.states, index, after)
            if index[slot] < 0:
                for entry in range(len(after)):
                    graph.states[found, entry] = after[entry]
                index[slot], found = found, found + 1
            if end > graph.starts[number] and graph.targets[end - 1] == index[slot]:
                graph.chances[end - 1] += chance
            else:
                graph.targets[end], graph.chances[end], end = index[slot], chance, end + 1
        if at_limit:
            break
        if sold_out:
            owed += 1
        else:
            batches[place] -= 1
    graph.starts[number + 1] = end
    return found


@kernel
def explore(
    system: System, policy: Policy, graph: Graph, search: Search, done: int, found: int, stop: int
) -> tuple[int, int]:
    """Expand the states from number `done` on, and return how many are expanded and found.

    To expand a state is to record its order and its transitions. The search pauses at state `stop`,
    or when `graph` is nearly full, so that the caller can look at the clock and make room.
    """
    while done < min(found, stop):
        if found + len(search.mass) > len(graph.states):
            break
        if graph.starts[done] + len(search.mass) > len(graph.targets):
            break
        state = graph.states[done]
        order = order_in(system, policy, state)
        graph.orders[done] = max(order, 0)
        search.after[CLOCK] = next_clock(policy.terms, state[CLOCK], order)
        found = _add_transitions(system, graph, search, done, found)
        graph.orders[done] = order
        done += 1
    return done, found


@kernel
def look_ahead(graph: Graph, figure: Floats, out: Floats) -> None:
    """Set `out[i]` to the mean of `figure` over the states that follow state i one period later."""
    for state in range(len(out)):
        total = 0.0
        for k in range(graph.starts[state], graph.starts[state + 1]):
            total += graph.chances[k] * figure[graph.targets[k]]
        out[state] = total
