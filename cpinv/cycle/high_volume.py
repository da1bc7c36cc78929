"""Follow a plan in whole units where they are too many to tabulate, and settle its levels.

A search on a coarse grid can misjudge a cycle whose demand is small beside the step, and only just
pass one that whole units would fail. Settling gives each such cycle its least whole level.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import Review
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.mixture import Depletion, Mixture, certain, quantiles, raised
from propagators.arrays import Floats
from propagators.evaluation import DEMAND, HIGH, LOW, ORDER, RANGE, ROWS, SERVICE, STOCK, UNMET
from propagators.problem import NO_DEMAND

# Coarse histograms misjudge the chance of a stock-out by about 1e-4 of itself. A settled level
# clears its target by this share of the allowed chance.
MARGIN = 5e-4


def follow(
    instance: CycleInstance, plan: tuple[Review, ...], settle_from: float | None = None
) -> tuple[tuple[Review, ...], Floats]:
    """The plan and its figures by period. `settle_from` is the step of the grid it came from."""
    walk = _Walk(instance)
    walk.lead_time()
    marks = [review.period - 1 for review in plan] + [instance.reviewable]
    position = walk.cycle([certain(instance.position)], 0, marks[0])
    settled = []
    for review, (start, end) in zip(plan, pairwise(marks), strict=True):
        level, before = int(review.level), position
        position = walk.review(before, start, end, level)
        if settle_from is not None:
            spread = math.hypot(*walk.sds[start : end + instance.lead_time])
            if spread < 4 * settle_from or walk.slack(start, end) < 0:
                level = walk.least_level(before, start, end, level, int(settle_from))
                position = walk.review(before, start, end, level)
        settled.append(Review(review.period, level))
    return tuple(settled), walk.figures


def lasting(instance: CycleInstance) -> Floats:
    """1 for each first review, by index, until which the opening stock meets the targets."""
    walk, lead = _Walk(instance), instance.lead_time
    passes = np.zeros(instance.reviewable + 1)
    passes[0], stock = 1.0, [certain(instance.position)]
    for period in range(lead):
        stock = [walk.depletion.after(part, period) for part in stock]
    for period in range(lead, instance.periods):
        stock = walk.serve(stock, period)
        passes[period - lead + 1] = walk.slack(0, period - lead + 1, margin=0.0) >= 0
        # Only a fill rate can recover from a miss, and only while there is stock to serve with.
        missed = walk.figures[SERVICE, period] < walk.targets[period] - TOLERANCE
        if missed or (not passes[period - lead + 1] and walk.figures[STOCK, period] < NO_DEMAND):
            break
    return passes


class _Walk:
    def __init__(self, instance: CycleInstance) -> None:
        self.instance, self.lead = instance, instance.lead_time
        self.sds, self.targets = instance.demand.sds, instance.targets
        self.depletion = Depletion(instance.demand)
        self.figures = np.zeros((ROWS, instance.periods))
        self.figures[DEMAND] = self.depletion.means
        self.on_trial = False  # a level on trial needs no percentiles

    def lead_time(self) -> None:
        stock = [certain(self.instance.initial_stock)]
        for period in range(self.lead):
            due = sum(self.instance.open_orders[period : period + 1])
            stock = self.serve([part._replace(edge=part.edge + due) for part in stock], period)

    def review(self, before: Mixture, start: int, end: int, level: int) -> Mixture:
        position = raised(before, level)
        order = sum(part.moment() for part in position) - sum(part.moment() for part in before)
        self.figures[ORDER, start] = max(0.0, order)
        return self.cycle(position, start, end)

    def cycle(self, position: Mixture, start: int, end: int) -> Mixture:
        """Record the periods that this position must serve, and return the next one."""
        stock = position
        for period in range(start, end + self.lead if end > start else start):
            if period < start + self.lead:
                stock = [self.depletion.after(part, period) for part in stock]
            else:
                stock = self.serve(stock, period)
            if period == end - 1:
                position = stock
        return position

    def serve(self, stock: Mixture, period: int) -> Mixture:
        stock = [self.depletion.coarsened(part, period) for part in stock]
        available = sum(part.in_stock()[1] for part in stock)
        stock = [self.depletion.after(part, period) for part in stock]
        service, held = map(sum, zip(*(part.in_stock() for part in stock), strict=True))
        column = self.figures[:, period]
        column[SERVICE], column[STOCK] = min(1.0, service), held
        column[UNMET] = max(0.0, column[DEMAND] - (available - held))
        if not self.on_trial:
            column[LOW], column[HIGH] = quantiles(stock, RANGE)
        return stock

    def slack(self, start: int, end: int, margin: float = MARGIN) -> float:
        """By how much the cycle clears its tightest target: negative if it misses."""

        def wanted(target: float) -> float:
            return target + margin * min(target, 1 - target) - TOLERANCE

        span = slice(start + self.lead, end + self.lead)
        served = zip(self.figures[SERVICE, span], self.targets[span], strict=True)
        unmet, demand = self.figures[UNMET, span].sum(), self.figures[DEMAND, span].sum()
        filled = 1.0 if demand < NO_DEMAND else 1 - unmet / demand
        tests = [*served, (filled, self.instance.fill_rate or 0.0)]
        return float(min(reached - wanted(target) for reached, target in tests))

    def least_level(self, before: Mixture, start: int, end: int, guess: int, step: int) -> int:
        @cache
        def slack(level: int) -> float:
            self.review(before, start, end, level)
            return self.slack(start, end)

        limit, self.on_trial = self.instance.rules.max_level, True
        level = _least(slack, guess, step, 2**52 if limit is None else math.floor(limit))
        self.on_trial = False
        return level


def _least(slack: Callable[[int], float], guess: int, stride: int, most: int) -> int:
    """The least level from 0 to `most` whose slack is not negative, or else `most`."""
    high = min(guess, most)
    low = high - stride
    while high < most and slack(high) < 0:
        low, high, stride = high, min(most, high + stride), 2 * stride
    while low >= 0 and slack(low) >= 0:
        low, high, stride = low - stride, low, 2 * stride
    low, secants = max(low, -1), 4
    while high - low > 1:
        middle = (low + high) // 2
        # Within a step slack is nearly linear, unless demand has next to no spread.
        if secants and low >= 0 and slack(low) < 0 <= slack(high):
            share, secants = slack(low) / (slack(low) - slack(high)), secants - 1
            middle = min(low + math.ceil(share * (high - low)), high - 1)
        low, high = (low, middle) if slack(middle) >= 0 else (middle, high)
    return high
