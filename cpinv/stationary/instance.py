"""The keys of the stationary model."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationError, model_validator

from cpinv.core import checks
from cpinv.core.errors import shown
from cpinv.core.fields import (
    DISTRIBUTION,
    PROBABILITY,
    Instance,
    Key,
    NonNegative,
    Probability,
    Section,
    one_of,
    whole,
)
from cpinv.demand.keys import Demand, Distribution


def _discount(value: object) -> float:
    factor = checks.number(value)
    if not 0 < factor < 1:
        raise ValueError(
            f"is {shown(factor)}: write a factor above 0 and below 1, such as 0.99, "
            "or leave it out for the long-run average"
        )
    return factor


class SteadyDemand(Section):
    """Demand in any one period."""

    model_config = Demand.model_config

    distribution: Distribution = "normal"
    mean: NonNegative | None = Field(None, description="Mean demand in a period")
    sd: NonNegative | None = Field(None, description="Standard deviation")
    cv: NonNegative | None = Field(None, description="Standard deviation over mean")
    pmf: Annotated[tuple[float, ...], DISTRIBUTION] | None = Field(
        None, description="Empirical demand: P(0), P(1), ..."
    )

    def one_period(self) -> Demand:
        """The same demand as a forecast of a single period."""
        return Demand(
            distribution=self.distribution,
            mean=None if self.mean is None else (self.mean,),
            sd=self.sd,
            cv=self.cv,
            pmf=None if self.pmf is None else (self.pmf,),
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mean is None and self.pmf is None:
            if self.distribution == "empirical":
                raise ValueError("demand.pmf is missing: give one list, [P(0), P(1), ...]")
            raise ValueError("demand.mean is missing: give the mean demand in a period")
        try:
            self.one_period()
        except ValidationError as error:
            raise error.errors()[0]["ctx"]["error"] from None
        return self


class Costs(Section):
    """What a period costs."""

    order: NonNegative = Field(0.0, description="For each order above 0")
    unit: NonNegative = Field(0.0, description="For each unit ordered")
    holding: NonNegative = Field(0.0, description="For each unit carried overnight")
    shortage: NonNegative = Field(0.0, description="For each unit lost, or in the closing backlog")
    waste: NonNegative = Field(0.0, description="For each unit that expires")


class StationaryInstance(Instance):
    """How much to order in each state, for ever, when demand is steady."""

    refused: ClassVar[Mapping[str, str]] = {
        "fill_rate": "the stationary model has no such target, so use service_level",
        "initial_stock": "a policy serves every stock, so give yours to `cpinv advise --stock`",
        "open_orders": "a policy serves every state, so give them to `cpinv advise --in-transit`",
        "step": "the stationary model counts whole units, so give demand in the unit you want",
        "rules": "the stationary model has no calendar, so limit orders with max_order",
    }

    model: Literal["stationary"] = "stationary"
    demand: SteadyDemand
    costs: Costs = Field(default_factory=Costs)
    price: NonNegative = Field(0.0, description="Earned for each unit sold")
    lead_time: Annotated[int, whole(0, checks.MAX_PERIODS)] = Field(
        0, description="Periods until an order arrives"
    )
    shelf_life: Annotated[int, whole(1, checks.MAX_PERIODS)] | None = Field(
        None, description="Periods that a unit can be on the shelf; left out, it keeps for ever"
    )
    issuing: Annotated[str, one_of("fifo", "lifo")] = Field(
        "fifo", description="Whether the oldest or the freshest units sell first"
    )
    unmet_demand: Annotated[str, one_of("backorder", "lost")] = Field(
        "backorder", description="Whether demand that finds no stock waits or goes elsewhere"
    )
    service_level: Probability | None = Field(
        None, description="The least chance of no stock-out in the period when an order arrives"
    )
    discount: Annotated[float, Key(_discount, PROBABILITY.schema)] | None = Field(
        None, description="The weight of the next period; left out, cost is the long-run average"
    )
    max_order: Annotated[int, whole(1)] | None = Field(None, description="The largest order")

    @property
    def backorders(self) -> bool:
        return self.unmet_demand == "backorder"

    @property
    def pooled(self) -> bool:
        """Whether the position alone is the state."""
        return self.backorders and self.shelf_life is None

    @property
    def delay(self) -> int:
        """Periods until an order joins the state's stock: at once, if that is the position."""
        return 0 if self.pooled else self.lead_time

    @property
    def transit_entries(self) -> int:
        return max(self.delay - 1, 0)

    @property
    def stock_entries(self) -> int:
        """There is always one, if only to hold a backlog."""
        return max(1, (self.shelf_life or 1) - (self.lead_time == 0))

    @property
    def state_keys(self) -> list[str]:
        """The keys that, if lowered, leave fewer numbers in a state."""
        ages = ["shelf_life"] if self.stock_entries > 1 else []
        return [*ages, "lead_time"] if self.transit_entries else ages

    @property
    def factor(self) -> float:
        """The discount, which is 1 for the long-run average."""
        return self.discount or 1.0

    @property
    def horizon(self) -> float:
        """What turns a cost for each period into the figure that is minimised."""
        return 1.0 if self.discount is None else 1 / (1 - self.discount)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.backorders and not self.costs.shortage and self.service_level is None:
            raise ValueError(
                "there is no sensible optimum, as a backlog costs nothing: add costs.shortage or "
                'service_level, or set unmet_demand = "lost"'
            )
        limits = (self.costs.holding, self.shelf_life, self.discount, self.max_order)
        if self.costs.order and not any(limits):
            raise ValueError(
                f"there is no sensible optimum, as with costs.order = {shown(self.costs.order)} a "
                "larger order is always cheaper: add costs.holding, shelf_life, discount or "
                "max_order"
            )
        return self
