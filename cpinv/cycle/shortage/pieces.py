"""The piecewise linear cost of each cycle, as in Rossi, Kilic and Tarim (2015).

Demand from a review to the end of a period is cut into regions, and each region is replaced by its
mean. The loss function is then piecewise linear, and by Jensen's inequality never too high.
"""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from cpinv.cycle.grid import choose_grid
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.shortage.cells import still_due
from cpinv.cycle.shortage.recursion import demand_on
from propagators.cycle.evaluation import convolved
from propagators.numerics.arrays import Floats

PIECES = 10


class Lines(NamedTuple):
    """A row for each cycle from one review, the shortest first. Its cost is the highest line."""

    slopes: Floats
    intercepts: Floats

    def at(self, position: float) -> Floats:
        costs: Floats = (self.slopes * position + self.intercepts).max(axis=1)
        return costs


@cache
def normal_regions() -> tuple[Floats, Floats]:
    """The chance and the mean of each region of the standard normal that leave equal errors."""
    from scipy.optimize import fsolve

    normal = NormalDist()
    below, density = np.vectorize(normal.cdf), np.vectorize(normal.pdf)

    def regions(cuts: Floats) -> tuple[Floats, Floats, Floats]:
        chances, densities = np.r_[0, below(cuts), 1], np.r_[0, density(cuts), 0]
        means = -np.diff(densities) / np.diff(chances)
        # The error is largest at a region's mean.
        errors = means * (below(means) - chances[:-1]) + density(means) - densities[:-1]
        return np.diff(chances), means, errors

    def unevenness(cuts: Floats, /) -> Floats:
        return np.diff(regions(cuts)[2])

    cuts = fsolve(unevenness, np.linspace(-1.6, 1.6, PIECES - 2))
    return regions(cuts)[:2]


class Pieces:
    """Amounts are in steps, and a position counts every open order."""

    def __init__(self, instance: CycleInstance) -> None:
        self._instance, step = instance, instance.unit_size
        self._due = still_due(instance)
        self._holding = np.multiply(instance.holding_costs, step)
        self._shortage = np.multiply(instance.shortage_costs, step)
        self.means = np.divide(instance.demand.means, step)
        if instance.demand.distribution != "normal":
            self._size = round(choose_grid(instance).step / step)
            self._masses = demand_on(instance, self._size)

    def lines(self, start: int) -> Lines:
        """The holding and shortage cost from `start` to the end of each period, from the first."""
        return self._lines(start, start)

    def cycle_lines(self, start: int) -> Lines:
        """The same from the period in which an order placed in `start` arrives."""
        return self._lines(start, start + self._instance.lead_time)

    def _lines(self, start: int, first: int) -> Lines:
        chances = normal_regions()[0]
        bends = self._region_means(start)[first - start :] + self._due[first:, None]
        holding, shortage = self._holding[first:, None], self._shortage[first:, None]
        order = bends.argsort(axis=None)
        rises = ((holding + shortage) * chances).ravel()[order]
        counted = order // len(chances) <= np.arange(len(bends))[:, None]
        slopes = np.c_[-shortage.cumsum(), counted * rises]
        intercepts = np.c_[
            (shortage[:, 0] * (bends @ chances)).cumsum(), counted * -rises * bends.ravel()[order]
        ]
        return Lines(slopes.cumsum(axis=1), intercepts.cumsum(axis=1))

    def _region_means(self, start: int) -> Floats:
        """A row for the demand from `start` to the end of each period."""
        instance, (chances, normal_means) = self._instance, normal_regions()
        if instance.demand.distribution == "normal":
            sds = np.sqrt(np.square(instance.demand.sds[start:]).cumsum()) / instance.unit_size
            return np.asarray(self.means[start:].cumsum()[:, None] + np.outer(sds, normal_means))
        low, total, rows, cuts = 0, np.ones(1), [], np.r_[0, chances.cumsum()]
        for period in range(start, instance.periods):
            skipped, total = convolved(total, self._masses.row(period))
            low += skipped + int(self._masses.lows[period])
            sums = np.append(0, (total * np.arange(len(total))).cumsum())
            rows.append(
                low + np.diff(np.interp(cuts, np.append(0, total.cumsum()), sums)) / chances
            )
        return np.asarray(np.multiply(rows, self._size))
