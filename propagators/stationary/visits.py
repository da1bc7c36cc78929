"""How often a chain visits each state, by Gauss-Seidel passes.

A pass takes the states in a given order and moves on the mass that is pending in each. What goes to
a later state moves again in the same pass. If the order is the one in which stock runs down, a pass
thus plays out a whole order cycle, however many periods that takes.
"""

from typing import NamedTuple

import numpy as np

from propagators.numerics.arrays import Floats, Ints
from propagators.runtime.jit import inner, kernel
from propagators.stationary.chain import Graph


class Flow(NamedTuple):
    """Arrays by state. `pending` and `visits` each sum to 1."""

    pending: Floats  # mass that has yet to move
    visits: Floats  # of the last pass
    seen: Floats  # the discounted share of time, over all passes so far
    held: Floats  # scratch
    fresh: Floats  # scratch


@kernel
def leaving_chances(graph: Graph, out: Floats) -> None:
    """The chance of a move to another state. It is summed, as 1 less that of staying is inexact."""
    for state in range(len(out)):
        total = 0.0
        for k in range(graph.starts[state], graph.starts[state + 1]):
            total += graph.chances[k] if graph.targets[k] != state else 0.0
        out[state] = total


@inner
def _pass(
    graph: Graph, order: Ints, leaving: Floats, discount: float, pending: Floats, visits: Floats
) -> None:
    for state in order:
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
    graph: Graph,
    order: Ints,
    leaving: Floats,
    flow: Flow,
    discount: float,
    weight: float,
    share: float,
    passes: int,
    converged: float,
) -> tuple[float, float]:
    """Move this `share` of the pending mass in each pass. `weight` is what that mass stands for.

    Returns the weight that is left, and that times how much the last pass changed the visits.
    """
    pending, held, fresh, change = flow.pending, flow.held, flow.fresh, np.inf
    for _ in range(passes):
        for state in range(len(pending)):
            held[state] = (1 - share) * pending[state]
            pending[state] *= share
        _pass(graph, order, leaving, discount, pending, fresh)
        left, visited, change = 0.0, 0.0, 0.0
        for state in range(len(pending)):
            pending[state] += held[state]
            left, visited = left + pending[state], visited + fresh[state]
        for state in range(len(pending)):
            flow.seen[state] += (1 - discount) * weight * fresh[state]
            change += abs(fresh[state] / visited - flow.visits[state])
            flow.visits[state] = fresh[state] / visited
            pending[state] /= max(left, 1e-300)
        weight *= left
        change *= weight
        if change <= converged:
            break
    return weight, change


@kernel
def claim(graph: Graph, start: int, labels: Ints, queue: Ints) -> int:
    """Label the unlabelled states that `start` reaches. Returns how many now head `queue`."""
    labels[start], queue[0] = 1, start
    found = 1
    for done in range(len(queue)):
        if done == found:
            break
        state = queue[done]
        for k in range(graph.starts[state], graph.starts[state + 1]):
            target = graph.targets[k]
            if not labels[target]:
                labels[target], queue[found] = 1, target
                found += 1
    return found
