"""Verdicts and levels in whole units, where those are too many to tabulate.

Each is first tried on coarse cells. One that lies within their error is tried on finer cells.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.reviews import Review
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.whole_units.mixture import Mixture, certain, raised
from cpinv.cycle.whole_units.propagation import Walk
from propagators.cycle.evaluation import STOCK
from propagators.cycle.problem import NO_DEMAND
from propagators.numerics.arrays import Floats

# The error falls with the square of the fineness, and at the last is below the tolerance.
FINENESS = (1, 4, 16, 64, 512)
_SMOOTH = 0.005  # a larger rise in service within a step may be a jump


def follow(instance: CycleInstance, plan: tuple[Review, ...]) -> tuple[Floats, list[int]]:
    """A plan's figures, and the first period of each cycle that the finest cells leave open."""
    stretches = list(pairwise([0, *(review.period - 1 for review in plan), instance.reviewable]))
    for walk in _walks(instance):
        position = walk.opening(stretches[0][1])
        for review, (start, end) in zip(plan, stretches[1:], strict=True):
            position = walk.review(position, start, end, int(review.level))
        if not (unsure := walk.unsure(stretches)):
            break
    return walk.figures, unsure


def settle(
    instance: CycleInstance,
    guess: tuple[Review, ...],
    floor: Callable[[Sequence[Review]], int],
    step: int,
    clock: Clock | None = None,
) -> tuple[tuple[Review, ...], Floats, list[int]]:
    """The plan on this schedule whose levels are each the least that surely passes, and what
    `follow` gives for it.

    No level is below what `floor` gives for the reviews before it, unless `max_level` is. The
    levels of `guess` should be within about a `step`. Once `clock` is overdue, a level a step above
    its guess is kept if it passes, which takes one walk of the cycle in place of four.
    """
    stretches = list(pairwise([0, *(review.period - 1 for review in guess), instance.reviewable]))
    walk, limit = Walk(instance), instance.rules.max_level
    most = 2**52 if limit is None else math.floor(limit)
    position = walk.opening(stretches[0][1])
    settled: list[Review] = []
    for review, (start, end) in zip(guess, stretches[1:], strict=True):
        levels = range(min(floor(settled), most), most + 1)
        level, left = min(max(int(review.level) + step, levels[0]), most), None
        if clock is not None and clock.overdue:
            left = walk.review(position, start, end, level)
        if left is None or walk.slack(start, end)[0] < 0:
            level = _least_level(walk, position, start, end, levels, int(review.level), step)
            left = walk.review(position, start, end, level)
        position = left
        settled.append(Review(review.period, level))
    plan = tuple(settled)
    # Only the opening stock, or a level held down by the limit, can be too near to call.
    return (plan, *follow(instance, plan)) if walk.unsure(stretches) else (plan, walk.figures, [])


def lasting(instance: CycleInstance) -> Floats:
    """1 for each first review, by index, until which the opening stock may meet the targets."""
    lead, pending = instance.lead_time, instance.pending
    for walk in _walks(instance):
        passes, sure = np.zeros(instance.reviewable + 1), True
        passes[0], stock, walk.on_trial = 1.0, [certain(instance.supply)], True
        for period in range(lead):
            stock = walk.depleted(stock, period)
        for end in range(1, instance.reviewable + 1):
            stock = walk.serve(stock, end + lead - 1)
            least, most = walk.slack(0, end)
            passes[end], sure = most >= 0, sure and not least < 0 <= most
            # Only a fill rate can recover from a miss, and only while there is stock to serve with.
            empty = walk.figures[STOCK, end + lead - 1] < NO_DEMAND and not pending[end + lead - 1]
            if most < 0 and (empty or walk.service_slack(0, end)[1] < 0):
                break
        if sure:
            break
    return passes


def beyond_the_limit(instance: CycleInstance, start: int, end: int) -> bool | None:
    """Whether no plan within `max_level` can serve this cycle; None if that is too near to call.

    Earlier reviews leave no more than the limit, so only the opening stock and open orders can add
    to it.
    """
    assert instance.rules.max_level is not None
    limit, pending = math.floor(instance.rules.max_level), instance.pending[instance.lead_time :]
    for walk in _walks(instance):
        position, walk.on_trial = [certain(instance.supply)], True
        for period in range(start if instance.position > limit or pending[0] else 0):
            if pending[period] > pending[start]:  # a review then did not count a later receipt
                position = raised(position, limit + pending[period])
            position = walk.depleted(position, period)
        walk.review(position, start, end, limit)
        least, most = walk.slack(start, end)
        if least >= 0 or most < 0:
            return most < 0
    return None


def _walks(instance: CycleInstance) -> Iterator[Walk]:
    return (Walk(instance, fineness) for fineness in FINENESS)


def _least_level(
    walk: Walk, before: Mixture, start: int, end: int, levels: range, guess: int, step: int
) -> int:
    @cache
    def slack(extra: int) -> float:
        walk.review(before, start, end, levels[extra])
        return walk.slack(start, end)[0]

    walk.on_trial = True
    extra = _least(slack, max(0, guess - levels[0]), step, len(levels) - 1, 1 + step / 100)
    walk.on_trial = False
    return levels[extra]


def _least(
    slack: Callable[[int], float], guess: int, stride: int, most: int, near: float = 0.0
) -> int:
    """The least level from 0 to `most` whose slack is not negative, or else `most`.

    Where slack is smooth, a level that passes will do if it looks within `near` of the least.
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
