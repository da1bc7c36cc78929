"""A first plan that fits the space, or the proof that none does.

The least space is the same convex program with each item's size as its only cost.
"""

import math
from dataclasses import replace
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.results import Status, relative_gap
from cpinv.delivery.bridge import Bridge
from cpinv.delivery.program import Program
from cpinv.delivery.results import DeliveryResult
from cpinv.delivery.search import Found, search
from cpinv.delivery.tables import Array, Tables


def first_plan(tables: Tables, bridge: Bridge, clock: Clock) -> Array | DeliveryResult:
    """Stocks that meet the target and fit, or else the result that says why there are none."""
    even_risk = -math.log(tables.target) / len(tables.size) * (1 - 1e-11)
    stock = np.maximum(bridge.stock_for(even_risk), tables.initial_stock)
    if tables.space is None or tables.fits(stock):
        return stock
    found = least_space(tables, bridge, stock, clock, enough=tables.space)
    return found.stock if tables.fits(found.stock) else _no_room(tables, tables.space, found)


def least_space(
    tables: Tables, bridge: Bridge, start: Array, clock: Clock, enough: float = 0.0
) -> Found:
    """The plan that meets the target in the least space, or the first in less than `enough`."""
    free = np.zeros_like(tables.size)
    by_size = replace(
        tables,
        space=None,
        capacity_cost=tables.size,
        holding_cost=free,
        shortage_cost=free,
        top_up_cost=free,
    )
    return search(Program(by_size, bridge), start, 1e-11, clock, enough, "finding the least space")


def _no_room(tables: Tables, space: float, found: Found) -> DeliveryResult:
    used, initial = tables.space_used(found.stock), tables.space_used(tables.initial_stock)
    # The margin leaves the solver an interior when the user tries the figure.
    needed = _round_up(used + 1e-8 * (used - initial))
    status: Status = "infeasible" if found.lower_bound > space else "unknown"
    if relative_gap(used, found.lower_bound) > 1e-6:
        need = f"the search stopped knowing only that the target needs {found.lower_bound:.7g} to"
    elif status == "unknown":
        need = "that is too close to call, since the target needs all but a sliver of"
    else:
        need = "the initial stock alone needs" if used == initial else "the target needs"
    reason = f"capacity is {space:.15g}, and {need} {needed:.7g}: raise capacity to {needed:.7g}"
    return DeliveryResult(
        status=status,
        reason=reason if used == initial else f"{reason}, or lower service_level",
        target=tables.target,
        space=space,
        space_needed=needed,
    )


def _round_up(amount: float) -> float:
    """To seven figures, once the rounding error of a sum is gone."""
    return float(Context(prec=7, rounding=ROUND_CEILING).plus(Decimal(f"{amount:.15g}")))
