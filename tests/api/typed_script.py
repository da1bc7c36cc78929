"""Mistakes that mypy must catch. This is never run: strict mypy fails on a needless `ignore`."""

from dataclasses import replace
from typing import assert_type

import cpinv
from cpinv.core.protocols import CheckedPlan
from cpinv.core.reviews import Review
from cpinv.cycle import simulate
from cpinv.models import _CYCLE, MODELS
from cpinv.stationary import advise as stationary_advise


def a_script_of_a_user() -> None:
    result = cpinv.solve("seasonal")
    print(result.cost, result.plan[0].level, result.periods[0].service_level, result.costs.order)
    print(result.cots)  # type: ignore[attr-defined]
    assert isinstance(result, cpinv.CycleResult)
    assert_type(result.plan, tuple[Review, ...])
    print(result.plan[0].levle)  # type: ignore[attr-defined]
    print(result.periods[0].service)  # type: ignore[attr-defined]
    print(result.sweeps)  # type: ignore[attr-defined]


def a_call_on_a_model(instance: cpinv.Instance, plan: CheckedPlan) -> None:
    simulator = MODELS[instance.model].simulator()
    assert_type(simulator.simulate(instance, plan, 10, 0), cpinv.Simulation)
    simulator.simulate(plan, instance, 10, 0)  # type: ignore[arg-type]
    simulator.simulate(instance, "unchecked.json", 10, 0)  # type: ignore[arg-type]
    simulator.simulate(instance, plan, 10)  # type: ignore[call-arg]


def a_row_of_the_table() -> None:
    replace(_CYCLE, simulator=lambda: simulate)
    replace(_CYCLE, adviser=lambda: simulate)  # type: ignore[arg-type, return-value]
    replace(_CYCLE, adviser=lambda: stationary_advise)  # type: ignore[arg-type, return-value]
