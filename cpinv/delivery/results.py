"""The figures that the interval-delivery model reports.

A `service_level` is the Brownian bridge's, which the target binds. A `true_service_level` is that
of the real delivery process, or None where it was not computed.
"""

from dataclasses import dataclass, field
from typing import Any

from cpinv.core.results import OPTIONAL, Advice, Evaluation, Result, Simulation, Status, restore
from cpinv.delivery.instance import DeliveryInstance


@dataclass(frozen=True, slots=True)
class Stock:
    """A row of a plan: an item's opening stock in a scenario, top-up included."""

    item: str
    scenario: int
    stock: float


@dataclass(frozen=True, slots=True)
class ItemFigures:
    """Each tuple has an entry for each scenario. `capacity` is the largest stock."""

    name: str
    capacity: float
    initial_stock: float
    stock: tuple[float, ...]
    service_level: tuple[float, ...]
    true_service_level: tuple[float, ...] | None
    max_stock: float | None = field(default=None, metadata=OPTIONAL)

    __setstate__ = restore  # opens the pickles of releases that had fewer fields


@dataclass(frozen=True, slots=True)
class LimitFigures:
    name: str
    at_most: float
    used: float


@dataclass(frozen=True, slots=True)
class Scenario:
    """The chance that no item runs out."""

    scenario: int
    probability: float
    service_level: float
    true_service_level: float | None


@dataclass(frozen=True)
class CostParts:
    """They sum to `cost`, so `holding` leaves out the `initial_holding_cost`."""

    capacity: float
    top_up: float
    holding: float
    shortage: float


@dataclass(frozen=True, kw_only=True)
class DeliveryEvaluation(Evaluation):
    """`space` is the instance's `capacity`. `broken_limits` has each key that the plan exceeds."""

    model: str = "interval-delivery"
    plan: tuple[Stock, ...] = ()
    target: float
    items: tuple[ItemFigures, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    costs: CostParts | None = None
    initial_holding_cost: float | None = None
    space: float | None = None
    space_used: float | None = None
    limits: tuple[LimitFigures, ...] | None = field(default=None, metadata=OPTIONAL)
    broken_limits: tuple[str, ...] | None = field(default=None, metadata=OPTIONAL)

    @property
    def worst_service(self) -> float | None:
        return min((row.service_level for row in self.scenarios), default=None)

    @property
    def key_figures(self) -> dict[str, Any]:
        true = [row.true_service_level for row in self.scenarios]
        worst = min((level for level in true if level is not None), default=None)
        uses = {f"used[{limit.name}]": limit.used for limit in self.limits or ()}
        return {"space_used": self.space_used, **uses, "worst_true_service": worst}


@dataclass(frozen=True, kw_only=True)
class DeliveryResult(DeliveryEvaluation, Result):
    """Where there is too little space, `space_needed` is a `capacity` that is enough.

    `limit` is the key of any other limit that cannot be kept, and `limit_needed` an `at_most` that
    is enough within the limits before it.
    """

    space_needed: float | None = field(default=None, metadata=OPTIONAL)
    limit: str | None = field(default=None, metadata=OPTIONAL)
    limit_needed: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class SimulatedScenario:
    """Here `service_level` is the share of runs of the real process in which no item ran out."""

    scenario: int
    probability: float
    service_level: float
    service_level_interval: tuple[float, float]
    computed_service_level: float
    true_service_level: float | None


@dataclass(frozen=True, kw_only=True)
class SimulatedItem:
    name: str
    service_level: tuple[float, ...]
    computed_service_level: tuple[float, ...]
    true_service_level: tuple[float, ...] | None


@dataclass(frozen=True, kw_only=True)
class DeliverySimulation(Simulation):
    """The real process. Computed figures are the bridge's, so they differ by more than noise."""

    model: str = "interval-delivery"
    plan: tuple[Stock, ...]
    target: float
    items: tuple[SimulatedItem, ...]
    scenarios: tuple[SimulatedScenario, ...]


@dataclass(frozen=True, slots=True)
class TopUp:
    name: str
    position: float
    level: float
    order: float


@dataclass(frozen=True, kw_only=True)
class DeliveryAdvice(Advice):
    """`period` is the scenario. `order`, `position` and `level` are sums over the items."""

    model: str = "interval-delivery"
    items: tuple[TopUp, ...]


def no_plan(instance: DeliveryInstance, status: Status, reason: str) -> DeliveryResult:
    return DeliveryResult(
        status=status, reason=reason, target=instance.service_level, space=instance.capacity
    )
