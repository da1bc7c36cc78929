"""The search at high volume, where there are too many units to tabulate one by one.

With a weekly demand near 50,000, say, the branch and bound runs on a grid of some hundred units.
That gives a schedule, and a bound that holds in whole units once an allowance for the rounding is
taken off. The levels on that schedule, and whether they meet the target, are then decided in whole
units.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from cpinv.core.reviews import Review
from cpinv.cycle.branch_and_bound.relaxation import Relaxation
from cpinv.cycle.branch_and_bound.searcher import Searcher
from cpinv.cycle.coarse_grid.rounding import Rounded, rounded_down
from cpinv.cycle.evaluate import assess
from cpinv.cycle.grid import Grid, build_problem
from cpinv.cycle.incumbent import CycleIncumbent
from cpinv.cycle.results import NEAR_ENOUGH
from cpinv.cycle.whole_units.levels import beyond_the_limit, first_reviews, set_levels
from propagators.cycle.pricing import Plan, price
from propagators.cycle.workspace import Workspace


def search_grid(searcher: Searcher, step: int, gap: float, best: CycleIncumbent) -> None:
    """Improve the plan and the bound of `best` on a grid of this step, searched to this gap."""
    instance = searcher.instance
    if searcher.passes is None:
        searcher.passes = first_reviews(instance)
    rounded = rounded_down(instance, step)
    _search(searcher, rounded, step, gap, best)
    if best.plan is not None and searcher.clock.expired:
        return
    eased = (instance.fill_rate or 0.0) - rounded.problem.fill_rate
    if eased > 0.02 * (1 - (instance.fill_rate or 0.0)) and not best.within(NEAR_ENOUGH / 2):
        # So easy a fill rate may favour the wrong schedule. The true one gives a plan but no bound.
        nearest = build_problem(instance, Grid(step, coarse=True))
        _search(searcher, Rounded(nearest, math.inf, 0 * rounded.remainders), step, gap, best)


def _search(
    searcher: Searcher, rounded: Rounded, step: int, gap: float, best: CycleIncumbent
) -> None:
    """Search until the grid's best schedule is one that whole units can serve.

    An infinite allowance marks a search that may give a plan, but whose bound means nothing.
    """
    instance, problem, bounds = searcher.instance, rounded.problem, rounded.allowance < math.inf

    def report(_: float, bound: float, note: str) -> None:
        """The user is shown figures in whole units, and not the grid's own."""
        searcher.clock.report(best.cost, max(best.bound, bound - rounded.allowance), note)

    while True:
        search, relaxation = searcher.prepare(problem, gap, report)
        found = search.run()
        if bounds:
            best.raise_bound(found.checked_bound - rounded.allowance)
        if found.plan is None:
            if bounds and found.bound == math.inf:
                best.reason = searcher.why_infeasible(problem)
            return
        fields = _in_whole_units(searcher, relaxation, rounded, step, found.plan)
        if fields["meets_target"]:
            best.offer(fields, fields["cost"])
            return
        # Any level can be raised but one at the limit. A cycle that fails there fails in any plan.
        cycles = pairwise([*found.plan.reviews, problem.reviewable])
        limit = instance.rules.max_level
        at_limit = {
            cycle
            for cycle, review in zip(cycles, fields["plan"], strict=True)
            if limit is not None and review.level + 1 > limit and cycle not in searcher.barred
        }
        failed = {cycle for cycle in at_limit if beyond_the_limit(instance, *cycle)}
        if not failed:
            best.reason = (
                "the opening stock or rules.max_level is too near what the target needs to call at "
                "this volume: raise it a little"
            )
            # Another plan may serve these cycles, so a search without one gives no bound.
            for cycle in sorted(at_limit):
                if best.plan is None and not searcher.clock.expired and bounds:
                    without = replace(searcher, barred=searcher.barred | {cycle})
                    _search(without, rounded._replace(allowance=math.inf), step, gap, best)
            return
        searcher.barred |= failed


def _in_whole_units(
    searcher: Searcher, relaxation: Relaxation, rounded: Rounded, step: int, plan: Plan
) -> dict[str, Any]:
    """The evaluation of the plan on this schedule in whole units.

    Levels are the least that pass, unless those that the grid raised above that make it cheaper.
    """
    instance, problem = searcher.instance, rounded.problem
    least = price(Workspace(problem), relaxation.opening, plan.reviews) or plan
    cycles = list(pairwise([*plan.reviews, problem.reviewable]))

    def in_units(levels: tuple[int, ...]) -> list[int]:
        lost = (rounded.remainders[start : end + instance.lead_time].sum() for start, end in cycles)
        own = np.subtract(levels, problem.periods["floor"][list(plan.reviews)]).tolist()
        return [int(step * level + loss) for level, loss in zip(own, lost, strict=True)]

    def evaluation(levels: tuple[int, ...], floors: list[int]) -> dict[str, Any]:
        guesses = [level + step // 2 for level in in_units(levels)]
        guess = tuple(map(Review, [start + 1 for start in plan.reviews], guesses))
        found = set_levels(instance, guess, lambda done: floors[len(done)], step, searcher.clock)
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
