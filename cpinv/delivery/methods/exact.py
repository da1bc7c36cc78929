"""The convex program, solved to a proven gap."""

from dataclasses import replace

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.errors import shown
from cpinv.core.options import Options
from cpinv.core.results import relative_gap
from cpinv.delivery.bridge import Bridge
from cpinv.delivery.evaluate import as_result
from cpinv.delivery.instance import DeliveryInstance
from cpinv.delivery.program import Program
from cpinv.delivery.results import DeliveryResult
from cpinv.delivery.search import Found, search
from cpinv.delivery.space import first_plan, least_space
from cpinv.delivery.tables import Array, Tables, tabulate

FINEST_GAP = 1e-9  # a smaller gap is lost in the error of the cost's own quadrature


def solve(instance: DeliveryInstance, options: Options, clock: Clock) -> DeliveryResult:
    tables = tabulate(instance)
    bridge, gap = Bridge(tables), max(options.gap, FINEST_GAP)
    start = first_plan(tables, bridge, clock)
    if isinstance(start, DeliveryResult):
        return start
    warnings = []
    if tables.shortage_cost.any() or _stock_costs(tables).any():
        # The cost is flat at its least, so the stocks settle later than it does.
        found = search(Program(tables, bridge), start, gap * 1e-3, clock)
        warnings += _free_stock(instance, tables)
    else:  # every plan costs nothing, and the most useful is the smallest
        smallest = least_space(tables, bridge, start, clock).stock
        found = Found(smallest if tables.fits(smallest) else start, 0.0)
    stopped = clock.expired

    result = as_result(instance, tables, found.stock, "feasible", options, clock)
    assert result.cost is not None
    bound = min(found.lower_bound, result.cost)
    reached = relative_gap(result.cost, bound)
    if reached > gap and not stopped:
        warnings.append(
            f"the solver did not converge, and proves only a gap of {reached:.2g}: "
            "if capacity is only just enough, raise it a little"
        )
    return replace(
        result,
        status="optimal" if reached <= gap else "feasible",
        lower_bound=bound,
        gap=reached,
        warnings=(*warnings, *result.warnings),
    )


def _stock_costs(tables: Tables) -> Array:
    return tables.holding_cost + tables.top_up_cost + tables.capacity_cost


def _free_stock(instance: DeliveryInstance, tables: Tables) -> list[str]:
    unlimited = (tables.size == 0) | (tables.space is None)
    free = np.flatnonzero(unlimited & (_stock_costs(tables) == 0))
    if not len(free):
        return []
    others = f" and {len(free) - 1} more" if len(free) > 1 else ""
    return [
        f"stock of {shown(instance.names[free[0]])}{others} is free and has no limit on its "
        "space, so the plan holds plenty: give it a holding or capacity cost"
    ]
