"""What the estimates suggest: shares of each date's cost, and dates to try."""

import numpy as np

from cpinv.suppliers.dates import estimated_cost, likely_dates, neighbours
from cpinv.suppliers.group import Group
from cpinv.suppliers.network import Network
from cpinv.suppliers.shares import balance
from propagators.numerics.arrays import Flags, Floats

# The blur of each pass, in items' scales. The last is about the error of an estimate.
FIRST_BLURS = np.geomspace(1.0, 0.06, 24).tolist()
LATER_BLURS = FIRST_BLURS[-1:] * 4
NEARBY_SOLVES, FEWEST_NEARBY = 400, 3  # how many changes to the best dates are solved exactly


class Guide:
    def __init__(self, group: Group, paying: Flags) -> None:
        self._group, self._paying = group, paying
        self._network = Network(group.periods, [member.scale for member in group.members])
        self.scales = self._network.scales
        even = group.order_cost * self.scales / self.scales.sum()
        self._shares = np.tile(even, (group.periods, 1))
        self._update(even.tolist(), FIRST_BLURS)

    @property
    def shares(self) -> Floats:
        """What an item without a bound would pay goes to the others that pay for that date."""
        paid = self._shares * self._paying
        total = paid.sum(axis=1, keepdims=True)
        return np.asarray(paid / np.where(total > 0, total, 1.0) * self._group.order_cost)

    def learn(self) -> None:
        """Take in what the items' solves have shown since."""
        self._update([None] * len(self.scales), LATER_BLURS)

    def dates(self) -> Flags:
        return likely_dates(self._network, self._shares, self._group.order_cost)

    def nearby(self) -> list[Flags]:
        """The likeliest changes to the best dates that have not been tried."""
        group = self._group

        def cost(dates: Flags) -> float:
            group.check_time()
            return estimated_cost(self._network, dates, group.order_cost)

        untried = (dates for dates in neighbours(group.dates) if not group.has_tried(dates))
        return sorted(untried, key=cost)[: max(FEWEST_NEARBY, NEARBY_SOLVES // len(self.scales))]

    def _update(self, expected: list[float | None], blurs: list[float]) -> None:
        group, network = self._group, self._network
        for item, member, turn in group.each():
            if (estimate := member.estimate(network.longest, expected[item], turn)) is not None:
                network.put(item, estimate)
        for blur in blurs:
            group.check_time()
            balance(network, self._shares, group.order_cost, blur)
