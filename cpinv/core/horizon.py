"""What the cycle and perishable models share: a horizon of periods, and plans of reviews."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from pydantic import Field

from cpinv.core import checks
from cpinv.core.fields import Instance, Probability, TargetByPeriod
from cpinv.core.lead_times import check_lead_time
from cpinv.core.reviews import Review
from cpinv.core.rules import Rules


class HorizonInstance(Instance):
    """An instance with demand, costs and a target for each of a finite number of periods."""

    service_level: TargetByPeriod | None = Field(
        None, description="The least chance that a period ends without a backlog"
    )
    fill_rate: Probability | None = Field(
        None, description="The least share of each cycle's demand that is served from stock"
    )

    if TYPE_CHECKING:
        # Each model declares these keys among its own, with its own checks and descriptions.
        costs: Any
        demand: Any
        lead_time: int
        open_orders: tuple[float, ...]
        rules: Rules

    @property
    def periods(self) -> int:
        return int(self.demand.periods)

    @property
    def reviewable(self) -> int:
        """The number of periods in which an order still arrives within the horizon."""
        return self.periods - self.lead_time

    @property
    def targets(self) -> tuple[float, ...]:
        """Each period's service level; 0 where there is only a fill rate."""
        return checks.spread(self.service_level or 0.0, self.periods)

    @property
    def order_costs(self) -> tuple[float, ...]:
        return checks.spread(self.costs.order, self.periods)

    @property
    def holding_costs(self) -> tuple[float, ...]:
        return checks.spread(self.costs.holding, self.periods)

    def cycles(self, plan: Sequence[Review]) -> Iterator[tuple[int, int]]:
        """The periods from each order's arrival to the next, as the bounds of a slice.

        With 10 periods and a lead time of 1, reviews in periods 3 and 7 give (1, 3), (3, 7) and
        (7, 10). The first is served by the opening stock, though an order could have reached it.
        """
        starts = sorted({0, *(review.period - 1 for review in plan), self.reviewable})
        return pairwise([start + self.lead_time for start in starts])

    def breaches(self, plan: Sequence[Review], raised_level: float = 0) -> Iterator[str]:
        """How a plan breaks the rules. `raised_level` counts beside the plan's own levels."""
        periods, levels = [review.period for review in plan], [review.level for review in plan]
        return self.rules.breaches(periods, [*levels, raised_level], self.reviewable)

    def _check_horizon(self) -> None:
        """Raise ValueError if a list, a rule or an order does not fit the periods of demand."""
        costs = {f"costs.{key}": cost for key, cost in vars(self.costs).items()}
        checks.same_length({"service_level": self.service_level, **costs}, self.periods)
        self.rules.check_periods(self.periods)
        check_lead_time(self.lead_time, self.open_orders, self.periods)
