"""The piecewise linear cost of each cycle, as in Rossi, Kilic and Tarim (2015).

The demand from a review to the end of a period is cut into regions, and each region is replaced by
its mean. The loss function is then piecewise linear, with a breakpoint at each of those means, and
by Jensen's inequality it is never too high.
"""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from cpinv.cycle.grid import choose_grid, running_totals
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.shortage.cells import still_due
from cpinv.cycle.shortage.recursion import demand_on
from propagators.numerics.arrays import Floats

PIECES = 10  # the linear pieces of a loss function, which is one more than its regions


class Lines(NamedTuple):
    """The costs of the cycles that start at one review, as functions of the position after it.

    There is a row for each cycle, the shortest first. A cycle's cost is the highest of its row's
    lines.
    """

    slopes: Floats  # [cycle, line], in rising order along a row
    intercepts: Floats  # [cycle, line]: the line's value at a position of 0

    def at(self, position: float) -> Floats:
        """Return the cost of each cycle from this position."""
        costs: Floats = (self.slopes * position + self.intercepts).max(axis=1)
        return costs


@cache
def normal_regions() -> tuple[Floats, Floats]:
    """Return the chance and the mean of each region of the standard normal distribution.

    The cuts between regions are chosen so that the largest error of the loss function is the same
    in each.
    """
    from scipy.optimize import fsolve

    normal = NormalDist()
    below, density = np.vectorize(normal.cdf), np.vectorize(normal.pdf)

    def regions(cuts: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the chance, the mean and the largest error of each region between the cuts."""
        chances, densities = np.r_[0, below(cuts), 1], np.r_[0, density(cuts), 0]
        means = -np.diff(densities) / np.diff(chances)
        # The error is largest at a region's mean.
        errors = means * (below(means) - chances[:-1]) + density(means) - densities[:-1]
        return np.diff(chances), means, errors

    def unevenness(cuts: Floats, /) -> Floats:
        """Return the differences between the errors of adjacent regions, which should be 0."""
        return np.diff(regions(cuts)[2])

    cuts = fsolve(unevenness, np.linspace(-1.6, 1.6, PIECES - 2))
    return regions(cuts)[:2]


class Pieces:
    """Builds the `Lines` of an instance's cycles.

    Amounts are in steps, and a position counts every open order.
    """

    def __init__(self, instance: CycleInstance) -> None:
        """Convert the costs to steps, and tabulate demand unless it is normal."""
        self._instance, step = instance, instance.unit_size
        self._due = still_due(instance)
        self._holding = np.multiply(instance.holding_costs, step)
        self._shortage = np.multiply(instance.shortage_costs, step)
        self.means = np.divide(instance.demand.means, step)
        if instance.demand.distribution != "normal":
            self._size = round(choose_grid(instance).step / step)
            self._masses = demand_on(instance, self._size)

    def cycle_lines(self, start: int) -> Lines:
        """Return the cost of each cycle that begins in `start`, from when its order arrives."""
        return self.lines(start, start + self._instance.lead_time)

    def lines(self, start: int, first: int) -> Lines:
        """Return the cost from the period `first` to each later one, by the position in `start`.

        Below all breakpoints every period is short, which gives the first line. Each breakpoint of
        a period in the cycle then raises the slope by its region's chance times holding plus
        shortage.
        """
        chances = normal_regions()[0]
        breakpoints = self._region_means(start)[first - start :] + self._due[first:, None]
        holding, shortage = self._holding[first:, None], self._shortage[first:, None]
        order = breakpoints.argsort(axis=None)
        rises = ((holding + shortage) * chances).ravel()[order]
        counted = order // len(chances) <= np.arange(len(breakpoints))[:, None]
        slopes = np.c_[-shortage.cumsum(), counted * rises]
        all_short = (shortage[:, 0] * (breakpoints @ chances)).cumsum()
        intercepts = np.c_[all_short, counted * -rises * breakpoints.ravel()[order]]
        return Lines(slopes.cumsum(axis=1), intercepts.cumsum(axis=1))

    def _region_means(self, start: int) -> Floats:
        """Return the mean of each region, in a row for the demand from `start` to each period.

        Demand that is not normal is cut at the same chances as normal demand.
        """
        instance, (chances, normal_means) = self._instance, normal_regions()
        if instance.demand.distribution == "normal":
            sds = np.sqrt(np.square(instance.demand.sds[start:]).cumsum()) / instance.unit_size
            return np.asarray(self.means[start:].cumsum()[:, None] + np.outer(sds, normal_means))
        rows, cuts = [], np.r_[0, chances.cumsum()]
        for low, total in running_totals(self._masses, start, instance.periods):
            sums = np.append(0, (total * np.arange(len(total))).cumsum())
            below_cuts = np.interp(cuts, np.append(0, total.cumsum()), sums)
            rows.append(low + np.diff(below_cuts) / chances)
        return np.asarray(np.multiply(rows, self._size))
