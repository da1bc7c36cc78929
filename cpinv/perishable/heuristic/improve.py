"""Local search on a plan: add, drop or move a review, or raise a level above its least.

A raised level can spare the next review its order, or let its level fall. After any change the
later levels go back to their least. Its effect fades, so it is judged on a window of periods.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from cpinv.core.clock import Clock
from cpinv.perishable.problem import Problem
from cpinv.perishable.stock_models.stock import Stock
from cpinv.perishable.timings import BEFORE, Timings

_MAX_PASSES = 6
_MAX_WORK = 400_000  # periods tried, of which one under a YQ rule counts as ten or more


class Step(NamedTuple):
    """A review whose level is the least from `floor` up. `level` is what that last came to."""

    start: int
    floor: float = 0
    level: float | None = None


class Improver:
    """A plan is a list of steps, of which the first is the stretch BEFORE any review."""

    def __init__(
        self, problem: Problem, timings: Timings, clock: Clock, by_age: bool, spare: float = 0.0
    ) -> None:
        """The search leaves `spare` seconds of the time limit."""
        self._problem, self._timings, self._clock, self._by_age = problem, timings, clock, by_age
        self._work, self._spare = 0, spare

    def improve(self, opening: Stock, plan: list[Step], least_gain: float) -> list[Step]:
        """Changes that save less than `least_gain` of their window's score are not made."""
        horizon = self._problem.reviewable
        with self._clock.interruptible():
            best, plan = self._run(opening, plan, horizon)
            for _ in range(_MAX_PASSES if best < math.inf else 0):
                improved = self._improvement_pass(opening, list(plan), least_gain)
                if improved == plan:
                    break
                score, improved = self._run(opening, improved, horizon)
                if score >= best:
                    break
                best, plan = score, improved
        return plan

    def _run(self, stock: Stock, steps: list[Step], stop: int) -> tuple[float, list[Step]]:
        """The score of `steps` up to `stop`, and their levels."""
        total, levelled = 0.0, []
        for step, end in zip(steps, [*(step.start for step in steps[1:]), stop], strict=True):
            if self._clock.remaining <= self._spare / 2:  # the rest is to confirm the last pass
                return math.inf, steps
            level = None
            if step.start != BEFORE:
                level = stock.least_level(end, step.floor, step.level)
                if not self._problem.allows(level):
                    return math.inf, steps
            length = end - step.start
            self._work += length * (max(10, length) if self._by_age else 1)
            score, stock = stock.advance(end, level)
            total += score
            levelled.append(Step(step.start, step.floor if level == step.floor else 0, level))
        return total, levelled

    def _improvement_pass(self, stock: Stock, plan: list[Step], least_gain: float) -> list[Step]:
        horizon, index = self._problem.reviewable, 0
        while index < len(plan) and not self._spent:
            self._clock.report(None, None, f"improving review {index} of {len(plan) - 1}")
            last = min(index + 4, len(plan))
            while last < len(plan) and plan[last].start < plan[index].start + 12:
                last += 1
            stop = plan[last].start if last < len(plan) else horizon
            spare = self._timings.max_orders - (len(plan) - 1) + (last - index)
            score, plan[index:last] = self._descend(
                stock, plan[index:last], stop, spare, least_gain
            )
            if score == math.inf:
                break
            end = plan[index + 1].start if index + 1 < len(plan) else horizon
            stock, index = stock.advance(end, plan[index].level)[1], index + 1
        return plan

    @property
    def _spent(self) -> bool:
        return self._work > _MAX_WORK or self._clock.remaining <= self._spare

    def _descend(
        self, stock: Stock, window: list[Step], stop: int, most: int, least_gain: float
    ) -> tuple[float, list[Step]]:
        """Change the window's first cycle until that saves no more. It may have `most` steps."""
        best, window = self._run(stock, window, stop)
        improved = best < math.inf
        while improved:
            improved = False
            for steps in self._changes(window, stop):
                if self._spent:
                    break
                marks = [*(step.start for step in steps), stop]
                if len(steps) <= most and all(
                    b in self._timings.ends.get(a, ()) for a, b in pairwise(marks)
                ):
                    score, steps = self._run(stock, steps, stop)
                    if score < best - least_gain * abs(best):
                        best, window, improved = score, steps, True
                        break
        return best, window

    def _changes(self, window: list[Step], stop: int) -> Iterator[list[Step]]:
        head, *rest = window
        end = rest[0].start if rest else stop
        for first in dict.fromkeys([Step(head.start), Step(head.start, head.floor)]):
            for start in range(head.start + 1, end):
                yield [first, Step(start), *rest]
            if rest:
                yield [first, *rest[1:]]
                yield [first, Step(end - 1), *rest[1:]]
                yield [first, Step(end + 1), *rest[1:]]
        if self._by_age or head.level is None:
            return
        if rest:
            for floor in self._raises(head, head.level, rest[1].start if rest[1:] else stop):
                yield [Step(head.start, floor), *rest]
        if not self._problem.instance.charge_empty_orders:
            yield from self._standbys(window, stop)

    def _raises(self, head: Step, level: float, reach: int) -> list[float]:
        """Floors near the head's level, on the scale of demand up to `reach`."""
        spread = self._problem.spread(head.start, reach + self._problem.lead)
        shares = [1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32]
        if self._problem.instance.charge_empty_orders and not head.floor and spread > 32:
            shares = [1 / 8]  # at volume a raise seldom pays unless it spares an order
        rises = dict.fromkeys(math.ceil(spread * share) for share in shares)
        signs = (1, -1) if head.floor else (1,)
        return [max(0, level + sign * rise) for rise in rises for sign in signs]

    def _standbys(self, window: list[Step], stop: int) -> Iterator[list[Step]]:
        """Plans in which the head nearly serves two cycles, and the review between seldom orders.

        Such a review pays only together with its raise, so the single changes do not find it.
        """
        problem, (head, *rest) = self._problem, window
        marks = [*(step.start for step in rest), stop]
        for later, reach in enumerate(marks[:2]):
            mean = sum(problem.means[head.start : reach + problem.lead])
            spread = problem.spread(head.start, reach + problem.lead)
            floors = dict.fromkeys(round(mean + spread * k) for k in (0.5, 1, 1.5, 2))
            for start in sorted({reach - 1, reach - 2, marks[0]}):
                if head.start < start < reach:
                    for floor in floors:
                        yield [Step(head.start, floor), Step(start), *rest[later:]]
