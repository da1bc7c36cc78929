"""The table of models and their methods: the one place that knows them all.

A method honours the keys that its row or its model's row names. Any other key in use is refused.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from cpinv.core import checks
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError, shown
from cpinv.core.fields import Instance
from cpinv.core.lazy import LazyPackage
from cpinv.core.notices import KeyName, Notice, joined
from cpinv.core.options import Options
from cpinv.core.protocols import CheckedPlan, Method, Model
from cpinv.core.results import Result
from cpinv.core.validation import keys_in_use, known_keys, validate

if TYPE_CHECKING:
    import cpinv.cycle.advise
    import cpinv.cycle.evaluate
    import cpinv.cycle.instance
    import cpinv.cycle.methods.exact
    import cpinv.cycle.methods.min_max
    import cpinv.cycle.methods.piecewise_milp
    import cpinv.cycle.methods.sequential
    import cpinv.cycle.methods.tarim_kingsman
    import cpinv.cycle.methods.tarim_smith
    import cpinv.cycle.plan
    import cpinv.cycle.results
    import cpinv.cycle.simulate
    import cpinv.delivery.advise
    import cpinv.delivery.evaluate
    import cpinv.delivery.instance
    import cpinv.delivery.methods.efficient_points
    import cpinv.delivery.methods.exact
    import cpinv.delivery.plan
    import cpinv.delivery.results
    import cpinv.delivery.simulate
    import cpinv.perishable.advise
    import cpinv.perishable.evaluate
    import cpinv.perishable.instance
    import cpinv.perishable.methods.mc_milp
    import cpinv.perishable.methods.milp
    import cpinv.perishable.methods.milp_free_issuing
    import cpinv.perishable.methods.yq
    import cpinv.perishable.methods.yq_enumerated
    import cpinv.perishable.methods.ys
    import cpinv.perishable.methods.ys_smoothed
    import cpinv.perishable.plan
    import cpinv.perishable.results
    import cpinv.perishable.simulate
    import cpinv.stationary.advise
    import cpinv.stationary.evaluate
    import cpinv.stationary.instance
    import cpinv.stationary.methods.age_trigger
    import cpinv.stationary.methods.bounded_min_max
    import cpinv.stationary.methods.ewa
    import cpinv.stationary.methods.exact
    import cpinv.stationary.methods.fixed_quantity
    import cpinv.stationary.methods.min_max
    import cpinv.stationary.methods.order_up_to
    import cpinv.stationary.methods.packs
    import cpinv.stationary.methods.periodic_min_max
    import cpinv.stationary.methods.reorder_point
    import cpinv.stationary.plan
    import cpinv.stationary.results
    import cpinv.stationary.simulate
    from cpinv.core.reviews import Review
    from cpinv.delivery.tables import Array
    from cpinv.stationary.policies.rule import Rule
    from cpinv.stationary.policies.table import Table
else:
    cpinv = LazyPackage("cpinv")

_DEMAND = "demand.distribution demand.mean demand.sd demand.cv demand.pmf"
_COSTS = "costs.order costs.holding costs.unit"
_SHORTAGE_MODEL = "costs.shortage costs.salvage lead_time open_orders"
_RULES = (
    "rules.no_order_in rules.order_in rules.max_orders rules.max_level rules.min_cycle "
    "rules.max_cycle"
)

_CYCLE: "Model[cpinv.cycle.instance.CycleInstance, tuple[Review, ...]]" = Model(
    instance_type=lambda: cpinv.cycle.instance.CycleInstance,
    results=lambda: cpinv.cycle.results,
    reader=lambda: cpinv.cycle.plan,
    evaluator=lambda: cpinv.cycle.evaluate,
    simulator=lambda: cpinv.cycle.simulate,
    adviser=lambda: cpinv.cycle.advise,
    honours=f"{_DEMAND} {_COSTS} service_level initial_stock step",
    methods={
        "exact": Method(
            lambda: cpinv.cycle.methods.exact,
            f"lead_time fill_rate open_orders pack_size min_order costs.salvage {_RULES} "
            "costs.shortage",
            takes=("engine", "constraints"),
        ),
        "sequential": Method(
            lambda: cpinv.cycle.methods.sequential, "lead_time fill_rate open_orders"
        ),
        "tarim-kingsman": Method(lambda: cpinv.cycle.methods.tarim_kingsman),
        "tarim-smith": Method(lambda: cpinv.cycle.methods.tarim_smith),
        "piecewise-milp": Method(lambda: cpinv.cycle.methods.piecewise_milp, _SHORTAGE_MODEL),
        "min-max": Method(
            lambda: cpinv.cycle.methods.min_max,
            f"{_SHORTAGE_MODEL} pack_size min_order rules.no_order_in",
        ),
    },
)
_PERISHABLE: "Model[cpinv.perishable.instance.PerishableInstance, tuple[Review, ...]]" = Model(
    instance_type=lambda: cpinv.perishable.instance.PerishableInstance,
    results=lambda: cpinv.perishable.results,
    reader=lambda: cpinv.perishable.plan,
    evaluator=lambda: cpinv.perishable.evaluate,
    simulator=lambda: cpinv.perishable.simulate,
    adviser=lambda: cpinv.perishable.advise,
    honours=f"{_DEMAND} {_COSTS} costs.waste service_level shelf_life initial_stock "
    "charge_empty_orders",
    methods={
        "ys": Method(
            lambda: cpinv.perishable.methods.ys,
            f"lead_time open_orders unmet_demand issuing fill_rate pack_size min_order {_RULES}",
        ),
        "yq": Method(lambda: cpinv.perishable.methods.yq, _RULES, rows=False),
        "ys-smoothed": Method(lambda: cpinv.perishable.methods.ys_smoothed, _RULES),
        "milp": Method(lambda: cpinv.perishable.methods.milp),
        "milp-free-issuing": Method(lambda: cpinv.perishable.methods.milp_free_issuing),
        "mc-milp": Method(lambda: cpinv.perishable.methods.mc_milp, _RULES),
        "yq-enumerated": Method(lambda: cpinv.perishable.methods.yq_enumerated, _RULES, rows=False),
    },
)
_STATIONARY: "Model[cpinv.stationary.instance.StationaryInstance, Rule | Table]" = Model(
    instance_type=lambda: cpinv.stationary.instance.StationaryInstance,
    results=lambda: cpinv.stationary.results,
    reader=lambda: cpinv.stationary.plan,
    evaluator=lambda: cpinv.stationary.evaluate,
    simulator=lambda: cpinv.stationary.simulate,
    adviser=lambda: cpinv.stationary.advise,
    honours=f"{_DEMAND} {_COSTS} costs.shortage costs.waste price lead_time shelf_life issuing "
    "unmet_demand service_level discount max_order",
    methods={
        "exact": Method(lambda: cpinv.stationary.methods.exact),
        "order-up-to": Method(lambda: cpinv.stationary.methods.order_up_to),
        "fixed-quantity": Method(lambda: cpinv.stationary.methods.fixed_quantity),
        "reorder-point": Method(lambda: cpinv.stationary.methods.reorder_point),
        "min-max": Method(lambda: cpinv.stationary.methods.min_max),
        "periodic-min-max": Method(lambda: cpinv.stationary.methods.periodic_min_max),
        "bounded-min-max": Method(lambda: cpinv.stationary.methods.bounded_min_max),
        "packs": Method(lambda: cpinv.stationary.methods.packs),
        "ewa": Method(lambda: cpinv.stationary.methods.ewa),
        "age-trigger": Method(lambda: cpinv.stationary.methods.age_trigger),
    },
    rows=False,
)
_DELIVERY: "Model[cpinv.delivery.instance.DeliveryInstance, Array]" = Model(
    instance_type=lambda: cpinv.delivery.instance.DeliveryInstance,
    results=lambda: cpinv.delivery.results,
    reader=lambda: cpinv.delivery.plan,
    evaluator=lambda: cpinv.delivery.evaluate,
    simulator=lambda: cpinv.delivery.simulate,
    adviser=lambda: cpinv.delivery.advise,
    honours="service_level capacity scenario_probabilities items.name items.mean items.sd items.cv "
    "items.deliveries items.guaranteed_share items.initial_stock items.size items.costs.holding "
    "items.costs.shortage items.costs.capacity items.costs.top_up "
    "items.costs.capacity_breaks items.costs.top_up_breaks items.max_stock limits.name "
    "limits.per_unit limits.at_most",
    methods={
        "exact": Method(lambda: cpinv.delivery.methods.exact, takes=("true_service",)),
        "efficient-points": Method(
            lambda: cpinv.delivery.methods.efficient_points, takes=("true_service",)
        ),
    },
)
MODELS = {
    "cycle": _CYCLE.for_any_instance(),
    "perishable": _PERISHABLE.for_any_instance(),
    "stationary": _STATIONARY.for_any_instance(),
    "interval-delivery": _DELIVERY.for_any_instance(),
}


def implied_model(data: Mapping[str, Any]) -> str:
    """The model of an instance that names none."""
    return "cycle" if data.get("shelf_life") is None else "perishable"


def instance_from(data: Mapping[str, Any]) -> Instance:
    """Validate raw keys as an instance of the model that they name or imply."""
    if not isinstance(data, Mapping):
        raise InputError(f"an instance is a table of keys, not {shown(data)}")
    name = implied_model(data) if data.get("model") is None else data["model"]
    name = checks.checked("model", checks.one_of(*MODELS), name)
    keys = {key: value for key, value in data.items() if key != "$schema"}  # a note for editors
    if keys.get("shelf_life") is None:
        keys.pop("shelf_life", None)
    return validate(MODELS[name].instance_type(), {**keys, "model": name}, _model_with)


def _model_with(key: str) -> str | None:
    return next((name for name, m in MODELS.items() if key in known_keys(m.instance_type())), None)


def model_for_plans(instance: Instance) -> Model[Instance, CheckedPlan]:
    """The model that checks plans for `instance`. It honours each key that some method does."""
    model = MODELS[instance.model]
    if refused := keys_in_use(instance, beyond=model.keys_of(*model.methods)):
        keys = ", ".join(refused)
        raise InputError(f"the {instance.model} model cannot honour {keys}: leave that out")
    return model


def solve_instance(
    instance: Instance, method: str | None, options: Options, clock: Clock | None = None
) -> Result:
    """Run one method, or the model's default, and stamp its result.

    A `clock` takes the place of the time limit in `options`.
    """
    model = MODELS[instance.model]
    name = next(iter(model.methods)) if method is None else method
    row = model.methods[checks.checked("method", checks.one_of(*model.methods), name)]
    for option in options.special():
        if option not in row.takes:
            raise InputError(
                f"{option} cannot be used with method {name} of the {instance.model} model: "
                "leave it out"
            )
    if refused := keys_in_use(instance, beyond=model.keys_of(name)):
        able = [other for other in model.methods if model.keys_of(other).issuperset(refused)]
        fix = "leave that out"
        if able:
            fix = f"use the {able[0]} method"
            refused.sort(key=model.methods[able[0]].honours.find)
        keys = joined(map(KeyName, refused))
        raise InputError(Notice("{by} cannot honour {keys}: {fix}", by=name, keys=keys, fix=fix))
    solve = row.solver().solve
    clock, result = clock or Clock(options.time_limit, options.progress), None
    with clock.interruptible():
        result = solve(instance, options, clock)
    return replace(
        result or model.results().no_plan(instance, "unknown", "interrupted before any plan"),
        name=instance.name,
        method=name,
        seconds=clock.seconds,
        interrupted=clock.interrupted,
    )
