"""The exact cost and service of a policy, from its Markov chain."""

from functools import cached_property

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.results import TOLERANCE
from cpinv.stationary import chain, markov
from cpinv.stationary.chain import UnwieldyError
from cpinv.stationary.period import Period
from cpinv.stationary.results import CostParts, state_words
from cpinv.stationary.rule import UNLIMITED, Rule
from cpinv.stationary.table import LEFT_OUT, Table
from propagators.arrays import Floats, Ints
from propagators.stationary.chain import Graph, look_ahead

RARE = 1e-6  # states that miss the service level may take up this share of time
NEGLIGIBLE = 1e-11  # the share of time at which cutting off stock or backlog stops mattering
MAX_WIDENINGS = 8


class LongRun:
    """A policy followed for ever from an empty system. Arrays have an entry for each state.

    A `hasty` run keeps its first cut-off of backlog and stock, and is `exact` only if that is idle.
    """

    def __init__(
        self, period: Period, policy: Rule | Table, clock: Clock | None = None, hasty: bool = False
    ) -> None:
        self.period, self.policy, instance = period, policy, period.instance
        self.graph, self.shares, self.exact = _steady_state(period, policy, clock, hasty)
        states, self.orders = self.graph.states, self.graph.orders
        self.transit, self.stock = _split(period, states)
        self.positions = states[:, 1:].sum(axis=1)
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

    @cached_property
    def assured(self) -> Floats:
        """The chance of no stock-out in the period when each state's order arrives."""
        # Later orders arrive after that period, so it does no harm that the chain places them.
        chance = self.period.covered(self.total)
        for _ in range(self.period.instance.delay):
            ahead = np.empty_like(chance)
            look_ahead(self.graph, chance, ahead)
            chance = ahead
        return chance

    @cached_property
    def missed(self) -> float:
        """The share of time in states whose order does not give the service level."""
        instance = self.period.instance
        if instance.service_level is None:
            return 0.0
        failing = self.assured < instance.service_level - TOLERANCE
        # With a discount the first periods count too, except where `max_order` is the cause.
        avoidable = failing & (self.orders < (instance.max_order or UNLIMITED))
        return max(self.mean(failing), float(self.shares.discounted @ avoidable))

    @property
    def meets_target(self) -> bool:
        return self.missed <= RARE


def _split(period: Period, states: np.ndarray) -> tuple[Ints, Ints]:
    first = 1 + period.instance.transit_entries
    return states[:, 1:first], states[:, first:]


def _steady_state(
    period: Period, policy: Rule | Table, clock: Clock | None, hasty: bool
) -> tuple[Graph, markov.Shares, bool]:
    """The chain, cut off where backlog or stock has become too unlikely to matter."""
    instance = period.instance
    low, high = _working_range(policy)
    margin = period.demand.most * (instance.delay + 1) + 1
    for _ in range(MAX_WIDENINGS):
        floor = low - margin if instance.backorders else 0
        ceiling = UNLIMITED if instance.shelf_life else high + 2 * margin
        graph = chain.build(period, policy, floor, ceiling, clock)
        transit, stock = _split(period, graph.states)
        if graph.orders.min() == LEFT_OUT:
            state = int(graph.orders.argmin())
            where = state_words(instance, transit[state].tolist(), stock[state].tolist())
            raise InputError(f"the plan reaches {where}, but has no order for it: add that row")
        shares = markov.shares(graph, instance.factor, clock)
        time = np.maximum(*shares)
        deep = instance.backorders and time @ (stock[:, 0] <= floor) > NEGLIGIBLE
        exact = not deep and bool(time @ (stock[:, 0] >= ceiling) <= NEGLIGIBLE)
        if exact or hasty:
            return graph, shares, exact
        if isinstance(policy, Rule) and drifts(period, policy):
            break
        margin *= 3
    growing, fix = ("backlog", "more") if deep else ("stock", "less")
    raise UnwieldyError(
        f"under this policy the {growing} grows without limit, or nearly so: "
        f"it must be able to order {fix} than the mean demand of {period.demand.mean:.4g} a period"
    )


def _working_range(policy: Rule | Table) -> tuple[int, int]:
    """Stock between which the policy is likely to keep."""
    if isinstance(policy, Table):
        return -policy.box.most_backlog, policy.box.most_stock + int(policy.entries.max())
    given = policy.parameters
    levels = [0, *(given[key] for key in "srS" if key in given)]
    return min(levels), max(levels) + given.get("Q", 0)


def drifts(period: Period, rule: Rule) -> bool:
    """Whether a rule cannot order faster than demand, or cannot order slower, where it must."""
    instance, given = period.instance, rule.parameters
    most = instance.max_order or UNLIMITED
    if "Q" in given:
        most = most // given["Q"] * given["Q"] if rule.in_packs else min(most, given["Q"])
    if instance.backorders and most / given.get("R", 1) <= period.demand.mean + 1e-9:
        return True
    timed = given.get("T", given["R"] if rule.rule == "fixed-quantity" else 0)
    return instance.shelf_life is None and timed > 0 and most / timed >= period.demand.mean - 1e-9
