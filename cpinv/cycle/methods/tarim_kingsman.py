"""The classic approximation as a MILP on HiGHS, in its fastest known form.

A binary for each cycle carries that cycle's whole cost, and they form a path. A surplus in each
period keeps supply from falling. With presolve, or a denser form, HiGHS is up to 15 times slower.
"""

import numpy as np

from cpinv.core import highs
from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.cycle.approximation import OPENING, Approximation, unsolved
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import CycleResult, no_plan


def solve(instance: CycleInstance, options: Options, clock: Clock) -> CycleResult:
    try:
        model = Approximation(instance, "tarim-kingsman", clock)
    except TimeoutError:
        return unsolved(instance, clock)
    try:
        return model.result(*best_schedule(model, options.gap, clock))
    except highs.FailedError as error:
        return no_plan(instance, "unknown", str(error))


def best_schedule(model: Approximation, gap: float, clock: Clock) -> tuple[list[int] | None, bool]:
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
        (flow + starts, arc, np.ones(arcs)),
        (flow + ends[inner], arc[inner], -np.ones(inner.sum())),
        (rise + starts[review], arc[review], supplies[review]),
        (rise + ends[inner], arc[inner], -supplies[inner]),
        (rise + period, arcs + period, np.ones(count)),
        (rise + period[1:], arcs + period[:-1], -np.ones(count - 1)),
    ]
    rows, columns, factors = (np.concatenate(part) for part in zip(*blocks, strict=True))
    row_lows = np.concatenate([[1.0], np.zeros(2 * count)])
    row_highs = np.concatenate([[1.0], np.zeros(count), np.full(count, np.inf)])
    matrix = highs.Matrix(rows, columns, factors, row_lows, row_highs)
    binary = np.arange(arcs + count) < arcs
    variables = highs.Variables(
        np.concatenate([costs, model.rates]),
        np.zeros(arcs + count),
        np.where(binary, 1, np.inf),
        binary,
    )
    solution = highs.solve(variables, matrix, clock, gap, presolve=False)
    if solution.values is None:
        return None, solution.proven
    return starts[review & (solution.values[:arcs] > 0.5)].tolist(), solution.proven
