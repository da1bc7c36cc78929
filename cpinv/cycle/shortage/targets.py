"""The least position after ordering at which a min-max policy meets its service level."""

import math
from typing import NamedTuple

import numpy as np

from cpinv.core.clock import Clock
from cpinv.cycle.grid import SLACK
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.shortage.cells import MOST_WHOLE_CELLS, still_due
from cpinv.cycle.shortage.recursion import demand_on, keep_time
from cpinv.demand.masses import Distributions
from propagators.cycle.evaluation import convolved
from propagators.numerics.arrays import Floats

QUANTILE_CELLS = 8000  # across the widest period's demand, where whole units are too many


class Needs(NamedTuple):
    """In steps, with all open orders counted: less than `least` fails and `enough` passes."""

    least: Floats
    enough: Floats


def needs_by_period(
    instance: CycleInstance, decisions: list[int], clock: Clock | None = None
) -> Needs:
    """For each period, the position that its target needs at the last of `decisions` to reach it.

    That is the opening position where none does. Periods within the lead time need nothing.
    """
    needs = Needs(np.full(instance.periods, -math.inf), np.full(instance.periods, -math.inf))
    if instance.service_level is None:
        return needs
    demand, lead, targets = Distributions(instance.demand), instance.lead_time, instance.targets
    widest = float((demand.highs - demand.lows).max())
    exact = instance.step is not None or widest <= MOST_WHOLE_CELLS
    size = 1 if exact else math.ceil(widest / QUANTILE_CELLS)
    masses, due = demand_on(instance, size, clock), still_due(instance)
    starts = sorted({0, *decisions})
    for start, stop in zip(starts, [*starts[1:], instance.reviewable], strict=True):
        if start * lead > 500:
            keep_time(clock)
        low, total = 0, np.ones(1)
        for period in range(start, stop + lead):
            row = masses.row(period)
            skipped, total = convolved(total, row) if period > start else (0, row)
            low += skipped + int(masses.lows[period])
            if period >= start + lead and targets[period] > SLACK:
                cell = min(
                    int(total.cumsum().searchsorted(targets[period] - SLACK)), len(total) - 1
                )
                # Sharing a period's demand between two cells moves it by less than one.
                doubt = (size - 1) * (period - start + 1)
                needs.least[period] = (low + cell) * size + due[period] - doubt
                needs.enough[period] = needs.least[period] + 2 * doubt
    return needs


def at_decisions(instance: CycleInstance, decisions: list[int], needs: Floats) -> Floats:
    """For each period that can order, the most that any period which it answers for needs."""
    most = np.full(instance.reviewable, -math.inf)
    if decisions:
        most[decisions] = np.maximum.reduceat(needs[instance.lead_time :], decisions)
    return most
