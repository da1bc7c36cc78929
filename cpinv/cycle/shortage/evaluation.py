"""The true expected cost and service of min-max rows."""

import math
from dataclasses import replace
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
from cpinv.cycle.shortage.targets import needs_by_period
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
) -> dict[str, Any]:
    """The fields of an evaluation. `masses`, in the instance's steps, saves tabulating again."""
    size = 1 if masses is not None else _cell_size(instance, rows)
    masses = masses or demand_on(instance, size, clock)
    figures = _figures(instance, rows, masses, size, clock)
    chances = figures[ORDER_CHANCE].tolist()
    figures[1:] *= instance.unit_size * size
    unsure = _unsure(instance, rows, figures, masses, size, clock) if size > 1 else []
    fields = assess(instance, rows, figures[:ROWS], unsure, chances)
    return fields | {"step": quantity(size, instance.unit_size)}


def _cell_size(instance: CycleInstance, rows: tuple[MinMax, ...]) -> int:
    """1, unless the position may spread over too many whole units."""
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


def _unsure(
    instance: CycleInstance,
    rows: tuple[MinMax, ...],
    figures: Floats,
    masses: Masses,
    size: int,
    clock: Clock | None,
) -> list[int]:
    """The periods whose service a coarse grid cannot tell from its target.

    One is sure to pass if the last row before it leaves enough from every position. Any other must
    pass with all stock lower by several times what sharing between cells is likely to have added.
    """
    if instance.service_level is None:
        return []
    lead, decisions = instance.lead_time, [row.period - 1 for row in rows]
    enough = needs_by_period(instance, decisions, clock).enough
    due, left = still_due(instance), np.full(instance.periods, float(opening_position(instance)))
    for row in rows:
        left[row.period - 1 + lead :] = row.reorder_point + 1 + due[row.period - 1 + lead]
    targets = np.array(instance.targets)
    safe = left >= enough
    bound = safe & np.isfinite(enough)
    figures[SERVICE, bound] = np.maximum(figures[SERVICE, bound], targets[bound])
    if safe.all():
        return []
    shift = size * (2 + 2 * math.ceil(math.sqrt(instance.periods)))
    lower = tuple(
        replace(r, reorder_point=r.reorder_point - shift, level=r.level - shift) for r in rows
    )
    poorer = instance.model_copy(update={"initial_stock": instance.initial_stock - shift})
    service = _figures(poorer, lower, masses, size, clock)[SERVICE]
    passes = figures[SERVICE] >= targets - TOLERANCE
    return (np.flatnonzero(~safe & passes & (service < targets)) + 1).tolist()
