"""What a period comes to on average, from the stock that it opens with.

Only the total and the number of units that expire tonight matter. Two identities keep it so:

- With backorders and no shelf life, the position y after ordering settles the period that is a
  lead time L ahead: it closes with y less L + 1 periods of demand. That period is charged now, at
  discount^L. The first L periods hold nothing and owe all their demand, which is a constant.
- With backorders, sales are demand less the growth of the backlog. Summed with discounts, that is
  mean demand less (1 - discount) times each closing backlog.
"""

from typing import NamedTuple

from cpinv.demand.pmf import Pmf
from cpinv.stationary.distribution import period_demand, total_demand
from cpinv.stationary.instance import StationaryInstance
from propagators.numerics.arrays import Floats, Ints


class Outcome(NamedTuple):
    """Expected units. `short` is what is lost, or the whole closing backlog."""

    held: Floats
    short: Floats
    wasted: Floats


class Charges(NamedTuple):
    holding: Floats
    shortage: Floats
    waste: Floats
    revenue: Floats

    @property
    def net(self) -> Floats:
        return self.holding + self.shortage + self.waste - self.revenue


class Period:
    """An instance with its demand tabulated."""

    def __init__(self, instance: StationaryInstance) -> None:
        self.instance = instance
        self.demand = period_demand(instance.demand)
        self.stated_mean = instance.demand.one_period().means[0]
        ahead = instance.lead_time if instance.pooled else 0
        self.faced = self.demand_over(ahead + 1)
        self.earlier = self.demand_over(ahead)
        self._weight = instance.factor**ahead
        owed = sum(instance.factor**t * (t + 1) * self.demand.mean for t in range(ahead))
        self._first_backlogs = (1 - instance.factor) * owed

    def demand_over(self, periods: int) -> Pmf:
        return total_demand(self.demand, periods)

    def covered(self, total: Ints) -> Floats:
        """The chance of no stock-out."""
        return self.faced.covered(total)

    def unmet(self, total: Ints) -> Floats:
        """The period's own demand that is not served from stock."""
        return self.faced.short(total) - self.earlier.short(total)

    def outcome(self, total: Ints, expiring: Ints) -> Outcome:
        left = self.faced.left(total)
        if self.instance.issuing == "fifo":
            wasted = self.faced.left(expiring)
        else:
            wasted = left - self.faced.left(total - expiring)
        return Outcome(left - wasted, self.faced.short(total), wasted)

    def charges(self, outcome: Outcome) -> Charges:
        instance, costs = self.instance, self.instance.costs
        short = self._weight * outcome.short + self._first_backlogs
        unsold = (1 - instance.factor) * short if instance.backorders else short
        return Charges(
            holding=costs.holding * self._weight * outcome.held,
            shortage=costs.shortage * short,
            waste=costs.waste * outcome.wasted,
            revenue=instance.price * (self.demand.mean - unsold),
        )
