"""Perishable stock that sells oldest first, on many demand paths at once.

Each array has an entry for each path, and `weights` holds the paths' probabilities. Stock is kept
as two running totals: `supply` is all that has been received, and `used` is all demand plus all
waste. A path that has received 30 units, sold 22 and wasted 3 has a net stock of 30 - 25 = 5.

One period's demand d is passed as three arguments, with `cdf[i] = P(d <= low + i * grain)`.
"""

import math

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import inner, kernel


@inner
def _covered(cdf: Floats, low: float, grain: float, stock: float) -> float:
    """Return P(d <= stock), interpolated linearly between the points of `cdf`."""
    place = min((stock - low) * (1.0 / grain), len(cdf) - 1.0)
    if place < 0:
        return 0.0
    point = int(place)
    if grain == 1 or point == place:
        return float(cdf[point])
    return float(cdf[point] + (place - point) * (cdf[point + 1] - cdf[point]))


@kernel
def cover(cdf: Floats, low: float, grain: float, stock: Floats, chances: Floats) -> None:
    """Set `chances` to the chance on each path that its `stock` covers one period's demand."""
    for path in range(len(stock)):
        chances[path] = _covered(cdf, low, grain, stock[path])


@kernel
def excess(supply: Floats, used: Floats, weights: Floats) -> float:
    """Return the mean of max(supply - used, 0) over the paths."""
    total = 0.0
    for path in range(len(weights)):
        total += weights[path] * max(supply[path] - used[path], 0.0)
    return total


@kernel
def replenish(
    supply: Floats, base: Floats, max_supply: Floats, level: float, weights: Floats, raised: Floats
) -> float:
    """Order up to `level` on each path, and return the chance that anything is ordered.

    `base` is the supply that a level of 0 would order up to. The supply after the order is written
    to `raised`. It is `base + level` cut to `max_supply`, or the old `supply` if that is higher.
    """
    chance = 0.0
    for path in range(len(weights)):
        raised[path] = max(supply[path], min(base[path] + level, max_supply[path]))
        chance += weights[path] * (raised[path] > supply[path])
    return chance


@kernel
def least_level(
    cdf: Floats,
    low: float,
    grain: float,
    target: float,
    supply: Floats,
    base: Floats,
    max_supply: Floats,
    used: Floats,
    weights: Floats,
    lowest: float,
    guess: float,
) -> float:
    """Return the least whole level from `lowest` up that brings a period's service to `target`.

    The order is placed as in `replenish`, and `used` is the total before the period. The result is
    infinite if no level is enough. Service rises with the level, so the search takes doubling steps
    from `guess` until it has passed the least level, and then bisects.
    """
    fails, serves = lowest - 1, math.inf
    level, step = max(lowest, guess), 1.0
    while serves - fails > 1:
        service = 0.0
        for path in range(len(weights)):
            stock = max(supply[path], min(base[path] + level, max_supply[path])) - used[path]
            service += weights[path] * _covered(cdf, low, grain, stock)
        if service >= target:
            serves = level
            level = max(level - step, math.floor((fails + serves) / 2))
        elif level > 4e15:
            return math.inf
        else:
            fails = level
            level = level + step if serves == math.inf else math.floor((fails + serves) / 2)
        step *= 2
    return serves
