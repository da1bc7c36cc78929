"""The figures that the cycle model reports."""

from dataclasses import dataclass, field
from typing import Any

from cpinv.core.results import OPTIONAL, Evaluation, Result, Simulation, Status, restore
from cpinv.core.reviews import Review, SimulatedPeriod, review_figures
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.min_max_rows import MinMax

NEAR_ENOUGH = 0.01  # the gap that a search at high volume aims for


@dataclass(frozen=True, slots=True)
class Period:
    """A plan's expected figures in one period.

    Attributes:
        service_level: The chance that the period ends without a backlog.
        target: The service level that it must have. It is None inside the lead time, and where
            the instance sets none.
        service_from_lowest: Under min-max rows with a target, that chance from the lowest position
            that the rows can leave. The target then binds this figure.
    """

    period: int
    service_level: float
    fill_rate: float
    expected_stock: float
    expected_order: float
    expected_demand: float
    target: float | None
    stock_range: tuple[float, float]  # 5th and 95th percentiles; a backlog is negative
    expected_backlog: float | None = field(default=None, metadata=OPTIONAL)  # if it has a cost
    order_chance: float | None = field(default=None, metadata=OPTIONAL)  # under min-max rows
    safety_stock: float | None = field(default=None, metadata=OPTIONAL)  # at a review
    service_from_lowest: float | None = field(default=None, metadata=OPTIONAL)

    __setstate__ = restore  # opens the pickles of releases that had fewer fields


@dataclass(frozen=True, slots=True)
class Cycle:
    """The periods from one order's arrival to the next: what a `fill_rate` target binds."""

    first_period: int
    last_period: int
    fill_rate: float


@dataclass(frozen=True)
class CostParts:
    """The parts that add up to a plan's expected cost."""

    order: float
    holding: float
    unit: float
    salvage: float | None = field(default=None, metadata=OPTIONAL)  # a credit is negative
    shortage: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class CycleEvaluation(Evaluation):
    """A cycle plan with its exact figures.

    Attributes:
        plan: Its reviews, or min-max rows, which also have a `reorder_point`.
        periods: Service, stock and orders in each period.
        cycles: The fill rate from each order's arrival to the next.
        costs: The parts of `cost`.
    """

    model: str = "cycle"
    plan: tuple[Review, ...] = ()
    periods: tuple[Period, ...] = ()
    cycles: tuple[Cycle, ...] = ()
    costs: CostParts | None = None
    step: float = 1
    lead_time: int = 0
    fill_rate_target: float | None = field(default=None, metadata=OPTIONAL)
    pack_size: float | None = field(default=None, metadata=OPTIONAL)
    min_order: float | None = field(default=None, metadata=OPTIONAL)

    @property
    def worst_service(self) -> float | None:
        """The lowest `service_level` of the periods that a new order can reach."""
        return min((row.service_level for row in self.periods[self.lead_time :]), default=None)

    @property
    def key_figures(self) -> dict[str, Any]:
        """The figures that stand for the plan in one row of a table, as in a sweep."""
        worst = min((cycle.fill_rate for cycle in self.cycles), default=None)
        figures = review_figures(self.plan, self.periods) | {"worst_fill_rate": worst}
        if points := tuple(row.reorder_point for row in self.plan if isinstance(row, MinMax)):
            figures |= {"orders": self.expected_orders, "reorder_points": points}
        return figures

    @property
    def has_target(self) -> bool:
        """Whether a service level or a fill rate binds any period."""
        return self.fill_rate_target is not None or any(row.target for row in self.periods)

    @property
    def expected_orders(self) -> float:
        """The number of reviews, or under min-max rows the mean number of orders."""
        if not is_min_max(self.plan):
            return len(self.plan)
        return sum(row.order_chance or 0.0 for row in self.periods)


@dataclass(frozen=True, kw_only=True)
class CycleResult(CycleEvaluation, Result):
    """What `solve` returns for the cycle model.

    Attributes:
        engine: Which one `exact` searched with.
        high_volume: Whether a coarse grid stood in for whole units, so that a small gap is usual.
    """

    engine: str | None = field(default=None, metadata=OPTIONAL)
    high_volume: bool = field(default=False, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class CycleSimulation(Simulation):
    """What `simulate` returns for the cycle model."""

    model: str = "cycle"
    plan: tuple[Review, ...]
    periods: tuple[SimulatedPeriod, ...]
    cycles: tuple[Cycle, ...]


def is_min_max(plan: tuple[Review, ...]) -> bool:
    """Whether the plan is made of min-max rows. An empty plan counts as one of reviews."""
    return bool(plan) and isinstance(plan[0], MinMax)


def no_plan(instance: CycleInstance, status: Status, reason: str) -> CycleResult:
    """Return the result of a solve that found no plan, with its status and the reason."""
    return CycleResult(status=status, reason=reason, lead_time=instance.lead_time)
