"""Propagates the distribution of stock through a plan, and records each figure with its error."""

from collections.abc import Iterable

import numpy as np

from cpinv.core.results import TOLERANCE
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.whole_units import mixture
from cpinv.cycle.whole_units.mixture import Depletion, Histogram, Mixture
from propagators.cycle.evaluation import (
    DEMAND,
    HIGH,
    LOW,
    ORDER,
    RANGE,
    ROWS,
    SERVICE,
    STOCK,
    UNMET,
)
from propagators.cycle.problem import NO_DEMAND

# An error this far below the tolerance on a target is the rounding that any evaluator has.
_ROUNDING = 0.01 * TOLERANCE


class Propagation:
    """Evaluates a plan cycle by cycle, on histograms of one fineness.

    Call `opening`, then `review` for each cycle in turn, passing on the position that each returns.
    They write each period's service, stock and so on to `figures`, which has the rows of
    `propagators.cycle.evaluation`. A cycle may be evaluated again with another level, which
    overwrites its figures. `slack` then says whether it meets its targets.

    Periods count from 0, and a cycle runs from a review in `start` to the next in `end`. A position
    counts all open orders, however late they are due.
    """

    def __init__(self, instance: CycleInstance, fineness: int = 1) -> None:
        self._instance, self._lead = instance, instance.lead_time
        self._targets, self._pending = instance.targets, instance.pending
        self._depletion = Depletion(instance.demand, fineness)
        self.figures = np.zeros((ROWS, instance.periods))
        self.figures[DEMAND] = self._depletion.means
        self.errors = np.zeros_like(self.figures)  # the error that SERVICE and UNMET may have
        self.targets_only = False  # if set, orders and percentiles are skipped, to save time

    def opening(self, first_review: int) -> Mixture:
        """Record the periods that the opening stock must serve, until the first order arrives.

        Returns the position just before the first review.
        """
        stock = position = [mixture.point_mass(self._instance.supply)]
        for period in range(self._lead):
            stock = self.serve(stock, period)
        return self._cycle(position, 0, first_review)

    def review(self, before: Mixture, start: int, end: int, level: int) -> Mixture:
        """Order up to `level` from the position `before`, and record the periods of the cycle.

        Returns the position just before the next review.
        """
        position = mixture.reviewed(before, level + self._pending[start + self._lead])
        if not self.targets_only:
            order = sum(part.moment() for part in position) - sum(part.moment() for part in before)
            self.figures[ORDER, start] = max(0.0, order)
        return self._cycle(position, start, end)

    def _cycle(self, position: Mixture, start: int, end: int) -> Mixture:
        """Record the periods from a lead time after `start` to a lead time after `end`.

        `position` is that of period `start`, after any order. Returns the one before `end`.
        """
        stock = position
        for period in range(start, end + self._lead if end > start else start):
            in_transit = period < start + self._lead
            stock = self.depleted(stock, period) if in_transit else self.serve(stock, period)
            if period == end - 1:
                position = stock
        return position

    def depleted(self, stock: Mixture, period: int) -> Mixture:
        """Return the stock less this period's demand, and record nothing."""
        return [self._depletion.after(part, period) for part in stock]

    def serve(self, position: Mixture, period: int) -> Mixture:
        """Record one period's figures, and return the position that its demand leaves.

        Open orders that arrive after this period are in the position, but cannot serve it.
        """
        if not (pending := self._pending[period]):
            return self._serve(position, period)
        return mixture.shifted(self._serve(mixture.shifted(position, -pending), period), pending)

    def _serve(self, stock: Mixture, period: int) -> Mixture:
        """Do as `serve` does, for stock that has all arrived."""
        stock = [self._depletion.coarsened(part, period) for part in stock]
        left = self.depleted(stock, period)
        service, held = map(sum, zip(*(part.in_stock() for part in left), strict=True))
        column = self.figures[:, period]
        column[SERVICE], column[STOCK] = min(1.0, service), held
        self.errors[SERVICE, period] = sum(part.errors()[0] for part in left)
        if self._instance.fill_rate or not self.targets_only:
            available = sum(part.in_stock()[1] for part in stock)
            column[UNMET] = max(0.0, column[DEMAND] - (available - held))
        if self._instance.fill_rate:
            pairs = zip(stock, left, strict=True)
            self.errors[UNMET, period] = sum(self._unmet_error(*pair, period) for pair in pairs)
        if not self.targets_only:
            column[LOW], column[HIGH] = mixture.quantiles(left, RANGE)
        return left

    def _unmet_error(self, before: Histogram, after: Histogram, period: int) -> float:
        """Estimate the error in a period's unmet demand, from one part of the stock.

        Unmet demand is the mean demand less the fall in stock on hand from `before` to `after`.
        """
        (chance, held), (chance_after, held_after) = before.errors(), after.errors()
        if after.width == 1 or self._depletion.highs[period] > 3 * after.width:
            return held + held_after
        # If demand spans only a few cells, the errors before and after it mostly cancel.
        mean, sd = self._depletion.means[period], self._depletion.sds[period]
        variance = after.added_variance - before.added_variance + sd * sd
        small = mean * (chance + chance_after) + variance * after.peak_near(0)[0] / after.width
        return min(held + held_after, small)

    def slack(self, start: int, end: int) -> tuple[float, float]:
        """Return the least and the most by which the cycle may exceed its tightest target.

        For example, a service of 0.953 with an error of 0.001 gives (0.002, 0.004) against a target
        of 0.95. The cycle surely passes if the first number is not negative, and surely fails if
        the second is negative.
        """
        least, most = self.service_slack(start, end)
        span = slice(start + self._lead, end + self._lead)
        if self._instance.fill_rate and (demand := self.figures[DEMAND, span].sum()) >= NO_DEMAND:
            filled = max(0.0, 1 - self.figures[UNMET, span].sum() / demand)
            slack = float(filled - self._instance.fill_rate + TOLERANCE)
            error = max(0.0, float(self.errors[UNMET, span].sum() / demand) - _ROUNDING)
            least, most = min(least, slack - error), min(most, slack + error)
        return least, most

    def service_slack(self, start: int, end: int) -> tuple[float, float]:
        """Do as `slack` does, for the service levels alone and not the fill rate."""
        least = most = 1.0
        for period in range(start + self._lead, end + self._lead):
            if self._targets[period] > TOLERANCE:
                slack = float(self.figures[SERVICE, period]) - self._targets[period] + TOLERANCE
                error = max(0.0, float(self.errors[SERVICE, period]) - _ROUNDING)
                least, most = min(least, slack - error), min(most, slack + error)
        return least, most

    def undecided(self, cycles: Iterable[tuple[int, int]]) -> list[int]:
        """List those of `cycles` whose error leaves it open whether they meet their targets.

        Each is named by the first period that it serves, counted from 1 as in a warning.
        """
        slacks = ((start, *self.slack(start, end)) for start, end in cycles)
        return [start + self._lead + 1 for start, least, most in slacks if least < 0 <= most]
