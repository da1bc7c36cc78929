"""The keys of the perishable model."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cpinv.core import checks
from cpinv.core.fields import (
    NUMBER,
    AmountByPeriod,
    Flag,
    Instance,
    NonNegative,
    Section,
    TargetByPeriod,
    whole,
)
from cpinv.core.rules import Rules
from cpinv.demand.keys import Demand


class Costs(Section):
    """What ordering, holding and waste cost."""

    order: AmountByPeriod = Field(description="For each review; see charge_empty_orders")
    holding: AmountByPeriod = Field(description="For each unit carried out of a period")
    unit: NonNegative = Field(0.0, description="For each unit ordered")
    waste: Annotated[float | tuple[float, ...], NUMBER.one_or_each()] = Field(
        0.0, description="For each unit that expires, on top of unit; negative is a salvage value"
    )


class PerishableInstance(Instance):
    """When to review, and how much to order, when stock expires and the oldest sells first."""

    refused: ClassVar[Mapping[str, str]] = {
        "fill_rate": "the perishable model's target is a service_level, so give that in its place",
        "step": "the perishable model counts whole units, so remove it and rescale demand",
        "lead_time": "orders arrive at once in the perishable model, so remove it",
        "open_orders": "orders arrive at once in the perishable model, so use initial_stock",
        "costs.shortage": "the perishable model meets a target and has no shortage cost, "
        "so remove it",
    }

    model: Literal["perishable"] = "perishable"
    service_level: TargetByPeriod = Field(
        description="The least chance that a period ends without a backlog"
    )
    shelf_life: Annotated[int, whole(1)] = Field(
        description="The periods in which a unit can be sold, counting the one of its arrival"
    )
    costs: Costs
    demand: Demand
    initial_stock: Annotated[int | tuple[int, ...], whole().one_or_each("entry")] = Field(
        0, description="Stock before period 1 by age, freshest first; negative is a backlog"
    )
    charge_empty_orders: Flag = Field(
        True, description="Whether a review that orders nothing pays costs.order"
    )
    rules: Rules = Field(default_factory=Rules)

    @property
    def periods(self) -> int:
        return self.demand.periods

    @property
    def targets(self) -> tuple[float, ...]:
        return checks.spread(self.service_level, self.periods)

    @property
    def order_costs(self) -> tuple[float, ...]:
        return checks.spread(self.costs.order, self.periods)

    @property
    def holding_costs(self) -> tuple[float, ...]:
        return checks.spread(self.costs.holding, self.periods)

    @property
    def waste_costs(self) -> tuple[float, ...]:
        return checks.spread(self.costs.waste, self.periods)

    @property
    def backlog(self) -> int:
        return int(max(0, -sum(checks.spread(self.initial_stock, 1))))

    @property
    def shelf(self) -> tuple[int, ...]:
        """The initial stock by age, up to the oldest that there is."""
        stock = checks.spread(self.initial_stock, 1)
        ages = max((age for age, units in enumerate(stock, 1) if units > 0), default=0)
        return tuple(int(units) for units in stock[:ages])

    @property
    def ages(self) -> int:
        """How many ages of stock can be carried out of a period."""
        return min(self.shelf_life - 1, self.periods + len(self.shelf))

    @model_validator(mode="after")
    def _check(self) -> Self:
        by_period = {
            "service_level": self.service_level,
            "costs.order": self.costs.order,
            "costs.holding": self.costs.holding,
            "costs.waste": self.costs.waste,
        }
        checks.same_length(by_period, self.periods)
        self.rules.check_periods(self.periods)
        check_stock("initial_stock", checks.spread(self.initial_stock, 1), self.shelf_life)
        self._check_salvage()
        return self

    def _check_salvage(self) -> None:
        held = [0.0, *accumulate(self.holding_costs)]
        for start, waste in enumerate(self.waste_costs[self.shelf_life - 1 :]):
            spent = self.costs.unit + held[start + self.shelf_life - 1] - held[start]
            if -waste > spent * (1 + 1e-9):
                raise ValueError(
                    f"costs.waste is {waste:g}, a salvage value above the {spent:g} that a unit "
                    "costs to buy and hold until it expires, so ordering more would always pay: "
                    f"write {-spent:zg} or more, or raise costs.unit"
                )


def check_stock(key: str, stock: tuple[float, ...], shelf_life: int) -> None:
    """Raise ValueError unless `stock` is either a backlog, or stock by age that has not expired."""
    if any(units < 0 for units in stock[1:]) or (any(stock[1:]) and stock[0] < 0):
        raise ValueError(
            f"{key} has an entry of {min(stock):g} among others: write a backlog as one "
            "negative number, and stock by age as 0 or more"
        )
    if shelf_life == 1 and (len(stock) > 1 or sum(stock) > 0):
        raise ValueError(
            f"{key} holds stock, but nothing is carried over at a shelf_life of 1: "
            "write 0, or a backlog as a negative number"
        )
    if len(stock) > max(1, shelf_life - 1):
        raise ValueError(
            f"{key} has {len(stock)} entries, but at a shelf_life of {shelf_life} older stock "
            f"has expired: give at most {shelf_life - 1}, freshest first"
        )
