"""Demand on a coarse grid, with each amount shared between two cells so as to keep its mean.

For example, with cells of 100 units, a demand of 230 becomes 2 cells with a chance of 0.7 and 3
cells with a chance of 0.3. The mean of any function that is a line between cells is then the same
as in whole units.
"""

import math
from collections.abc import Callable

import numpy as np

from cpinv.demand.keys import Demand
from cpinv.demand.masses import Distributions
from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import Masses

_FEW_UNITS = 20_000  # demand that spans no more is summed unit by unit


def spread_demand(demand: Demand, size: int, pause: Callable[[], None] = lambda: None) -> Masses:
    """Return each period's demand as masses on cells of `size` units.

    `pause` is called before each period, and may raise an exception to stop the work.
    """
    distributions = Distributions(demand)
    lows = np.floor(distributions.lows / size).astype(np.int64)
    rows = []
    for period, low in enumerate(lows.tolist()):
        pause()
        rows.append(_row(distributions, period, low, size))
    masses = Masses.of(rows)
    masses.lows[:] += lows
    return masses


def spread_amount(amount: float) -> tuple[int, Floats]:
    """Share a fixed `amount` of cells, such as 2.3. Return the first cell and the masses."""
    low = math.floor(amount)
    return low, np.array([1.0] if amount == low else [1 - amount + low, amount - low])


def _row(demand: Distributions, period: int, low: int, size: int) -> Floats:
    """Return one period's masses on the cells of `size` units, from the cell `low` up."""
    first, last = math.floor(demand.lows[period]), math.ceil(demand.highs[period])
    cells = last // size + 2 - low
    if last - first <= _FEW_UNITS or demand.demand.pmf is not None:
        units = np.arange(first, last + 1)
        mass = np.diff(demand.cdf(period, units[:-1] + 0.5), prepend=0.0, append=1.0)
        cell, within = np.divmod(units - low * size, size)
        upper = mass * within / size
        shared = np.bincount(cell, mass - upper, cells) + np.bincount(cell + 1, upper, cells)
        return np.asarray(np.maximum(shared, 0))
    # The chance of a higher cell is the mean, over the cell's units, of the chance of more units.
    higher = -np.diff(_loss(demand, period, size * np.arange(low, low + cells, dtype=float))) / size
    higher = np.minimum.accumulate(np.clip(higher, 0, 1))
    return -np.diff(higher, prepend=1.0, append=0.0)


def _loss(demand: Distributions, period: int, units: Floats) -> Floats:
    """Return the loss function E max(demand - units, 0) of demand that is rounded to whole units.

    The formulas for normal and gamma demand need a standard deviation of hundreds of units or more.
    """
    from scipy import special

    mean, sd, kind = demand.means[period], demand.sds[period], demand.demand.distribution
    beyond = 1 - demand.cdf(period, units + 0.5)
    mass = 1 - beyond - demand.cdf(period, units - 0.5)
    if kind in ("poisson", "negative-binomial"):
        return np.asarray((mean - units) * beyond + (mean + units * (sd**2 / mean - 1)) * mass)
    if kind == "normal":
        z = (mean - units) / sd
        loss = sd * (z * special.ndtr(z) + np.exp(-z * z / 2) / math.sqrt(math.tau))
    else:
        shape, x = (mean / sd) ** 2, units * mean / sd**2
        loss = mean * special.gammaincc(shape + 1, x) - units * special.gammaincc(shape, x)
    # Rounding to whole units turns the integral into its midpoint rule.
    return np.where(units == 0, demand.whole_mean(period), loss - mass / 24)
