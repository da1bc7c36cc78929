"""A first plan that keeps every limit, or the proof that none does.

The least use of a limit is the same convex program, with what a unit uses as its only cost. The
limits are taken in turn, each under those before it, so the first that fails can be named.
"""

import math
from dataclasses import replace
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np

from cpinv.core.incumbent import FALSE_BOUND, Incumbent
from cpinv.core.results import Status, relative_gap
from cpinv.delivery.bridge import Bridge
from cpinv.delivery.pace import Pace
from cpinv.delivery.program import Program
from cpinv.delivery.results import DeliveryResult, no_plan
from cpinv.delivery.search import Found, search
from cpinv.delivery.tables import NO_BREAKS, SPACE, Array, Row, Tables


def first_plan(tables: Tables, bridge: Bridge, pace: Pace) -> Array | DeliveryResult:
    """Stocks that meet the target and fit, or else the result that says why there are none."""
    if not pace.affords_a_plan:
        reason = (
            f"the time limit is too short for any plan of {tables.mean.size:,} stocks: raise it"
        )
        return _no_plan(tables, "unknown", reason)
    stock = _within_max_stock(tables, bridge)
    if isinstance(stock, DeliveryResult):
        return stock
    for count, row in enumerate(tables.rows):
        if not row.keeps(stock):
            earlier = replace(tables, rows=tables.rows[:count])
            found = least_use(earlier, bridge, row, stock, pace, row.most)
            if not row.keeps(found.stock):
                return _beyond_limit(earlier, row, found)
            stock = found.stock
    return stock


def least_use(
    tables: Tables, bridge: Bridge, row: Row, start: Array, pace: Pace, enough: float = 0.0
) -> Found:
    """The plan that uses least of `row`, or the first to use less than `enough`.

    It keeps the limits of `tables`, of which `row` is not one.
    """
    free = np.zeros_like(tables.size)
    by_use = replace(
        tables,
        capacity_cost=row.per_unit[:, None],
        holding_cost=free,
        shortage_cost=free,
        top_up_cost=free,
        capacity_breaks=NO_BREAKS,
        top_up_breaks=NO_BREAKS,
    )
    note = f"finding the least {'space' if row.key == SPACE else row.key}"
    return search(Program(by_use, bridge), start, 1e-11, pace, enough, note)


def _within_max_stock(tables: Tables, bridge: Bridge) -> Array | DeliveryResult:
    """Each item takes the risk that its max_stock leaves, and an even share of the rest."""
    for i in np.flatnonzero(tables.initial_stock > tables.max_stock)[:1]:
        held, most = tables.initial_stock[i, 0], tables.max_stock[i, 0]
        reason = f"{tables.max_stock_key(i)} is {most:.15g}, below its initial_stock: raise it to"
        return _no_plan(tables, "infeasible", f"{reason} {held:.15g}", tables.max_stock_key(i))
    budget, least = -math.log(tables.target), np.zeros((1, 1))
    if tables.capped.any():
        # Risk falls with stock, so no plan has less than that with every item at its max_stock.
        least = bridge.risk(tables.max_stock).value * tables.capped
    spare = budget * (1 - 1e-11) - least.sum(axis=0)
    if spare.min() <= 0:
        return _beyond_max_stock(tables, least, budget)
    stock = bridge.stock_for(least + spare / len(tables.size))
    return np.asarray(np.clip(stock, tables.initial_stock, tables.max_stock))


def _beyond_max_stock(tables: Tables, least: Array, budget: float) -> DeliveryResult:
    u = int(least.sum(axis=0).argmax())
    i, risk = int(least[:, u].argmax()), float(least[:, u].sum())
    proven, key = risk > budget * (1 + 1e-9), tables.max_stock_key(i)
    others = ", with the other items at theirs," * bool(tables.capped.sum() > 1)
    where = f" in scenario {u + 1}" if least.shape[1] > 1 else ""
    verdict = "below the target" if proven else "too close to call for the target"
    reason = (
        f"{key} is {tables.max_stock[i, 0]:.15g}, which{others} gives a service of at most "
        f"{math.exp(-risk):.6g}{where}, {verdict} of {tables.target:.10g}: raise max_stock, or "
        "lower service_level"
    )
    return _no_plan(tables, "infeasible" if proven else "unknown", reason, key)


def _beyond_limit(tables: Tables, row: Row, found: Found) -> DeliveryResult:
    """Explain that `found`, the least use of `row` within the limits of `tables`, is too much."""
    used, initial = row.used(found.stock), row.used(tables.initial_stock)
    # The margin leaves the solver an interior when the user tries the figure.
    needed = _round_up(used + 1e-8 * (used - initial))
    least = Incumbent.of(found.stock, used, found.lower_bound)
    if least.refuted:  # a wrong bound proves nothing, and the plan in hand does not fit
        reason = f"{row.key} is {row.most:.15g}, and the best plan found needs {needed:.7g}"
        return replace(_no_plan(tables, "unknown", reason, row.key), warnings=(FALSE_BOUND,))
    status: Status = "infeasible" if found.lower_bound > row.most else "unknown"
    others = ["max_stock"] * bool(tables.capped.any()) + [other.key for other in tables.rows]
    target = f"within {' and '.join(others)} the target" if others else "the target"
    fix = f"raise {SPACE if row.key == SPACE else 'it'} to {needed:.7g}"
    if relative_gap(used, found.lower_bound) > 1e-6:
        fix = f"allow more time, or {fix}" if status == "unknown" else fix
        need = f"the search stopped knowing only that {target} needs {found.lower_bound:.7g} to"
    elif status == "unknown":
        need = f"that is too close to call, since {target} needs all but a sliver of"
    else:
        need = "the initial stock alone needs" if used == initial else f"{target} needs"
    fix += "" if used == initial else ", or lower service_level"
    reason = f"{row.key} is {row.most:.15g}, and {need} {needed:.7g}: {fix}"
    result = _no_plan(tables, status, reason, row.key)
    if row.key == SPACE:
        return replace(result, space_needed=needed)
    return replace(result, limit_needed=needed)


def _no_plan(tables: Tables, status: Status, reason: str, key: str | None = None) -> DeliveryResult:
    """A result without a plan. `key` names the limit that stands in the way, if one does."""
    return replace(no_plan(tables.instance, status, reason), limit=None if key == SPACE else key)


def _round_up(amount: float) -> float:
    """To seven figures, once the rounding error of a sum is gone."""
    return float(Context(prec=7, rounding=ROUND_CEILING).plus(Decimal(f"{amount:.15g}")))
