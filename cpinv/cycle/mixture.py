"""A distribution of stock whose parts differ widely in scale.

At high volume no one grid serves: after a review a few units may matter at the level itself, while
the stock carried over spreads across millions. So stock is a sum of histograms, each as fine as
its own width allows. One with cells of a single unit is exact. A coarser one spreads each cell's
mass evenly, with whole number n standing for n - 1/2 to n + 1/2, and keeps its mean.
"""

import math
from typing import NamedTuple

import numpy as np

from cpinv.demand.keys import Demand
from cpinv.demand.masses import Laws
from propagators.arrays import Floats
from propagators.evaluation import convolved

CELLS = 1500  # the most in a histogram, unless demand is skewed
_NEGLIGIBLE = 1e-12


class Histogram(NamedTuple):
    edge: float  # the lower edge of the first cell
    width: int  # of a cell
    mass: Floats

    def centres(self) -> Floats:
        return self.edge + self.width * np.arange(0.5, len(self.mass))

    def below(self, points: Floats) -> Floats:
        sums = np.zeros(len(self.mass) + 1)
        self.mass.cumsum(out=sums[1:])
        return np.interp((points - self.edge) / self.width, np.arange(len(sums)), sums)

    def cut(self, edge: float, width: int) -> "Histogram":
        """The part above `edge`, in cells of this width that have `edge` as a border."""
        first = max(0, math.floor((self.edge - edge) / width))
        stop = max(first, math.ceil((self.edge + self.width * len(self.mass) - edge) / width))
        sums = self.below(edge + width * np.arange(first, stop + 1.0))
        return Histogram(edge + first * width, width, sums[1:] - sums[:-1])

    def moment(self) -> float:
        return float(self.mass @ self.centres())

    def in_stock(self) -> tuple[float, float]:
        """The chance of no backlog, and the mean positive stock."""
        centres = self.centres()
        share = np.minimum(np.maximum((centres + 0.5) / self.width + 0.5, 0.0), 1.0)
        # The mean of the part of each cell that counts as 0 or more.
        held = np.maximum(centres + (1 - share) * (self.width / 2), 0.0) * share
        return float(self.mass @ share), float(self.mass @ held)


Mixture = list[Histogram]


def certain(units: float, chance: float = 1.0) -> Histogram:
    return Histogram(units - 0.5, 1, np.array([chance]))


def raised(stock: Mixture, level: float) -> Mixture:
    """The position after ordering up to `level`."""
    by_width: dict[int, list[Histogram]] = {}
    for part in stock:
        above = part.cut(level + 0.5, part.width)
        if above.mass.sum() > _NEGLIGIBLE:
            by_width.setdefault(part.width, []).append(above)
    kept = []
    for width, parts in by_width.items():
        edge = min(part.edge for part in parts)
        offsets = [round((part.edge - edge) / width) for part in parts]
        mass = np.zeros(max(at + len(part.mass) for at, part in zip(offsets, parts, strict=True)))
        for at, part in zip(offsets, parts, strict=True):
            mass[at : at + len(part.mass)] += part.mass
        kept.append(Histogram(edge, width, mass))
    rest = 1.0 - sum(float(part.mass.sum()) for part in kept)
    return [*kept, certain(level, rest)] if rest > _NEGLIGIBLE else kept


class Depletion:
    """Takes each period's demand from a histogram."""

    def __init__(self, demand: Demand) -> None:
        self._laws = laws = Laws(demand)
        self._tables: dict[tuple[int, int], Histogram] = {}
        self._ranges = (laws.highs - laws.lows).tolist()
        cvs = laws.sds / np.maximum(laws.means, 1e-300) * (demand.distribution != "normal")
        self._cells = np.minimum(CELLS * np.maximum(1.0, 4 * cvs**2), 200_000).tolist()
        self.means = [self._mean(period) for period in range(demand.periods)]

    def coarsened(self, part: Histogram, period: int) -> Histogram:
        """`part` in cells wide enough for what this period's demand makes of it."""
        span = math.hypot(part.width * len(part.mass), self._ranges[period])
        width = 1 << max(0, math.ceil(math.log2(span / self._cells[period])))
        if width <= part.width:
            return part
        wider = part.cut(part.edge, width)
        drift = (part.moment() - wider.moment()) / float(part.mass.sum())
        return wider._replace(edge=wider.edge + drift)

    def after(self, part: Histogram, period: int) -> Histogram:
        part = self.coarsened(part, period)
        demand = self._table(period, part.width)
        first, mass = convolved(part.mass, demand.mass)
        return Histogram(part.edge + demand.edge + (first + 0.5) * part.width, part.width, mass)

    def _table(self, period: int, width: int) -> Histogram:
        """Minus the period's demand."""
        if (period, width) not in self._tables:
            if len(self._tables) > 200:
                self._tables.clear()
            table = self._cells_of(period, width)
            edge = table.edge + (self.means[period] - table.moment() if width > 1 else 0.0)
            top = edge + width * len(table.mass)
            self._tables[period, width] = Histogram(-top, width, table.mass[::-1].copy())
        return self._tables[period, width]

    def _cells_of(self, period: int, width: int) -> Histogram:
        edge = math.floor(self._laws.lows[period]) - 0.5
        count = math.ceil((math.ceil(self._laws.highs[period]) + 0.5 - edge) / width)
        sums = np.zeros(count + 1)
        sums[1:-1], sums[-1] = self._laws.cdf(period, edge + width * np.arange(1.0, count)), 1.0
        return Histogram(edge, width, np.maximum(sums[1:] - sums[:-1], 0.0))

    def _mean(self, period: int) -> float:
        """The mean after clipping at 0 and rounding; rounding moves a wide law by nothing."""
        mean, sd = float(self._laws.means[period]), float(self._laws.sds[period])
        if self._ranges[period] < 1000:
            return self._cells_of(period, 1).moment()
        if self._laws.demand.distribution != "normal":
            return mean
        z = mean / sd
        return mean * math.erfc(-z / math.sqrt(2)) / 2 + sd * math.exp(-z * z / 2) / math.sqrt(
            math.tau
        )


def quantiles(stock: Mixture, shares: tuple[float, ...]) -> list[float]:
    borders = [part.edge + part.width * np.arange(len(part.mass) + 1.0) for part in stock]
    points = np.sort(np.concatenate(borders), kind="stable")
    below = np.sum([part.below(points) for part in stock], axis=0)
    return [float(round(x)) for x in np.interp(shares, below, points)]
