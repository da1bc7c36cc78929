"""Final levels for a searched plan, which meet the target in truth and not only on a sample.

They are exact where the evaluator is. Otherwise they clear the target by a margin on paths that
the search never saw, and are priced on a third set, where a level that falls short still rises.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.errors import InputError
from cpinv.core.reviews import Review, order_quantity
from cpinv.perishable import samples
from cpinv.perishable.evaluate import cycle_ends, exact_opening
from cpinv.perishable.heuristic.improve import Step
from cpinv.perishable.plan import aged_review
from cpinv.perishable.problem import Problem
from cpinv.perishable.results import PerishableEvaluation
from cpinv.perishable.samples import COPIES, LEAST_TAIL_PATHS
from cpinv.perishable.stock_models.scenarios import FINAL, REPORT, every_path
from cpinv.perishable.stock_models.stock import Figures, Stock, TooLargeError
from cpinv.perishable.summary import MARGIN, summary
from cpinv.perishable.timings import BEFORE

_BY_AGE_SECONDS = 0.002  # about the least that quantities by age take, for each period
_NOT_BY_AGE = "the run stopped before quantities were set by age, so the levels are fixed"

Plan = tuple[Review, ...]
Guesses = Sequence[float | None]


class UnservedError(Exception):
    """No allowed level serves a cycle. The arguments are its start and end."""


def finalise(
    problem: Problem, steps: Sequence[Step], by_age: bool, seed: int, clock: Clock
) -> PerishableEvaluation:
    # There is no plan to give without its levels.
    return clock.insist(lambda: _finalise(problem, steps, by_age, seed, clock))


def final_seconds(problem: Problem, by_age: bool) -> float:
    """About what the final levels take on the full samples."""
    return (3 if by_age else 2) * samples.pass_seconds(problem)


def _finalise(
    problem: Problem, steps: Sequence[Step], by_age: bool, seed: int, clock: Clock
) -> PerishableEvaluation:
    """In the best way that the time allows."""
    levels = plan = tuple(Review(step.start + 1, step.floor) for step in steps[1:])
    guesses = [step.level for step in steps[1:]]
    timed = _Setter(problem, clock, clock.with_grace())
    if not by_age:
        with suppress(TooLargeError, OutOfTimeError):
            return timed.priced(exact_opening(problem), plan, guesses)
    _check_resolution(problem)
    with suppress(TooLargeError, OutOfTimeError):
        timed.deadline.check(by_age * _BY_AGE_SECONDS * problem.periods)
        plan = tuple(timed.aged(levels)) if by_age else levels
        with suppress(TooLargeError, OutOfTimeError):
            timed.deadline.check(final_seconds(problem, by_age))
            return timed.sampled(plan, guesses, seed, hurry=False)
        if by_age:
            return timed.sampled(plan, guesses, seed, hurry=True)
    evaluation = _Setter(problem, clock, Clock()).sampled(levels, guesses, seed, hurry=True)
    return replace(evaluation, warnings=(*evaluation.warnings, *[_NOT_BY_AGE] * by_age))


@dataclass(frozen=True)
class _Setter:
    """Its work raises OutOfTimeError at the deadline."""

    problem: Problem
    clock: Clock
    deadline: Clock

    def aged(self, plan: Plan) -> Iterator[Review]:
        problem = self.problem
        for start, end in pairwise(cycle_ends(problem, plan)):
            self.deadline.check()
            level = int(min(problem.fresh_level(start, end), problem.max_level))
            yield aged_review(problem.instance, start, level, problem.cycle_targets(start, end))

    def sampled(self, plan: Plan, guesses: Guesses, seed: int, hurry: bool) -> PerishableEvaluation:
        stock = samples.path_opening(self.problem, plan, seed, FINAL, MARGIN, hurry)
        plan, _ = self._raised(stock, plan, guesses, priced=False)
        stock = samples.path_opening(self.problem, plan, seed, REPORT, hurry=hurry)
        return self.priced(stock, plan, [0] * len(plan))

    def priced(self, stock: Stock, plan: Plan, guesses: Guesses) -> PerishableEvaluation:
        evaluation = summary(self.problem, *self._raised(stock, plan, guesses, priced=True))
        if not evaluation.meets_target:  # every cycle with a review does
            raise UnservedError(BEFORE, cycle_ends(self.problem, plan)[0])
        return evaluation

    def _raised(
        self, stock: Stock, plan: Plan, guesses: Guesses, priced: bool
    ) -> tuple[Plan, list[Figures]]:
        """Each level raised until it serves its cycle, and if `priced`, the figures."""
        problem = self.problem
        first, *ends = cycle_ends(problem, plan)
        if not priced and stock.advance(first, None)[0] == math.inf:
            raise UnservedError(BEFORE, first)
        figures, stock = stock.follow(first, None)
        reviews = []
        for review, end, guess in zip(plan, ends, guesses, strict=True):
            self.deadline.check()
            self.clock.report(None, None, f"setting the level in period {review.period}")
            level = stock.least_level(end, review.level, guess)
            if not problem.allows(level):
                raise UnservedError(stock.start, end)
            if review.period == 1 and problem.lots[1] > 1:
                level = _reached_at_first(problem, level)
            reviews.append(replace(review, level=int(level)))
            if priced:
                rows, stock = stock.follow(end, level)
                figures += rows
            else:
                stock = stock.advance(end, level)[1]
        return tuple(reviews), figures


def _reached_at_first(problem: Problem, level: float) -> float:
    """The position that period 1's order reaches, which as a level orders the same."""
    instance = problem.instance
    position = sum(instance.shelf) - instance.backlog + sum(problem.due[: problem.lead + 1])
    order = order_quantity(level, position, *instance.lots)
    return position + order if order and problem.allows(position + order) else level


def _check_resolution(problem: Problem) -> None:
    instance, paths = problem.instance, samples.sample_size(problem) * COPIES
    targets = {"service_level": max(instance.targets), "fill_rate": instance.fill_rate or 0.0}
    key, target = max(targets.items(), key=lambda pair: pair[1])
    if (1 - target) * paths < LEAST_TAIL_PATHS and not every_path(problem.tables, paths):
        highest = 1 - 10 ** math.ceil(math.log10(LEAST_TAIL_PATHS / paths))
        raise InputError(
            f"{key} is {target:.12g}, too near 1 to confirm on the {paths:,} paths that "
            f"this instance is sampled on: write at most {highest:g}"
        )
