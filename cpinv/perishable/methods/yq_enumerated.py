"""Algorithm 2 of Hendrix et al. (2013): each timing is bounded, and simulated if it may be best.

The paper estimates each quantity (18) from a second sample of paths. `Allowance` computes it.
"""

import math
from dataclasses import dataclass

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.incumbent import FALSE_BOUND, Incumbent
from cpinv.core.options import Options
from cpinv.perishable.baselines.enumeration import Simulator, count_timings, every_timing
from cpinv.perishable.baselines.timing_bound import TimingBound
from cpinv.perishable.heuristic.final_levels import UnservedError, finalise
from cpinv.perishable.heuristic.improve import Step
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.problem import Problem
from cpinv.perishable.results import PerishableEvaluation, PerishableResult, no_plan, with_status
from cpinv.perishable.summary import MARGIN
from cpinv.perishable.timings import Timings

MAX_PERIODS = 52
MAX_TIMINGS_UNTIMED, MAX_TIMINGS = 5000, 10**9


@dataclass(frozen=True, kw_only=True)
class EnumeratedResult(PerishableResult):
    """Unless the run was stopped, each of the `timings` was either pruned or simulated."""

    timings: int
    timings_pruned: int
    timings_simulated: int


def solve(instance: PerishableInstance, options: Options, clock: Clock) -> PerishableResult:
    if instance.periods > MAX_PERIODS:
        raise InputError(
            f"method yq-enumerated takes at most {MAX_PERIODS} periods, not {instance.periods:,}: "
            "use yq"
        )
    problem = Problem(instance)
    timings = Timings(problem)
    if reason := timings.obstacle():
        return no_plan(instance, "infeasible", reason)
    count = count_timings(timings, MAX_TIMINGS)
    if count > (MAX_TIMINGS_UNTIMED if options.time_limit is None else MAX_TIMINGS):
        many = f"over {MAX_TIMINGS:,}" if count > MAX_TIMINGS else f"{count:,}"
        raise InputError(
            f"method yq-enumerated tries every timing of the reviews, and there are {many}: "
            + ("use yq" if count > MAX_TIMINGS else "set a time limit, or use yq")
        )
    simulator, bound = Simulator(problem, options.seed), TimingBound(problem)
    while True:
        steps, pruned, simulated = _enumerate(timings, simulator, bound, clock)
        if steps is None:
            cause = "the search was stopped" if clock.expired else "no timing met the target"
            return no_plan(instance, "unknown", f"{cause}, but a plan may exist")
        try:
            evaluation = finalise(problem, steps, True, options.seed, clock)
            break
        except UnservedError as cycle:  # it met the target on the search's sample alone
            simulator.closed.add(cycle.args)
    left = count - pruned - simulated
    warnings = (f"the run stopped with {left:,} of {count:,} timings untried",) * bool(left)
    if not clock.expired and _refutes(evaluation, bound, problem):
        warnings += (FALSE_BOUND,)
    return EnumeratedResult(
        **vars(with_status(evaluation, "feasible", warnings=warnings)),
        timings=count,
        timings_pruned=pruned,
        timings_simulated=simulated,
    )


def _refutes(evaluation: PerishableEvaluation, bound: TimingBound, problem: Problem) -> bool:
    """Whether the plan costs less than the bound on its own timing, beyond the error of sampling.
    That bound is then wrong, and may have pruned a better timing."""
    timing = (*(review.period - 1 for review in evaluation.plan), problem.periods)
    noise = MARGIN * (evaluation.cost_standard_error or 0.0) + 1e-9
    return Incumbent.of(evaluation, evaluation.cost or 0.0, bound.of(timing), noise=noise).refuted


def _enumerate(
    timings: Timings, simulator: Simulator, bound: TimingBound, clock: Clock
) -> tuple[list[Step] | None, int, int]:
    """The best plan, and how many timings were pruned and how many simulated."""
    best, least_cost, least_score, pruned, simulated = None, math.inf, math.inf, 0, 0
    with clock.interruptible():
        for timing in every_timing(timings):
            if simulated and clock.expired:
                break
            # No plan with this timing costs less than its bound, so it cannot beat the best.
            if bound.of(timing) >= least_cost:
                pruned += 1
                continue
            score, steps = simulator.score(timing)
            simulated += 1
            if score < least_score:
                best, least_score = steps, score
                least_cost = math.inf if clock.expired else simulator.cost(steps)
            clock.report(least_cost, None, f"timing {pruned + simulated:,}")
    return best, pruned, simulated
