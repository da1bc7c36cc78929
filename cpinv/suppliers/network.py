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
        """An item's scale is about what one review more or less is worth to it."""
        count = len(scales)
        self.periods = periods
        self.longest = min(periods, max(SHORTEST_LIMIT, MOST_CYCLES // (periods * count)))
        self.scales = np.maximum(scales, 1e-4 * max(scales) or 1.0)
        self.first = np.full((periods + 1, count), NEVER)
        self.cycles = np.full((periods, self.longest, count), NEVER)
        self.last = np.full((periods, count), NEVER)

    def put(self, item: int, estimate: Estimate) -> None:
        first, cycles, last = (np.minimum(costs, NEVER) for costs in estimate)
        reviewable, longest = cycles.shape
        self.first[:reviewable, item], self.first[-1, item] = first[:-1], first[-1]
        self.cycles[:reviewable, :longest, item] = cycles
        self.last[:reviewable, item] = last

    def onward(self, shares: Floats, blur: Floats | None = None) -> Floats:
        """The least cost from a review in each period on, with its share, and 0 from the end.

        With a `blur` for each item it is the soft minimum, in which all paths count a little.
        """
        costs = np.zeros_like(self.first)
        for period in reversed(range(self.periods)):
            ways = self.ways_on(period) + costs[self.ends(period)]
            costs[period] = shares[period] + least(ways, blur)
        return costs

    def ends(self, period: int) -> list[int]:
        """The reviews that may follow one in this period, and then the end."""
        return [*range(period + 1, min(period + self.longest + 1, self.periods)), self.periods]

    def ways_on(self, period: int) -> Floats:
        """The cost of the cycle to each of those ends."""
        count = min(self.longest, self.periods - period - 1)
        return np.concatenate([self.cycles[period, :count], self.last[period, None]])


def least(costs: Floats, blur: Floats | None) -> Floats:
    lowest: Floats = costs.min(axis=0)
    if blur is not None:
        lowest -= blur * np.log(np.exp(np.maximum((lowest - costs) / blur, -50)).sum(axis=0))
    return lowest
