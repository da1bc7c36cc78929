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


def the_steps_of_a_catalogue() -> None:
    items = cpinv.read_items("forecast.csv", service_level=0.95, lead_time="2w")
    cpinv.read_items("forecast.csv", service_levle=0.95)  # type: ignore[call-arg]
    cpinv.read_items("forecast.csv", jobs=2)  # type: ignore[call-arg]
    cpinv.plan("forecast.csv", jobs=2, cv="high")  # type: ignore[arg-type]
    assert_type(items.notes, tuple[str, ...])
    assert_type(items[0].instance.lead_time, int)
    print(items[0].instance.costs.holdng)  # type: ignore[union-attr]
    changed = items[0].with_instance(cpinv.load("seasonal"))
    catalogue = cpinv.plan_items([changed, *items[1:]], jobs=2)
    assert_type(cpinv.plan_items({"bolt": cpinv.load("seasonal")}), cpinv.Catalogue)
    cpinv.plan_items("forecast.csv")  # type: ignore[arg-type]
    catalogue.write("plan.xlsx", report="plan.html")
    catalogue.write(orders="orders.csv")  # type: ignore[call-arg]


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
