"""How often a Markov chain visits each state, by Gauss-Seidel passes.

All probability mass starts in one state. A pass takes the states in a given order, and sends each
one's mass along its transitions. Mass that lands in a later state moves again in the same pass. If
the states are in the order in which stock runs down, one pass thus plays out a whole order cycle,
however many periods that takes.
"""

from typing import NamedTuple

import numpy as np

from propagators.numerics.arrays import Floats, Ints
from propagators.runtime.jit import inner, kernel
from propagators.stationary.chain import Graph

CONVERGED = 1e-13  # the passes end once one of them changes the visits by no more


class Flow(NamedTuple):
    """What the passes need and keep for each state. `pending` and `visits` each sum to 1."""

    order: Ints  # the states, in the order in which a pass takes them
    leaving: Floats  # from `leaving_chances`
    pending: Floats  # mass that has yet to move
    visits: Floats  # each state's share of the visits in the last pass
    seen: Floats  # the discounted share of time, over all passes so far
    held: Floats  # scratch: the mass that a pass holds back
    new_visits: Floats  # scratch


@kernel
def leaving_chances(graph: Graph, out: Floats) -> None:
    """Set `out` to each state's chance of moving to a different state.

    The chances are added up, since 1 less the chance of staying would lose digits when it is small.
    """
    for state in range(len(out)):
        total = 0.0
        for k in range(graph.starts[state], graph.starts[state + 1]):
            total += graph.chances[k] if graph.targets[k] != state else 0.0
        out[state] = total


@inner
def _pass(graph: Graph, flow: Flow, discount: float) -> None:
    """Move the pending mass of each state in turn, and set `new_visits` to its time there."""
    leaving, pending, visits = flow.leaving, flow.pending, flow.new_visits
    for state in flow.order:
        mass, visits[state] = pending[state], 0.0
        if mass < 1e-100:  # smaller chances would sink to slow subnormal numbers
            pending[state] = 0.0
            continue
        # Mass stays until it leaves. Where it never can, it counts once in each pass.
        visits[state] = mass / (1 - discount + discount * leaving[state] if leaving[state] else 1.0)
        moving = discount * visits[state]
        for k in range(np.uint64(graph.starts[state]), np.uint64(graph.starts[state + 1])):
            pending[np.uint32(graph.targets[k])] += moving * graph.chances[k]
        pending[state] = 0.0 if leaving[state] else moving


@kernel
def run_passes(
    graph: Graph, flow: Flow, discount: float, weight: float, share: float, passes: int
) -> tuple[float, float]:
    """Run up to this many `passes`, and return the remaining weight and the last pass's change.

    Each pass moves only this `share` of the pending mass, which damps a periodic chain. `weight` is
    the discounted probability that the pending mass stands for: it starts at 1, and stays there
    without a discount. The change is that in `flow.visits`, times the weight. The passes end early
    once it is at most CONVERGED.
    """
    pending, held, new_visits, change = flow.pending, flow.held, flow.new_visits, np.inf
    for _ in range(passes):
        for state in range(len(pending)):
            held[state] = (1 - share) * pending[state]
            pending[state] *= share
        _pass(graph, flow, discount)
        left, visited, change = 0.0, 0.0, 0.0
        for state in range(len(pending)):
            pending[state] += held[state]
            left, visited = left + pending[state], visited + new_visits[state]
        for state in range(len(pending)):
            flow.seen[state] += (1 - discount) * weight * new_visits[state]
            change += abs(new_visits[state] / visited - flow.visits[state])
            flow.visits[state] = new_visits[state] / visited
            pending[state] /= max(left, 1e-300)
        weight *= left
        change *= weight
        if change <= CONVERGED:
            break
    return weight, change


@kernel
def claim(graph: Graph, start: int, reached: Ints, queue: Ints) -> int:
    """Find the states that `start` leads to and that are not yet `reached`, and return their count.

    They are marked in `reached`, and listed at the front of `queue`.
    """
    reached[start], queue[0] = 1, start
    done, found = 0, 1
    while done < found:
        state, done = queue[done], done + 1
        for k in range(graph.starts[state], graph.starts[state + 1]):
            target = graph.targets[k]
            if not reached[target]:
                reached[target], queue[found] = 1, target
                found += 1
    return found
