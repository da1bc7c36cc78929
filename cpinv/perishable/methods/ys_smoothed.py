"""Algorithm 1 of Hendrix et al. (2013), as a baseline.

Every timing is bounded, and those that may beat the best so far get their levels from a nonlinear
solver on a smoothed sample. The levels meet the target on that sample, and not always in truth.
"""

import math

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.core.reviews import Review
from cpinv.perishable.baselines.enumeration import count_timings, every_timing
from cpinv.perishable.baselines.smoothing import Sample
from cpinv.perishable.evaluate import price
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.problem import Problem
from cpinv.perishable.results import PerishableResult, no_plan, with_status
from cpinv.perishable.timings import Timings

MAX_TIMINGS = 5000


def solve(instance: PerishableInstance, options: Options, clock: Clock) -> PerishableResult:
    problem = Problem(instance)
    timings = Timings(problem)
    if reason := timings.obstacle():
        return no_plan(instance, "infeasible", reason)
    if count_timings(timings, MAX_TIMINGS) > MAX_TIMINGS:
        raise InputError(
            f"method ys-smoothed tries every timing of the reviews, and there are over "
            f"{MAX_TIMINGS:,}: use ys"
        )
    sample = Sample(problem, options.seed)
    best, plan, warnings = math.inf, None, []
    with clock.interruptible():
        for bound, timing in sorted((sample.lower_bound(t), t) for t in every_timing(timings)):
            if bound >= best:
                break
            if clock.expired:
                warnings.append("the time limit came before every timing had been tried")
                break
            cost, levels = sample.best_levels(timing, clock)
            if cost < best:
                rows = zip(timing, levels, strict=False)
                best, plan = cost, tuple(Review(t + 1, round(level)) for t, level in rows)
            clock.report(best, None)
    if plan is None:
        cause = "the search was stopped" if clock.expired else "no timing met the sample's target"
        return no_plan(instance, "unknown", cause)
    evaluation = price(problem, plan, options.seed, clock)
    return with_status(evaluation, "approximate", best, tuple(warnings))
