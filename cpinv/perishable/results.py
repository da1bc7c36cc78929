"""The figures that the perishable model reports."""

from dataclasses import dataclass, field
from typing import Any

from cpinv.core.results import OPTIONAL, Evaluation, Result, Simulation, Status, restore
from cpinv.core.reviews import Review, SimulatedPeriod, review_figures
from cpinv.perishable.instance import PerishableInstance


@dataclass(frozen=True, slots=True, kw_only=True)
class Period:
    """Stock is what is carried out of the period, after waste.

    `stock_range` is the 5th and the 95th percentile of net stock, where negative is a backlog.
    `expected_stock_by_age` starts with the stock that arrived in this period. `target` is None
    inside the lead time, and where there is only a fill rate.
    """

    period: int
    service_level: float
    service_level_standard_error: float | None = field(default=None, metadata=OPTIONAL)
    fill_rate: float
    expected_stock: float
    expected_stock_by_age: tuple[float, ...]
    stock_range: tuple[float, float]
    expected_order: float
    expected_waste: float
    expected_demand: float
    target: float | None
    safety_stock: float | None = field(default=None, metadata=OPTIONAL)  # at a review
    expected_lost_sales: float | None = field(default=None, metadata=OPTIONAL)

    __setstate__ = restore  # opens the pickles of releases that had fewer fields


@dataclass(frozen=True, slots=True)
class Cycle:
    """The periods from one order's arrival to the next: what a `fill_rate` target binds."""

    first_period: int
    last_period: int
    fill_rate: float
    fill_rate_standard_error: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class CostParts:
    order: float
    holding: float
    unit: float
    waste: float


@dataclass(frozen=True, kw_only=True)
class PerishableEvaluation(Evaluation):
    """Standard errors are None where the figures are exact, and keys that are not in use."""

    model: str = "perishable"
    plan: tuple[Review, ...] = ()
    periods: tuple[Period, ...] = ()
    costs: CostParts | None = None
    cost_standard_error: float | None = field(default=None, metadata=OPTIONAL)
    shelf_life: int
    lead_time: int | None = field(default=None, metadata=OPTIONAL)
    unmet_demand: str | None = field(default=None, metadata=OPTIONAL)
    issuing: str | None = field(default=None, metadata=OPTIONAL)
    pack_size: int | None = field(default=None, metadata=OPTIONAL)
    min_order: float | None = field(default=None, metadata=OPTIONAL)
    fill_rate_target: float | None = field(default=None, metadata=OPTIONAL)
    cycles: tuple[Cycle, ...] | None = field(default=None, metadata=OPTIONAL)

    @property
    def worst_service(self) -> float | None:
        return min((row.service_level for row in self.periods[self.lead_time :]), default=None)

    @property
    def key_figures(self) -> dict[str, Any]:
        waste = sum(row.expected_waste for row in self.periods)
        figures = review_figures(self.plan, self.periods) | {"expected_waste": waste}
        if self.unmet_demand:
            lost = sum(row.expected_lost_sales or 0.0 for row in self.periods)
            figures["expected_lost_sales"] = lost
        if self.cycles:
            figures["worst_fill_rate"] = min(cycle.fill_rate for cycle in self.cycles)
        return figures


@dataclass(frozen=True, kw_only=True)
class PerishableResult(PerishableEvaluation, Result):
    """What `solve` returns for the perishable model."""


@dataclass(frozen=True, kw_only=True)
class PeriodWithWaste(SimulatedPeriod):
    expected_waste: float
    computed_expected_waste: float


@dataclass(frozen=True, kw_only=True)
class PerishableSimulation(Simulation):
    model: str = "perishable"
    plan: tuple[Review, ...]
    periods: tuple[PeriodWithWaste, ...]
    cycles: tuple[Cycle, ...] | None = field(default=None, metadata=OPTIONAL)


def echoed_keys(instance: PerishableInstance) -> dict[str, Any]:
    """The fields of a result that repeat the instance."""
    keys = {key: getattr(instance, key) for key in instance.shop_keys if key != "open_orders"}
    target = keys.pop("fill_rate", None)
    return {"shelf_life": instance.shelf_life, "fill_rate_target": target, **keys}


def with_status(
    evaluation: PerishableEvaluation,
    status: Status,
    model_cost: float | None = None,
    warnings: tuple[str, ...] = (),
) -> PerishableResult:
    figures = {**vars(evaluation), "warnings": (*evaluation.warnings, *warnings)}
    return PerishableResult(**figures, status=status, model_cost=model_cost)


def no_plan(instance: PerishableInstance, status: Status, reason: str) -> PerishableResult:
    return PerishableResult(status=status, reason=reason, **echoed_keys(instance))
