"""The keys of the perishable model. Its `fill_rate` is declared in `cpinv/core/horizon.py`."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cpinv.core import checks
from cpinv.core.errors import InputError
from cpinv.core.fields import (
    NUMBER,
    AmountByPeriod,
    Flag,
    NonNegative,
    Section,
    TargetByPeriod,
    given,
    one_of,
    requires,
    whole,
)
from cpinv.core.horizon import HorizonInstance
from cpinv.core.notices import KeyName, Notice
from cpinv.core.reviews import pack_and_least_order
from cpinv.core.rules import Rules
from cpinv.demand.keys import Demand


class Costs(Section):
    """What ordering, holding and waste cost."""

    order: AmountByPeriod = Field(description="For each review; see charge_empty_orders")
    holding: AmountByPeriod = Field(description="For each unit carried out of a period")
    unit: AmountByPeriod = Field(0.0, description="For each unit, in the period of its order")
    waste: Annotated[float | tuple[float, ...], NUMBER.one_or_each()] = Field(
        0.0, description="For each unit that expires, on top of unit; negative is a salvage value"
    )


class PerishableInstance(HorizonInstance):
    """When to review, and how much to order, when stock expires."""

    model_config = requires({"anyOf": [given("service_level"), given("fill_rate")]})
    refused: ClassVar[Mapping[str, str]] = {
        "step": "the perishable model counts whole units, so remove it and rescale demand",
        "costs.shortage": "the perishable model meets a target and has no shortage cost, "
        "so remove it",
    }

    model: Literal["perishable"] = "perishable"
    service_level: TargetByPeriod | None = Field(
        None, description="The least chance that a period ends without a backlog or a lost sale"
    )
    shelf_life: Annotated[int, whole(1)] = Field(
        description="The periods in which a unit can be sold, counting the one of its arrival"
    )
    costs: Costs
    demand: Demand
    initial_stock: Annotated[int | tuple[int, ...], whole().one_or_each("entry")] = Field(
        0, description="Stock before period 1 by age, freshest first; negative is a backlog"
    )
    lead_time: Annotated[int, whole(0)] = Field(
        0, description="Periods until an order arrives, fresh"
    )
    open_orders: Annotated[tuple[int, ...], whole(0).each()] = Field(
        (), description="Quantities already due, fresh, at the start of periods 1, 2, ..."
    )
    unmet_demand: Annotated[str, one_of("backorder", "lost")] = Field(
        "backorder", description="Whether demand that finds no stock waits or goes elsewhere"
    )
    issuing: Annotated[str, one_of("fifo", "lifo")] = Field(
        "fifo", description="Whether the oldest or the freshest units sell first"
    )
    pack_size: Annotated[int, whole(1)] | None = Field(
        None, description="Orders are whole multiples of this"
    )
    min_order: NonNegative = Field(0.0, description="An order above 0 is raised to this")
    charge_empty_orders: Flag = Field(
        True, description="Whether a review that orders nothing pays costs.order"
    )
    rules: Rules = Field(default_factory=Rules)

    @property
    def unit_costs(self) -> tuple[float, ...]:
        return checks.spread(self.costs.unit, self.periods)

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

    @property
    def lots(self) -> tuple[int, int]:
        """The pack and the least order."""
        return pack_and_least_order(self.pack_size, self.min_order)

    @property
    def shop_keys(self) -> list[str]:
        """The keys in use that the papers' model lacks, and the quantile shortcut with it."""
        used = {
            "lead_time": self.lead_time,
            "open_orders": any(self.open_orders),
            "unmet_demand": self.unmet_demand == "lost",
            "issuing": self.issuing == "lifo",
            "fill_rate": self.fill_rate,
            "pack_size": self.lots[0] > 1,
            "min_order": self.min_order > 1,
        }
        return [key for key, value in used.items() if value]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.service_level is None and self.fill_rate is None:
            raise ValueError("service_level is missing: add service_level = 0.95, or a fill_rate")
        self._check_horizon()
        check_stock("initial_stock", checks.spread(self.initial_stock, 1), self)
        self._check_salvage()
        return self

    def _check_salvage(self) -> None:
        held = [0.0, *accumulate(self.holding_costs)]
        life, lead = self.shelf_life, self.lead_time
        ends = zip(self.unit_costs, self.waste_costs[lead + life - 1 :], strict=False)
        for arrival, (price, waste) in enumerate(ends, lead):
            spent = price + held[arrival + life - 1] - held[arrival]
            if -waste > spent * (1 + 1e-9):
                fault = Notice(
                    f"is {waste:g}, a salvage value above the {spent:g} that a unit costs to buy "
                    "and hold until it expires, so ordering more would always pay: "
                    f"write {-spent:zg} or more, or raise {{unit}}",
                    unit=KeyName("costs.unit"),
                )
                raise checks.refusal("costs.waste", fault)


def check_stock(key: str, stock: tuple[float, ...], instance: PerishableInstance) -> None:
    """Raise InputError unless `stock` is either a backlog, or stock by age that has not expired."""
    shelf_life = instance.shelf_life
    if instance.unmet_demand == "lost" and min(stock, default=0) < 0:
        raise InputError(
            f"{key} is {min(stock):g}, a backlog, but unmet_demand is lost: write 0 or more"
        )
    if any(units < 0 for units in stock[1:]) or (any(stock[1:]) and stock[0] < 0):
        raise InputError(
            f"{key} has an entry of {min(stock):g} among others: write a backlog as one "
            "negative number, and stock by age as 0 or more"
        )
    if shelf_life == 1 and (len(stock) > 1 or sum(stock) > 0):
        raise InputError(
            f"{key} holds stock, but nothing is carried over at a shelf_life of 1: "
            "write 0, or a backlog as a negative number"
        )
    if len(stock) > max(1, shelf_life - 1):
        raise InputError(
            f"{key} has {len(stock)} entries, but at a shelf_life of {shelf_life} older stock "
            f"has expired: give at most {shelf_life - 1}, freshest first"
        )
