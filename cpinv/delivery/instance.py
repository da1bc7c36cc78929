"""The keys of the interval-delivery model."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from cpinv.core import checks
from cpinv.core.checks import MAX_ITEMS
from cpinv.core.errors import shown
from cpinv.core.fields import (
    NON_NEGATIVE,
    Instance,
    Key,
    NonNegative,
    Probability,
    Section,
    Text,
    given,
    requires,
    whole,
)

MAX_SCENARIOS = 2000
MAX_STOCKS = 1_000_000  # items x scenarios
MAX_DELIVERIES = 1_000_000


def _share(value: object) -> float:
    share = checks.number(value)
    if not 0 <= share <= 1:
        example = f"{share / 100:.10g} for {share:g}%" if 2 <= share <= 100 else "0.6"
        raise ValueError(f"is {shown(share)}: write a fraction from 0 to 1, such as {example}")
    return share


SHARE = Key(_share, {"type": "number", "minimum": 0, "maximum": 1})
AmountByScenario = Annotated[
    float | tuple[float, ...], NON_NEGATIVE.one_or_each("scenario", MAX_SCENARIOS)
]


class ItemCosts(Section):
    """What one unit of an item costs."""

    holding: NonNegative = Field(0.0, description="For a unit in stock through the period")
    shortage: NonNegative = Field(0.0, description="For a unit short through the period")
    capacity: NonNegative = Field(0.0, description="For room to store a unit")
    top_up: NonNegative = Field(0.0, description="For a unit added to the initial stock")


class Item(Section):
    """One material: how it is consumed, how it is delivered and what it costs."""

    model_config = requires({"oneOf": [given("cv"), given("sd")]})

    name: Text | None = Field(None, description="Left out, item-1, item-2, ...")
    mean: AmountByScenario = Field(description="Consumption in the period, and the amount ordered")
    sd: AmountByScenario | None = Field(None, description="Standard deviation of consumption")
    cv: AmountByScenario | None = Field(None, description="Standard deviation over mean")
    deliveries: Annotated[int, whole(1, MAX_DELIVERIES)] = Field(
        description="The number of lots in which the order arrives"
    )
    guaranteed_share: Annotated[float, SHARE] = Field(
        0.0, description="The smallest possible lot, as a share of the average one"
    )
    initial_stock: NonNegative = Field(0.0, description="Stock before the top-up")
    size: NonNegative = Field(1.0, description="The space that a unit takes")
    costs: ItemCosts = Field(default_factory=ItemCosts)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.sd is None) == (self.cv is None):
            raise ValueError("consumption needs cv or sd: give just one of them")
        return self


class DeliveryInstance(Instance):
    """How much opening stock keeps every item from running out while its order trickles in."""

    model_config = requires(given("items", minItems=1, maxItems=MAX_ITEMS))
    refused: ClassVar[Mapping[str, str]] = {
        "fill_rate": "the target here is the chance that no item runs out, so use service_level",
        "shelf_life": "stock keeps for ever in the interval-delivery model, so remove it",
        "lead_time": "the period starts when deliveries do, whenever that is, so remove it",
        "demand": "give mean, and cv or sd, in each [[items]] table",
        "costs": "give each item its own, as costs = { holding = 1 } in its [[items]] table",
        "items.costs.order": "every item is ordered once whatever the plan, so remove it",
    }

    model: Literal["interval-delivery"] = "interval-delivery"
    service_level: Probability = Field(
        description="The least chance, in every scenario, that no item runs out"
    )
    capacity: NonNegative | None = Field(None, description="The space for all items together")
    scenario_probabilities: (
        Annotated[tuple[float, ...], SHARE.each("scenario", MAX_SCENARIOS)] | None
    ) = Field(None, description="The chance of each scenario. Left out, the model is static")
    items: tuple[Item, ...] = Field((), description="One table for each item")

    @property
    def probabilities(self) -> tuple[float, ...]:
        """The chance of each scenario. The static model has one."""
        return self.scenario_probabilities or (1.0,)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(item.name or f"item-{number}" for number, item in enumerate(self.items, 1))

    @field_validator("items", mode="before")
    @classmethod
    def _check_list(cls, value: object) -> object:
        items = checks.plain(value)
        if not checks.is_list(items):
            raise ValueError(f"items is {shown(items)}: write an [[items]] table for each item")
        if len(items) > MAX_ITEMS:
            raise ValueError(f"items has {len(items):,} entries: the limit is {MAX_ITEMS:,}")
        return items

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.items:
            raise ValueError("items is missing or empty: add an [[items]] table for each item")
        self._check_scenarios()
        name, count = Counter(self.names).most_common(1)[0]
        if count > 1:
            raise ValueError(f"items[{shown(name)}].name is used {count} times: rename all but one")
        for number, item in enumerate(self.items, 1):
            place = f"items[{number if item.name is None else shown(item.name)}]"
            lists = {f"{place}.{key}": getattr(item, key) for key in ("mean", "sd", "cv")}
            if self.scenario_probabilities is None:
                _check_static(item, place, lists)
            checks.same_length(lists, len(self.probabilities), "scenario")
        return self

    def _check_scenarios(self) -> None:
        if self.scenario_probabilities is None:
            return
        total = math.fsum(self.scenario_probabilities)
        if abs(total - 1) > 1e-6:
            raise ValueError(f"scenario_probabilities sums to {total:.9g}: make them sum to 1")
        if len(self.items) * len(self.probabilities) > MAX_STOCKS:
            raise ValueError(
                f"{len(self.items):,} items in {len(self.probabilities):,} scenarios are past the "
                f"limit of {MAX_STOCKS:,} stocks: merge some scenarios"
            )


def _check_static(item: Item, place: str, lists: Mapping[str, object]) -> None:
    for key, value in lists.items():
        if isinstance(value, tuple) and len(value) > 1:
            raise ValueError(
                f"{key} has {len(value)} entries, but there are no scenario_probabilities: "
                "add them, or give one number"
            )
    two_stage = {"initial_stock": item, "costs.top_up": item.costs}
    for key, section in two_stage.items():
        if key.rpartition(".")[2] in section.model_fields_set:
            raise ValueError(
                f"{place}.{key} cannot be used in the static model, which has no top-up: "
                "remove it, or add scenario_probabilities = [1]"
            )
