"""The Markov chain of one policy, on just the states that it reaches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagators.numerics.arrays import Floats, Ints
from propagators.runtime.jit import inner, kernel
from propagators.stationary.inlining import inlined
from propagators.stationary.ordering import CLOCK, Lookup, State, System, Terms, by_rule, by_table

ORDERED = 0  # the place of today's order among the batches


class Graph(NamedTuple):
    """State i moves to targets[k] with chances[k], for k from starts[i] to starts[i + 1]."""

    states: NDArray[np.int32]
    orders: Ints
    starts: Ints
    targets: NDArray[np.int32]
    chances: Floats


@inlined
def _slot(states: NDArray[np.int32], index: NDArray[np.int32], state: State) -> int:
    """Where `state` is, or belongs, in `index`: an open hash table whose size is a power of 2."""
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
    for number in range(found):
        index[_slot(states, index, states[number])] = number


@inlined
def open_period(system: System, state: State, order: int, batches: Ints) -> int:
    """Lay out the order, the pipeline and the shelf in `batches`. Returns the opening backlog."""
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
    """The state that tomorrow opens with, once today's demand has been taken from `batches`."""
    for place in range(1, len(after)):
        after[place] = batches[place - 1]
    first = 1 + system.transit
    if not system.life:
        after[first] += batches[first]
    elif system.at_once and system.life == 1:
        after[first] = 0
    after[first] = min(after[first] - owed, system.ceiling)


@inlined
def next_clock(terms: Terms, clock: int, order: int) -> int:
    if terms.timer:
        return terms.timer - 1 if order else max(clock - 1, 0)
    return clock - 1 if clock else terms.every - 1


@inner
def _moves(
    system: System,
    mass: Floats,
    tail: Floats,
    graph: Graph,
    index: NDArray[np.int32],
    batches: Ints,
    after: State,
    number: int,
    found: int,
) -> int:
    """Add the moves out of one state, serving demand unit by unit. Returns the states found."""
    owed = open_period(system, graph.states[number], graph.orders[number], batches)
    freshest = 0 if system.at_once else 1 + system.transit
    oldest = 0 if system.at_once and system.life == 1 else len(batches) - 1
    place, step = (oldest, -1) if system.fifo else (freshest, 1)
    end = graph.starts[number]
    for demand in range(len(mass)):
        while freshest <= place <= oldest and batches[place] == 0:
            place += step
        bare = not freshest <= place <= oldest
        spent = bare and owed >= -system.floor  # more demand would change nothing
        chance = tail[demand] if spent else mass[demand]
        if chance > 0:
            close_period(system, batches, min(owed, -system.floor), after)
            slot = _slot(graph.states, index, after)
            if index[slot] < 0:
                for entry in range(len(after)):
                    graph.states[found, entry] = after[entry]
                index[slot], found = found, found + 1
            if end > graph.starts[number] and graph.targets[end - 1] == index[slot]:
                graph.chances[end - 1] += chance
            else:
                graph.targets[end], graph.chances[end], end = index[slot], chance, end + 1
        if spent:
            break
        if bare:
            owed += 1
        else:
            batches[place] -= 1
    graph.starts[number + 1] = end
    return found


@kernel
def explore(
    system: System,
    terms: Terms,
    table: Lookup,
    mass: Floats,
    tail: Floats,
    graph: Graph,
    index: NDArray[np.int32],
    batches: Ints,
    forecast: Floats,
    after: State,
    done: int,
    found: int,
    stop: int,
) -> tuple[int, int]:
    """Search breadth first from state `done`, until none is left, `stop` or the arrays are full.

    Returns how many states are done and found. `batches`, `forecast` and `after` are scratch.
    """
    while done < min(found, stop):
        if found + len(mass) > len(graph.states):
            break
        if graph.starts[done] + len(mass) > len(graph.targets):
            break
        state = graph.states[done]
        if len(table.orders):
            order = by_table(system, table, state)
        else:
            order = by_rule(system, terms, state, forecast)
        graph.orders[done] = max(order, 0)
        after[CLOCK] = next_clock(terms, state[CLOCK], order)
        found = _moves(system, mass, tail, graph, index, batches, after, done, found)
        graph.orders[done] = order
        done += 1
    return done, found


@kernel
def look_ahead(graph: Graph, figure: Floats, out: Floats) -> None:
    """The mean of `figure` one period after each state."""
    for state in range(len(out)):
        total = 0.0
        for k in range(graph.starts[state], graph.starts[state + 1]):
            total += graph.chances[k] * figure[graph.targets[k]]
        out[state] = total
