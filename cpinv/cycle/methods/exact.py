"""The least cost over all schedules and all levels together, with a proof."""

import math
from contextlib import suppress
from dataclasses import replace

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.core.results import Status, relative_gap
from cpinv.cycle.branch_and_bound.relaxation import Tuning
from cpinv.cycle.branch_and_bound.searcher import Searcher
from cpinv.cycle.coarse_grid.search import Answer, least_cost, search_grid
from cpinv.cycle.evaluate import evaluation_fields
from cpinv.cycle.grid import Grid, build_problem, choose_grid, finer_grid, first_grid
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.outcome import evaluated
from cpinv.cycle.results import NEAR_ENOUGH, CycleResult, no_plan
from propagators.cycle.workspace import PoolFullError, StoppedError

_TUNING = Tuning()

# The gap to which a coarse grid is searched, and to which a later, finer one is. A proof beyond
# that would be lost in the allowance for the grid.
GRID_GAP, FINER_GAP = 1e-5, 1e-4


def solve(
    instance: CycleInstance, options: Options, clock: Clock, tuning: Tuning = _TUNING
) -> CycleResult:
    if instance.costs.shortage is not None:
        from cpinv.cycle.shortage import search

        return search.solve(instance, options, clock)
    if options.constraints is not None and options.engine == "shortest-path":
        raise InputError("constraints need CP-SAT: use engine cp-sat or auto, not shortest-path")
    searcher = Searcher(instance, options, clock, tuning)
    grid, answer = choose_grid(instance), Answer(least_cost(instance))
    try:
        if grid.coarse:
            _on_ever_finer_grids(searcher, grid, answer)
        else:
            _in_every_step(searcher, grid, options.gap, answer)
    except PoolFullError:
        raise InputError(
            "a cycle's demand spans too many units to tabulate: count it in a larger step"
        ) from None
    result = replace(_result(searcher, answer), engine=searcher.engine, high_volume=grid.coarse)
    if result.has_plan and not result.meets_target:
        raise RuntimeError("the evaluator rejects the search's plan, which is a fault in cpinv")
    return result


def _on_ever_finer_grids(searcher: Searcher, grid: Grid, answer: Answer) -> None:
    """Refine the grid while the gap is wide, as far as whole units if they can be afforded."""
    wanted = searcher.options.gap
    search_grid(searcher, int(grid.step), max(GRID_GAP, wanted / 4), answer)
    gap = max(FINER_GAP, wanted / 4)
    with suppress(PoolFullError):  # a finer grid that does not fit leaves the answer as it is
        while not (answer.within(max(wanted, NEAR_ENOUGH)) or searcher.clock.expired):
            # The gap is about proportional to the step.
            factor = max(2.0, 3 * min(1.0, relative_gap(answer.cost, answer.bound)) / NEAR_ENOUGH)
            if (finer := finer_grid(searcher.instance, grid, factor)) is None:
                return
            if not finer.coarse:
                _in_every_step(searcher, finer, gap, answer)
                return
            grid = finer
            search_grid(searcher, int(grid.step), gap, answer)


def _in_every_step(searcher: Searcher, grid: Grid, gap: float, answer: Answer) -> None:
    """Search the problem as it is, from the best plan that a coarse grid gives."""
    instance = searcher.instance
    problem = build_problem(instance, grid)
    if instance.step == 1 and (first := first_grid(instance)).coarse:
        search_grid(searcher, int(first.step), max(FINER_GAP, gap / 4), answer)
        if answer.fields is not None:
            answer.fields = evaluation_fields(instance, answer.fields["plan"], problem.masses)
        if answer.within(gap):
            return
    searcher.passes = None  # this search judges the opening stock exactly
    search, relaxation = searcher.prepare(problem, gap)
    if answer.fields is not None:
        with suppress(StoppedError):
            search.best = relaxation.price([review.period - 1 for review in answer.fields["plan"]])
    search.run()
    if search.best is None:
        answer.bound = max(answer.bound, search.bound + problem.constant)
        answer.reason = searcher.why_infeasible(problem) if search.proven else None
        if not (search.proven or relaxation.exhaustive or searcher.clock.expired):
            answer.reason = (
                "no plan was found that keeps both min_order and the rules, and none is ruled "
                "out: ease rules.max_level, or lower min_order"
            )
        return
    fields = evaluated(instance, grid, problem, search.best)
    answer.offer(fields)
    # The search and the evaluator sum the same cost in different orders. Costs that differ by a
    # factor of 1e12 leave more rounding than that, which the search cannot see through.
    cost, bound = fields["cost"], search.bound + problem.constant
    steps = grid.step * (math.fsum(instance.holding_costs) + instance.costs.unit)
    if cost - problem.constant <= search.cost * (1 + 1e-7) + 1e-9 * steps:
        negligible = search.proven and abs(cost) < 1e-9 * min(steps, 1e3)
        bound = cost if negligible else cost - (search.cost - search.bound)
    answer.bound = max(answer.bound, bound)
    if search.proven and answer.within(gap + 1e-8):
        answer.proven_to = gap


def _result(searcher: Searcher, answer: Answer) -> CycleResult:
    if answer.fields is not None:
        bound = min(answer.bound, answer.cost)
        gap = relative_gap(answer.cost, bound)
        status: Status = (
            "optimal" if min(gap, answer.proven_to) <= searcher.options.gap else "feasible"
        )
        return CycleResult(**answer.fields, status=status, lower_bound=bound, gap=gap)
    if answer.bound == math.inf:
        return no_plan(searcher.instance, "infeasible", answer.reason or "")
    cause = "interrupted" if searcher.clock.interrupted else "the time limit ran out"
    result = no_plan(searcher.instance, "unknown", answer.reason or f"{cause} before any plan")
    return replace(result, lower_bound=answer.bound if answer.bound > 0 else None)
