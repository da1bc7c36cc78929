"""A beam search over review periods, with each level the least that serves its cycle, or higher.

Plans that reach the same period compete on their score, and the best few go on. This is a
heuristic: it proves nothing about the plans that it drops.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.perishable.heuristic.improve import Step
from cpinv.perishable.problem import Problem
from cpinv.perishable.stock_models.stock import Stock
from cpinv.perishable.timings import BEFORE, Timings

WIDTH = 8
# Work counts passes over the paths. The beam narrows to stay near the first figure.
_USUAL_WORK, _MAX_WORK, _RISING_WORK = 1_500_000, 30_000_000, 20_000
_GREEDY_SECONDS, _GREEDY_GRACE = 0.003, 0.05  # what it takes for a period, and the least it gets
_FEW_RISES = 2  # on shelves, so few would double the time and seldom gain
_FURTHER, _ABOVE = 2, 3  # periods past its cycle that a raised level aims at, and units past that


Trail = tuple[Step, "Trail"] | None  # the last review, and those before it


class Label(NamedTuple):
    """A plan up to the period that `stock` opens."""

    score: float
    reviews: int
    stock: Stock
    trail: "Trail" = None


class Beam:
    def __init__(
        self, problem: Problem, timings: Timings, clock: Clock, raises: bool, spare: float = 0.0
    ) -> None:
        """With `raises`, levels above the least are tried too, the more the smaller the search.

        The search leaves `spare` seconds of the time limit.
        """
        self._problem, self._timings, self._clock = problem, timings, clock
        self._spare = spare
        self._greedy_from = spare + min(_GREEDY_SECONDS * problem.periods, clock.remaining / 4)
        self._ends = {start: list(timings.promising(start)) for start in timings.ends}
        work = sum(20 + end - start for start, ends in self._ends.items() for end in ends)
        cycles = (ends[-1] - start for start, ends in self._ends.items() if ends)
        self.longest_cycle = longest = max(cycles, default=0)
        if work > _MAX_WORK:
            raise InputError(
                f"{problem.periods:,} periods with cycles of up to {longest:,} are too many to "
                "search: set rules.max_cycle, or plan in longer periods"
            )
        self._width = max(1, min(WIDTH, _USUAL_WORK // max(work, 1)))
        self._rises = raises * max(0, math.isqrt(_RISING_WORK // max(work, 1)) - 1)
        if not problem.has_shortcut and self._rises <= _FEW_RISES:
            self._rises = 0
        self._grain = max(0.1, max(problem.instance.demand.sds) / 10)

    def search(self, opening: Stock) -> list[Step] | None:
        """The best plan found. Out of time, it finishes its best plan greedily."""
        waiting: defaultdict[int, list[Label]] = defaultdict(list)
        for end in self._affordable(BEFORE, 0):
            score, stock = opening.advance(end, None)
            if score < math.inf:
                waiting[end].append(Label(score, 0, stock))
        periods = self._problem.reviewable
        for start in range(periods):
            try:
                for label in self._best(waiting[start]):
                    hurried = self._clock.remaining <= self._greedy_from
                    if hurried and (plan := self._greedy(label)) is not None:
                        return plan
                    for child in self._children(label, self._rises):
                        rivals = waiting[child.stock.start]
                        rivals.append(child)
                        if len(rivals) > 4 * self._width * (1 + self._rises):
                            rivals[:] = self._best(rivals)
                self._clock.report(None, None, f"period {start + 1} of {periods}")
            except KeyboardInterrupt:
                if self._clock.interrupted:
                    raise
                self._clock.interrupted = True
                if waiting[start]:
                    return self._greedy(self._best(waiting[start])[0])
            del waiting[start]
        return _steps(self._best(waiting[periods])[0]) if waiting[periods] else None

    def _best(self, labels: list[Label]) -> list[Label]:
        """Plans that differ only in a free review that never orders count as one."""
        distinct: dict[tuple[float, float], Label] = {}
        for label in sorted(labels, key=lambda label: (round(label.score, 9), label.reviews)):
            stock = round(label.stock.mean_position, 9) if self._rises else 0.0
            distinct.setdefault((round(label.score, 9), stock), label)
        ranked = [*distinct.values()]
        kept = {*map(id, self._cheapest(ranked)), *map(id, self._stocked(ranked))}
        return [label for label in ranked if id(label) in kept]

    def _stocked(self, ranked: list[Label]) -> list[Label]:
        """More stock pays only in later cycles, so a plan also competes with its like alone."""
        if not self._rises:
            return []
        rivals: Counter[int] = Counter()
        placed = []
        for label in ranked[self._width :]:
            rivals[stock := round(label.stock.mean_position / self._grain)] += 1
            placed.append((rivals[stock], label))
        placed.sort(key=lambda pair: pair[0])
        return [label for _, label in placed[: self._width * self._rises]]

    def _cheapest(self, ranked: list[Label]) -> list[Label]:
        """The cheapest, and under a limit on reviews, a spread of the cheapest with fewer."""
        best, thrifty = ranked[: self._width], []
        if self._timings.max_orders < self._problem.reviewable and best:
            fewest = min(label.reviews for label in best)
            for label in ranked[self._width :]:
                if label.reviews < fewest:
                    thrifty.append(label)
                    fewest = label.reviews
        return best + thrifty[:: -max(1, math.ceil(len(thrifty) / (2 * self._width)))]

    def _affordable(self, start: int, reviews: int) -> list[int]:
        spare = self._timings.max_orders - reviews
        return [end for end in self._ends[start] if self._timings.fewest[end] <= spare]

    def _children(self, label: Label, rises: int) -> Iterator[Label]:
        problem, start, leasts = self._problem, label.stock.start, {}
        for end in self._affordable(start, label.reviews + 1):
            if problem.allows(least := label.stock.least_level(end)):
                leasts[end] = least
            elif problem.fill_rate <= 0:
                break  # a longer cycle has all these periods to serve, and more
        for end, least in leasts.items():
            higher = self._raised(label.stock, end, least, rises)
            for level in (least, *filter(problem.allows, higher)):
                score, stock = label.stock.advance(end, level)
                trail = Step(start, level if level > least else 0, level), label.trail
                yield Label(label.score + score, label.reviews + 1, stock, trail)

    def _raised(self, stock: Stock, end: int, least: float, count: int) -> list[float]:
        """Levels a little above the least and the position, or near one that serves further.

        The next review then seldom orders, or needs a lower level.
        """
        problem = self._problem
        if not count or end == problem.reviewable:
            return []
        further = range(end + 1, min(end + _FURTHER, problem.reviewable) + 1)
        anchors = [max(least + 1, round(stock.mean_position))]
        anchors += filter(math.isfinite, map(stock.least_level, further))
        near = (
            anchor + away for step in range(count) for anchor in anchors for away in (-step, step)
        )
        top = max(anchors) + _ABOVE
        return [level for level in dict.fromkeys(near) if least < level <= top][:count]

    def _greedy(self, label: Label) -> list[Step] | None:
        """Finish a plan with the cycles that cost least a period."""
        patience = self._clock.lasting(max(self._clock.remaining - self._spare, _GREEDY_GRACE))
        while (start := label.stock.start) < self._problem.reviewable:
            if patience.expired and label.reviews > 1:
                return self._evenly(_steps(label), start)
            children = [*self._children(label, 0)]
            if not children:
                return None
            label = min(children, key=partial(self._rate, label))
        return _steps(label)

    def _rate(self, label: Label, child: Label) -> float:
        """What cycles of the child's length cost a period.

        Shelves score waste as it comes, mostly in the next cycle, so a second one is the judge.
        """
        problem, stock = self._problem, child.stock
        length = stock.start - label.stock.start
        end = stock.start + length
        if not problem.has_shortcut and end <= problem.reviewable:
            level = stock.least_level(end)
            if problem.allows(level):
                return stock.advance(end, level)[0] / length
        return (child.score - label.score) / length

    def _evenly(self, steps: list[Step], start: int) -> list[Step]:
        """Finish a plan with cycles as long as it has had, and leave their levels open."""
        usual = min((start - steps[1].start) / (len(steps) - 1), self._problem.life)
        while start < self._problem.reviewable:
            steps.append(Step(start))
            ends = self._affordable(start, len(steps) - 1)
            start = max((end for end in ends if end <= start + round(usual)), default=ends[0])
        return steps


def _steps(label: Label) -> list[Step]:
    steps, trail = [], label.trail
    while trail is not None:
        step, trail = trail
        steps.append(step)
    return [Step(BEFORE), *reversed(steps)]
