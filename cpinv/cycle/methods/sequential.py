"""The algorithm of Rossi et al. (2008): the best schedule when levels are set one after another.

Each level is the least that meets the cycle's target, counting the stock that is carried over. It
must also be at least the previous level less the previous cycle's mean demand (their constraint
16). Levels that are set by this rule need not be optimal, so the result is only `feasible`.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.core.reviews import Review
from cpinv.cycle.branch_and_bound.runner import Runner
from cpinv.cycle.grid import build_problem, choose_grid, opening_passes
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.outcome import evaluated
from cpinv.cycle.results import CycleResult
from propagators.cycle.bounds.envelope import bound_cycles
from propagators.cycle.bounds.filtering import filter_cycles, shortest_paths
from propagators.cycle.domain import all_plans
from propagators.cycle.pricing import Plan, opening, propagate
from propagators.cycle.service_level import Stock
from propagators.cycle.workspace import StoppedError, Workspace

# Partial plans kept in each period. Eight periods have no more than this, so the paper's
# instances are searched in full; on longer horizons the costliest distinct ones are dropped.
WIDTH = 128


class _PartialPlan(NamedTuple):
    """A plan up to some review, with the position that it leaves for that review."""

    plan: Plan
    stock: Stock
    floor: int  # the least that the next level may be, by constraint 16


def solve(instance: CycleInstance, options: Options, clock: Clock) -> CycleResult:
    """Search the schedules by extending partial plans one cycle at a time, in order of period.

    The schedule of the shortest path over the cycles' bounds is the first incumbent. Its cost
    prunes cycles and partial plans, and it is the result if the clock stops the search.
    """
    grid = choose_grid(instance)
    problem = build_problem(instance, grid)
    space, horizon = Workspace(problem), problem.reviewable
    means = np.concatenate([[0.0], np.cumsum(instance.demand.means)]) / grid.step
    start = opening(space, opening_passes(instance, grid))
    domain = all_plans(problem, start)
    try:
        Runner(space, clock).first(lambda: bound_cycles(space, start, domain.cycles))
    except StoppedError:  # bounds that need no tables still name a schedule
        space.allow(math.inf)
        bound_cycles(space, start, domain.cycles, margin=-math.inf)
    paths = shortest_paths(domain)

    def opened(period: int) -> _PartialPlan:
        """Return the partial plan that has no review before this period."""
        stock = Stock(max(-1, problem.position), np.empty(0))
        if period:
            stock = propagate(space, 0, period, stock, None)[2]
        floor = math.ceil(problem.position - means[period] - 1e-9)
        return _PartialPlan(Plan(float(start.costs[period]), (), ()), stock, max(0, floor))

    def extended(partial: _PartialPlan, period: int, end: int) -> _PartialPlan:
        """Return `partial` with one more cycle, from `period` to `end`, at its least level."""
        level, cost, stock = propagate(space, period, end, partial.stock, partial.floor)
        total, reviews, levels, _ = partial.plan
        floor = math.ceil(level - (means[end] - means[period]) - 1e-9)
        plan = Plan(total + cost, (*reviews, period), (*levels, level))
        return _PartialPlan(plan, stock, max(0, floor))

    schedule = [*paths.reviews, horizon]
    first = opened(schedule[0])
    for period, end in pairwise(schedule):
        first = extended(first, period, end)
    incumbent = first.plan

    domain = filter_cycles(problem, domain, paths, incumbent.cost)
    waiting = {t: [opened(t)] for t in np.flatnonzero(domain.openings < math.inf).tolist()}
    current, partials = -1, []
    with clock.interruptible():
        for period, end, bound in domain.cycles[["start", "end", "bound"]].tolist():
            if clock.expired:
                break
            if period != current:
                current, partials = period, _distinct(waiting.pop(period, []))
                clock.report(incumbent.cost, None, f"period {period + 1} of {horizon}")
            # Cycles cost at least their bounds, so the others cannot beat the incumbent.
            onward, cutoff = paths.after[end], incumbent.cost
            promising = [p for p in partials if p.plan.cost + bound + onward < cutoff]
            waiting.setdefault(end, []).extend(extended(p, period, end) for p in promising)
    incumbent = min([incumbent, *(partial.plan for partial in waiting.get(horizon, []))])

    pending = instance.pending[instance.lead_time :]

    def whole_floor(before: Sequence[Review]) -> int:
        """Return constraint 16's floor, in whole units, on the level that follows `before`."""
        period, level = (
            (before[-1].period - 1, before[-1].level)
            if before
            else (0, instance.supply - pending[0])
        )
        demand = math.fsum(instance.demand.means[period : incumbent.reviews[len(before)]])
        received = pending[period] - pending[incumbent.reviews[len(before)]]
        return max(0, math.ceil(level + received - demand - 1e-9))

    fields = evaluated(instance, grid, problem, incumbent, whole_floor, clock)
    return CycleResult(**fields, status="feasible")


def _distinct(partials: list[_PartialPlan]) -> list[_PartialPlan]:
    """Return the WIDTH cheapest partial plans that differ in their stock or their floor.

    Two that agree in both have the same future, so only the cheaper is needed.
    """
    kept: dict[tuple[int, int, bytes], _PartialPlan] = {}
    for partial in sorted(partials, key=lambda partial: partial.plan):
        tail = np.trim_zeros(partial.stock.tail.round(10), "b")
        kept.setdefault((partial.floor, partial.stock.base, tail.tobytes()), partial)
        if len(kept) == WIDTH:
            break
    return list(kept.values())
