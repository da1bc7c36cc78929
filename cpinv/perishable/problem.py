"""An instance in the form that the methods work on. Periods count from 0 here."""

import math
from functools import cached_property
from itertools import accumulate

from cpinv.core.results import TOLERANCE
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.pmf import Pmf
from cpinv.perishable.tables import demand_tables, needs

# A hair inside the tolerance on a target, so that rounding cannot take a plan outside it.
SLACK = 0.99 * TOLERANCE


class Problem:
    def __init__(self, instance: PerishableInstance) -> None:
        self.instance = instance
        self.periods, self.life = instance.periods, instance.shelf_life
        self.tables = demand_tables(instance.demand)
        self.means = [table.mean() for table in self.tables]
        self.targets = [target - SLACK for target in instance.targets]
        self.order_costs, self.unit_cost = instance.order_costs, instance.costs.unit
        self.holding_costs, self.waste_costs = instance.holding_costs, instance.waste_costs
        cap = instance.rules.max_level
        self.max_level: float = math.inf if cap is None else math.floor(cap)
        self._variances = [0.0, *accumulate(sd * sd for sd in instance.demand.sds)]

    @cached_property
    def pmfs(self) -> list[Pmf]:
        return [table.pmf() for table in self.tables]

    def spread(self, start: int, end: int) -> float:
        """The standard deviation of a cycle's demand."""
        return math.sqrt(self._variances[end] - self._variances[start])

    def allows(self, level: float) -> bool:
        return level <= self.max_level and level < math.inf

    def order_cost(self, period: int, chance: float) -> float:
        """What a review costs, if it orders with this chance."""
        return self.order_costs[period] * (1.0 if self.instance.charge_empty_orders else chance)

    def cycle_targets(self, start: int, end: int) -> list[float]:
        """The service to reach in each period that an order in `start` can serve.

        Once the order has expired, a period is served only if the last period of the order's life
        was, and no demand has come since. That raises the last target, perhaps above 1.
        """
        expiry = min(end, start + self.life)
        targets, quiet = self.targets[start:expiry], 1.0
        for period in range(expiry, end):
            quiet *= self.tables[period].chance_of_none
            targets[-1] = max(targets[-1], self.targets[period] / quiet if quiet else math.inf)
        return targets

    def fresh_level(self, start: int, end: int) -> int:
        """The least level that serves a cycle from an empty shelf."""
        targets = self.cycle_targets(start, end)
        return max(needs(self.tables[start : start + len(targets)], targets))
