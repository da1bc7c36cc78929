"""The cost and service of given stocks, by the bridge, with the true service beside it."""

from dataclasses import fields
from itertools import product

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.core.results import TOLERANCE, Status
from cpinv.delivery.bridge import Bridge
from cpinv.delivery.instance import DeliveryInstance
from cpinv.delivery.process import true_service
from cpinv.delivery.results import (
    CostParts,
    DeliveryEvaluation,
    DeliveryResult,
    ItemFigures,
    Scenario,
    Stock,
)
from cpinv.delivery.tables import Array, Tables, tabulate

TRUE_SERVICE_STOCKS = 50  # up to this many, the true service is computed without being asked for


def evaluate(instance: DeliveryInstance, stock: Array, options: Options) -> DeliveryEvaluation:
    return _evaluate(instance, tabulate(instance), stock, options, Clock())


def as_result(
    instance: DeliveryInstance,
    tables: Tables,
    stock: Array,
    status: Status,
    options: Options,
    clock: Clock,
) -> DeliveryResult:
    """A method's stocks, evaluated."""
    try:
        evaluation = _evaluate(instance, tables, stock, options, clock)
    except KeyboardInterrupt:  # keep the plan, and do without its true service
        clock.interrupted = True
        evaluation = _evaluate(instance, tables, stock, options, clock)
    figures = {key.name: getattr(evaluation, key.name) for key in fields(evaluation)}
    return DeliveryResult(status=status, **figures)


def space_warnings(tables: Tables, stock: Array) -> tuple[str, ...]:
    if tables.fits(stock):
        return ()
    used = tables.space_used(stock)
    return (f"the plan does not fit: it takes {used:.10g}, and capacity is {tables.space:.10g}",)


def _evaluate(
    instance: DeliveryInstance, tables: Tables, stock: Array, options: Options, clock: Clock
) -> DeliveryEvaluation:
    bridge, names = Bridge(tables), instance.names
    service, costs = bridge.service(stock), _costs(tables, bridge, stock)
    wanted = options.true_service or stock.size <= TRUE_SERVICE_STOCKS
    true = _true_service(tables, stock, clock) if wanted else None
    stocks, joint = stock.tolist(), service.prod(axis=0).tolist()
    true_joint = [None] * len(joint) if true is None else true.prod(axis=0).tolist()
    return DeliveryEvaluation(
        cost=costs.capacity + costs.top_up + costs.holding + costs.shortage,
        meets_target=min(joint) >= tables.target - TOLERANCE,
        plan=tuple(
            Stock(name, scenario, amount)
            for name, row in zip(names, stocks, strict=True)
            for scenario, amount in enumerate(row, 1)
        ),
        target=tables.target,
        items=tuple(
            ItemFigures(
                name=names[i],
                capacity=max(stocks[i]),
                initial_stock=item.initial_stock,
                stock=tuple(stocks[i]),
                service_level=tuple(service[i].tolist()),
                true_service_level=None if true is None else tuple(true[i].tolist()),
            )
            for i, item in enumerate(instance.items)
        ),
        scenarios=tuple(
            Scenario(u + 1, probability, joint[u], true_joint[u])
            for u, probability in enumerate(instance.probabilities)
        ),
        costs=costs,
        initial_holding_cost=float(np.sum(tables.holding_cost * tables.initial_stock)),
        space=tables.space,
        space_used=tables.space_used(stock),
        warnings=(*space_warnings(tables, stock), *_true_warnings(tables, true, wanted)),
    )


def _costs(tables: Tables, bridge: Bridge, stock: Array) -> CostParts:
    top_up, backlog = stock - tables.initial_stock, bridge.backlog(stock).value * bridge.scale

    def expected(cost: Array) -> float:
        return float(np.sum(tables.probability * cost))

    return CostParts(
        capacity=float(np.sum(tables.capacity_cost[:, 0] * stock.max(axis=1))),
        top_up=expected(tables.top_up_cost * top_up),
        # Net stock averages M, so the stock on hand averages M plus the backlog.
        holding=expected(tables.holding_cost * (top_up + backlog)),
        shortage=expected(tables.shortage_cost * backlog),
    )


def _true_service(tables: Tables, stock: Array, clock: Clock) -> Array | None:
    """Each stock's true service, or None if time runs out."""
    true = np.empty_like(stock)
    for i, u in product(*map(range, stock.shape)):
        if clock.expired:
            return None
        if u == 0:
            clock.report(None, None, f"true service of item {i + 1:,} of {len(stock):,}")
        lots, share = int(tables.deliveries[i, 0]), tables.guaranteed_share[i, 0]
        true[i, u] = true_service(stock[i, u], tables.mean[i, u], tables.sd[i, u], lots, share)
    return true


def _true_warnings(tables: Tables, true: Array | None, wanted: bool) -> tuple[str, ...]:
    if true is None:
        if wanted:
            return ("the run stopped before the true service levels were computed",)
        return (
            f"the true service levels, which may be below the target, are left out for over "
            f"{TRUE_SERVICE_STOCKS} items x scenarios: add --true-service (true_service=True)",
        )
    joint = true.prod(axis=0)
    if joint.min() >= tables.target - TOLERANCE:
        return ()
    where = f" in scenario {joint.argmin() + 1}" if len(joint) > 1 else ""
    return (
        f"with the real delivery process the chance that no item runs out is {joint.min():.6g}"
        f"{where}, below the target of {tables.target:.10g}",
    )
