"""A policy followed for ever from an empty system, whether by its chain or by simulation."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpinv.core.errors import InputError
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.long_run.chain import UnwieldyError
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import UNLIMITED, Rule
from cpinv.stationary.policies.table import LEFT_OUT, Table
from cpinv.stationary.results import RARE, CostParts, state_words
from propagators.numerics.arrays import Floats, Ints


class Visits(NamedTuple):
    """States, their orders, and their shares of time in the long run."""

    states: NDArray[np.int32]
    orders: Ints
    shares: Floats


class Averages(NamedTuple):
    """For a period, in the long run."""

    covered: float
    unmet: float
    wasted: float
    ordering: float
    order: float
    held: float


class Score(NamedTuple):
    shortfall: float  # how far a policy misses the service level
    cost: float


class Run(ABC):
    period: Period
    policy: Rule | Table
    costs: CostParts
    visits: Visits
    work: int  # moves of a chain that take as long

    @property
    @abstractmethod
    def missed(self) -> float:
        """The share of time in states whose order does not give the service level."""

    @property
    @abstractmethod
    def lacking(self) -> float:
        """By how much an order falls short of the service level, on average."""

    @property
    @abstractmethod
    def averages(self) -> Averages: ...

    @property
    def meets_target(self) -> bool:
        return self.missed <= RARE

    @property
    def score(self) -> Score:
        """Rounded, so that noise is no reason to prefer a policy."""
        cost = float(f"{self.costs.net:.10g}")
        if self.missed <= RARE:
            return Score(0.0, cost)
        # This falls as a rule nears the service level, even while it misses in every state.
        return Score(float(f"{self.missed + self.lacking:.4g}"), cost)

    @property
    def rank(self) -> tuple[bool, Score]:
        """A policy that is shown to meet the service level comes before any that is not."""
        return not self.meets_target, self.score


def split(instance: StationaryInstance, states: np.ndarray) -> tuple[Ints, Ints]:
    """The orders on their way, and the stock."""
    first = 1 + instance.transit_entries
    return states[:, 1:first], states[:, first:]


def check_orders(instance: StationaryInstance, states: np.ndarray, orders: Ints) -> None:
    if orders.min() == LEFT_OUT:
        transit, stock = (part[orders.argmin()].tolist() for part in split(instance, states))
        where = state_words(instance, transit, stock)
        raise InputError(f"the plan reaches {where}, but has no order for it: add that row")


def unsettled(period: Period, backlog: bool) -> UnwieldyError:
    growing, fix = ("backlog", "more") if backlog else ("stock", "less")
    return UnwieldyError(
        f"under this policy the {growing} grows without limit, or nearly so: "
        f"it must be able to order {fix} than the mean demand of {period.demand.mean:.4g} a period"
    )


def working_range(policy: Rule | Table) -> tuple[int, int]:
    """Stock between which the policy is likely to keep."""
    if isinstance(policy, Table):
        return -policy.box.most_backlog, policy.box.most_stock + int(policy.entries.max())
    given = policy.parameters
    levels = [0, *(given[key] for key in "srS" if key in given)]
    return min(levels), max(levels) + given.get("Q", 0)


def largest_order(instance: StationaryInstance, policy: Rule | Table) -> int:
    most = instance.max_order or UNLIMITED
    if isinstance(policy, Table) or (batch := policy.parameters.get("Q")) is None:
        return most
    return most // batch * batch if policy.in_packs else min(most, batch)


def falls_behind(period: Period, rule: Rule) -> bool:
    """Whether a rule cannot order fast enough to clear a backlog."""
    fastest = largest_order(period.instance, rule) / rule.parameters.get("R", 1)
    return period.instance.backorders and fastest <= period.demand.mean + 1e-9


def drifts(period: Period, rule: Rule) -> bool:
    """Whether a rule cannot order faster than demand, or cannot order slower, where it must."""
    if falls_behind(period, rule):
        return True
    instance, given, most = period.instance, rule.parameters, largest_order(period.instance, rule)
    timed = given.get("T", given["R"] if rule.rule == "fixed-quantity" else 0)
    return instance.shelf_life is None and timed > 0 and most / timed >= period.demand.mean - 1e-9
