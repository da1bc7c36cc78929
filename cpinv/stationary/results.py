"""The figures that the stationary model reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cpinv.core.results import OPTIONAL, Evaluation, Result, Simulation, Status
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.policies.table import Table, packed

MAX_ROWS = 20_000
RARE = 1e-6  # states that miss the service level may take up this share of time


@dataclass(frozen=True, slots=True)
class State:
    """A state and its order. It has a `position`, or else `stock` and `in_transit`.

    `clock` is the number of periods until a rule's next review or timed order.
    """

    stock: tuple[int, ...] | None = field(metadata=OPTIONAL)
    in_transit: tuple[int, ...] | None = field(metadata=OPTIONAL)
    position: int | None = field(metadata=OPTIONAL)
    clock: int | None = field(metadata=OPTIONAL)
    order: int
    probability: float | None = field(metadata=OPTIONAL)


@dataclass(frozen=True, slots=True)
class Position:
    """The states that share an inventory position, and what is ordered in them."""

    position: int
    probability: float
    least_order: int
    mean_order: float
    greatest_order: int


@dataclass(frozen=True)
class CostParts:
    order: float
    unit: float
    holding: float
    shortage: float
    waste: float
    revenue: float

    @property
    def net(self) -> float:
        return self.order + self.unit + self.holding + self.shortage + self.waste - self.revenue


@dataclass(frozen=True, kw_only=True)
class StationaryEvaluation(Evaluation):
    """`cost` and `costs` are discounted totals if there is a `discount`. The rest is long-run."""

    model: str = "stationary"
    plan: Rule | Table | None = None
    rule: str | None = None
    parameters: Mapping[str, int] | None = None
    discount: float | None = field(default=None, metadata=OPTIONAL)
    max_order: int | None = field(default=None, metadata=OPTIONAL)
    cost_standard_error: float | None = field(default=None, metadata=OPTIONAL)
    simulated_periods: int | None = field(default=None, metadata=OPTIONAL)
    costs: CostParts | None = None
    service_level: float | None = None
    service_level_standard_error: float | None = field(default=None, metadata=OPTIONAL)
    target: float | None = field(default=None, metadata=OPTIONAL)
    below_target: float | None = field(default=None, metadata=OPTIONAL)
    fill_rate: float | None = None
    waste: float | None = None
    order_frequency: float | None = None
    expected_order: float | None = None
    expected_stock: float | None = None
    expected_demand: float | None = None
    safety_stock: float | None = field(default=None, metadata=OPTIONAL)
    states: int = 0
    states_reached: int = 0
    positions: tuple[Position, ...] = field(default=(), repr=False)
    distribution: tuple[State, ...] = field(default=(), repr=False)
    policy: tuple[State, ...] | None = field(default=None, repr=False, metadata=OPTIONAL)

    @property
    def worst_service(self) -> float | None:
        return self.service_level

    @property
    def key_figures(self) -> dict[str, Any]:
        settings = (f"{name}={value}" for name, value in (self.parameters or {}).items())
        return {
            "rule": self.rule and " ".join((self.rule, *settings)),
            "order_frequency": self.order_frequency,
            "mean_stock": self.expected_stock,
            "expected_waste": self.waste,
            "fill_rate": self.fill_rate,
            **({"cost_standard_error": self.cost_standard_error} if self.simulated_periods else {}),
        }

    def to_dict(self) -> dict[str, Any]:
        return self._with_orders(self.states <= MAX_ROWS)

    def to_saved(self) -> dict[str, Any]:
        return self._with_orders(True)

    def _with_orders(self, wanted: bool) -> dict[str, Any]:
        body = super().to_dict()
        if wanted and isinstance(self.plan, Table):
            body["plan"]["orders"] = packed(self.plan)
        return body


@dataclass(frozen=True, kw_only=True)
class StationaryResult(StationaryEvaluation, Result):
    sweeps: int | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One long-run figure as simulated, with its 95% interval, and as computed."""

    simulated: float
    interval: tuple[float, float]
    computed: float | None


@dataclass(frozen=True, kw_only=True)
class StationarySimulation(Simulation):
    """A run is one period. They are counted on independent `paths`, each after its warm-up."""

    model: str = "stationary"
    discount: float | None = field(default=None, metadata=OPTIONAL)
    computed_cost_standard_error: float | None = field(default=None, metadata=OPTIONAL)
    paths: int
    warm_up: int
    service_level: Estimate
    fill_rate: Estimate
    waste: Estimate
    order_frequency: Estimate
    expected_stock: Estimate


def no_plan(instance: StationaryInstance, status: Status, reason: str) -> StationaryResult:
    return StationaryResult(status=status, reason=reason, discount=instance.discount)


def state_words(instance: StationaryInstance, transit: Sequence[int], stock: Sequence[int]) -> str:
    """A state as a message names it."""
    if instance.pooled and instance.lead_time > 1:
        return f"position {sum(transit) + sum(stock)}"
    words = f"stock {','.join(map(str, stock))}"
    return f"{words} with {','.join(map(str, transit))} in transit" if transit else words
