"""Estimated costs of every item's cycles, on which paths are found for all items at once.

The estimates only suggest dates and shares. No plan's cost and no bound rests on them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from propagators.numerics.arrays import Floats

NEVER = 1e30  # the cost of what cannot be done: finite, so that differences stay numbers
MOST_CYCLES = 20_000_000  # of all items together, which limits the length of a cycle
SHORTEST_LIMIT = 16


class Estimate(NamedTuple):
    """One item's costs by the period of a review, without its share of the supplier's cost."""

    first: Floats  # before a first review; the last entry is for a plan without any
    cycles: Floats  # [review, periods to the next review - 1]
    last: Floats  # from a last review to the end


class Network:
    """The items' estimates side by side: the item is the last index of every array."""

    def __init__(self, periods: int, scales: Sequence[float]) -> None:
        """Start with no cycle possible. An item's scale is about what a review is worth to it."""
        count = len(scales)
        self.periods = periods
        self.longest = min(periods, max(SHORTEST_LIMIT, MOST_CYCLES // (periods * count)))
        self.scales = np.maximum(scales, 1e-4 * max(scales) or 1.0)
        self.first = np.full((periods + 1, count), NEVER)
        self.cycles = np.full((periods, self.longest, count), NEVER)
        self.last = np.full((periods, count), NEVER)

    def put(self, item: int, estimate: Estimate) -> None:
        """Store this item's estimate in place of its last."""
        first, cycles, last = (np.minimum(costs, NEVER) for costs in estimate)
        reviewable, longest = cycles.shape
        self.first[:reviewable, item], self.first[-1, item] = first[:-1], first[-1]
        self.cycles[:reviewable, :longest, item] = cycles
        self.last[:reviewable, item] = last

    def onward(self, shares: Floats, blur: Floats | None = None) -> Floats:
        """Return each item's least cost from a review in each period on, with its `shares`.

        The last row stands for the end of the horizon, and is 0. With a `blur` for each item the
        minimum is soft: see `least`.
        """
        costs = np.zeros_like(self.first)
        for period in reversed(range(self.periods)):
            ways = self.ways_on(period) + costs[self.ends(period)]
            costs[period] = shares[period] + least(ways, blur)
        return costs

    def ends(self, period: int) -> list[int]:
        """Return the periods of the reviews that may follow one in this period, then the end."""
        return [*range(period + 1, min(period + self.longest + 1, self.periods)), self.periods]

    def ways_on(self, period: int) -> Floats:
        """Return each item's cost for the cycle from this period to each of its `ends`."""
        count = min(self.longest, self.periods - period - 1)
        return np.concatenate([self.cycles[period, :count], self.last[period, None]])


def least(costs: Floats, blur: Floats | None) -> Floats:
    """Return the least cost in each column or, with a `blur` for each, the soft minimum.

    The soft minimum is -blur * log(sum(exp(-cost / blur))). Every cost counts a little in it, and
    it nears the least as the blur falls.
    """
    lowest: Floats = costs.min(axis=0)
    if blur is not None:
        lowest -= blur * np.log(np.exp(np.maximum((lowest - costs) / blur, -50)).sum(axis=0))
    return lowest
