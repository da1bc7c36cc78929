"""An instance in the form that the methods work on. Periods count from 0 here."""

import math
from functools import cached_property
from itertools import accumulate

import numpy as np

from cpinv.core.results import TOLERANCE
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.tables import demand_tables, needs
from propagators.cycle.problem import NO_DEMAND
from propagators.numerics.arrays import Floats

# A hair inside the tolerance on a target, so that rounding cannot take a plan outside it.
SLACK = 0.99 * TOLERANCE
_MOST_POINTS = 4096  # in a period's demand, where its table has no point for each unit


class Problem:
    """A cycle runs from one review to the next, and serves the periods a lead time later."""

    def __init__(self, instance: PerishableInstance) -> None:
        self.instance = instance
        self.periods, self.life = instance.periods, instance.shelf_life
        self.lead, self.reviewable = instance.lead_time, instance.reviewable
        self.due = (*instance.open_orders, *[0] * self.periods)[: self.periods]
        self.lost, self.lifo = instance.unmet_demand == "lost", instance.issuing == "lifo"
        self.lots = float(instance.lots[0]), float(instance.lots[1])
        self.has_shortcut = not instance.shop_keys
        self.tables = demand_tables(instance.demand)
        self.whole_units = all(table.grain == 1 for table in self.tables)
        self.means = [table.mean for table in self.tables]
        self.targets = [target - SLACK for target in instance.targets]
        self.fill_rate = (instance.fill_rate or 0.0) - SLACK
        self.order_costs, self.unit_costs = instance.order_costs, instance.unit_costs
        self.least_price = min(self.unit_costs[: self.reviewable])
        self._premiums = [price - self.least_price for price in self.unit_costs[: self.reviewable]]
        self.prices_vary = any(self._premiums)
        self.holding_costs, self.waste_costs = instance.holding_costs, instance.waste_costs
        cap = instance.rules.max_level
        self.max_level: float = math.inf if cap is None else math.floor(cap)
        self._variances = [0.0, *accumulate(sd * sd for sd in instance.demand.sds)]
        self._totals = [0.0, *accumulate(self.means)]

    @cached_property
    def grain(self) -> int:
        """The unit in which proofs count stock."""
        if self.whole_units:
            return 1
        return math.ceil(max(table.high - table.low for table in self.tables) / _MOST_POINTS)

    @property
    def opening_in_doubt(self) -> bool:
        """Whether the timings only bound how long the opening stock and open orders serve."""
        return self.lifo or not self.whole_units

    def kernel_table(self, period: int) -> tuple[Floats, float, float]:
        """A period's demand as the kernels take it: its `cdf`, its `low` and its `grain`."""
        table = self.tables[period]
        return table.cdf, float(table.low), float(table.grain)

    def served(self, start: int, end: int) -> range:
        return range(start + self.lead, end + self.lead)

    def demand(self, start: int, end: int) -> float:
        """The mean demand from one period up to another."""
        return self._totals[end] - self._totals[start]

    def filled(self, unmet: Floats, start: int, end: int) -> Floats:
        """A cycle's fill rate for each figure of unmet demand. A cycle without demand passes."""
        demand = math.fsum(self.means[start + self.lead : end + self.lead])
        return np.maximum(1 - unmet / demand, 0.0) if demand > NO_DEMAND else np.ones_like(unmet)

    def rough_level(self, start: int, end: int) -> float:
        return self.demand(start, end + self.lead) + 1.5 * self.spread(start, end + self.lead)

    def premium(self, start: int, end: int, opening: float, closing: float) -> float:
        """A cycle's share of what units cost above the least price, less a constant.

        Mean net stock is `opening` after the order and `closing` at the end, where it is worth the
        price of the next review. Over a plan these values cancel.
        """
        premiums, means = self._premiums, self.means[start + self.lead : end + self.lead]
        usual = sum(map(float.__mul__, means, premiums[start:end]))
        bought, left = (premiums[t] if t < self.reviewable else 0.0 for t in (start, end))
        return bought * opening - left * closing - usual

    def spread(self, start: int, end: int) -> float:
        """The standard deviation of demand from one period up to another."""
        return math.sqrt(self._variances[end] - self._variances[start])

    def allows(self, level: float) -> bool:
        return level <= self.max_level and level < math.inf

    def order_cost(self, period: int, chance: float) -> float:
        """What a review costs, if it orders with this chance."""
        return self.order_costs[period] * (1.0 if self.instance.charge_empty_orders else chance)

    def cycle_targets(self, start: int, end: int) -> list[float]:
        """The service to reach in each period that an order in `start` can serve.

        This and `fresh_level` are for the quantile shortcut.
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
