"""The service level of a min-max policy, which must hold from every position that it can leave.

Say the reorder point is 25. A position of 26 orders nothing, so 26 units must cover demand with the
target's chance, however seldom the position is that low. `needs_by_period` gives the solver the
least position that does so, and `service_from_lowest` judges given rows by the same test.

A decision is a period, counted from 0, in which the policy may order. Positions count steps, and
include every open order.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpinv.core.clock import Clock
from cpinv.cycle.grid import SLACK
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.min_max_rows import MinMax
from cpinv.cycle.shortage.cells import MOST_WHOLE_CELLS, opening_position, still_due
from cpinv.cycle.shortage.recursion import demand_on, keep_time
from cpinv.demand.masses import Distributions
from propagators.cycle.evaluation import convolved
from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import Masses

QUANTILE_CELLS = 8000  # across the widest period's demand, where whole units are too many


class Needs(NamedTuple):
    """Positions by period: less than `least` misses the target, and `enough` meets it.

    The two differ only where demand is counted on a coarse grid.
    """

    least: Floats
    enough: Floats


def needs_by_period(
    instance: CycleInstance, decisions: list[int], clock: Clock | None = None
) -> Needs:
    """Return the position that each period's target needs at the last decision to reach it.

    That is the opening position where none does. Periods within the lead time need nothing.
    """
    needs = Needs(np.full(instance.periods, -math.inf), np.full(instance.periods, -math.inf))
    if instance.service_level is None:
        return needs
    (masses, size), due, targets = _demand(instance, clock), still_due(instance), instance.targets
    for start, period, low, total in _total_demands(instance, decisions, masses, clock):
        if targets[period] > SLACK:
            cell = min(int(total.cumsum().searchsorted(targets[period] - SLACK)), len(total) - 1)
            # Sharing a period's demand between two cells moves it by less than one.
            doubt = (size - 1) * (period - start + 1)
            needs.least[period] = (low + cell) * size + due[period] - doubt
            needs.enough[period] = needs.least[period] + 2 * doubt
    return needs


def service_from_lowest(
    instance: CycleInstance, rows: tuple[MinMax, ...], masses: Masses | None, clock: Clock | None
) -> tuple[Floats, Floats]:
    """Return each period's service level from the lowest position that the rows can leave.

    The second array is a lower bound, which differs from the first only on a coarse grid. Both
    hold 0 within the lead time. `masses`, in the instance's steps, saves tabulating demand again.
    """
    masses, size = _demand(instance, clock) if masses is None else (masses, 1)
    closed = set(instance.rules.no_order_in) - {row.period for row in rows}
    decisions = [period for period in range(instance.reviewable) if period + 1 not in closed]
    due = still_due(instance).astype(int).tolist()
    lowest = _lowest_positions(instance, rows, masses, size, due)
    service, bound = np.zeros((2, instance.periods))
    for start, period, low, total in _total_demands(instance, decisions, masses, clock):
        stock, doubt = lowest[start] - due[period], (size - 1) * (period - start + 1)
        service[period] = bound[period] = total[: max(0, stock // size - low + 1)].sum()
        if doubt:
            bound[period] = total[: max(0, (stock - doubt) // size - low + 1)].sum()
    return service.clip(0, 1), bound.clip(0, 1)


def _lowest_positions(
    instance: CycleInstance, rows: tuple[MinMax, ...], masses: Masses, size: int, due: list[int]
) -> list[int]:
    """Return the lowest position after each period's order, by following the range of positions.

    It is one step above the reorder point, unless the whole range lies on one side of that point.
    """
    step, (pack, least) = instance.unit_size, instance.lots
    by_period = {row.period - 1: row for row in rows}
    smallest, widths = masses.lows.tolist(), np.diff(masses.starts).tolist()
    low = high = opening_position(instance)
    lowest = []
    for period in range(instance.reviewable):
        if row := by_period.get(period):
            late = due[period + instance.lead_time]
            point, level = round(row.reorder_point / step) + late, round(row.level / step) + late
            if low == high <= point:  # the position is known, and so is the order in whole packs
                low = high = low + max(least, pack * math.ceil((level - low) / pack))
            elif low <= point:
                low, high = level if high <= point else point + 1, max(high, level + least - 1)
        lowest.append(low)
        low -= (smallest[period] + widths[period] - 1) * size
        high -= smallest[period] * size
    return lowest


def _demand(instance: CycleInstance, clock: Clock | None) -> tuple[Masses, int]:
    """Return each period's demand, and the steps in one cell of it: 1, unless they are too many."""
    demand = Distributions(instance.demand)
    widest = float((demand.highs - demand.lows).max())
    exact = instance.step is not None or widest <= MOST_WHOLE_CELLS
    size = 1 if exact else math.ceil(widest / QUANTILE_CELLS)
    return demand_on(instance, size, clock), size


def _total_demands(
    instance: CycleInstance, decisions: list[int], masses: Masses, clock: Clock | None
) -> Iterator[tuple[int, int, int, Floats]]:
    """Yield `start, period, low, total` for each period after the lead time.

    `start` is the last decision whose order reaches the period, or 0 if none does. The demand from
    there to the period's end is `low + k` cells with the chance `total[k]`.
    """
    lead, starts = instance.lead_time, sorted({0, *decisions})
    for start, stop in zip(starts, [*starts[1:], instance.reviewable], strict=True):
        if start * lead > 500:
            keep_time(clock)
        low, total = 0, masses.row(start)
        for period in range(start, stop + lead):
            if period > start:
                skipped, total = convolved(total, masses.row(period))
                low += skipped
            low += int(masses.lows[period])
            if period >= start + lead:
                yield start, period, low, total


def at_decisions(instance: CycleInstance, decisions: list[int], needs: Floats) -> Floats:
    """Return, at each decision, the greatest need of the periods that its order must serve."""
    most = np.full(instance.reviewable, -math.inf)
    if decisions:
        most[decisions] = np.maximum.reduceat(needs[instance.lead_time :], decisions)
    return most
