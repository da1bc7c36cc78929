"""The bound of Hendrix et al. (2013) on the cost of a timing of the reviews, under the YQ rule.

The paper adds the reviews, the price of mean demand, and the holding cost of one period's level
before each period without a review. That is no bound at a low target, on skewed demand or with a
high salvage value, so each term here is the most that is proven. On their instances the two agree.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from cpinv.demand.pmf import Pmf
from cpinv.perishable.problem import Problem


class TimingBound:
    def __init__(self, problem: Problem) -> None:
        self._problem, instance = problem, problem.instance
        self._cycle = cache(self._cycle_bound)
        self._opening = cache(lambda t: least_mean_stock(problem.tables[t], problem.targets[t]))
        self._bought = problem.least_price * (instance.backlog - sum(instance.shelf))
        # Waste is left out, which is valid unless a unit earns more by expiring than it cost.
        self._holds = problem.least_price + min(problem.waste_costs) >= 0

    def of(self, timing: Sequence[int]) -> float:
        """`timing` has the periods of the reviews, from 0, and then the horizon."""
        problem = self._problem
        if not self._holds or len(timing) == 1:
            return -math.inf
        # Purchases cover all demand up to the last review, which raises stock to its level or more.
        units = sum(problem.means[: timing[-2]]) + self._cycle(*timing[-2:])[1]
        cycles = sum(self._cycle(*cycle)[0] for cycle in pairwise(timing))
        return self._bought + problem.least_price * units + cycles

    def _cycle_bound(self, start: int, end: int) -> tuple[float, float]:
        """A cycle's least cost of ordering and holding, and the stock that it surely opens with."""
        problem = self._problem
        # A period without a review is served from what was carried into it.
        held = sum(problem.holding_costs[t - 1] * self._opening(t) for t in range(start + 1, end))
        level = 0.0
        if end == problem.periods and max(problem.cycle_targets(start, end)) <= 1:
            level = min(problem.fresh_level(start, end), problem.max_level)
        return problem.order_cost(start, 0.0) + held, min(level, sum(problem.means[start:end]))


def least_mean_stock(table: Pmf, target: float) -> float:
    """A mean that no random stock, of 0 or more, can be below if it covers demand so often.

    For any slope k, P(d <= x) is at most k x + c, with c the largest P(d <= x) - k x. So the mean
    stock is at least (target - c) / k. Where the distribution function is concave at the target's
    quantile, its slope there gives that quantile. Otherwise its steepest chord from 0 is best.
    """
    points = table.low + table.grain * np.arange(len(table.cdf))
    place = min(int(table.cdf.searchsorted(target)), len(points) - 1)
    if not points[place]:
        return 0.0
    stocked = points > 0
    chord = ((table.cdf[stocked] - table.chance_of_none) / points[stocked]).max()
    tangent = (table.cdf[place] - table.cdf[place - 1]) / table.grain if place else chord
    slopes = [slope for slope in (chord, tangent) if slope > 0]
    means = [(target - max(0.0, (table.cdf - slope * points).max())) / slope for slope in slopes]
    return float(max([0.0, *means]))
