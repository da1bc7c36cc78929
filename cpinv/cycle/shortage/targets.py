"""The service level of a min-max policy, which must hold from every position that it can leave.

Say the reorder point is 25. A position of 26 orders nothing, so 26 units must cover demand with the
target's chance, however seldom the position is that low. `needs_by_period` gives the solver the
least position that does so. `service_from_lowest` judges a policy that the user gives in the same
way: by the chance that the lowest position of each period covers demand.

A decision is a period, counted from 0, in which the policy may order. Positions count steps, and
include every open order.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.reviews import round_to_packs
from cpinv.cycle.grid import SLACK, running_totals
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.min_max_rows import MinMax
from cpinv.cycle.shortage.cells import MOST_WHOLE_CELLS, opening_position, still_due
from cpinv.cycle.shortage.recursion import demand_on, keep_time
from cpinv.demand.masses import Distributions
from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import Masses

QUANTILE_CELLS = 8000  # across the widest period's demand, where whole units are too many


class Needs(NamedTuple):
    """Positions by period: less than `least` misses the target, and `enough` meets it.

    The two differ only where demand is counted on a coarse grid.
    """

    least: Floats
    enough: Floats


class Totals(NamedTuple):
    """The demand that the position at each decision must cover."""

    masses: Masses  # each period's demand, in cells
    size: int  # the steps in one cell: 1, unless they are too many
    spans: Iterable[tuple[int, int, int, Floats]]  # as `_spans` yields them

    def kept(self) -> "Totals":
        """Return a copy that can be read again and again, at the price of keeping every span."""
        return self._replace(spans=list(self.spans))


def totals_for(
    instance: CycleInstance, decisions: list[int], clock: Clock | None, masses: Masses | None = None
) -> Totals:
    """Return totals that can be read once. `masses`, in steps, saves tabulating demand again."""
    size = 1
    if masses is None and instance.step is None:
        demand = Distributions(instance.demand)
        if (widest := float((demand.highs - demand.lows).max())) > MOST_WHOLE_CELLS:
            size = math.ceil(widest / QUANTILE_CELLS)
    masses = masses or demand_on(instance, size, clock)
    return Totals(masses, size, _spans(instance, decisions, masses, clock))


def needs_by_period(instance: CycleInstance, totals: Totals | None) -> Needs:
    """Return the position that each period's target needs at the last decision to reach it.

    That is the opening position where none does. Periods within the lead time need nothing, and
    nor does an instance without a service level, whose `totals` are None.
    """
    needs = Needs(np.full(instance.periods, -math.inf), np.full(instance.periods, -math.inf))
    if totals is None:
        return needs
    size, due, targets = totals.size, still_due(instance), instance.targets
    for start, period, low, cdf in totals.spans:
        if targets[period] > SLACK:
            cell = min(int(cdf.searchsorted(targets[period] - SLACK)), len(cdf) - 1)
            # Sharing a period's demand between two cells moves it by less than one.
            doubt = (size - 1) * (period - start + 1)
            needs.least[period] = (low + cell) * size + due[period] - doubt
            needs.enough[period] = needs.least[period] + 2 * doubt
    return needs


def service_from_lowest(
    instance: CycleInstance, rows: tuple[MinMax, ...], totals: Totals
) -> tuple[Floats, Floats]:
    """Return each period's service level from the lowest position that the rows can leave.

    The second array is a lower bound, which differs from the first only on a coarse grid. Both
    hold 0 within the lead time.
    """
    masses, size, spans = totals
    due = still_due(instance).astype(int).tolist()
    lowest = _lowest_positions(instance, rows, masses, size, due)
    service, bound = np.zeros((2, instance.periods))
    for start, period, low, cdf in spans:
        stock, doubt = lowest[start] - due[period], (size - 1) * (period - start + 1)
        for chances, cell in (service, stock // size - low), (bound, (stock - doubt) // size - low):
            if cell >= 0:
                chances[period] = cdf[min(cell, len(cdf) - 1)]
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
                low = high = low + int(round_to_packs(level - low, pack, least))
            elif low <= point:
                low, high = level if high <= point else point + 1, max(high, level + least - 1)
        lowest.append(low)
        low -= (smallest[period] + widths[period] - 1) * size
        high -= smallest[period] * size
    return lowest


def _spans(
    instance: CycleInstance, decisions: list[int], masses: Masses, clock: Clock | None
) -> Iterator[tuple[int, int, int, Floats]]:
    """Yield `start, period, low, cdf` for each period after the lead time.

    `start` is the last decision whose order reaches the period, or 0 if none does. The demand from
    there to the period's end is at most `low + k` cells with the chance `cdf[k]`.
    """
    lead, starts = instance.lead_time, sorted({0, *decisions})
    for start, stop in zip(starts, [*starts[1:], instance.reviewable], strict=True):
        if start * lead > 500:
            keep_time(clock)
        for period, (low, total) in enumerate(running_totals(masses, start, stop + lead), start):
            if period >= start + lead:
                yield start, period, low, total.cumsum()


def at_decisions(instance: CycleInstance, decisions: list[int], needs: Floats) -> Floats:
    """Return, at each decision, the greatest need of the periods that its order must serve."""
    most = np.full(instance.reviewable, -math.inf)
    if decisions:
        most[decisions] = np.maximum.reduceat(needs[instance.lead_time :], decisions)
    return most
