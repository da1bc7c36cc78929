"""Decides whether a plan meets its targets, and finds its least levels, in whole units.

The figures come from histograms, and so have a small error. Each question is first answered on
coarse cells. If the answer lies within their error, it is asked again on finer cells.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.reviews import Review
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.whole_units.mixture import Mixture, point_mass, reviewed
from cpinv.cycle.whole_units.propagation import Propagation
from propagators.cycle.evaluation import STOCK
from propagators.cycle.problem import NO_DEMAND
from propagators.numerics.arrays import Floats

# Factors on the number of cells. The error falls with their square, and at the last it is below
# the tolerance on a target.
FINENESS = (1, 4, 16, 64, 512)
_SMOOTH = 0.005  # if service rises by more than this between two levels, it may jump there


def evaluate_plan(instance: CycleInstance, plan: tuple[Review, ...]) -> tuple[Floats, list[int]]:
    """Evaluate a plan on cells that are fine enough to say whether each cycle passes.

    Returns the plan's figures, in the rows of `propagators.cycle.evaluation`, and the first period
    of each cycle that even the finest cells leave undecided.
    """
    cycles = list(pairwise([0, *(review.period - 1 for review in plan), instance.reviewable]))
    for propagation in (Propagation(instance, fineness) for fineness in FINENESS):
        position = propagation.opening(cycles[0][1])
        for review, (start, end) in zip(plan, cycles[1:], strict=True):
            position = propagation.review(position, start, end, int(review.level))
        if not (undecided := propagation.undecided(cycles)):
            break
    return propagation.figures, undecided


def set_levels(
    instance: CycleInstance,
    guess: tuple[Review, ...],
    floor: Callable[[Sequence[Review]], int],
    step: int,
    clock: Clock | None = None,
) -> tuple[tuple[Review, ...], Floats, list[int]]:
    """Set each level of a schedule to the least that surely meets the cycle's targets.

    Args:
        instance: The item.
        guess: The schedule, with levels that are within about one `step` of the answer.
        floor: Gives the lowest level to consider, from the reviews that are already set.
            `max_level` prevails where it is lower.
        step: The step of the grid that `guess` came from.
        clock: Once it is overdue, a level one step above its guess is kept if it passes. That takes
            one evaluation of the cycle in place of four.

    Returns:
        The plan, and the two things that `evaluate_plan` returns for it.
    """
    cycles = list(pairwise([0, *(review.period - 1 for review in guess), instance.reviewable]))
    propagation, limit = Propagation(instance), instance.rules.max_level
    most = 2**52 if limit is None else math.floor(limit)
    position = propagation.opening(cycles[0][1])
    settled: list[Review] = []
    for review, (start, end) in zip(guess, cycles[1:], strict=True):
        levels = range(min(floor(settled), most), most + 1)
        level, left = min(max(int(review.level) + step, levels[0]), most), None
        if clock is not None and clock.overdue:
            left = propagation.review(position, start, end, level)
        if left is None or propagation.slack(start, end)[0] < 0:
            level = _least_level(propagation, position, start, end, levels, int(review.level), step)
            left = propagation.review(position, start, end, level)
        position = left
        settled.append(Review(review.period, level))
    plan = tuple(settled)
    # Only the opening stock, or a level that `max_level` holds down, can be undecided.
    if propagation.undecided(cycles):
        return plan, *evaluate_plan(instance, plan)
    return plan, propagation.figures, []


def first_reviews(instance: CycleInstance) -> Floats:
    """Find the periods in which the first review may come, given the opening stock.

    Entry t of the result is 0 if the opening stock and open orders surely miss a target before an
    order placed in period t arrives, and 1 otherwise. Periods count from 0.
    """
    lead, pending = instance.lead_time, instance.pending
    for propagation in (Propagation(instance, fineness) for fineness in FINENESS):
        passes, sure = np.zeros(instance.reviewable + 1), True
        passes[0], stock, propagation.targets_only = 1.0, [point_mass(instance.supply)], True
        for period in range(lead):
            stock = propagation.depleted(stock, period)
        for end in range(1, instance.reviewable + 1):
            last = end + lead - 1
            stock = propagation.serve(stock, last)
            least, most = propagation.slack(0, end)
            passes[end], sure = most >= 0, sure and not least < 0 <= most
            # Only a fill rate can recover from a miss, and only while there is stock to serve with.
            empty = propagation.figures[STOCK, last] < NO_DEMAND and not pending[last]
            if most < 0 and (empty or propagation.service_slack(0, end)[1] < 0):
                break
        if sure:
            break
    return passes


def beyond_the_limit(instance: CycleInstance, start: int, end: int) -> bool | None:
    """Return True if no plan within `max_level` can serve the cycle from `start` to `end`.

    The cycle is evaluated from the most stock that any plan could give it. Earlier reviews leave no
    more than the limit, so only the opening stock and open orders can add to it. Returns None if
    even the finest cells leave the question undecided.
    """
    assert instance.rules.max_level is not None
    limit, pending = math.floor(instance.rules.max_level), instance.pending[instance.lead_time :]
    for propagation in (Propagation(instance, fineness) for fineness in FINENESS):
        position, propagation.targets_only = [point_mass(instance.supply)], True
        for period in range(start if instance.position > limit or pending[0] else 0):
            if pending[period] > pending[start]:  # a review then did not count a later receipt
                position = reviewed(position, limit + pending[period])
            position = propagation.depleted(position, period)
        propagation.review(position, start, end, limit)
        least, most = propagation.slack(start, end)
        if least >= 0 or most < 0:
            return most < 0
    return None


def _least_level(
    trial: Propagation, before: Mixture, start: int, end: int, levels: range, guess: int, step: int
) -> int:
    """Return the least of `levels` with which the cycle surely passes, or else the highest.

    `before` is the position before the review. The search starts at `guess`, and may stop about a
    hundredth of a `step` above the least level.
    """

    @cache
    def slack(extra: int) -> float:
        """Return the least slack of the cycle at this many units above the lowest level."""
        trial.review(before, start, end, levels[extra])
        return trial.slack(start, end)[0]

    trial.targets_only = True
    extra = _least(slack, max(0, guess - levels[0]), step, len(levels) - 1, 1 + step / 100)
    trial.targets_only = False
    return levels[extra]


def _least(
    slack: Callable[[int], float], guess: int, stride: int, most: int, near: float = 0.0
) -> int:
    """Return the least level from 0 to `most` whose slack is not negative, or else `most`.

    Slack must not fall as the level rises. The search brackets the answer with strides from `guess`
    that double, then narrows the bracket by a few secant steps and by bisection. Where slack is
    smooth, it stops at a level that passes and seems within `near` of the least.
    """
    high = min(guess, most)
    low = max(high - stride, 0) if high else -1
    while high < most and slack(high) < 0:
        low, high, stride = high, min(most, high + stride), 2 * stride
    while low >= 0 and slack(low) >= 0:
        low, high, stride = max(low - stride, 0) if low else -1, low, 2 * stride
    secants = 4
    while high - low > 1:
        middle = (low + high) // 2
        # Within a step slack is nearly linear, unless demand has next to no spread.
        if secants and low >= 0 and slack(low) < 0 <= slack(high):
            share, secants = slack(low) / (slack(low) - slack(high)), secants - 1
            if (1 - share) * (high - low) < near and slack(high) - slack(low) < _SMOOTH:
                break
            middle = min(low + math.ceil(share * (high - low) + max(0, near - 1) / 2), high - 1)
        low, high = (low, middle) if slack(middle) >= 0 else (middle, high)
    return high
