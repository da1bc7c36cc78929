"""Search the parameters of a simple rule, by the cost of each candidate.

A rule has a level, such as its reorder point, and a shape, such as its review period and batch.
For one shape, service rises with the level and cost has one dip, so a short walk finds the level.
Cost can have many dips over shapes. The search descends from a first guess, tries a grid of shapes
for as long as a fixed amount of work lasts, and descends again from the best of those.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cpinv.core.clock import Clock
from cpinv.stationary.long_run.chain import UnwieldyError
from cpinv.stationary.long_run.run import Run, Score, drifts
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning.shapes import ONE, Axis, Shape, apart, grid, neighbours
from cpinv.stationary.value_iteration import bounds

GRID_WORK = 5_000_000  # moves of Markov chains: about half a second
OVERHEAD = 2000  # of one candidate, in moves


class Tuned(NamedTuple):
    score: Score
    level: int


_USELESS = Score(math.inf, math.inf)


@dataclass(frozen=True)
class Family:
    """`rule(level, *shape)` makes a candidate, and `level(*shape)` guesses its level."""

    rule: Callable[..., Rule]
    level: Callable[..., int]
    axes: Sequence[Axis]
    least_level: int


class Search:
    """Keeps the best rule that it has tried. `run_of` prices one, given the best score."""

    def __init__(self, period: Period, clock: Clock, run_of: Callable[[Rule, Score], Run]) -> None:
        self.period, self.clock, self.run_of = period, clock, run_of
        self.best: Run | None = None
        self.refusal: UnwieldyError | None = None
        self._best_score, self._work = _USELESS, 0
        self.scores: dict[Rule, Score] = {}
        self._covers: dict[int, int] = {}
        instance, mean = period.instance, period.demand.mean or 1.0
        cycle, waiting = bounds.cycle_length(period), bounds.waiting_depth(period)
        span = period.demand_over(cycle + 1).quantile(0.99) + waiting + 1
        limit = instance.max_order or 10**6
        batch = min(max(round(cycle * mean), math.floor(mean) + 1), limit)
        far = min(2 * (cycle + math.ceil(waiting / mean)) + 2, 2000)
        self.reviews = Axis(1, min(cycle, 2000), far, min(2 * far, 2000))
        self.batches = Axis(1, batch, min(2 * span, limit), min(8 * span, limit))
        self.gaps = Axis(1, batch if instance.costs.order else 1, 2 * span, 8 * span)
        # Where the state is one number, chains grow so gently that a coarse grid is always tried.
        self._sure_points = 16 * (instance.stock_entries + instance.transit_entries == 1)
        # With lost sales, every level below 0 is the same: it never orders.
        self.least_level = -(10**6) if instance.backorders else -1

    def cover(self, review: int = 1) -> int:
        """A first guess at the position that lasts until the next review's order arrives."""
        instance, costs = self.period.instance, self.period.instance.costs
        if review not in self._covers:
            overage = bounds.carrying_cost(instance) + 1e-3 * costs.shortage
            overage += (costs.unit + costs.waste) / (instance.shelf_life or math.inf)
            self._covers[review] = bounds.cover(self.period, instance.lead_time + review, overage)
        return self._covers[review]

    def every_period(self, rule: Callable[..., Rule], *axes: Axis) -> Family:
        """The family of a rule that reviews in every period, so one guess serves all shapes."""
        return Family(rule, lambda *shape: self.cover(), axes, self.least_level)

    def score(self, rule: Rule) -> Score:
        if rule not in self.scores:
            self.scores[rule] = self._evaluate(rule)
        return self.scores[rule]

    def _evaluate(self, rule: Rule) -> Score:
        if self.period.demand.variance and drifts(self.period, rule):
            return _USELESS
        try:
            run = self.run_of(rule, self._best_score)
        except UnwieldyError as error:
            self.refusal, self._work = error, self._work + GRID_WORK // 10
            return _USELESS
        self._work += OVERHEAD + run.work
        score = run.score
        if score < self._best_score:
            self.best, self._best_score = run, score
        cost = None if self._best_score.shortfall else self._best_score.cost
        self.clock.report(cost, None, f"{len(self.scores) + 1:,} rules tried")
        return score

    def tune(self, family: Family, starts: Sequence[tuple[int, Shape]] = ()) -> tuple[int, Shape]:
        """The best level and shape. `starts` are further guesses at both."""
        found: dict[Shape, Tuned] = {}
        guess = tuple(axis.guess for axis in family.axes)
        for level, shape in starts or [(family.level(*guess), guess)]:
            found[shape] = self._best_level(family, shape, level)
            self._descend(family, shape, found)
        budget, best = self._work + GRID_WORK, min(found, key=found.__getitem__)
        for number, shape in enumerate(grid(family.axes, best)):
            if self._work < budget or number < self._sure_points:
                self._visit(family, shape, found)
        for number, shape in enumerate(apart(sorted(found, key=found.__getitem__))):
            if self._work < budget + GRID_WORK or not number or self._sure_points:
                self._descend(family, shape, found)
        best = min(found, key=found.__getitem__)
        if not self.period.instance.backorders:  # it may be best to stay out of the market
            self.score(family.rule(family.least_level, *best))
        return found[best].level, best

    def tune_periodic(self, rule: Callable[[int, int, int], Rule], sizes: Axis) -> None:
        """Tune `rule(level, review, size)`, whose size is a pack or the gap between two levels."""

        def within(review: Axis, size: Axis) -> Family:
            return Family(rule, lambda r, _: self.cover(r), [review, size], self.least_level)

        # Orders are spaced out by large sizes or rare reviews, and the best may lie near either.
        starts = [self.tune(within(ONE, sizes)), self.tune(within(self.reviews, ONE))]
        self.tune(within(self.reviews, sizes), starts)

    def _visit(self, family: Family, shape: Shape, found: dict[Shape, Tuned]) -> Score:
        """The score of a shape, whose level is sought from that of the nearest known shape."""
        if shape not in found:
            level = family.level(*shape)
            known = [other for other, (_, at) in found.items() if at > family.least_level]
            if known and family.least_level:  # a quantity has a better guess of its own
                near = min(known, key=lambda other: math.dist(other, shape))
                level += found[near].level - family.level(*near)
            found[shape] = self._best_level(family, shape, level)
        return found[shape].score

    def _descend(self, family: Family, shape: Shape, found: dict[Shape, Tuned]) -> None:
        scale = 0.25
        while True:
            steps = [max(1, int(scale * value)) for value in shape]
            for nearby in neighbours(family.axes, shape, steps):
                if self._visit(family, nearby, found) < found[shape].score:
                    shape = nearby
                    break
            else:
                if max(steps) == 1:
                    return
                scale /= 2

    def _best_level(self, family: Family, shape: Shape, level: int) -> Tuned:
        """Walk downhill in strides that double while they gain, and halve when they do not."""

        def score(at: int) -> Score:
            return self.score(family.rule(at, *shape)) if at >= family.least_level else _USELESS

        level, stride, growing = max(level, family.least_level + 1), 1, True
        high = 2 * family.level(*shape) + self.gaps.far
        while True:
            better = (at for at in (level - stride, level + stride) if score(at) < score(level))
            moved = next(better, None)
            # A batch too small for demand gains a little from every higher level, without end.
            leading = score(level) == self._best_score and not self._best_score.shortfall
            if moved is not None and (moved <= max(level, high) or leading):
                level, stride = moved, stride * (2 if growing else 1)
            elif stride > 1:
                stride, growing = stride // 2, False
            else:
                return Tuned(score(level), level)
