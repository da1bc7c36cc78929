"""Report a policy's long run."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.stationary.distribution import shift_warnings
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.long_run.pricing import price
from cpinv.stationary.long_run.run import Run, Visits, split
from cpinv.stationary.long_run.sampled import Sampled
from cpinv.stationary.long_run.start_up import start_up_warnings
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.policies.table import LEFT_OUT, Table
from cpinv.stationary.results import MAX_ROWS, RARE, Position, State, StationaryEvaluation
from propagators.numerics.arrays import Floats, Ints

VISIBLE = 1e-12  # rarer states are left out of the distribution and its summary


def evaluate(
    instance: StationaryInstance, plan: Rule | Table, options: Options | None = None
) -> StationaryEvaluation:
    clock = Clock()
    run = price(Period(instance), plan, clock, options.seed if options else 0)
    if clock.interrupted:
        raise KeyboardInterrupt
    return StationaryEvaluation(**figures(run))


def figures(run: Run) -> dict[str, Any]:
    """The fields of an evaluation."""
    period, plan, instance = run.period, run.policy, run.period.instance
    rule = plan if isinstance(plan, Rule) else as_min_max(instance, plan)
    visits, averages = run.visits, run.averages
    likely = np.flatnonzero(visits.shares > VISIBLE)
    likely = likely[np.argsort(-visits.shares[likely], kind="stable")[:MAX_ROWS]]
    states = plan.box.size if isinstance(plan, Table) else len(visits.orders)
    listed = states <= MAX_ROWS and (isinstance(plan, Table) or not isinstance(run, Sampled))
    warnings = (*shift_warnings(instance.demand, period.demand), *start_up_warnings(run))
    fields = {
        "cost": run.costs.net,
        "meets_target": run.meets_target,
        "plan": plan,
        "rule": rule and rule.rule,
        "parameters": rule and rule.parameters,
        "discount": instance.discount,
        "max_order": instance.max_order,
        "costs": run.costs,
        "service_level": min(1.0, averages.covered),
        "target": instance.service_level,
        "below_target": None if instance.service_level is None else run.missed,
        "fill_rate": min(1.0, max(0.0, 1 - averages.unmet / (period.demand.mean or 1.0))),
        "waste": averages.wasted,
        "order_frequency": min(1.0, averages.ordering),
        "expected_order": averages.order,
        "expected_stock": averages.held,
        "expected_demand": period.demand.mean,
        "safety_stock": _safety_stock(period, visits),
        "states": states,
        "states_reached": len(visits.orders),
        "positions": _positions(visits),
        "distribution": _reached(run, likely, visits.shares[likely]),
        "policy": _policy(run) if listed else None,
        "warnings": warnings,
    }
    if not isinstance(run, Sampled):
        return fields
    return fields | {
        "cost_standard_error": run.cost_error,
        "service_level_standard_error": run.service_error,
        "simulated_periods": run.periods,
        "warnings": (*warnings, *_doubts(run)),
    }


def _doubts(run: Sampled) -> Iterator[str]:
    if run.missed <= RARE and run.too_short:
        yield (
            f"the solve was stopped after {run.periods:,} simulated periods, too few to show that "
            "the service_level is met: run evaluate on this plan, or allow more time"
        )
    if run.missed > RARE and run.simulator.understates_service:
        yield (
            "at this lead_time a lower bound stands in for the service of each simulated state, so "
            "the service_level may be missed less often than below_target says"
        )


def as_min_max(instance: StationaryInstance, table: Table) -> Rule | None:
    """The (s,S) rule that gives the same order in every state of a small table, if any does."""
    if table.box.size > MAX_ROWS or table.entries.max() <= 0:
        return None
    transit, stock = table.box.states()
    ordering = table.entries > 0
    position = (transit.sum(axis=1) + stock.sum(axis=1))[ordering]
    rule = Rule.of("min-max", s=position.max(), S=(position + table.entries[ordering]).max())
    orders = rule.orders(instance, transit, stock, 1, np.zeros(1, np.int64))
    return rule if np.array_equal(orders, table.entries) and not ordering.all() else None


def _safety_stock(period: Period, visits: Visits) -> float | None:
    """The mean position from which an order is placed, less the mean demand until it arrives."""
    ordering = visits.orders > 0
    if (share := float(visits.shares @ ordering)) <= VISIBLE:
        return None
    position = float(visits.shares @ (visits.states[:, 1:].sum(axis=1) * ordering)) / share
    return position - period.instance.lead_time * period.demand.mean


def _positions(visits: Visits) -> tuple[Position, ...]:
    seen = visits.shares > VISIBLE
    shares, orders = visits.shares[seen], visits.orders[seen]
    positions, group = np.unique(visits.states[seen, 1:].sum(axis=1), return_inverse=True)
    probability = np.bincount(group, shares)
    least, greatest = np.full(len(positions), orders.max()), np.zeros(len(positions), np.int64)
    np.minimum.at(least, group, orders)
    np.maximum.at(greatest, group, orders)
    mean = np.clip(np.bincount(group, shares * orders) / probability, least, greatest)
    columns = (positions, probability, least, mean, greatest)
    return tuple(map(Position, *(column.tolist() for column in columns)))


def _policy(run: Run) -> tuple[State, ...]:
    """Every state of a table, or every state that a rule reaches."""
    if isinstance(run.policy, Rule):
        return _reached(run, np.lexsort(run.visits.states.T[::-1]))
    transit, stock = run.policy.box.states()
    given = run.policy.entries != LEFT_OUT
    return _rows(run.period.instance, transit[given], stock[given], run.policy.entries[given])


def _reached(run: Run, chosen: Ints, shares: Floats | None = None) -> tuple[State, ...]:
    states, orders, _ = run.visits
    clocks, columns = states[:, 0], (*split(run.period.instance, states[chosen]), orders[chosen])
    return _rows(run.period.instance, *columns, clocks[chosen] if clocks.any() else None, shares)


def _rows(
    instance: StationaryInstance,
    transit: Ints,
    stock: Ints,
    orders: np.ndarray,
    clocks: np.ndarray | None = None,
    shares: Floats | None = None,
) -> tuple[State, ...]:
    def column(values: np.ndarray | None) -> Any:
        if values is None:
            return repeat(None)
        return values.tolist() if values.ndim == 1 else map(tuple, values.tolist())

    if (instance.shelf_life, instance.lead_time, instance.backorders) == (1, 0, False):
        stock = stock[:, :0]  # nothing outlasts the period
    by_position = instance.pooled and instance.lead_time > 1
    state = (None, None, stock[:, 0]) if by_position else (stock, transit, None)
    return tuple(map(State, *map(column, (*state, clocks, orders, shares))))
