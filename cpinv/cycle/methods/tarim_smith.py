"""Solves the model of Tarim and Kingsman (2004) on CP-SAT, after Tarim and Smith (2008).

`cpinv/cycle/approximation.py` defines the model. Here its variables are a binary for each review
and an expected inventory for each period. Each inventory must cover the safety stock of the cycle
that it lies in, and a path of binaries, one for each cycle, says which cycle that is.
"""

from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.options import Options
from cpinv.cycle.approximation import Approximation, unsolved
from cpinv.cycle.branch_and_bound import cpsat
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import CycleResult

T = TypeVar("T")


def solve(instance: CycleInstance, options: Options, clock: Clock) -> CycleResult:
    """Return the approximate model's best plan, with the model's cost and its true cost."""
    try:
        data = Approximation(instance, "tarim-smith", clock)
        answer = cpsat.solve(*_model(data, clock), clock)
    except OutOfTimeError:
        return unsolved(instance, clock)
    return data.result(answer.reviews, answer.proven)


def _in_time(steps: Iterable[T], clock: Clock) -> Iterator[T]:
    """Yield the items of `steps`, and raise OutOfTimeError once the clock has expired.

    A model of many periods takes seconds to build, so building it must respect the time limit.
    """
    for step in steps:
        clock.check()
        yield step


def _model(data: Approximation, clock: Clock) -> tuple[CpModel, list[IntVar]]:
    """Return the CP-SAT model, with amounts and costs scaled to integers, and its reviews."""
    largest = max(1.0, float(np.abs(data.supplies).max()), float(data.demand[-1]))
    # CP-SAT takes integers: fractions of a step count where means have them.
    per_step = 1.0 if np.all(data.demand == data.demand.round()) else 1000.0
    per_step = min(per_step, 1e9 / largest)
    demand = np.round(data.demand * per_step).astype(np.int64).tolist()
    supplies = np.round(data.supplies * per_step).astype(np.int64)
    least, most = int(supplies[0]), int(supplies.max())

    model = CpModel()
    reviews = [model.new_bool_var(f"review_{t + 1}") for t in range(data.periods)]
    arcs = zip(data.starts.tolist(), data.ends.tolist(), strict=True)
    chosen = cpsat.add_path(model, reviews, _in_time(arcs, clock))
    inventories = [model.new_int_var(least - sold, most - sold, "") for sold in demand[1:]]
    supply: LinearExpr | int = least
    required: LinearExpr | int = least
    stages = enumerate(zip(reviews, inventories, strict=True))
    for period, (review, inventory) in _in_time(stages, clock):
        previous, supply = supply, inventory + demand[period + 1]
        model.add(supply >= previous)
        model.add(supply == previous).only_enforce_if(~review)
        # The supply that the cycle in force requires changes only where cycles meet.
        signs = (data.starts == period).astype(np.int64) - (data.ends == period)
        meeting = np.flatnonzero(signs)
        factors = (signs * supplies)[meeting].tolist()
        change = LinearExpr.weighted_sum([chosen[arc] for arc in meeting], factors)
        earlier, required = required, model.new_int_var(int(supplies.min()), most, "")
        model.add(required == earlier + change)
        model.add(supply >= required)
    costs = np.concatenate([data.order, data.rates / per_step])
    scale = 1e15 / max(float(data.order.sum() + data.rates.sum() * largest), 1e-9)
    scale = min(10.0 ** np.floor(np.log10(scale)), 1e6 / costs[costs > 0].min(initial=1e6))
    factors = np.round(costs * 10.0 ** np.floor(np.log10(scale))).astype(np.int64).tolist()
    model.minimize(LinearExpr.weighted_sum([*reviews, *inventories], factors))
    return model, reviews
