"""Perishable stock on weighted demand paths, in cumulative form.

On each path `supply` is all that has been received, and `used` all demand plus all waste, so net
stock is their difference. A demand table holds cdf[i] = P(d <= low + i * grain).
"""

import math

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import inner, kernel


@inner
def _covered(cdf: Floats, low: float, grain: float, stock: float) -> float:
    """P(d <= stock), linear between the points of the table."""
    place = min((stock - low) * (1.0 / grain), len(cdf) - 1.0)
    if place < 0:
        return 0.0
    point = int(place)
    if grain == 1 or point == place:
        return float(cdf[point])
    return float(cdf[point] + (place - point) * (cdf[point + 1] - cdf[point]))


@kernel
def cover(cdf: Floats, low: float, grain: float, stock: Floats, chances: Floats) -> None:
    """The chance on each path that `stock` covers one period's demand."""
    for path in range(len(stock)):
        chances[path] = _covered(cdf, low, grain, stock[path])


@kernel
def excess(supply: Floats, used: Floats, weights: Floats) -> float:
    """The expected part of `supply` that is not yet used."""
    total = 0.0
    for path in range(len(weights)):
        total += weights[path] * max(supply[path] - used[path], 0.0)
    return total


@kernel
def replenish(
    supply: Floats, base: Floats, ceiling: Floats, level: float, weights: Floats, raised: Floats
) -> float:
    """Raise supply to `base` + `level`, within `ceiling`. Returns the chance of an order."""
    chance = 0.0
    for path in range(len(weights)):
        raised[path] = max(supply[path], min(base[path] + level, ceiling[path]))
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
    ceiling: Floats,
    used: Floats,
    weights: Floats,
    floor: float,
    guess: float,
) -> float:
    """The least whole level from `floor` up that serves a period, or infinity if none does.

    `used` is the total before that period. Service rises with the level, so steps that double
    away from `guess` bracket the answer, and halving finds it.
    """
    fails, serves = floor - 1, math.inf
    level, step = max(floor, guess), 1.0
    while serves - fails > 1:
        service = 0.0
        for path in range(len(weights)):
            stock = max(supply[path], min(base[path] + level, ceiling[path])) - used[path]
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
