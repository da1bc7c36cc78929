"""The cost and service of a policy by simulation, where its chain is too large.

Two things keep the error small. Each period is charged what its state costs on average, not what
its one demand came to. And units ordered are counted as they leave, by sale or as waste: with P the
position after ordering, the discounted sum of orders is that of discount x outflow +
(1 - discount) P. Paths are independent, so standard errors come from the spread between them.
"""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from cpinv.core.clock import Clock
from cpinv.stationary.long_run.paths import Block, Layout, Simulator, codes
from cpinv.stationary.long_run.run import (
    Averages,
    Run,
    Visits,
    drifts,
    falls_behind,
    largest_order,
    unsettled,
    working_range,
)
from cpinv.stationary.period import Outcome, Period
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.policies.table import Table
from cpinv.stationary.results import RARE, CostParts
from propagators.numerics.arrays import Floats
from propagators.stationary import paths

TUNING, CHECK, REPORT = 1, 2, 3  # independent streams of demand
PERIODS = 2_000_000
PERIODS_FOR_TARGET = 10_000_000
ENOUGH = 3 / RARE  # periods without a miss that put its share below RARE, with 95% confidence
LISTED = 100_000  # periods whose states are kept
WARM_UP = (100, 20_000)


def layout_for(period: Period, policy: Rule | Table) -> Layout:
    """A warm-up of many times the life of an order, or the time to catch up with demand."""
    instance, demand = period.instance, period.demand
    low, high = working_range(policy)
    given = policy.parameters if isinstance(policy, Rule) else {}
    review, mean = given.get("R", 1), demand.mean or 1.0
    cycle = min(high / mean, instance.shelf_life or math.inf) - low / mean
    times = [instance.lead_time + review + cycle]
    if instance.backorders or not instance.shelf_life:
        margin = abs(largest_order(instance, policy) / review - mean)
        wander = math.inf if instance.backorders or not given.keys() & {"s", "S"} else high**2
        times.append(min(demand.variance / max(margin, 1e-9) ** 2, wander / (demand.variance or 1)))
    warm_up = int(np.clip(10 * max(times), *WARM_UP))
    counted = max(warm_up, min(20 * warm_up, 8000))
    if instance.discount:  # its total rests on the first periods, so it needs many paths
        counted = min(counted, max(warm_up, math.ceil(2 * instance.horizon)))
    return Layout(warm_up, counted)


class Sampled(Run):
    """The run of a policy on `blocks`, or on those that `clock` leaves time for.

    It ends early once it has missed the service level `most_misses` times.
    """

    def __init__(
        self,
        simulator: Simulator,
        policy: Rule | Table,
        blocks: Iterable[Block],
        clock: Clock | None = None,
        most_misses: float = math.inf,
    ) -> None:
        self.simulator, self.period, self.policy = simulator, simulator.period, policy
        self.periods, self.work, misses, parts = 0, 0, 0.0, []
        self._listed: list[tuple[paths.Trace, Block]] = []
        for block in blocks:
            trace = simulator.trace(policy, block.demands)
            parts.append(simulator.means(trace, block))
            if self.periods < LISTED:
                self._listed.append((trace, block))
            self.periods += len(block.starts) * block.counted
            self.work += block.demands.size // 2
            misses += parts[-1][paths.LONG_RUN, :, paths.FAILING].sum() * block.counted
            if misses > most_misses or (clock is not None and clock.expired):
                break
        self._long_run, self._discounted = np.concatenate(parts, axis=1).transpose(0, 2, 1)
        self._parts = self._cost_parts()
        self.costs = CostParts(**{key: float(part.mean()) for key, part in self._parts.items()})

    @classmethod
    def fresh(
        cls,
        simulator: Simulator,
        policy: Rule | Table,
        stream: tuple[int, int],
        clock: Clock | None = None,
        most_misses: float = math.inf,
    ) -> "Sampled":
        """The run on a long sample from `stream`, which is a seed and a purpose."""
        period = simulator.period
        if isinstance(policy, Rule) and period.demand.variance and drifts(period, policy):
            raise unsettled(period, falls_behind(period, policy))
        periods = PERIODS if period.instance.service_level is None else PERIODS_FOR_TARGET
        rng = np.random.default_rng(stream)
        blocks = simulator.blocks(layout_for(period, policy), periods, rng)
        run = cls(simulator, policy, blocks, clock, most_misses)
        growth = run._long_run[paths.ORDER] - run._outflow(run._long_run)
        # The spread of a few paths says too little.
        if (
            len(growth) >= 30
            and abs(growth.mean()) > 8 * _error(growth) + 1e-3 * period.demand.mean
        ):
            raise unsettled(period, growth.mean() < 0)
        return run

    def _outcome(self, means: Floats) -> Outcome:
        left, wasted = means[paths.LEFT], means[paths.WASTED]
        short = np.maximum(left - means[paths.TOTAL] + self.period.faced.mean, 0)
        return Outcome(np.maximum(left - wasted, 0), short, wasted)

    def _outflow(self, means: Floats) -> Floats:
        outcome = self._outcome(means)
        lost = 0 if self.period.instance.backorders else outcome.short
        return self.period.demand.mean - lost + outcome.wasted

    def _cost_parts(self) -> dict[str, Floats]:
        instance, means = self.period.instance, self._discounted
        bought = instance.factor * self._outflow(means)
        bought += (1 - instance.factor) * means[paths.POSITION]
        parts = {
            "order": instance.costs.order * means[paths.ORDERING],
            "unit": instance.costs.unit * bought,
            **self.period.charges(self._outcome(means))._asdict(),
        }
        return {key: instance.horizon * part for key, part in parts.items()}

    @property
    def cost_error(self) -> float:
        return _error(np.sum(list(self._parts.values()), axis=0) - 2 * self._parts["revenue"])

    @property
    def service_error(self) -> float:
        return _error(self._long_run[paths.COVERED])

    @property
    def missed(self) -> float:
        shares = self._long_run[paths.FAILING], self._discounted[paths.AVOIDABLE]
        return max(float(share.mean()) for share in shares)

    @property
    def too_short(self) -> bool:
        """Whether there are too few periods to show that the service level is met."""
        return self.period.instance.service_level is not None and self.periods < ENOUGH

    @property
    def meets_target(self) -> bool:
        return self.missed <= RARE and not self.too_short

    @property
    def lacking(self) -> float:
        return float(self._long_run[paths.LACKING].mean())

    @property
    def averages(self) -> Averages:
        means, outcome = self._long_run, self._outcome(self._long_run)
        unmet = self.period.demand.mean - means[paths.OPENING] + means[paths.LEFT]
        service = means[paths.COVERED], unmet
        flows = outcome.wasted, means[paths.ORDERING], self._outflow(means), outcome.held
        return Averages(*(float(figure.mean()) for figure in (*service, *flows)))

    @cached_property
    def visits(self) -> Visits:  # type: ignore[override]
        """The states of the first periods that were counted."""
        states, orders = [], []
        for trace, block in self._listed:
            firsts = np.arange(len(block.starts)) * block.demands.shape[1] + block.starts
            rows = (firsts[:, None] + np.arange(block.counted)).ravel()
            states.append(trace.states[rows])
            orders.append(trace.orders[rows])
        seen = np.concatenate(states)
        _, first, counts = np.unique(codes(seen), return_index=True, return_counts=True)
        return Visits(seen[first], np.concatenate(orders)[first], counts / len(seen))


def _error(samples: Floats) -> float:
    return float(samples.std(ddof=1)) / math.sqrt(len(samples))
