"""The search at high volume: a coarse grid gives the schedule and a bound, and whole units give
the levels and every verdict."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.reviews import Review
from cpinv.cycle.branch_and_bound.relaxation import Relaxation
from cpinv.cycle.branch_and_bound.searcher import Searcher
from cpinv.cycle.coarse_grid.rounding import Rounded, rounded_down
from cpinv.cycle.evaluate import assess
from cpinv.cycle.grid import Grid, build_problem
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import NEAR_ENOUGH
from cpinv.cycle.whole_units.levels import beyond_the_limit, lasting, settle
from propagators.cycle.pricing import Plan, price
from propagators.cycle.workspace import Workspace


class _Reports(Clock):
    """The clock of a search on the grid, which reports figures in whole units for its own."""

    def __init__(self, clock: Clock, answer: "Answer", allowance: float) -> None:
        self._clock, self._answer, self._allowance = clock, answer, allowance

    @property
    def seconds(self) -> float:
        return self._clock.seconds

    @property
    def remaining(self) -> float:
        return self._clock.remaining

    @property
    def interrupted(self) -> bool:
        return self._clock.interrupted

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        self._clock.interrupted = value

    def report(self, cost: float | None, lower_bound: float | None, note: str = "") -> None:
        bound = max(self._answer.bound, (lower_bound or 0.0) - self._allowance)
        self._clock.report(self._answer.cost, bound, note)


@dataclass
class Answer:
    """The best plan and bound so far, both in whole units. An infinite bound rules out any plan."""

    bound: float = 0.0
    fields: dict[str, Any] | None = None  # the plan's evaluation
    reason: str | None = None  # why there is no plan
    proven_to: float = math.inf  # the gap that a search of the problem itself has closed

    @property
    def cost(self) -> float:
        return math.inf if self.fields is None else float(self.fields["cost"])

    def within(self, gap: float) -> bool:
        return self.bound >= self.cost * (1 - math.copysign(gap, self.cost))

    def offer(self, fields: dict[str, Any]) -> None:
        if fields["cost"] < self.cost:
            self.fields = fields


def least_cost(instance: CycleInstance) -> float:
    """No plan costs less. Salvage pays for no more than the opening stock and what is bought."""
    return min(0.0, -instance.costs.salvage * instance.supply)


def search_grid(searcher: Searcher, step: int, gap: float, answer: Answer) -> None:
    """Improve `answer` on a grid of this step, searched to this gap."""
    instance = searcher.instance
    if searcher.passes is None:
        searcher.passes = lasting(instance)
    rounded = rounded_down(instance, step)
    _search(searcher, rounded, step, gap, answer)
    if answer.fields is not None and searcher.clock.expired:
        return
    eased = (instance.fill_rate or 0.0) - rounded.problem.fill_rate
    if eased > 0.02 * (1 - (instance.fill_rate or 0.0)) and not answer.within(NEAR_ENOUGH / 2):
        # So easy a fill rate may favour the wrong schedule. The true one gives a plan but no bound.
        nearest = build_problem(instance, Grid(step, coarse=True))
        _search(searcher, Rounded(nearest, math.inf, 0 * rounded.losses), step, gap, answer)


def _search(searcher: Searcher, rounded: Rounded, step: int, gap: float, answer: Answer) -> None:
    """Search until the grid's best schedule is one that whole units can serve."""
    instance, problem, bounds = searcher.instance, rounded.problem, rounded.allowance < math.inf
    while True:
        reports = _Reports(searcher.clock, answer, rounded.allowance)
        search, relaxation = searcher.prepare(problem, gap, reports)
        search.run()
        if bounds:
            answer.bound = max(answer.bound, search.bound + problem.constant - rounded.allowance)
        if search.best is None:
            if bounds and search.proven:
                answer.reason = searcher.why_infeasible(problem)
            return
        fields = _settled(searcher, relaxation, rounded, step, search.best)
        if fields["meets_target"]:
            answer.offer(fields)
            return
        # Any level can be raised but one at the limit. A cycle that fails there fails in any plan.
        cycles = pairwise([*search.best.reviews, problem.reviewable])
        limit = instance.rules.max_level
        at_limit = {
            cycle
            for cycle, review in zip(cycles, fields["plan"], strict=True)
            if limit is not None and review.level + 1 > limit and cycle not in searcher.barred
        }
        failed = {cycle for cycle in at_limit if beyond_the_limit(instance, *cycle)}
        if not failed:
            answer.reason = (
                "the opening stock or rules.max_level is too near what the target needs to call at "
                "this volume: raise it a little"
            )
            # Another plan may serve these cycles, so a search without one gives no bound.
            for cycle in sorted(at_limit):
                if answer.fields is None and not searcher.clock.expired and bounds:
                    without = replace(searcher, barred=searcher.barred | {cycle})
                    _search(without, rounded._replace(allowance=math.inf), step, gap, answer)
            return
        searcher.barred |= failed


def _settled(
    searcher: Searcher, relaxation: Relaxation, rounded: Rounded, step: int, plan: Plan
) -> dict[str, Any]:
    """The evaluation of the plan on this schedule in whole units.

    Levels are the least that pass, unless those that the grid raised above that make it cheaper.
    """
    instance, problem = searcher.instance, rounded.problem
    least = price(Workspace(problem), relaxation.opening, plan.reviews) or plan
    cycles = list(pairwise([*plan.reviews, problem.reviewable]))

    def in_units(levels: tuple[int, ...]) -> list[int]:
        lost = (rounded.losses[start : end + instance.lead_time].sum() for start, end in cycles)
        own = np.subtract(levels, problem.periods["floor"][list(plan.reviews)]).tolist()
        return [int(step * level + loss) for level, loss in zip(own, lost, strict=True)]

    def evaluation(levels: tuple[int, ...], floors: list[int]) -> dict[str, Any]:
        guesses = [level + step // 2 for level in in_units(levels)]
        guess = tuple(map(Review, [start + 1 for start in plan.reviews], guesses))
        found = settle(instance, guess, lambda before: floors[len(before)], step, searcher.clock)
        return assess(instance, *found) | {"step": step}

    fields = evaluation(least.levels, [0] * len(cycles))
    limit, pending = instance.rules.max_level, instance.pending[instance.lead_time :]
    if limit is not None and pending[0] and not fields["meets_target"]:
        # Only stock from before a late receipt can take a later position above the limit.
        last = min(pending[start] for start in (0, *plan.reviews))
        highest = [math.floor(limit) * (pending[start] > last) for start in plan.reviews]
        return evaluation(plan.levels, highest)
    if searcher.clock.overdue:
        return fields
    # A level that is a step higher only makes use of the grid's own rounding.
    rises = zip(in_units(plan.levels), plan.levels, least.levels, strict=True)
    floors = [units if level > lowest + 1 else 0 for units, level, lowest in rises]
    if any(floors) and least.cost - plan.cost > 2e-5 * plan.cost and fields["meets_target"]:
        raised = evaluation(plan.levels, floors)
        if raised["meets_target"] and raised["cost"] < fields["cost"]:
            return raised
    return fields
