"""The best policy, by value iteration within bounds that widen until they no longer bind."""

from dataclasses import dataclass, replace

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.errors import shown
from cpinv.core.options import Options
from cpinv.core.results import relative_gap
from cpinv.stationary.bellman import Bellman
from cpinv.stationary.bounds import Bounds, blurred_depth, first_bounds, too_large, widened
from cpinv.stationary.chain import OutOfTimeError, UnwieldyError
from cpinv.stationary.endless_backlog import endless_backlog
from cpinv.stationary.evaluate import figures
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.iteration import Iteration
from cpinv.stationary.longrun import RARE, LongRun
from cpinv.stationary.period import Period
from cpinv.stationary.results import StationaryResult, no_plan
from cpinv.stationary.rule import Rule
from cpinv.stationary.table import Table

FELT = 1e-10  # a bound does not bind in states with a smaller share of time than this


@dataclass(frozen=True)
class Attempt:
    """Value iteration within one set of bounds. `run` is None if its policy has no long run."""

    run: LongRun | None
    low: float
    high: float
    noise: float
    sweeps: int
    finished: bool

    def slack(self, gap: float) -> float:
        return max(gap, 1e-10) * abs(self.high) + 2 * self.noise


def solve(instance: StationaryInstance, options: Options, clock: Clock) -> StationaryResult:
    period = Period(instance)
    if verdict := endless_backlog(period):
        return verdict
    if not period.demand.mean:  # nothing can be earned, and an empty shelf costs nothing
        idle = LongRun(period, Rule.of("min-max", s=-1, S=0))
        return StationaryResult(**figures(idle), status="optimal", lower_bound=0.0, gap=0.0)
    bounds = first_bounds(period)
    if refusal := too_large(period, bounds):
        raise refusal
    best: Attempt | None = None
    try:
        while True:
            attempt = _attempt(period, bounds, options.gap, clock)
            up = _presses_up(attempt, bounds) and not _no_gain(best, attempt, options.gap)
            down = instance.backorders and _presses_down(best, attempt, options.gap)
            if attempt.finished and not (up or down):
                return _result(attempt, options.gap, bounded=True)
            if not attempt.finished and not up and _cost(attempt) < _cost(best):
                return _result(attempt, options.gap, bounded=True)
            best = min(best or attempt, attempt, key=_cost)
            bounds = widened(instance, bounds, up, down)
            if not attempt.finished or (refusal := too_large(period, bounds)):
                break
    except OutOfTimeError:
        pass
    except KeyboardInterrupt:
        clock.interrupted = True
    if best is None or best.run is None:
        if refusal:
            raise refusal
        cause = "interrupted" if clock.interrupted else "the time limit came"
        return no_plan(instance, "unknown", f"{cause} before any policy was found")
    result = _result(best, options.gap, bounded=False)
    if refusal:
        warning = f"a better policy may lie past the bounds that were searched; but {refusal}"
        return replace(result, warnings=(*result.warnings, warning))
    return result


def _attempt(period: Period, bounds: Bounds, gap: float, clock: Clock) -> Attempt:
    iteration, finished = Iteration(Bellman(period, bounds, clock), clock), False
    try:
        iteration.run(gap)
        finished = True
    except OutOfTimeError:
        pass
    except KeyboardInterrupt:
        clock.interrupted = True
    if not iteration.sweeps:
        raise OutOfTimeError
    proven = iteration.low, iteration.high, iteration.noise, iteration.sweeps
    box, orders = iteration.bellman.box, iteration.bellman.orders
    del iteration  # its values are most of the memory
    blurred = blurred_depth(period)
    table = Table.of(
        replace(box, most_backlog=box.most_backlog - blurred),
        orders.reshape(box.pipelines, -1)[:, blurred:],
    )
    # Deeper backlogs copy the order at the deepest, so that one must order.
    if period.instance.backorders and not table.entries[0]:
        return Attempt(None, *proven, finished)
    try:
        return Attempt(_priced(period, table, clock), *proven, finished)
    except UnwieldyError:
        if finished:
            raise
        return Attempt(None, *proven, finished)


def _priced(period: Period, table: Table, clock: Clock) -> LongRun:
    """A policy is of no use without its cost, so only a second Ctrl-C stops this."""
    try:
        return LongRun(period, table)
    except KeyboardInterrupt:
        if clock.interrupted:
            raise
        clock.interrupted = True
        return LongRun(period, table)


def _cost(attempt: Attempt | None) -> float:
    return np.inf if attempt is None or attempt.run is None else attempt.run.costs.net


def _presses_up(attempt: Attempt, bounds: Bounds) -> bool:
    """Whether the policy orders as much, or stocks as much, as it is let."""
    run = attempt.run
    if run is None:
        return False
    instance = run.period.instance
    assert isinstance(run.policy, Table)
    if not instance.backorders and run.policy.entries.max() == bounds.order != instance.max_order:
        return True
    felt = np.maximum(*run.shares) > FELT
    felt[0] = True
    felt &= run.orders > 0
    positions, orders = run.positions[felt], run.orders[felt]
    if instance.shelf_life is None:
        return bool((positions + orders >= bounds.stock).any())
    shelved = orders + np.minimum(positions, 0)
    return bounds.stock != instance.max_order and bool((shelved >= bounds.stock).any())


def _no_gain(before: Attempt | None, attempt: Attempt, gap: float) -> bool:
    """Whether widening left the cost as it was, as it does when more stock is free."""
    return abs(_cost(before) - _cost(attempt)) <= attempt.slack(gap / 100)


def _presses_down(before: Attempt | None, attempt: Attempt, gap: float) -> bool:
    """Whether the true cost is above the one found with the backlog cut off, and that is why."""
    if before and _no_gain(before, attempt, gap) and attempt.high <= before.high:
        return False
    return _cost(attempt) > attempt.high + attempt.slack(gap / 20)


def _result(attempt: Attempt, gap: float, bounded: bool) -> StationaryResult:
    run = attempt.run
    assert run is not None
    instance, cost = run.period.instance, run.costs.net
    if not run.meets_target:
        if not (attempt.finished and bounded):
            return no_plan(instance, "unknown", "stopped before any policy met the service level")
        return no_plan(instance, "infeasible", _out_of_reach(run))
    if not bounded:
        return StationaryResult(**figures(run), status="feasible", sweeps=attempt.sweeps)
    # What is left within rounding is no gap, even where the cost is 0.
    bound = cost if cost - attempt.low <= attempt.slack(0) else attempt.low
    return StationaryResult(
        **figures(run),
        status="optimal" if relative_gap(cost, bound) <= gap else "feasible",
        lower_bound=bound,
        gap=relative_gap(cost, bound),
        sweeps=attempt.sweeps,
    )


def _out_of_reach(run: LongRun) -> str:
    instance = run.period.instance
    reason = (
        f"max_order = {instance.max_order} cannot give the service_level of "
        f"{shown(instance.service_level)} in states where the least-cost policy spends "
        f"{run.missed:.3g} of its time (the most allowed is {RARE:g}): raise max_order or lower "
        "service_level"
    )
    # Value iteration does not pay to stay out of such states, but a tuned rule does.
    if (instance.max_order or 0) > run.period.demand.mean:
        reason += ", or try method min-max, which may avoid those states by holding more stock"
    return reason
