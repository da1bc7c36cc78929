"""The true expected cost and service of min-max rows.

The distribution of the position is propagated through the periods, in whole steps if they are few
enough and otherwise on a coarse grid. `targets.py` says how a service level is judged.
"""

import math
from typing import Any

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import quantity
from cpinv.cycle.evaluate import assess
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.min_max_rows import MinMax
from cpinv.cycle.shortage.cells import MOST_CELLS, opening_position, still_due
from cpinv.cycle.shortage.recursion import SLICE, demand_on, keep_time
from cpinv.cycle.shortage.spreading import spread_amount
from cpinv.cycle.shortage.targets import Totals, service_from_lowest, totals_for
from cpinv.demand.masses import Distributions
from propagators.cycle.evaluation import ROWS, SERVICE
from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import Masses
from propagators.shortage.evaluation import ORDER_CHANCE, PARTS, Policy, follow_rows

MOST_WHOLE_SPAN, COARSE_SPAN = 200_000, 30_000  # in cells


def min_max_fields(
    instance: CycleInstance,
    rows: tuple[MinMax, ...],
    masses: Masses | None = None,
    clock: Clock | None = None,
    totals: Totals | None = None,
) -> dict[str, Any]:
    """Return the fields of the rows' `CycleEvaluation`.

    `masses`, in the instance's steps, saves tabulating demand again. A solver's `totals` save
    adding it up again, unless they are on a grid and the rows can be priced in whole steps.
    """
    size = 1 if masses is not None else _cell_size(instance, rows)
    masses = masses or demand_on(instance, size, clock)
    figures = _figures(instance, rows, masses, size, clock)
    chances = figures[ORDER_CHANCE].tolist()
    figures[1:] *= instance.unit_size * size
    from_lowest, unsure = None, []
    if instance.service_level is not None:
        if totals is None or size == 1 < totals.size:
            closed = set(instance.rules.no_order_in) - {row.period for row in rows}
            decisions = [t for t in range(instance.reviewable) if t + 1 not in closed]
            totals = totals_for(instance, decisions, clock, masses if size == 1 else None)
        service, bound = service_from_lowest(instance, rows, totals)
        enough, lead = np.array(instance.targets) - TOLERANCE, instance.lead_time
        unsure = (np.flatnonzero((bound < enough) & (enough <= service)) + 1).tolist()
        from_lowest = [None] * lead + service[lead:].tolist()
        # The mean over all positions is at least that of the lowest, which a grid may blur.
        figures[SERVICE] = np.maximum(figures[SERVICE], bound)
    fields = assess(instance, rows, figures[:ROWS], unsure, chances, from_lowest)
    return fields | {"step": quantity(size, instance.unit_size)}


def _cell_size(instance: CycleInstance, rows: tuple[MinMax, ...]) -> int:
    """Return the steps in one cell: 1, unless the position may spread over too many units."""
    if instance.step is not None:
        return 1
    demand = Distributions(instance.demand)
    deviation = math.sqrt(float(np.square(demand.sds).sum()))
    gaps = (row.level - row.reorder_point for row in rows)
    orders = max(gaps, default=0) + sum(instance.lots)
    span = min(orders, demand.highs.sum()) + max((demand.highs - demand.lows).max(), 4 * deviation)
    return 1 if span <= MOST_WHOLE_SPAN else math.ceil(span / COARSE_SPAN)


def _figures(
    instance: CycleInstance,
    rows: tuple[MinMax, ...],
    masses: Masses,
    size: int,
    clock: Clock | None,
) -> Floats:
    """Return the rows of figures that `measure` gives, in cells, and one for the chance to order.

    The kernel says when its memory is too small for the position, and is then run again with more.
    """
    step, lead, due = instance.unit_size, instance.lead_time, still_due(instance)
    thresholds, levels = np.full(instance.reviewable, -math.inf), np.zeros(instance.reviewable)
    for row in rows:
        late = due[row.period - 1 + lead]
        thresholds[row.period - 1] = (round(row.reorder_point / step) + late + 0.5) / size
        levels[row.period - 1] = (round(row.level / step) + late) / size
    pack, least = instance.lots
    pending = np.round(due / size).astype(np.int64)
    policy = Policy(thresholds, levels, pack / size, least / size, pending, lead)
    low, opening = spread_amount(opening_position(instance) / size)
    room = 256 + 16 * int(masses.starts[-1]) // instance.periods
    while True:
        figures, pool = np.zeros((ROWS + 1, instance.periods)), np.empty(PARTS * room)
        pool[: len(opening)] = opening[::-1]
        period, top, count = -1, low + len(opening) - 1, len(opening)
        while period < instance.reviewable and count > 0:
            if period >= 0:  # the first slice is free
                keep_time(clock)
            period, top, count = follow_rows(
                masses, policy, figures, pool, period, top, count, SLICE
            )
        if count > 0:
            return figures
        if room >= MOST_CELLS:
            raise InputError(
                f"under these rows the position spans over {MOST_CELLS:.3g} steps: check the "
                "reorder points and levels, or count demand in a larger step"
            )
        room = min(4 * room, MOST_CELLS)
