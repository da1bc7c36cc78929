"""The scenario MILP of Hendrix et al. (2013, section 3.1), as a baseline.

Its plan meets the target on a few paths, and seldom in truth. With more paths it does not finish.
"""

import math

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.highs import FailedError, Solution
from cpinv.core.options import Options
from cpinv.demand.sampling import Sampler
from cpinv.perishable.baselines.enumeration import every_timing
from cpinv.perishable.baselines.scenario_program import ScenarioProgram
from cpinv.perishable.baselines.scenario_start import first_plan
from cpinv.perishable.evaluate import price
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.problem import Problem
from cpinv.perishable.results import PerishableResult, no_plan, with_status
from cpinv.perishable.timings import Timings
from propagators.numerics.arrays import Floats

PATHS = 20  # the fewest of which a target of 95% lets one run short
MAX_PERIODS = 52
SECONDS = 2  # for the MILP, where no time limit is set


def solve(instance: PerishableInstance, options: Options, clock: Clock) -> PerishableResult:
    if instance.periods > MAX_PERIODS:
        raise InputError(
            f"method mc-milp takes at most {MAX_PERIODS} periods, not {instance.periods:,}: use ys"
        )
    return solve_on(draw_paths(instance, PATHS, options.seed), instance, options, clock)


def draw_paths(instance: PerishableInstance, paths: int, seed: int) -> Floats:
    """A row for each period."""
    return np.array(list(Sampler(instance.demand).horizon(np.random.default_rng(seed), paths)))


def solve_on(
    demand: Floats, instance: PerishableInstance, options: Options, clock: Clock
) -> PerishableResult:
    problem, sample = Problem(instance), f"{demand.shape[1]:,} paths"
    timings = Timings(problem)
    if reason := timings.obstacle():
        return no_plan(instance, "infeasible", reason)
    # Left to itself HiGHS may find no plan at all, so it is given one to beat.
    cost, plan = first_plan(instance, demand, next(every_timing(timings)))
    began = clock.seconds
    evaluation = None if plan is None else price(problem, plan, options.seed, clock)
    # A better plan will take about as long to price.
    limit = SECONDS if options.time_limit is None else clock.remaining - (clock.seconds - began)
    model, solution = ScenarioProgram(instance, demand), Solution(None, math.inf, proven=False)
    cause = "the run stopped"
    try:
        if limit > 0 and not clock.interrupted:
            clock.report(cost, None, f"the MILP on {sample}")
            solution = model.program.solve(Clock(limit), options.gap, ceiling=cost)
    except FailedError as error:
        cause = str(error)
    except KeyboardInterrupt:
        clock.interrupted = True
    warning = f"{cause} before the MILP on {sample} had improved on its starting plan"
    if solution.values is not None and solution.objective < cost:
        cost = solution.objective
        evaluation = price(problem, model.plan(solution.values), options.seed, clock)
        warning = f"the time limit stopped the MILP on {sample} short of its optimum"
    if evaluation is None:
        cause = "no plan meets the target" if solution.proven else f"{cause} before any plan"
        return no_plan(instance, "unknown", f"{cause} on {sample}: use ys")
    return with_status(evaluation, "approximate", cost, () if solution.proven else (warning,))
