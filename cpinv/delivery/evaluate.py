"""The cost and service of given stocks, by the bridge, with the true service beside it."""

from itertools import product

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.core.results import TOLERANCE, Status
from cpinv.delivery.bridge import Bridge
from cpinv.delivery.instance import DeliveryInstance
from cpinv.delivery.pace import Pace
from cpinv.delivery.process import true_service
from cpinv.delivery.results import (
    CostParts,
    DeliveryEvaluation,
    DeliveryResult,
    ItemFigures,
    LimitFigures,
    Scenario,
    Stock,
)
from cpinv.delivery.tables import Array, Tables, tabulate

TRUE_SERVICE_STOCKS = 50  # up to this many, the true service is computed without being asked for
_MOST_WARNINGS = 5


def evaluate(instance: DeliveryInstance, stock: Array, options: Options) -> DeliveryEvaluation:
    tables = tabulate(instance)
    return _evaluate(tables, stock, options, Pace(tables, Clock()))


def as_result(
    tables: Tables, stock: Array, status: Status, options: Options, pace: Pace
) -> DeliveryResult:
    """Evaluate the stocks that a method found, and give them this status."""
    try:
        evaluation = _evaluate(tables, stock, options, pace)
    except KeyboardInterrupt:  # keep the plan, and do without its true service
        pace.clock.interrupted = True
        evaluation = _evaluate(tables, stock, options, pace)
    return DeliveryResult(status=status, **vars(evaluation))


def limit_warnings(tables: Tables, stock: Array) -> tuple[str, ...]:
    breaches = _breaches(tables, stock)
    warnings = [
        f"the plan does not fit: it takes {used:.10g}, and {key} is {most:.10g}"
        for key, used, most in breaches[:_MOST_WARNINGS]
    ]
    if breaches[_MOST_WARNINGS:]:
        warnings.append(f"the plan breaks {len(breaches):,} limits in all")
    return tuple(warnings)


def _breaches(tables: Tables, stock: Array) -> list[tuple[str, float, float]]:
    """The key of each limit that is not kept, what the plan takes, and what it may."""
    room, most = stock.max(axis=1), tables.max_stock[:, 0]
    rows = [(row.key, row.used(stock), row.most) for row in tables.rows if not row.keeps(stock)]
    over = np.flatnonzero(room > most).tolist()
    return rows + [(tables.max_stock_key(i), room[i], most[i]) for i in over]


def _evaluate(tables: Tables, stock: Array, options: Options, pace: Pace) -> DeliveryEvaluation:
    instance, names, bridge = tables.instance, tables.names, Bridge(tables)
    service, costs = bridge.service(stock), _costs(tables, bridge, stock)
    wanted = options.true_service or stock.size <= TRUE_SERVICE_STOCKS
    true = _true_service(tables, stock, pace) if wanted else None
    stocks, joint = stock.tolist(), service.prod(axis=0).tolist()
    true_joint = [None] * len(joint) if true is None else true.prod(axis=0).tolist()
    limits = zip(instance.limit_names, tables.rows, strict=False)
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
                max_stock=item.max_stock,
            )
            for i, item in enumerate(instance.items)
        ),
        scenarios=tuple(
            Scenario(u + 1, probability, joint[u], true_joint[u])
            for u, probability in enumerate(instance.probabilities)
        ),
        costs=costs,
        initial_holding_cost=float(np.sum(tables.holding_cost * tables.initial_stock)),
        space=instance.capacity,
        space_used=tables.space_row.used(stock),
        limits=tuple(LimitFigures(name, row.most, row.used(stock)) for name, row in limits) or None,
        broken_limits=tuple(key for key, _, _ in _breaches(tables, stock)) or None,
        warnings=(*limit_warnings(tables, stock), *_true_warnings(tables, true, wanted)),
    )


def _costs(tables: Tables, bridge: Bridge, stock: Array) -> CostParts:
    top_up, backlog = stock - tables.initial_stock, bridge.backlog(stock).value * bridge.scale

    def expected(cost: Array) -> float:
        return float(np.sum(tables.probability * cost))

    return CostParts(
        capacity=tables.capacity_charge(stock),
        top_up=tables.top_up_charge(stock),
        # Net stock averages M, so the stock on hand averages M plus the backlog.
        holding=expected(tables.holding_cost * (top_up + backlog)),
        shortage=expected(tables.shortage_cost * backlog),
    )


def _true_service(tables: Tables, stock: Array, pace: Pace) -> Array | None:
    """Each stock's true service, or None if time runs out."""
    true = np.empty_like(stock)
    for i, u in product(*map(range, stock.shape)):
        if not pace.goes_on():
            return None
        if u == 0:
            pace.clock.report(None, None, f"true service of item {i + 1:,} of {len(stock):,}")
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
