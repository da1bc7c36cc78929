"""The best plan and the best lower bound of a search, and the one rule that gives them a status.

For example, a plan that costs 100 beside a bound of 99.9 has a gap of 0.1%. It is `optimal` if the
user allowed that gap, and `feasible` if not. Beside a bound of 101 it is `feasible` too, with a
warning and no bound at all: no plan can cost less than a valid bound, so that bound is wrong.
"""

import math
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

from cpinv.core.results import LEAST_COST, Result, Status, relative_gap

Plan = TypeVar("Plan")
SomeResult = TypeVar("SomeResult", bound=Result)

LEAST_GAP = 1e-9  # a smaller share of a cost is lost in the rounding of its sums
ROUNDING = 1e-8  # the share of a cost by which a search and an evaluator may differ on it
FALSE_BOUND = (
    "the search's lower bound lies above this plan's cost, which is a fault in cpinv: the plan's "
    "figures hold, but a cheaper plan may exist"
)


class Verdict(NamedTuple):
    """What is proven about a plan. The fields are those of a `Result`."""

    status: Status
    lower_bound: float | None = None
    gap: float | None = None
    warnings: tuple[str, ...] = ()


class Incumbent(Generic[Plan]):
    """Keeps the cheapest plan that a search has offered, and the highest bound that it has proven.

    Args:
        gap: The share of its cost by which a plan may lie above the bound and be called optimal.
        noise: The amount by which rounding can set a cost and a bound apart, even at a cost of 0.
        bound: A lower bound that is known before the search starts.
    """

    def __init__(self, gap: float, noise: float = 0.0, bound: float = -math.inf) -> None:
        self.gap, self.noise, self.bound = max(gap, LEAST_GAP), noise, bound
        self.plan: Plan | None = None
        self.cost = math.inf

    @staticmethod
    def of(
        plan: Plan, cost: float, bound: float, gap: float = 0.0, noise: float = 0.0
    ) -> "Incumbent[Plan]":
        """The incumbent of a search that has ended with this one plan and this one bound."""
        incumbent = Incumbent[Plan](gap, noise, bound)
        incumbent.offer(plan, cost)
        return incumbent

    def offer(self, plan: Plan, cost: float) -> bool:
        """Keep this plan if it is cheaper than the best so far, and say whether it is."""
        if not cost < self.cost:
            return False
        self.plan, self.cost = plan, cost
        return True

    def raise_bound(self, bound: float) -> None:
        """Take a bound on the cost of every plan. It is kept as it is, even above `cost`."""
        self.bound = max(self.bound, bound)

    def slack(self, gap: float = 0.0) -> float:
        """How far a bound may lie below the cost and close the user's gap, or this wider one."""
        return max(self.gap, gap) * max(abs(self.cost), LEAST_COST) + self.noise

    def closed_by(self, bound: float, gap: float = 0.0) -> bool:
        """Whether plans with this bound are not worth searching, as none can gain over the gap."""
        return bound == math.inf if self.plan is None else bound >= self.cost - self.slack(gap)

    def within(self, gap: float = 0.0) -> bool:
        """Whether the search can stop: the user's gap is closed, or this wider one."""
        return self.closed_by(self.bound, gap)

    @property
    def refuted(self) -> bool:
        """Whether the plan costs less than the bound, by more than rounding can explain."""
        return self.bound > self.cost + ROUNDING * abs(self.cost) + self.noise

    @property
    def checked_bound(self) -> float:
        """The bound, for an outer search to build on. It is the cost where only rounding puts it
        higher, and infinite if it is refuted, so that the outer search finds it refuted too."""
        return math.inf if self.refuted else min(self.bound, self.cost)

    def verdict(self) -> Verdict:
        """The status of the best plan. Without a plan, only an infinite bound proves anything."""
        known = self.bound if math.isfinite(self.bound) else None
        if self.plan is None:
            return Verdict("infeasible" if self.bound == math.inf else "unknown", known)
        if self.refuted:
            return Verdict("feasible", warnings=(FALSE_BOUND,))
        if self.cost - self.bound <= LEAST_GAP * abs(self.cost) + self.noise:
            return Verdict("optimal", self.cost, 0.0)  # the two differ by rounding alone
        gap = None if known is None else relative_gap(self.cost, known)
        return Verdict("optimal" if self.within() else "feasible", known, gap)

    def judged(self, result: SomeResult, **fields: Any) -> SomeResult:
        """The result of the best plan, or of having none, with the status that it has earned.

        Any further `fields` of the result are set in the same copy.
        """
        status, bound, gap, warnings = self.verdict()
        warnings = tuple(dict.fromkeys((*result.warnings, *warnings)))
        return replace(
            result, status=status, lower_bound=bound, gap=gap, warnings=warnings, **fields
        )

    @staticmethod
    def judge(result: SomeResult, bound: float, gap: float, noise: float = 0.0) -> SomeResult:
        """The same for a search that ends with one evaluated plan and one bound."""
        assert result.cost is not None
        return Incumbent.of(result, result.cost, bound, gap, noise).judged(result)
