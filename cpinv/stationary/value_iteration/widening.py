"""Value iteration within bounds that widen until they no longer bind."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.errors import InputError
from cpinv.stationary.long_run.chain import UnwieldyError
from cpinv.stationary.long_run.exact import LongRun
from cpinv.stationary.long_run.pricing import price
from cpinv.stationary.long_run.run import Run
from cpinv.stationary.long_run.sampled import Sampled
from cpinv.stationary.period import Period
from cpinv.stationary.policies.table import Table
from cpinv.stationary.value_iteration.bellman import Bellman
from cpinv.stationary.value_iteration.bounds import Bounds, blurred_depth, too_large, widened
from cpinv.stationary.value_iteration.iteration import Iteration

FELT = 1e-10  # a bound does not bind in states with a smaller share of time than this


@dataclass(frozen=True)
class Attempt:
    """Value iteration within one set of bounds. `run` is None if its policy has no long run.

    `low` and `high` include the penalty. They hold for all policies only if `bounded`.
    """

    run: Run | None
    bounds: Bounds
    penalty: float
    low: float = -np.inf
    high: float = np.inf
    noise: float = 0.0
    sweeps: int = 0
    finished: bool = False
    bounded: bool = False
    refusal: InputError | None = None  # of wider bounds

    def slack(self, gap: float) -> float:
        return max(gap, 1e-10) * abs(self.high) + 2 * self.noise


def optimise(
    period: Period, bounds: Bounds, penalty: float, gap: float, clock: Clock, seed: int
) -> Attempt:
    """The best policy, if a period in which no order gives the service level costs `penalty`."""
    instance = period.instance
    best: Attempt | None = None
    while True:
        attempt = _attempt(period, bounds, penalty, gap, clock, seed)
        if isinstance(attempt.run, Sampled):  # a sample cannot show that no bound binds
            return replace(min(best or attempt, attempt, key=_cost), finished=False)
        up = _presses_up(attempt, bounds) and not _no_gain(best, attempt, gap)
        down = instance.backorders and _presses_down(best, attempt, gap)
        if attempt.finished and not (up or down):
            return replace(attempt, bounded=True)
        if not attempt.finished and not up and _cost(attempt) < _cost(best):
            return replace(attempt, bounded=True)
        best = min(best or attempt, attempt, key=_cost)
        if not attempt.finished or clock.expired:
            return replace(best, finished=False)
        bounds = widened(instance, bounds, up, down)
        if refusal := too_large(period, bounds):
            return replace(best, finished=False, refusal=refusal)


def _attempt(
    period: Period, bounds: Bounds, penalty: float, gap: float, clock: Clock, seed: int
) -> Attempt:
    iteration, finished = None, False
    with suppress(OutOfTimeError), clock.interruptible():
        clock.check()
        iteration = Iteration(Bellman(period, bounds, clock, penalty), clock)
        iteration.run(gap)
        finished = True
    if iteration is None or not iteration.sweeps:
        return Attempt(None, bounds, penalty)
    proven = iteration.low, iteration.high, iteration.noise, iteration.sweeps
    attempt = Attempt(None, bounds, penalty, *proven, finished)
    box, orders = iteration.bellman.box, iteration.bellman.orders
    del iteration  # its values are most of the memory
    blurred = blurred_depth(period)
    table = Table.of(
        replace(box, most_backlog=box.most_backlog - blurred),
        orders.reshape(box.pipelines, -1)[:, blurred:],
    )
    # Deeper backlogs copy the order at the deepest, so that one must order.
    if period.instance.backorders and not table.entries[0]:
        return attempt
    try:
        return replace(attempt, run=price(period, table, clock, seed))
    except UnwieldyError:
        if finished:
            raise
        return attempt


def _cost(attempt: Attempt | None) -> float:
    if attempt is None or (run := attempt.run) is None:
        return np.inf
    if not attempt.penalty:
        return run.costs.net
    failing = float(run.shares.discounted @ run.failing) if isinstance(run, LongRun) else run.missed
    return run.costs.net + attempt.penalty * run.period.instance.horizon * failing


def _presses_up(attempt: Attempt, bounds: Bounds) -> bool:
    """Whether the policy orders as much, or stocks as much, as it is let."""
    run = attempt.run
    if not isinstance(run, LongRun):
        return False
    instance = run.period.instance
    assert isinstance(run.policy, Table)
    if not instance.backorders and run.policy.entries.max() == bounds.order != instance.max_order:
        return True
    felt = np.maximum(*run.shares) > FELT
    felt[0] = True
    felt &= run.orders > 0
    positions, orders = run.graph.states[felt, 1:].sum(axis=1), run.orders[felt]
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
