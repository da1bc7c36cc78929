"""Each period's demand as a table of its distribution function.

A table has a point for every whole unit. Where those are too many it has one for every `grain`
units, exact at the points and linear between them.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cpinv.core.errors import InputError
from cpinv.demand.keys import Demand
from cpinv.demand.masses import Distributions, tabulate
from cpinv.perishable.stock_models.pmf import Pmf
from propagators.numerics.arrays import Floats

MAX_POINTS = 12_000_000  # over all periods
MAX_POINTS_A_PERIOD = 2**17
MAX_TOTAL = 1e15
POINTS_A_DEVIATION = 50  # linear between so many points, a normal table is right to 1e-5


class Table(NamedTuple):
    """cdf[i] = P(d <= low + i * grain), and there is no demand below `low`."""

    cdf: Floats
    low: float
    grain: float

    @property
    def high(self) -> float:
        return self.low + self.grain * (len(self.cdf) - 1)

    @property
    def chance_of_none(self) -> float:
        return 0.0 if self.low else float(self.cdf[0])

    def mean(self) -> float:
        above = float((1 - self.cdf).sum())
        return self.low + self.grain * above - (self.grain - 1) / 2 * (1 - float(self.cdf[0]))

    def losses(self) -> Floats:
        """The mean demand beyond each point."""
        above = 1 - self.cdf
        steps = self.grain * above[1:] + (self.grain + 1) / 2 * (above[:-1] - above[1:])
        return np.append(steps[::-1].cumsum()[::-1], 0.0)

    def outcomes(self) -> tuple[Floats, Floats]:
        """Each possible demand and its chance, on a table of whole units."""
        mass = np.diff(self.cdf, prepend=0.0)
        points = np.flatnonzero(mass)
        return np.asarray(self.low + points, float), mass[points]

    def quantiles(self, chances: Floats) -> Floats:
        if self.grain == 1:
            return np.asarray(self.low + self.cdf.searchsorted(chances), dtype=float)
        points = np.interp(chances, self.cdf, np.arange(len(self.cdf)))
        return np.asarray(self.low + np.ceil(self.grain * points))

    def pmf(self, grain: int = 1) -> Pmf:
        """Demand to the nearest multiple of `grain`, counted in those."""
        if grain == self.grain == 1:
            return Pmf(int(self.low), np.diff(self.cdf, prepend=0.0))
        first, last = math.floor(self.low / grain), math.ceil(self.high / grain)
        edges = (np.arange(first, last) + 0.5) * grain - 0.5
        points = self.low + self.grain * np.arange(len(self.cdf))
        below = np.interp(edges, points, self.cdf, left=0.0)
        return Pmf(first, np.diff(below, prepend=0.0, append=1.0))


def demand_tables(demand: Demand) -> list[Table]:
    dists = Distributions(demand)
    if dists.highs.sum() > MAX_TOTAL:
        raise InputError(f"demand comes to over {MAX_TOTAL:g} units: count it in a larger unit")
    most = min(MAX_POINTS_A_PERIOD, MAX_POINTS // demand.periods)
    if demand.pmf is None and (dists.highs - dists.lows).max() > most:
        return [_coarse(dists, period, most) for period in range(demand.periods)]
    masses = tabulate(demand)
    sums = [masses.row(period).cumsum() for period in range(demand.periods)]
    return [Table(s / s[-1], float(low), 1.0) for s, low in zip(sums, masses.lows, strict=True)]


def _coarse(dists: Distributions, period: int, most: int) -> Table:
    low, high, sd = (
        math.floor(dists.lows[period]),
        math.ceil(dists.highs[period]),
        dists.sds[period],
    )
    grain = max(1, math.ceil((high - low) / most))
    if grain > max(1, sd / POINTS_A_DEVIATION):
        raise InputError(
            f"demand in period {period + 1}, with mean {dists.means[period]:g} and sd {sd:g}, has "
            "too long a tail to tabulate: check the spread, or plan fewer periods"
        )
    cdf = dists.cdf(period, np.arange(low, high + grain, grain) + 0.5)
    cdf[-1] = 1.0
    return Table(np.maximum.accumulate(cdf), float(low), float(grain))


def needs(tables: Sequence[Table], targets: Sequence[float]) -> Iterator[int]:
    """For each period in turn, the least fresh stock that meets its target with no more orders.

    The answers are exact on tables of whole units, and otherwise within a grain for each period.
    """
    grain, used = 1, Pmf.point(0)
    for table, target in zip(tables, targets, strict=True):
        if table.grain > grain:
            so_far = Table(used.mass.cumsum(), used.low * grain, grain)
            used, grain = so_far.pmf(int(table.grain)), int(table.grain)
        used = used.plus(table.pmf(grain))
        yield used.quantile(target) * grain + grain // 2
