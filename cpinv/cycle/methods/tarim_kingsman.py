"""Solves the model of Tarim and Kingsman (2004) as a MILP on HiGHS.

`cpinv/cycle/approximation.py` defines the model, and this is its fastest known formulation. Each
cycle has a binary variable that carries the cycle's whole cost, and the chosen cycles must form a
path. Where a cycle needs less supply than an earlier one, a surplus variable in each of its periods
pays for the difference, since supply cannot fall. With presolve, or with a denser formulation,
HiGHS is up to 15 times slower.
"""

import math
from itertools import pairwise

import numpy as np

from cpinv.core import highs
from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.options import Options
from cpinv.cycle.approximation import OPENING, Approximation, unsolved
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import CycleResult, no_plan
from propagators.numerics.arrays import Floats


def solve(instance: CycleInstance, options: Options, clock: Clock) -> CycleResult:
    """Return the approximate model's best plan, with the model's cost and its true cost."""
    try:
        model = Approximation(instance, "tarim-kingsman", clock)
        return model.result(*best_schedule(model, options.gap, clock))
    except OutOfTimeError:
        return unsolved(instance, clock)
    except highs.FailedError as error:
        return no_plan(instance, "unknown", str(error))


def best_schedule(model: Approximation, gap: float, clock: Clock) -> tuple[list[int] | None, bool]:
    """Build the MILP and solve it to the relative `gap`.

    Returns the periods of the reviews, or None if no schedule was found, and whether HiGHS finished
    its proof.
    """
    count, arcs = model.periods, len(model.starts)
    starts, ends, supplies = model.starts, model.ends, model.supplies
    firsts = np.maximum(starts, 0)
    rates = np.concatenate([[0.0], np.cumsum(model.rates)])
    charges = np.concatenate([[0.0], np.cumsum(model.rates * model.demand[1:])])
    # Charging inventory, not supply, keeps the objective near the cost and so the gap fair.
    costs = supplies * (rates[ends] - rates[firsts]) - (charges[ends] - charges[firsts])
    costs += np.where(starts == OPENING, 0.0, model.order[firsts])

    arc, period = np.arange(arcs), np.arange(count)
    inner, review = ends < count, starts != OPENING
    flow, rise = 1, 1 + count  # the first rows of each family; row 0 opens the path
    blocks = [
        (flow + starts, arc, 1.0),
        (flow + ends[inner], arc[inner], -1.0),
        (rise + starts[review], arc[review], supplies[review]),
        (rise + ends[inner], arc[inner], -supplies[inner]),
        (rise + period, arcs + period, 1.0),
        (rise + period[1:], arcs + period[:-1], -1.0),
    ]
    row_lows = np.concatenate([[1.0], np.zeros(2 * count)])
    row_highs = np.concatenate([[1.0], np.zeros(count), np.full(count, np.inf)])
    matrix = highs.Matrix(blocks, row_lows, row_highs)
    binary = np.arange(arcs + count) < arcs
    variables = highs.Variables.mixed(np.concatenate([costs, model.rates]), binary)
    # If HiGHS is stopped within its first LP, it rounds that to a poor schedule and stalls on it. A
    # limit on the objective prevents this. The limit lies above the cost of a known schedule, so it
    # cuts off no optimum.
    known, ceiling = None, math.inf
    if math.isfinite(clock.remaining):
        known, cost = quick_schedule(model, costs)
        ceiling = cost + 1e-3 * abs(cost) + 1e-3
    solution = highs.solve(
        variables, matrix, clock, gap, presolve=False, ceiling=ceiling, punctual=True
    )
    if solution.values is None:
        return (None, True) if solution.proven else (known, False)
    return starts[review & (solution.values[:arcs] > 0.5)].tolist(), solution.proven


def quick_schedule(model: Approximation, costs: Floats) -> tuple[list[int], float]:
    """Return a good schedule and its cost in the MILP, without calling HiGHS.

    It is the shortest path over the arcs at these `costs`, which ignores that supply cannot fall.
    The surplus that the path needs is then added to its cost.
    """
    least, last_arc = np.full(model.periods + 1, np.inf), np.zeros(model.periods + 1, int)
    firsts = np.searchsorted(model.starts, np.arange(OPENING, model.periods + 1))
    for start, (first, stop) in enumerate(pairwise(firsts), OPENING):
        arcs = np.arange(first, stop)
        totals = costs[arcs] + (0.0 if start == OPENING else least[start])
        better = totals < least[model.ends[arcs]]
        ends = model.ends[arcs[better]]
        least[ends], last_arc[ends] = totals[better], arcs[better]
    path = [last_arc[-1]]
    while model.starts[path[0]] != OPENING:
        path.insert(0, last_arc[model.starts[path[0]]])
    supplies, lengths = model.supplies[path], np.diff(model.ends[path], prepend=0)
    surplus = np.repeat(np.maximum.accumulate(supplies) - supplies, lengths)
    return model.starts[path[1:]].tolist(), float(least[-1] + model.rates @ surplus)
