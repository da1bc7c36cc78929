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
# What a clock that counts work is charged for each period and each cycle in a pass over the
# estimates, and how many such passes a beam search is worth.
PERIOD_SECONDS, CYCLE_SECONDS, BEAM_PASSES = 1e-4, 7e-9, 8


class Guide:
    """Keeps an estimate of each item's costs, and suggests shares and dates from them.

    Exact solves are slow, so the search spends them on what is suggested here. A poor suggestion
    costs time, and never makes a bound wrong.
    """

    def __init__(self, group: Group, paying: Flags) -> None:
        """Make the first estimates and shares. `paying` marks the items that have a bound."""
        self._group, self._paying = group, paying
        self._network = Network(group.periods, [member.scale for member in group.members])
        self.scales = self._network.scales
        self._seconds = PERIOD_SECONDS * group.periods + CYCLE_SECONDS * self._network.cycles.size
        even = group.order_cost * self.scales / self.scales.sum()
        self._shares = np.tile(even, (group.periods, 1))
        self._update(even.tolist(), FIRST_BLURS)

    @property
    def shares(self) -> Floats:
        """The suggested shares, by period and item.

        What an item without a bound would pay goes to the others that pay for that date.
        """
        paid = self._shares * self._paying
        total = paid.sum(axis=1, keepdims=True)
        return np.asarray(paid / np.where(total > 0, total, 1.0) * self._group.order_cost)

    def learn(self) -> None:
        """Correct the estimates by the exact solves since the last call, and adjust the shares."""
        self._update([None] * len(self.scales), LATER_BLURS)

    def dates(self) -> Flags:
        """Return the dates that look cheapest."""
        self._group.clock.count(BEAM_PASSES * self._seconds)
        return likely_dates(self._network, self._shares, self._group.order_cost)

    def nearby(self) -> list[Flags]:
        """Return a few untried neighbours of the best dates, those that look cheapest first."""
        group = self._group

        def cost(dates: Flags) -> float:
            """Estimate the cost of these dates, unless time is up."""
            group.check_time()
            return estimated_cost(self._network, dates, group.order_cost)

        untried = (dates for dates in neighbours(group.dates) if not group.has_tried(dates))
        return sorted(untried, key=cost)[: max(FEWEST_NEARBY, NEARBY_SOLVES // len(self.scales))]

    def _update(self, expected: list[float | None], blurs: list[float]) -> None:
        """Renew each item's estimate, and then balance the shares once for each of the `blurs`.

        `expected` holds the `share` for each item's `Member.estimate`.
        """
        group, network = self._group, self._network
        for item, member, turn in group.each():
            if (estimate := member.estimate(network.longest, expected[item], turn)) is not None:
                network.put(item, estimate)
        for blur in blurs:
            group.check_time()
            group.clock.count(self._seconds)
            balance(network, self._shares, group.order_cost, blur)
