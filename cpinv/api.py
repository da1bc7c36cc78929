"""The calls on one instance. Each takes a loaded instance, or anything that `load` takes."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, overload

from cpinv.core import checks
from cpinv.core.clock import Progress
from cpinv.core.errors import InputError, naming
from cpinv.core.fields import Instance
from cpinv.core.options import DEFAULT_GAP, Constraints, Options
from cpinv.core.protocols import CheckedPlan
from cpinv.core.results import Advice, Evaluation, Result, Simulation
from cpinv.files import bundled
from cpinv.files.instances import read_instance
from cpinv.files.output import check_target, refuse_table, write_result
from cpinv.files.plans import plain_plan, read_plan_file
from cpinv.models import MODELS, instance_from, model_for_plans, solve_instance
from cpinv.report.api import check_report, reported

Source = Instance | Mapping[str, Any] | str | os.PathLike[str]


def load(source: Source) -> Instance:
    """Read and check an instance, without solving it.

    Args:
        source: The path of a TOML or JSON file, a bundled example's name, or a dict of keys.

    Raises:
        InputError: A key is unknown, missing or out of range. The message names it and the fix.
    """
    if isinstance(source, Instance):
        return source
    if isinstance(source, str | os.PathLike):
        return read_instance(source)
    return instance_from(source)


def solve(
    instance: Source,
    method: str | None = None,
    *,
    engine: str = "auto",
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    constraints: Constraints | None = None,
    true_service: bool = False,
    progress: Callable[[Progress], object] | None = None,
    out: str | os.PathLike[str] | None = None,
    report: str | os.PathLike[str] | None = None,
) -> Result:
    """Find the best plan for one instance.

    An instance without a plan is no error: see the result's `status` and `reason`. Ctrl-C returns
    the best plan so far, with `interrupted` set.

    Args:
        instance: What `load` takes or returns.
        method: One of the model's methods. Left out, its best.
        engine: `"cp-sat"` or `"shortest-path"`, for the cycle model's `exact` method.
        time_limit: Seconds, after which the best plan so far is returned.
        gap: A plan that is proven within this share of the best counts as `optimal`.
        seed: For methods that sample.
        constraints: Called as `constraints(model, reviews)` to add rules to the CP-SAT model.
            `reviews` maps each period to the binary that is 1 where it has a review.
        true_service: Under interval deliveries, compute the true probability however many items
            there are.
        progress: Called now and then with an object that has `cost`, `lower_bound` and `note`.
        out: A file for the result as JSON, or for the plan's rows as CSV or xlsx.
        report: A file for an HTML page.
    """
    options = Options(
        engine=engine,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        constraints=constraints,
        true_service=true_service,
        progress=progress,
    )
    loaded = load(instance)
    if out is not None:
        check_target(out, inputs=[instance])
        if not MODELS[loaded.model].gives_rows(method):
            refuse_table(out)
    check_report(report, [instance], out=out)
    with _naming(instance):
        result = solve_instance(loaded, method, options)
    if out is not None and result.has_plan:
        write_result(result, out)
    return reported(result, report, [instance], loaded)


def evaluate(
    instance: Source, plan: object, *, seed: int = 0, true_service: bool = False
) -> Evaluation:
    """Compute the true expected cost and service of any plan.

    A plan that misses the target or breaks a rule is evaluated all the same, with a warning.

    Args:
        instance: What `load` takes or returns.
        plan: A result, its `plan`, the path of a saved plan, a DataFrame, or rows such as
            `[{"period": 1, "level": 280}]`.
        seed: As in `solve`.
        true_service: As in `solve`.
    """
    loaded = load(instance)
    options = Options(seed=seed, true_service=true_service)
    model = MODELS[loaded.model]
    for option in options.special():
        if not any(option in method.takes for method in model.methods.values()):
            raise InputError(f"{option} cannot be used with the {loaded.model} model: leave it out")
    checked, remarks = _plan(loaded, plan)
    with _naming(instance):
        evaluation = model.evaluator().evaluate(loaded, checked, options)
    return replace(evaluation, name=loaded.name, warnings=remarks + evaluation.warnings)


def simulate(
    instance: Source, plan: object = None, runs: int = 100_000, seed: int = 0
) -> Simulation:
    """Check a plan's cost and service by Monte Carlo.

    Args:
        instance: What `load` takes or returns.
        plan: As in `evaluate`. Left out, the best plan.
        runs: How many runs to simulate.
        seed: The same seed gives the same figures.
    """
    loaded = load(instance)
    runs = checks.checked("runs", checks.whole(2), runs)
    seed = checks.checked("seed", checks.whole(0), seed)
    if plan is None:
        with _naming(instance):
            plan = solve(loaded, seed=seed)
        if plan.interrupted:
            raise KeyboardInterrupt
    checked, remarks = _plan(loaded, plan)
    with _naming(instance):
        simulation = MODELS[loaded.model].simulator().simulate(loaded, checked, runs, seed)
    return replace(simulation, name=loaded.name, warnings=remarks + simulation.warnings)


def advise(
    instance: Source,
    plan: object,
    stock: float | Sequence[float],
    period: int = 1,
    in_transit: float | Sequence[float] = (),
) -> Advice:
    """Say how much a plan orders now.

    Args:
        instance: What `load` takes or returns.
        plan: As in `evaluate`.
        stock: On hand, where a backlog is negative. Perishable stock goes by age, freshest first,
            and under interval deliveries by item.
        period: The period it is now, from 1. Under interval deliveries, the scenario.
        in_transit: Orders on their way, newest first.
    """
    loaded = load(instance)
    amounts = checks.one_or_each(checks.number, "entry", most=checks.MAX_ITEMS)
    on_hand = checks.checked("stock", amounts, stock)
    due = checks.checked("in_transit", checks.one_or_each(checks.non_negative, "entry"), in_transit)
    period = checks.checked("period", checks.whole(1), period)
    adviser = MODELS[loaded.model].adviser()
    checked, remarks = _plan(loaded, plan)
    advice = adviser.advise(
        loaded, checked, checks.spread(on_hand, 1), checks.spread(due, 1), period
    )
    return replace(advice, warnings=remarks + advice.warnings)


@overload
def example(name: None = None) -> dict[str, str]: ...
@overload
def example(name: str) -> str: ...
def example(name: str | None = None) -> dict[str, str] | str:
    """The text of a bundled instance, or without a name, each name with a line about it."""
    return bundled.catalogue() if name is None else bundled.text(name)


def _naming(source: Source) -> AbstractContextManager[None]:
    """Some faults, such as a grid too large, show only in the work. They name the file too."""
    return naming(os.fspath(source)) if isinstance(source, str | os.PathLike) else nullcontext()


def _plan(instance: Instance, plan: object) -> tuple[CheckedPlan, tuple[str, ...]]:
    """`plan` in the model's own form, checked against the instance, and remarks on its file."""
    reader = model_for_plans(instance).reader()
    if isinstance(plan, str | os.PathLike):
        remarks: list[str] = []
        with naming(name := os.fspath(plan)):
            checked, _ = _plan(instance, read_plan_file(plan, remarks))
        return checked, tuple(f"{name}: {remark}" for remark in remarks)
    if isinstance(plan, Evaluation):
        _check_origin(instance, plan.model, getattr(plan, "status", None))
        plan = plan.plan
    elif isinstance(plan := plain_plan(plan), Mapping) and "model" in plan:
        model = checks.checked("model", checks.one_of(*MODELS), plan["model"])
        _check_origin(instance, model, plan.get("status"))
    return reader.read_plan(instance, plan), ()


def _check_origin(instance: Instance, model: object, status: object) -> None:
    if status in ("infeasible", "unknown"):
        raise InputError(f"there is no plan to use: the solve ended as {status}")
    # Periods and levels mean the same with and without a shelf life.
    if model != instance.model and {str(model), instance.model} != {"cycle", "perishable"}:
        raise InputError(
            f"the plan is for the {model} model and the instance for the {instance.model} model: "
            "solve this instance to get its plan"
        )
