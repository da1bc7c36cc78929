"""Smoothed Monte Carlo (Hendrix and Olieman 2008) for order-up-to levels on perishable stock.

On N demand paths, the share that is served rises with a level in jumps of 1/N, which gives a
nonlinear solver no slope to follow. Let a be the least stock on a path that is served, and b the
least shortage on a path that is not. Adding (a / (a + b) - 1/2) / N makes the share continuous.
"""

import math

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import kernel


@kernel
def smoothed(
    demand: Floats, levels: Floats, prices: Floats, supply: Floats, used: Floats, services: Floats
) -> float:
    """Return the mean cost of ordering up to `levels`, and fill in the smoothed `services`.

    `demand` has a row for each period and a column for each path. A period without a review has a
    level of minus infinity. Each row of `prices` has a period's costs of an order, a unit, holding
    and waste.

    `supply` and `used` are running totals as in `paths.py`, and are overwritten. `supply` has a row
    for each period, after a row for each period of the shelf life, and those first rows describe
    the initial stock. `used` starts as the backlog.
    """
    periods, paths = demand.shape
    life, cost = len(supply) - periods, 0.0
    for period in range(periods):
        before, after = supply[life + period - 1], supply[life + period]
        expiring = supply[period + 1]
        order, unit, holding, waste = prices[period]
        asked, level = demand[period], levels[period]
        for path in range(paths):
            after[path] = max(before[path], used[path] + level)
            used[path] += asked[path]
            bought = after[path] - before[path]
            cost += unit * bought + order * (bought > 0)
        served, stock, shortage = 0, math.inf, math.inf  # the least of each: a and b
        for path in range(paths):
            left = after[path] - used[path]
            served += left >= 0
            stock = min(stock, left if left >= 0 else math.inf)
            shortage = min(shortage, math.inf if left >= 0 else -left)
        correction = stock / (stock + shortage) - 0.5 if 0 < served < paths else 0.0
        services[period] = (served + correction) / paths
        for path in range(paths):
            wasted = max(expiring[path] - used[path], 0.0)
            used[path] += wasted
            cost += waste * wasted + holding * max(after[path] - used[path], 0.0)
    return float(cost / paths)
