"""The table of models and their methods: the one place that knows them all.

Every model is a folder with the same rooms, imported only when they are used:

    instance.py        the class that the table names
    methods/NAME.py    solve(instance, options, clock) -> Result
    plan.py            read_plan(instance, raw) -> plan
    evaluate.py        evaluate(instance, plan, options) -> Evaluation
    simulate.py        simulate(instance, plan, runs, seed) -> Simulation
    advise.py          advise(instance, plan, stock, in_transit, period) -> Advice
    results.py         the model's results, and no_plan(instance, status, reason) -> Result
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from cpinv.core import checks
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError, shown
from cpinv.core.fields import Instance
from cpinv.core.options import Options
from cpinv.core.results import Result
from cpinv.core.validation import known_keys, validate


@dataclass(frozen=True)
class Method:
    file: str
    takes: tuple[str, ...] = ()  # options beyond those that every method takes
    rows: bool = True  # whether rows of numbers hold all of its plan


@dataclass(frozen=True)
class Model:
    folder: str
    instance: str
    methods: Mapping[str, Method]  # the first is the default
    rows: bool = True  # False where that holds for no method

    def gives_rows(self, method: object) -> bool:
        return self.rows and all(row.rows for name, row in self.methods.items() if name == method)

    def room(self, name: str) -> Any:
        return import_module(f"cpinv.{self.folder}.{name}")

    @property
    def instance_type(self) -> type[Instance]:
        kind: type[Instance] = getattr(self.room("instance"), self.instance)
        return kind


MODELS = {
    "cycle": Model(
        "cycle",
        "CycleInstance",
        {
            "exact": Method("exact", takes=("engine", "constraints")),
            "sequential": Method("sequential"),
            "tarim-kingsman": Method("tarim_kingsman"),
            "tarim-smith": Method("tarim_smith"),
        },
    ),
    "perishable": Model(
        "perishable",
        "PerishableInstance",
        {
            "ys": Method("ys"),
            "yq": Method("yq", rows=False),
            "ys-smoothed": Method("ys_smoothed"),
            "milp": Method("milp"),
            "milp-free-issuing": Method("milp_free_issuing"),
        },
    ),
    "stationary": Model(
        "stationary",
        "StationaryInstance",
        {
            "exact": Method("exact"),
            "order-up-to": Method("order_up_to"),
            "fixed-quantity": Method("fixed_quantity"),
            "reorder-point": Method("reorder_point"),
            "min-max": Method("min_max"),
            "periodic-min-max": Method("periodic_min_max"),
            "bounded-min-max": Method("bounded_min_max"),
            "packs": Method("packs"),
            "ewa": Method("ewa"),
            "age-trigger": Method("age_trigger"),
        },
        rows=False,
    ),
    "interval-delivery": Model(
        "delivery",
        "DeliveryInstance",
        {
            "exact": Method("exact", takes=("true_service",)),
            "efficient-points": Method("efficient_points", takes=("true_service",)),
        },
    ),
}


def implied_model(data: Mapping[str, Any]) -> str:
    """The model of an instance that names none."""
    return "cycle" if data.get("shelf_life") is None else "perishable"


def instance_from(data: Mapping[str, Any]) -> Instance:
    """Validate raw keys as an instance of the model that they name or imply."""
    if not isinstance(data, Mapping):
        raise InputError(f"an instance is a table of keys, not {shown(data)}")
    name = data.get("model")
    if name is None:
        name = implied_model(data)
    name = checks.checked("model", checks.one_of(*MODELS), name)
    keys = {key: value for key, value in data.items() if key != "$schema"}  # a note for editors
    if keys.get("shelf_life") is None:
        keys.pop("shelf_life", None)
    return validate(MODELS[name].instance_type, {**keys, "model": name}, _model_with)


def _model_with(key: str) -> str | None:
    return next((name for name, m in MODELS.items() if key in known_keys(m.instance_type)), None)


def solve_instance(instance: Instance, method: str | None, options: Options) -> Result:
    """Run one method, or the model's default, and stamp its result."""
    model = MODELS[instance.model]
    name = next(iter(model.methods)) if method is None else method
    row = model.methods[checks.checked("method", checks.one_of(*model.methods), name)]
    for option in options.special():
        if option not in row.takes:
            raise InputError(
                f"{option} cannot be used with method {name} of the {instance.model} model: "
                "leave it out"
            )
    solve = model.room(f"methods.{row.file}").solve
    clock = Clock(options.time_limit, options.progress)
    try:
        result: Result = solve(instance, options, clock)
    except KeyboardInterrupt:
        clock.interrupted = True
        result = model.room("results").no_plan(instance, "unknown", "interrupted before any plan")
    return replace(
        result,
        name=instance.name,
        method=name,
        seconds=clock.seconds,
        interrupted=clock.interrupted,
    )
