"""The best policy, by value iteration. Where that is not proven, a simple rule competes."""

from dataclasses import replace

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.incumbent import Incumbent
from cpinv.core.options import Options
from cpinv.stationary.endless_backlog import endless_backlog
from cpinv.stationary.evaluate import figures
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.long_run.exact import LongRun
from cpinv.stationary.long_run.run import Run
from cpinv.stationary.methods import min_max
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.reach import out_of_reach
from cpinv.stationary.results import StationaryResult
from cpinv.stationary.rule_tuning.best_rule import best_rule, unproven
from cpinv.stationary.rule_tuning.tuning import Search
from cpinv.stationary.value_iteration.bounds import first_bounds, too_large
from cpinv.stationary.value_iteration.penalties import lower_bound, penalised
from cpinv.stationary.value_iteration.widening import Attempt, optimise

RESERVE = 0.25  # the share of a time limit, up to a second, that is kept for the simple rule
MAX_DOUBLINGS = 6


def solve(instance: StationaryInstance, options: Options, clock: Clock) -> StationaryResult:
    period = Period(instance)
    if verdict := endless_backlog(period):
        return verdict
    if not period.demand.mean:  # nothing can be earned, and an empty shelf costs nothing
        idle = LongRun(period, Rule.of("min-max", s=-1, S=0))
        return Incumbent.judge(StationaryResult(**figures(idle), status="feasible"), 0.0, 0.0)
    bounds = first_bounds(period)
    if refusal := too_large(period, bounds):
        raise refusal
    early = clock.shifted(-min(RESERVE * clock.remaining, 1.0))
    if verdict := out_of_reach(period, early):
        return verdict
    free = optimise(period, bounds, 0.0, options.gap, early, options.seed)
    attempts, solved = [free], free.finished and free.run is not None and free.run.meets_target
    if free.finished and free.run is not None and not solved:
        attempts += penalised(free, options.gap, early, options.seed)
    clock.interrupted = early.interrupted
    runs = [attempt.run for attempt in attempts if attempt.run is not None]
    if not solved:
        try:
            runs.append(best_rule(period, clock, options.seed, _simple_rule))
        except InputError:
            if not runs:
                raise
    best = min(runs, key=lambda run: run.rank)
    return _result(best, attempts, options.gap)


def _simple_rule(search: Search) -> None:
    """Min-max, from a level that meets the service level, if need be far above the usual."""
    family = min_max.family(search)
    level, gap = search.cover(), search.gaps.guess
    for _ in range(MAX_DOUBLINGS):
        if not search.score(family.rule(level, gap)).shortfall:
            break
        level = 2 * level + 1
    search.tune(family, [(level, (gap,))])


def _result(run: Run, attempts: list[Attempt], gap: float) -> StationaryResult:
    failure = "no policy was found that meets the service_level, though one may; this comes nearest"
    result = unproven(run, failure)
    result = replace(result, sweeps=sum(attempt.sweeps for attempt in attempts) or None)
    if refusal := attempts[-1].refusal:
        warning = f"a better policy may lie past the bounds that were searched; but {refusal}"
        result = replace(result, warnings=(*result.warnings, warning))
    discounted = run.period.instance.discount is not None
    tightest = max(attempts, key=lambda attempt: lower_bound(attempt, discounted))
    # A simulated cost is too rough to hold against a bound, and a bound within limits of the
    # search that may bind says nothing of the policies beyond them.
    if not (tightest.bounded and isinstance(run, LongRun) and run.meets_target):
        return result
    return Incumbent.judge(result, lower_bound(tightest, discounted), gap, tightest.slack(0))
