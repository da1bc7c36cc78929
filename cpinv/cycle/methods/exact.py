"""The least cost over all schedules and all levels together, with a proof.

A shortage cost goes to the backward recursion in `shortage/`. A service level goes to the branch
and bound: directly where demand can be counted in the user's own steps, and through ever finer
coarse grids where the volume is too high for that.
"""

import math
from contextlib import suppress

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.core.results import relative_gap
from cpinv.cycle.branch_and_bound.relaxation import Tuning
from cpinv.cycle.branch_and_bound.searcher import Searcher
from cpinv.cycle.coarse_grid.search import search_grid
from cpinv.cycle.evaluate import evaluation_fields
from cpinv.cycle.grid import Grid, build_problem, choose_grid, finer_grid, first_grid
from cpinv.cycle.incumbent import CycleIncumbent, least_cost
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.outcome import evaluated
from cpinv.cycle.results import NEAR_ENOUGH, CycleResult
from propagators.cycle.workspace import PoolFullError, StoppedError

_TUNING = Tuning()

# The gap to which a coarse grid is searched, and to which a later, finer one is. A proof beyond
# that would be lost in the allowance for the grid.
GRID_GAP, FINER_GAP = 1e-5, 1e-4


def solve(
    instance: CycleInstance, options: Options, clock: Clock, tuning: Tuning = _TUNING
) -> CycleResult:
    """The best plan that was found in the time, with a lower bound on the cost of any plan."""
    if instance.costs.shortage is not None:
        from cpinv.cycle.shortage import search

        return search.solve(instance, options, clock)
    if options.constraints is not None and options.engine == "shortest-path":
        raise InputError("constraints need CP-SAT: use engine cp-sat or auto, not shortest-path")
    searcher = Searcher(instance, options, clock, tuning)
    grid, best = choose_grid(instance), CycleIncumbent(instance, options, clock)
    best.high_volume = grid.coarse
    best.raise_bound(least_cost(instance))
    try:
        if grid.coarse:
            _on_ever_finer_grids(searcher, grid, best)
        else:
            _in_every_step(searcher, grid, options.gap, best)
    except PoolFullError:
        raise InputError(
            "a cycle's demand spans too many units to tabulate: count it in a larger step"
        ) from None
    return best.result(searcher.engine)


def _on_ever_finer_grids(searcher: Searcher, grid: Grid, best: CycleIncumbent) -> None:
    """Refine the grid while the gap is wide, as far as whole units if they can be afforded."""
    wanted = searcher.options.gap
    search_grid(searcher, int(grid.step), max(GRID_GAP, wanted / 4), best)
    gap = max(FINER_GAP, wanted / 4)
    with suppress(PoolFullError):  # a finer grid that does not fit leaves the incumbent as it is
        while not (best.within(NEAR_ENOUGH) or searcher.clock.expired):
            # The gap is about proportional to the step.
            factor = max(2.0, 3 * min(1.0, relative_gap(best.cost, best.bound)) / NEAR_ENOUGH)
            if (finer := finer_grid(searcher.instance, grid, factor)) is None:
                return
            if not finer.coarse:
                _in_every_step(searcher, finer, gap, best)
                return
            grid = finer
            search_grid(searcher, int(grid.step), gap, best)


def _in_every_step(searcher: Searcher, grid: Grid, gap: float, best: CycleIncumbent) -> None:
    """Search the problem as it is. At a fairly high volume, a coarse grid gives a first plan."""
    instance = searcher.instance
    problem = build_problem(instance, grid)
    if instance.step == 1 and (first := first_grid(instance)).coarse:
        search_grid(searcher, int(first.step), max(FINER_GAP, gap / 4), best)
        if best.plan is not None:  # its figures were estimates, and can now be exact
            best.plan = evaluation_fields(instance, best.plan["plan"], problem.masses)
            best.cost = best.plan["cost"]
        if best.within(gap):
            return
    searcher.passes = None  # this search judges the opening stock exactly
    search, relaxation = searcher.prepare(problem, gap)
    if best.plan is not None:
        with suppress(StoppedError):
            search.offer(relaxation.price([review.period - 1 for review in best.plan["plan"]]))
    found = search.run()
    if found.plan is None:
        best.raise_bound(found.bound)
        best.reason = searcher.why_infeasible(problem) if found.bound == math.inf else None
        if not (found.bound == math.inf or relaxation.exhaustive or searcher.clock.expired):
            best.reason = (
                "no plan was found that keeps both min_order and the rules, and none is ruled "
                "out: ease rules.max_level, or lower min_order"
            )
        return
    fields = evaluated(instance, grid, problem, found.plan)
    # The search and the evaluator sum the same cost in different orders, so the bound moves with
    # the cost. Rates that differ by a factor of 1e12 leave more rounding than is allowed for here.
    rates = grid.step * (math.fsum(instance.holding_costs) + instance.costs.unit)
    moved = fields["cost"] - found.cost
    is_rounding = abs(moved) <= 1e-7 * found.plan.cost + 1e-9 * rates
    best.raise_bound(found.checked_bound + (moved if is_rounding else 0.0))
    best.offer(fields, fields["cost"])
