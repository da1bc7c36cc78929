"""An instance as the arrays of the backward recursion, and the time limit on its kernels."""

from collections.abc import Iterator

import numpy as np

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.cycle.grid import running_totals
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.shortage.cells import Cells, opening_position, still_due
from cpinv.cycle.shortage.spreading import spread_amount, spread_demand
from cpinv.demand.masses import tabulate
from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import Masses
from propagators.shortage.stages import Stages, scratch_for

SLICE = 5e7  # the work of one call to a kernel, about 0.05 s: Ctrl-C is heard between two


def slices(clock: Clock) -> Iterator[float]:
    """Yield the work allowed to each call of a kernel, and raise OutOfTimeError at the limit.

    The first call is allowed whatever the time, so that a quick solve always gets its plan.
    """
    while True:
        yield SLICE
        clock.count(1e-9 * SLICE)  # a caller that asks for more has used the slice up
        clock.check()


def keep_time(clock: Clock | None) -> None:
    """Raise OutOfTimeError if the time limit is well past.

    This is for the work before and after a search. There is no plan without that work, so it may
    run a little over the limit.
    """
    if clock is not None and clock.overdue:
        raise OutOfTimeError


def demand_on(instance: CycleInstance, size: int, clock: Clock | None = None) -> Masses:
    """Return each period's demand as masses on cells of `size` steps."""
    if size == 1:
        return tabulate(instance.demand, instance.unit_size)
    return spread_demand(instance.demand, size, lambda: keep_time(clock))


class Recursion:
    """An instance on one range of cells, with the conversions from cells back to costs and steps.

    Args:
        instance: The problem to solve.
        cells: The range of positions, and the size of a cell.
        clock: The time limit, at which building the arrays raises OutOfTimeError.
        masses: Demand on cells of this size, if it has been tabulated already.
    """

    def __init__(
        self, instance: CycleInstance, cells: Cells, clock: Clock, masses: Masses | None = None
    ) -> None:
        """Build the `stages` for the kernels, and add up the costs that no decision changes."""
        self.cells, self.size, self.low = cells, cells.size, cells.low
        lead, count = instance.lead_time, instance.reviewable
        unit = instance.unit_size * self.size
        self.masses = masses or demand_on(instance, self.size, clock)
        # By period of review, the steps of open orders that arrive after its own order would.
        self.due = still_due(instance)[lead:]
        self._holding = np.multiply(instance.holding_costs, unit)
        self._shortage = np.multiply(instance.shortage_costs, unit)
        self._due = still_due(instance) / self.size
        drawdown, error, cell_chance = self.masses, np.zeros(count), np.zeros(count)
        if lead or self.size > 1 or self._due.any():
            drawdown, error = self._drawdowns(lead, count, clock)
        if self.size > 1:
            cell_chance[:] = [_cell_chance(self.masses.row(period)) for period in range(count)]
        price, salvage = instance.costs.unit * unit, instance.costs.salvage * unit
        self.stages = Stages(
            self.masses,
            drawdown,
            self._holding[lead:],
            self._shortage[lead:],
            np.array(instance.order_costs[:count], float),
            price - salvage,
            self.low,
            cell_chance,
            error,
        )
        self.scratch = scratch_for(len(cells))

        # The range covers the opening position unless that exceeds all possible demand. Stock above
        # the range is then never used, so each unit of it is held to the end.
        opening = opening_position(instance) / self.size
        unused = max(0.0, opening - (self.low + len(cells) - 2))
        self.opening = opening - unused - self.low  # as an index of a cell, which need not be whole
        self._constant = unused * (self._holding[lead:].sum() + price - salvage)
        self._constant += self._before_any_arrival(lead, opening)
        # All that is bought is the last position, and the demand before it, less the first.
        self.means = self.masses.moments()[0]
        self._constant += price * (self.means[: count - 1].sum() - opening)
        self._constant += salvage * self.means[count - 1 :].sum()

    def cost_from(self, cost: Floats, slope: float) -> float:
        """Return the cost of the whole horizon, given the cost to go before the first period."""
        if self.opening < 0:
            return float(self._constant + cost[0] + slope * self.opening)
        cell, share = int(self.opening), self.opening % 1
        return float(self._constant + (1 - share) * cost[cell] + share * cost[cell + 1])

    def steps(self, cell: int, period: int) -> int:
        """Return the position at this index of a cell, in steps, as a plan would state it.

        A plan's position leaves out the open orders that arrive after the period's own order.
        """
        return (cell + self.low) * self.size - int(self.due[period])

    def _drawdowns(self, lead: int, count: int, clock: Clock) -> tuple[Masses, Floats]:
        """Return `Stages.drawdown` and `Stages.own_error` for the first `count` periods."""
        rows, lows, error = [], np.zeros(count, np.int64), np.zeros(count)
        for period in range(count):
            if period * lead > 2000:
                clock.check()
            *_, total = self._totals(period, period + lead + 1)
            lows[period], row, error[period] = self._with_orders_due(period + lead, *total)
            rows.append(row)
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        return Masses(np.concatenate(rows), starts, lows), error

    def _totals(self, first: int, stop: int) -> Iterator[tuple[int, Floats, float]]:
        """Yield the total demand from the period `first` to each period before `stop`.

        Each total comes as its first cell, its masses, and the sum of `_cell_chance` over the
        totals so far. That sum is 0 except on a coarse grid.
        """
        chances = 0.0
        for low, total in running_totals(self.masses, first, stop):
            chances += _cell_chance(total) if self.size > 1 else 0.0
            yield low, total, chances

    def _with_orders_due(
        self, period: int, low: int, total: Floats, chances: float
    ) -> tuple[int, Floats, float]:
        """Add the open orders that arrive after `period` to a total from `_totals`.

        Returns the first cell and the masses of the sum, and the most by which the grid overstates
        the period's cost. That cost has one kink, at a stock of 0, where its slope rises by holding
        plus shortage. Each amount that is shared between two cells overstates the cost by at most a
        quarter of that rise, times the chance that the kink lies between those cells.
        """
        due, shares = spread_amount(self._due[period])
        if len(shares) > 1:
            total = np.convolve(total, shares)
            chances += _cell_chance(total)
        return low + due, total, (self._holding[period] + self._shortage[period]) * chances / 4

    def _before_any_arrival(self, lead: int, opening: float) -> float:
        """Return the cost of the first `lead` periods, which no order can reach.

        `opening` is the opening position in cells. On a coarse grid the result is a lower bound.
        """
        cost = 0.0
        for period, total in enumerate(self._totals(0, lead)):
            low, masses, error = self._with_orders_due(period, *total)
            stock = opening - low - np.arange(len(masses))
            cost += masses @ np.maximum(
                self._holding[period] * stock, -self._shortage[period] * stock
            )
            cost -= error
        return cost


def _cell_chance(masses: Floats) -> float:
    """Return an upper bound on the chance that an amount lies between any two adjacent cells.

    Such an amount is shared between those two cells, so its chance is at most the sum of their
    masses.
    """
    return min(1.0, 2 * float(masses.max()))
