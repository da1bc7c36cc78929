"""Smoothed Monte Carlo (Hendrix and Olieman 2008) for order-up-to levels on perishable stock.

The share of N paths in stock jumps by 1/N. With `inside` the least stock among the paths that are
served and `outside` the least shortage among the others, adding
(inside / (inside + outside) - 1/2) / N makes it continuous in the levels.
"""

import math

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import kernel


@kernel
def smoothed(
    demand: Floats,
    levels: Floats,
    life: int,
    prices: Floats,
    supply: Floats,
    used: Floats,
    services: Floats,
) -> float:
    """The mean cost of `levels`, which are minus infinity between reviews. Fills `services`.

    `prices` has a row for each period: an order, a unit, holding and waste. `supply` is cumulative:
    its first `life` rows come before period 1. `used`, demand plus waste, starts as the backlog.
    """
    periods, paths = demand.shape
    cost = 0.0
    for period in range(periods):
        before, after, expiring = (
            supply[life + period - 1],
            supply[life + period],
            supply[period + 1],
        )
        order, unit, holding, waste = prices[period]
        asked, level = demand[period], levels[period]
        for path in range(paths):
            after[path] = max(before[path], used[path] + level)
            used[path] += asked[path]
            bought = after[path] - before[path]
            cost += unit * bought + order * (bought > 0)
        served, inside, outside = 0, math.inf, math.inf
        for path in range(paths):
            left = after[path] - used[path]
            served += left >= 0
            inside = min(inside, left if left >= 0 else math.inf)
            outside = min(outside, math.inf if left >= 0 else -left)
        nudge = inside / (inside + outside) - 0.5 if 0 < served < paths else 0.0
        services[period] = (served + nudge) / paths
        for path in range(paths):
            wasted = max(expiring[path] - used[path], 0.0)
            used[path] += wasted
            cost += waste * wasted + holding * max(after[path] - used[path], 0.0)
    return float(cost / paths)
