"""The convex program, solved to a proven gap."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cpinv.core.clock import Clock
from cpinv.core.errors import shown
from cpinv.core.incumbent import LEAST_GAP, Incumbent
from cpinv.core.options import Options
from cpinv.delivery.bridge import Bridge
from cpinv.delivery.evaluate import as_result
from cpinv.delivery.instance import DeliveryInstance
from cpinv.delivery.pace import Pace
from cpinv.delivery.program import Program
from cpinv.delivery.results import DeliveryResult
from cpinv.delivery.search import Found, search
from cpinv.delivery.space import first_plan, least_use
from cpinv.delivery.tables import Tables, tabulate


def solve(instance: DeliveryInstance, options: Options, clock: Clock) -> DeliveryResult:
    tables = tabulate(instance)
    bridge, pace, gap = Bridge(tables), Pace(tables, clock), max(options.gap, LEAST_GAP)
    start = first_plan(tables, bridge, pace)
    if isinstance(start, DeliveryResult):
        return start
    warnings = []
    if tables.shortage_cost.any() or _priced(tables).any():
        # The cost is flat at its least, so the stocks settle later than it does.
        found = search(Program(tables, bridge), start, gap * 1e-3, pace)
        warnings += _free_stock(tables)
    else:  # every plan costs nothing, and the most useful is the smallest
        any_space = replace(tables, rows=tables.rows[: len(instance.limits)])
        smallest = least_use(any_space, bridge, tables.space_row, start, pace).stock
        found = Found(smallest if tables.fits(smallest) else start, 0.0)
    stopped = pace.stopped or clock.expired

    result = as_result(tables, found.stock, "feasible", options, pace)
    result = Incumbent.judge(result, found.lower_bound, gap)
    if result.status != "optimal" and result.gap is not None and not stopped:
        limit = "a limit" if instance.limits or tables.capped.any() else "capacity"
        warnings.append(
            f"the solver did not converge, and proves only a gap of {result.gap:.2g}: "
            f"if {limit} is only just enough, raise it a little"
        )
    return replace(result, warnings=(*warnings, *result.warnings))


def _priced(tables: Tables) -> NDArray[np.bool_]:
    """For each item, whether enough stock costs something."""
    priced = (tables.holding_cost + tables.top_up_cost + tables.capacity_cost)[:, 0] > 0
    priced[tables.capacity_breaks.item] = priced[tables.top_up_breaks.item] = True
    return priced


def _free_stock(tables: Tables) -> list[str]:
    limited = [tables.capped[:, 0], *(row.per_unit > 0 for row in tables.rows)]
    free = np.flatnonzero(~np.any([_priced(tables), *limited], axis=0))
    if not len(free):
        return []
    others = f" and {len(free) - 1} more" if len(free) > 1 else ""
    return [
        f"stock of {shown(tables.names[free[0]])}{others} is free and has no limit on its "
        "space, so the plan holds plenty: give it a holding or capacity cost"
    ]
