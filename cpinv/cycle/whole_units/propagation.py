"""Carries a mixture of stock through a plan's cycles, and records each figure with its error."""

from collections.abc import Iterable

import numpy as np

from cpinv.core.results import TOLERANCE
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.whole_units.mixture import (
    Depletion,
    Histogram,
    Mixture,
    certain,
    quantiles,
    raised,
    shifted,
)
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


class Walk:
    """`figures` has the rows of `propagators.cycle.evaluation`. Cycles are given by index.

    A position counts all open orders, however late they are due.
    """

    def __init__(self, instance: CycleInstance, fineness: int = 1) -> None:
        self._instance, self._lead = instance, instance.lead_time
        self._targets, self._pending = instance.targets, instance.pending
        self._depletion = Depletion(instance.demand, fineness)
        self.figures = np.zeros((ROWS, instance.periods))
        self.figures[DEMAND] = self._depletion.means
        self.doubts = np.zeros_like(self.figures)  # the error that SERVICE and UNMET may have
        self.on_trial = False  # a level on trial needs no order and no percentiles

    def opening(self, first_review: int) -> Mixture:
        """Record the periods before the first order arrives, and return the position it meets."""
        stock = position = [certain(self._instance.supply)]
        for period in range(self._lead):
            stock = self.serve(stock, period)
        return self._cycle(position, 0, first_review)

    def review(self, before: Mixture, start: int, end: int, level: int) -> Mixture:
        """Record the periods that this review must serve, and return the position that is left."""
        position = raised(before, level + self._pending[start + self._lead])
        if not self.on_trial:
            order = sum(part.moment() for part in position) - sum(part.moment() for part in before)
            self.figures[ORDER, start] = max(0.0, order)
        return self._cycle(position, start, end)

    def _cycle(self, position: Mixture, start: int, end: int) -> Mixture:
        stock = position
        for period in range(start, end + self._lead if end > start else start):
            waiting = period < start + self._lead
            stock = self.depleted(stock, period) if waiting else self.serve(stock, period)
            if period == end - 1:
                position = stock
        return position

    def depleted(self, stock: Mixture, period: int) -> Mixture:
        return [self._depletion.after(part, period) for part in stock]

    def serve(self, position: Mixture, period: int) -> Mixture:
        """Record one period, and return the position that is left."""
        if not (pending := self._pending[period]):
            return self._serve(position, period)
        return shifted(self._serve(shifted(position, -pending), period), pending)

    def _serve(self, stock: Mixture, period: int) -> Mixture:
        stock = [self._depletion.coarsened(part, period) for part in stock]
        left = self.depleted(stock, period)
        service, held = map(sum, zip(*(part.in_stock() for part in left), strict=True))
        column = self.figures[:, period]
        column[SERVICE], column[STOCK] = min(1.0, service), held
        self.doubts[SERVICE, period] = sum(part.doubts()[0] for part in left)
        if self._instance.fill_rate or not self.on_trial:
            available = sum(part.in_stock()[1] for part in stock)
            column[UNMET] = max(0.0, column[DEMAND] - (available - held))
        if self._instance.fill_rate:
            pairs = zip(stock, left, strict=True)
            self.doubts[UNMET, period] = sum(self._unmet_doubt(*pair, period) for pair in pairs)
        if not self.on_trial:
            column[LOW], column[HIGH] = quantiles(left, RANGE)
        return left

    def _unmet_doubt(self, before: Histogram, after: Histogram, period: int) -> float:
        (chance, held), (chance_after, held_after) = before.doubts(), after.doubts()
        if after.width == 1 or self._depletion.highs[period] > 3 * after.width:
            return held + held_after
        # Demand of a few cells at most meets the same error in stock before and after it.
        mean, sd = self._depletion.means[period], self._depletion.sds[period]
        blur = after.blur - before.blur + sd * sd
        small = mean * (chance + chance_after) + blur * after.near(0)[0] / after.width
        return min(held + held_after, small)

    def slack(self, start: int, end: int) -> tuple[float, float]:
        """The least and the most by which the cycle may clear its tightest target."""
        least, most = self.service_slack(start, end)
        span = slice(start + self._lead, end + self._lead)
        if self._instance.fill_rate and (demand := self.figures[DEMAND, span].sum()) >= NO_DEMAND:
            filled = max(0.0, 1 - self.figures[UNMET, span].sum() / demand)
            slack = float(filled - self._instance.fill_rate + TOLERANCE)
            doubt = max(0.0, float(self.doubts[UNMET, span].sum() / demand) - _ROUNDING)
            least, most = min(least, slack - doubt), min(most, slack + doubt)
        return least, most

    def service_slack(self, start: int, end: int) -> tuple[float, float]:
        least = most = 1.0
        for period in range(start + self._lead, end + self._lead):
            if self._targets[period] > TOLERANCE:
                slack = float(self.figures[SERVICE, period]) - self._targets[period] + TOLERANCE
                doubt = max(0.0, float(self.doubts[SERVICE, period]) - _ROUNDING)
                least, most = min(least, slack - doubt), min(most, slack + doubt)
        return least, most

    def unsure(self, cycles: Iterable[tuple[int, int]]) -> list[int]:
        """The first period, counted from 1, of each of these cycles that may pass or fail."""
        slacks = ((start, *self.slack(start, end)) for start, end in cycles)
        return [start + self._lead + 1 for start, least, most in slacks if least < 0 <= most]
