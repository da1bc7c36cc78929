"""The keys of the cycle model. Its two targets are declared in `cpinv/core/horizon.py`."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import accumulate
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cpinv.core import checks
from cpinv.core.fields import (
    NON_NEGATIVE,
    AmountByPeriod,
    NonNegative,
    Number,
    Positive,
    Section,
    given,
    requires,
    whole,
)
from cpinv.core.horizon import HorizonInstance
from cpinv.core.notices import KeyName, Notice
from cpinv.core.reviews import in_steps, pack_and_least_order
from cpinv.core.rules import Rules
from cpinv.demand.keys import CONTINUOUS, Demand

HIGH_VOLUME = 2000
LARGEST_LOT = 1_000_000  # steps in a pack or a minimum order


class Costs(Section):
    """What ordering and holding cost."""

    order: AmountByPeriod = Field(description="For each review, even if nothing is ordered")
    holding: AmountByPeriod = Field(description="For each unit in stock at the end of a period")
    unit: NonNegative = Field(0.0, description="For each unit ordered")
    shortage: AmountByPeriod | None = Field(
        None, description="For each unit of backlog at the end of a period"
    )
    salvage: NonNegative = Field(
        0.0, description="Credited for each unit of expected net stock after the last period"
    )


class CycleInstance(HorizonInstance):
    """When to review, and up to what level to order, over a finite horizon."""

    model_config = requires(
        {
            "anyOf": [
                given("service_level"),
                given("fill_rate"),
                {"properties": {"costs": given("shortage")}},
            ]
        }
    )
    refused: ClassVar[Mapping[str, str]] = {
        "shelf_life": 'stock keeps for ever in the cycle model, so set model = "perishable"',
        "costs.waste": "nothing is wasted without a shelf_life, so add one or remove this cost",
    }

    model: Literal["cycle"] = "cycle"
    costs: Costs
    demand: Demand
    initial_stock: Number = Field(0.0, description="Stock before period 1; negative is a backlog")
    lead_time: Annotated[int, whole(0)] = Field(0, description="Periods until an order arrives")
    open_orders: Annotated[tuple[float, ...], NON_NEGATIVE.each()] = Field(
        (), description="Quantities already due at the start of periods 1, 2, ..."
    )
    pack_size: Positive | None = Field(None, description="Orders are whole multiples of this")
    min_order: NonNegative = Field(0.0, description="An order above 0 is raised to this")
    step: Positive | None = Field(None, description="The unit that demand and levels count in")
    rules: Rules = Field(default_factory=Rules)

    @property
    def unit_size(self) -> float:
        return self.step or 1.0

    @property
    def high_volume(self) -> bool:
        """Whether a coarse grid may stand in for whole units, if those are slow to search."""
        return self.step is None and not self.in_lots and max(self.demand.means) > HIGH_VOLUME

    @property
    def shortage_costs(self) -> tuple[float, ...]:
        return checks.spread(self.costs.shortage or 0.0, self.periods)

    @property
    def position(self) -> float:
        """What a review in period 1 counts: stock, and the open orders due when its own is."""
        return self.initial_stock + math.fsum(self.open_orders[: self.lead_time + 1])

    @property
    def supply(self) -> float:
        """Stock plus all open orders, before period 1."""
        return self.initial_stock + math.fsum(self.open_orders)

    @property
    def pending(self) -> tuple[float, ...]:
        """For each period, the open orders that are due after it."""
        later = [*accumulate(self.open_orders[:0:-1])][::-1]
        return (*later, *[0.0] * self.periods)[: self.periods]

    @property
    def lots(self) -> tuple[int, int]:
        """The pack and the least order, in steps."""
        return pack_and_least_order(self.pack_size, self.min_order, self.unit_size)

    @property
    def in_lots(self) -> bool:
        """Whether a pack or a minimum can make an order pass its level."""
        return self.lots[1] > 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.service_level is None and self.fill_rate is None and self.costs.shortage is None:
            raise ValueError(
                "service_level is missing: add service_level = 0.95, a fill_rate or costs.shortage"
            )
        self._check_horizon()
        self._check_step()
        self._check_lots()
        if self.costs.salvage > self.costs.unit:
            fault = Notice(
                f"is {self.costs.salvage:g}, above the {{unit}} of {self.costs.unit:g}, "
                "so buying stock to leave it would pay: write at most that",
                unit=KeyName("costs.unit"),
            )
            raise checks.refusal("costs.salvage", fault)
        return self

    def _check_lots(self) -> None:
        step = self.unit_size
        if self.pack_size is not None:
            steps = checks.checked("pack_size", lambda size: in_steps(size, step), self.pack_size)
            if not steps:
                raise ValueError(f"pack_size is {self.pack_size:g}: write at least {step:g}")
        for key, size in {"pack_size": self.pack_size or 0, "min_order": self.min_order}.items():
            if size > LARGEST_LOT * step:
                raise ValueError(
                    f"{key} is {size:g}, which is over {LARGEST_LOT:,} steps of {step:g}: "
                    "set a larger step"
                )

    def _check_step(self) -> None:
        step = self.unit_size
        if self.demand.distribution not in CONTINUOUS and not step.is_integer():
            raise ValueError(
                f"step is {step:g}, but {self.demand.distribution} demand comes in whole units: "
                "write a whole step, or use normal or gamma demand"
            )
        in_whole_steps = partial(in_steps, step=step)
        checks.checked("initial_stock", in_whole_steps, self.initial_stock)
        checks.checked("open_orders", checks.series(in_whole_steps), self.open_orders)
