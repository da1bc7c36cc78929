"""The exact cost and service of a policy, from its Markov chain."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.results import TOLERANCE
from cpinv.stationary.long_run import chain, markov
from cpinv.stationary.long_run.run import (
    Averages,
    Run,
    Visits,
    check_orders,
    drifts,
    split,
    unsettled,
    working_range,
)
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import UNLIMITED, Rule
from cpinv.stationary.policies.table import Table
from cpinv.stationary.results import CostParts
from propagators.numerics.arrays import Floats, Ints
from propagators.stationary.chain import Graph, look_ahead

NEGLIGIBLE = 1e-11  # the share of time at which cutting off stock or backlog stops mattering
MAX_WIDENINGS = 8


class LongRun(Run):
    """The run of a policy over every state that it reaches.

    A `hasty` run keeps its first cut-off of backlog and stock, and is `exact` only if that is idle.
    """

    def __init__(
        self,
        period: Period,
        policy: Rule | Table,
        clock: Clock | None = None,
        hasty: bool = False,
        most_moves: int = chain.MAX_MOVES,
    ) -> None:
        self.period, self.policy, instance = period, policy, period.instance
        steady = _steady_state(period, policy, clock, hasty, most_moves)
        self.graph, self.shares, self.exact = steady
        self.visits = Visits(self.graph.states, self.graph.orders, self.shares.long_run)
        self.orders, self.work = self.graph.orders, len(self.graph.targets)
        self.stock = split(instance, self.graph.states)[1]
        self.total = self.stock.sum(axis=1) + (0 if instance.delay else self.orders)
        self.outcome = period.outcome(self.total, self._expiring())
        weights, horizon = self.shares.discounted, instance.horizon
        charges = period.charges(self.outcome)
        self.costs = CostParts(
            order=instance.costs.order * horizon * float(weights @ (self.orders > 0)),
            unit=instance.costs.unit * horizon * float(weights @ self.orders),
            **{key: horizon * float(weights @ part) for key, part in charges._asdict().items()},
        )

    def _expiring(self) -> Ints:
        life = self.period.instance.shelf_life
        if life is None:
            return np.zeros(len(self.total), np.int64)
        return np.asarray(np.maximum(self.total if life == 1 else self.stock[:, -1], 0))

    def mean(self, figure: np.ndarray) -> float:
        """The long-run average of a figure."""
        return float(self.shares.long_run @ figure)

    def ahead(self, figure: Floats) -> Iterator[Floats]:
        """For each state, the mean of a figure 0, 1, 2, ... periods later."""
        while True:
            yield figure
            figure, before = np.empty_like(figure), figure
            look_ahead(self.graph, before, figure)

    @cached_property
    def assured(self) -> Floats:
        """The chance of no stock-out in the period when each state's order arrives."""
        # Later orders arrive after that period, so it does no harm that the chain places them.
        chances = self.ahead(self.period.covered(self.total))
        return next(islice(chances, self.period.instance.delay, None))

    @property
    def failing(self) -> np.ndarray:
        """The states whose order does not give the service level."""
        return self.assured < (self.period.instance.service_level or 0) - TOLERANCE

    @cached_property
    def missed(self) -> float:
        instance = self.period.instance
        if instance.service_level is None:
            return 0.0
        # With a discount the first periods count too, except where `max_order` is the cause.
        avoidable = self.failing & (self.orders < (instance.max_order or UNLIMITED))
        return max(self.mean(self.failing), float(self.shares.discounted @ avoidable))

    @property
    def lacking(self) -> float:
        return self.mean(np.maximum((self.period.instance.service_level or 0) - self.assured, 0))

    @property
    def averages(self) -> Averages:
        period, outcome = self.period, self.outcome
        service = period.covered(self.total), period.unmet(self.total)
        flows = outcome.wasted, self.orders > 0, self.orders, outcome.held
        return Averages(*map(self.mean, (*service, *flows)))


def _steady_state(
    period: Period, policy: Rule | Table, clock: Clock | None, hasty: bool, most_moves: int
) -> tuple[Graph, markov.Shares, bool]:
    """The chain, cut off where backlog or stock has become too unlikely to matter."""
    instance = period.instance
    low, high = working_range(policy)
    margin = period.demand.high * (instance.delay + 1) + 1
    for _ in range(MAX_WIDENINGS):
        floor = low - margin if instance.backorders else 0
        ceiling = UNLIMITED if instance.shelf_life else high + 2 * margin
        # The steps that follow take about as long again, and some cannot be stopped.
        graph = chain.build(
            period, policy, floor, ceiling, clock and clock.part(0.5), None, most_moves
        )
        check_orders(instance, graph.states, graph.orders)
        stock = split(instance, graph.states)[1]
        shares = markov.shares(graph, instance.factor, clock)
        time = np.maximum(*shares)
        deep = instance.backorders and time @ (stock[:, 0] <= floor) > NEGLIGIBLE
        exact = not deep and bool(time @ (stock[:, 0] >= ceiling) <= NEGLIGIBLE)
        if exact or hasty:
            return graph, shares, exact
        if isinstance(policy, Rule) and drifts(period, policy):
            break
        margin *= 3
    raise unsettled(period, bool(deep))
