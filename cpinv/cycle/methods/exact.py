"""The least cost over all schedules and all levels together, with a proof."""

import math
from collections.abc import Callable
from dataclasses import replace

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.core.results import Status, relative_gap
from cpinv.cycle.grid import Grid, build_problem, choose_grid, opening_passes
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.outcome import evaluated
from cpinv.cycle.relaxation import Relaxation, Tuning
from cpinv.cycle.results import CycleResult, no_plan
from cpinv.cycle.search import Search
from propagators.workspace import PoolFullError

_TUNING = Tuning()


def solve(
    instance: CycleInstance, options: Options, clock: Clock, tuning: Tuning = _TUNING
) -> CycleResult:
    if options.constraints is not None and options.engine == "shortest-path":
        raise InputError("constraints need CP-SAT: use engine cp-sat or auto, not shortest-path")
    grid = choose_grid(instance)

    def attempt(slack: int) -> CycleResult:
        return _on_grid(instance, replace(grid, slack=slack), options, clock, tuning)

    try:
        result = attempt(0)
        if grid.coarse and instance.rules.max_level is not None:
            result = _near_the_limit(instance, grid, result, attempt)
    except PoolFullError:
        raise InputError(
            "a cycle's demand spans too many units to tabulate: count it in a larger step"
        ) from None
    if result.has_plan and not result.meets_target:
        raise RuntimeError("the evaluator rejects the search's plan, which is a fault in cpinv")
    return result


def _near_the_limit(
    instance: CycleInstance, grid: Grid, result: CycleResult, attempt: Callable[[int], CycleResult]
) -> CycleResult:
    """Check a coarse grid's answer where a level that is needed lies within rounding of the limit.

    The grid can overstate a period whose spread is below a step by half a step, so there is no plan
    only if there is none with that much slack. A plan that whole units fail is sought again under
    a lower limit, and the first bound still holds.
    """
    slack = 0
    if result.status == "infeasible":
        result = attempt(2 + sum(sd < grid.step for sd in instance.demand.sds) // 2)
    elif result.has_plan and not result.meets_target:
        bound = result.lower_bound or 0.0
        while result.has_plan and not result.meets_target and slack > -64:
            slack = 2 * slack - 1
            result = attempt(slack)
        if result.meets_target and result.cost is not None:
            bound = min(bound, result.cost)
            gap = relative_gap(result.cost, bound)
            return replace(result, status="feasible", lower_bound=bound, gap=gap)
    if (result.has_plan and not result.meets_target) or (slack and result.status == "infeasible"):
        reason = f"rules.max_level is too close to call on a grid of {grid.step:g}: set step = 1"
        return no_plan(instance, "unknown", reason)
    return replace(result, lower_bound=None) if slack else result


def _on_grid(
    instance: CycleInstance, grid: Grid, options: Options, clock: Clock, tuning: Tuning
) -> CycleResult:
    problem, passes = build_problem(instance, grid), opening_passes(instance, grid)
    master = None
    if options.engine == "cp-sat" or options.constraints is not None:
        from cpinv.cycle.master import Master

        master = Master(problem, instance.rules, options.constraints, clock)
    relaxation = Relaxation(problem, instance.rules, clock, tuning, passes)
    search = Search(relaxation, clock, options.gap, master)
    search.run()
    engine = "shortest-path" if master is None else "cp-sat"
    if search.best is None and search.proven:
        from cpinv.cycle.conflicts import explain

        reason = explain(problem, passes, instance.rules, clock, options.constraints is not None)
        return replace(no_plan(instance, "infeasible", reason), engine=engine)
    if search.best is None:
        cause = "interrupted" if clock.interrupted else "the time limit ran out"
        result = no_plan(instance, "unknown", f"{cause} before any plan")
        return replace(result, engine=engine, lower_bound=search.bound or None)

    fields = evaluated(instance, grid, problem.masses, search.best)
    cost, proven = fields["cost"], search.proven
    # The proof is of the search's own cost, which on a coarse grid is short of the true one by
    # less than a step of stock in each period, unless the grid misjudged the plan.
    steps = grid.step * (math.fsum(instance.holding_costs) + instance.costs.unit)
    allowance = 1e-7 * cost + (steps if grid.coarse else 1e-9 * steps)
    bound = cost - (search.cost - search.bound)
    if cost > search.cost + allowance:
        bound, proven = search.bound, False
    bound = max(0.0, bound)
    gap = 0.0 if proven and cost < 1e-9 * min(steps, 1e3) else relative_gap(cost, bound)
    # Costs that differ by a factor of 1e12 leave rounding that the search cannot see through.
    status: Status = "optimal" if proven and gap <= options.gap + 1e-8 else "feasible"
    return CycleResult(**fields, status=status, lower_bound=bound, gap=gap, engine=engine)
