"""An instance as the arrays of the backward recursion, and the way to run its kernels."""

from collections.abc import Iterator

import numpy as np

from cpinv.core.clock import Clock
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.shortage.cells import Cells, opening_position, still_due
from cpinv.cycle.shortage.spreading import spread_amount, spread_demand
from cpinv.demand.masses import tabulate
from propagators.cycle.evaluation import convolved
from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import Masses
from propagators.shortage.stages import Stages, scratch_for

SLICE = 5e7  # the work of one call to a kernel, about 0.05 s: Ctrl-C is heard between two


class OutOfTimeError(Exception):
    """The time limit has come."""


def slices(clock: Clock) -> Iterator[float]:
    """The work of each call to a kernel. The first is free, so a quick solve keeps its plan."""
    yield SLICE
    while not clock.expired:
        yield SLICE
    raise OutOfTimeError


def keep_time(clock: Clock | None) -> None:
    """For the work before and after a search, without which there is no plan."""
    if clock is not None and clock.overdue:
        raise OutOfTimeError


def demand_on(instance: CycleInstance, size: int, clock: Clock | None = None) -> Masses:
    if size == 1:
        return tabulate(instance.demand, instance.unit_size)
    return spread_demand(instance.demand, size, lambda: keep_time(clock))


class Recursion:
    def __init__(self, instance: CycleInstance, cells: Cells, clock: Clock) -> None:
        self.cells, self.size, self.low = cells, cells.size, cells.low
        lead, count = instance.lead_time, instance.reviewable
        unit = instance.unit_size * self.size
        self.masses = demand_on(instance, self.size, clock)
        self.due = still_due(instance)[lead:]  # in steps: what a position at a review leaves out
        self._holding = np.multiply(instance.holding_costs, unit)
        self._shortage = np.multiply(instance.shortage_costs, unit)
        self._due = still_due(instance) / self.size
        exposure, rounding, cell_chance = self.masses, np.zeros(count), np.zeros(count)
        if lead or self.size > 1 or self._due.any():
            exposure, rounding = self._exposures(lead, count, clock)
        if self.size > 1:
            cell_chance[:] = [_cell_chance(self.masses.row(period)) for period in range(count)]
        price, salvage = instance.costs.unit * unit, instance.costs.salvage * unit
        self.stages = Stages(
            self.masses,
            exposure,
            self._holding[lead:],
            self._shortage[lead:],
            np.array(instance.order_costs[:count], float),
            price - salvage,
            self.low,
            cell_chance,
            rounding,
        )
        self.scratch = scratch_for(len(cells))

        # Stock above the ceiling is never used, so each unit of it is held to the end.
        opening = opening_position(instance) / self.size
        unused = max(0.0, opening - (self.low + len(cells) - 2))
        self.opening = opening - unused - self.low
        self._constant = unused * (self._holding[lead:].sum() + price - salvage)
        self._constant += self._before_any_arrival(lead, opening)
        # All that is bought is the last position, and the demand before it, less the first.
        self.means = self.masses.moments()[0]
        self._constant += price * (self.means[: count - 1].sum() - opening)
        self._constant += salvage * self.means[count - 1 :].sum()

    def cost_from(self, cost: Floats, slope: float) -> float:
        """The cost of the whole horizon, from a cost to go before the first period."""
        if self.opening < 0:
            return float(self._constant + cost[0] + slope * self.opening)
        cell, share = int(self.opening), self.opening % 1
        return float(self._constant + (1 - share) * cost[cell] + share * cost[cell + 1])

    def steps(self, cell: int, period: int) -> int:
        """A cell as the position that a plan speaks of, which leaves out late open orders."""
        return (cell + self.low) * self.size - int(self.due[period])

    def _exposures(self, lead: int, count: int, clock: Clock) -> tuple[Masses, Floats]:
        rows, lows, rounding = [], np.zeros(count, np.int64), np.zeros(count)
        for period in range(count):
            if period * lead > 2000 and clock.expired:
                raise OutOfTimeError
            *_, total = self._totals(period, period + lead + 1)
            lows[period], row, rounding[period] = self._with_orders_due(period + lead, *total)
            rows.append(row)
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        return Masses(np.concatenate(rows), starts, lows), rounding

    def _totals(self, first: int, stop: int) -> Iterator[tuple[int, Floats, float]]:
        """The demand of ever more periods: its first cell, its masses, and its cell chances."""
        low, total, chances = 0, np.ones(1), 0.0
        for period in range(first, stop):
            row = self.masses.row(period)
            skipped, total = convolved(total, row) if period > first else (0, row)
            low += skipped + int(self.masses.lows[period])
            chances += _cell_chance(total) if self.size > 1 else 0.0
            yield low, total, chances

    def _with_orders_due(
        self, period: int, low: int, total: Floats, chances: float
    ) -> tuple[int, Floats, float]:
        """Add the orders still due, and say by how much the grid may overstate the period's cost.

        Its slope rises by holding plus shortage at no stock. Each amount that is shared between two
        cells overstates it by at most a quarter of that, times the chance that the bend lies there.
        """
        due, shares = spread_amount(self._due[period])
        if len(shares) > 1:
            total = np.convolve(total, shares)
            chances += _cell_chance(total)
        return low + due, total, (self._holding[period] + self._shortage[period]) * chances / 4

    def _before_any_arrival(self, lead: int, opening: float) -> float:
        cost = 0.0
        for period, total in enumerate(self._totals(0, lead)):
            low, masses, rounding = self._with_orders_due(period, *total)
            stock = opening - low - np.arange(len(masses))
            cost += masses @ np.maximum(
                self._holding[period] * stock, -self._shortage[period] * stock
            )
            cost -= rounding
        return cost


def _cell_chance(masses: Floats) -> float:
    """What lies between two cells is shared between them, so it is no more than their masses."""
    return min(1.0, 2 * float(masses.max()))
