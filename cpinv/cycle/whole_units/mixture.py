"""Holds the distribution of stock as a sum of histograms, each with cells of its own width.

At high volume no single grid will do. After a review to a level of 2,000,000, the position may be
exactly at that level with a chance of 0.9, and otherwise spread over a million units above it. The
first part needs cells of one unit, and the second cannot afford them. So each part is a histogram
whose cells are as narrow as its spread allows.

A histogram with cells of one unit is exact. A coarser one spreads each cell's mass evenly, with the
whole number n standing for the interval from n - 1/2 to n + 1/2, and keeps the true mean. It also
records how far the cells have distorted it, from which `Histogram.errors` estimates the error of
its figures.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpinv.demand.keys import Demand
from cpinv.demand.masses import Distributions
from propagators.cycle.evaluation import convolved
from propagators.numerics.arrays import Floats

CELLS = 1500  # the most cells in a histogram at a fineness of 1, unless demand is skewed
MOST_CELLS = 1_000_000
_NEGLIGIBLE = 1e-12


class Histogram(NamedTuple):
    """One part of a distribution of stock, in cells of equal width. Its mass may be below 1."""

    edge: float  # the lower edge of the first cell
    width: int  # of a cell: odd, so that a cell of whole numbers has one at its centre
    mass: Floats
    added_variance: float = 0.0  # by rounding to cells
    offset: float = 0.0  # how far its mass may lie from where it belongs

    def centres(self) -> Floats:
        """Return the stock at the middle of each cell."""
        return self.edge + self.width * np.arange(0.5, len(self.mass))

    def cdf(self, points: Floats) -> Floats:
        """Return the mass that lies below each of these points."""
        sums = np.zeros(len(self.mass) + 1)
        self.mass.cumsum(out=sums[1:])
        return np.interp((points - self.edge) / self.width, np.arange(len(sums)), sums)

    def cut(self, edge: float, width: int) -> "Histogram":
        """Return the part above `edge`, in cells of this width that have `edge` as a border."""
        first = max(0, math.floor((self.edge - edge) / width))
        stop = max(first, math.ceil((self.edge + self.width * len(self.mass) - edge) / width))
        sums = self.cdf(edge + width * np.arange(first, stop + 1.0))
        variance = self.added_variance + (width**2 - 1) / 6 * (len(self.mass) > 1)
        return Histogram(edge + first * width, width, sums[1:] - sums[:-1], variance, self.offset)

    def moment(self) -> float:
        """Return this part's contribution to the mean stock: its mass times its own mean."""
        return float(self.mass @ self.centres())

    def in_stock(self) -> tuple[float, float]:
        """Return what this part adds to the chance of no backlog and to the mean on hand."""
        cell = math.floor((-0.5 - self.edge) / self.width)  # the one that 0 begins in
        whole = max(0, cell + 1)
        above, bottom = self.mass[whole:], self.edge + whole * self.width
        chance = float(above.sum())
        held = chance * bottom + self.width * float(above @ np.arange(0.5, len(above)))
        if 0 <= cell < len(self.mass):
            share = float(self.mass[cell]) * (bottom + 0.5) / self.width
            chance, held = chance + share, held + share * max(0.0, bottom - 0.5) / 2
        return chance, held

    def peak_near(self, point: float) -> tuple[float, float]:
        """Return the largest mass of a cell near `point`, and the largest jump between two.

        A cell is near if the histogram's distortion could have moved its mass to `point`.
        """
        cell = math.floor((point - self.edge) / self.width)
        radius = 2 + int((3 * math.sqrt(self.added_variance) + self.offset) / self.width)
        masses = self.mass[max(0, cell - radius) : max(0, cell + radius + 1)].tolist()
        masses = [0.0] * (cell < radius) + masses + [0.0] * (cell + radius >= len(self.mass))
        jumps = [abs(a - b) for a, b in pairwise(masses)]
        return max(masses), max(jumps, default=0.0)

    def errors(self) -> tuple[float, float]:
        """Estimate how far each figure of `in_stock` may be from its value in whole units.

        An added variance v moves the chance by v/2 times the slope of the density at 0, and the
        mean by v/2 times the density. Both terms are doubled here for safety, and the spread within
        a cell is added to v. A spike, whose jump is as large as its own mass, may be on the wrong
        side of 0 altogether, so its whole mass counts as error.
        """
        if self.width == 1:
            return 0.0, 0.0
        peak, jump = self.peak_near(-0.5)
        spread = 0.25 + self.added_variance / self.width**2
        short = float(self.mass[: max(0, math.ceil(-self.edge / self.width))].sum())
        return (
            jump * (spread + jump / max(peak, 1e-300)) + peak * self.offset / self.width,
            peak * self.width * spread + short * self.offset,
        )


Mixture = list[Histogram]


def point_mass(units: float, chance: float = 1.0) -> Histogram:
    """Return an exact histogram in which the stock is `units`, with this chance."""
    return Histogram(units - 0.5, 1, np.array([chance]))


def shifted(stock: Mixture, units: float) -> Mixture:
    """Return the distribution of the stock plus `units`."""
    return [part._replace(edge=part.edge + units) for part in stock]


def reviewed(stock: Mixture, level: float) -> Mixture:
    """Return the distribution of the position after ordering up to `level`.

    The mass above the level stays where it is, and all other mass moves to the level itself.
    """
    by_width: dict[int, list[Histogram]] = {}
    for part in stock:
        above = part.cut(level + 0.5, part.width)
        if (chance := float(above.mass.sum())) > _NEGLIGIBLE:
            # Added variance moves mass across the level, and a spike may be on the wrong side.
            peak, jump = part.peak_near(level)
            misplaced = peak * above.added_variance / part.width
            misplaced += jump * (part.width - 1 + math.sqrt(part.added_variance)) / 2
            above = above._replace(offset=above.offset + min(misplaced / chance, part.width))
            by_width.setdefault(part.width, []).append(above)
    kept = [_summed(parts) for parts in by_width.values()]
    ordering = 1.0 - sum(float(part.mass.sum()) for part in kept)
    return [*kept, point_mass(level, ordering)] if ordering > _NEGLIGIBLE else kept


def _summed(parts: Mixture) -> Histogram:
    """Add histograms whose cells line up. Their distortions are averaged by mass."""
    if len(parts) == 1:
        return parts[0]
    edge, width = min(part.edge for part in parts), parts[0].width
    firsts = [round((part.edge - edge) / width) for part in parts]
    mass = np.zeros(max(at + len(part.mass) for at, part in zip(firsts, parts, strict=True)))
    variance = offset = 0.0
    for at, part in zip(firsts, parts, strict=True):
        mass[at : at + len(part.mass)] += part.mass
        chance = float(part.mass.sum())
        variance, offset = variance + chance * part.added_variance, offset + chance * part.offset
    total = float(mass.sum())
    return Histogram(edge, width, mass, variance / total, offset / total)


class Depletion:
    """Subtracts a period's demand from a histogram of stock, by convolution.

    Histograms get `fineness` times the usual number of cells. Demand is tabulated once for each
    period and width of cell.
    """

    def __init__(self, demand: Demand, fineness: int = 1) -> None:
        self._dists = dists = Distributions(demand)
        self._tables: dict[tuple[int, int], Histogram] = {}
        self._tabulated = 0  # cells, in all the tables
        self._ranges = (dists.highs - dists.lows).tolist()
        cvs = dists.sds / np.maximum(dists.means, 1e-300) * (demand.distribution != "normal")
        cells = np.minimum(CELLS * np.maximum(1.0, 4 * cvs**2), 200_000)
        self._cells = np.minimum(fineness * cells, MOST_CELLS).tolist()
        self.means = [dists.whole_mean(period) for period in range(demand.periods)]
        self.highs, self.sds = dists.highs.tolist(), dists.sds.tolist()

    def coarsened(self, part: Histogram, period: int) -> Histogram:
        """Return `part` in cells wide enough that it stays small after this period's demand.

        The mean is kept, by moving the whole histogram a little.
        """
        span = math.hypot(part.width * len(part.mass), self._ranges[period])
        width = 1 << max(0, math.ceil(math.log2(span / self._cells[period]))) | 1
        if width <= part.width:
            return part
        # Periods without demand leave a spike at the top, so the top cell is centred on it.
        top = part.edge + part.width * (len(part.mass) - 0.5)
        count = math.ceil((top - part.edge) / width + 0.5)
        wider = part.cut(top - (count - 0.5) * width, width)
        correction = (part.moment() - wider.moment()) / float(part.mass.sum())
        return wider._replace(edge=wider.edge + correction, offset=wider.offset + abs(correction))

    def after(self, part: Histogram, period: int) -> Histogram:
        """Return the histogram of the stock in `part` less this period's demand."""
        part = self.coarsened(part, period)
        demand = self._table(period, part.width)
        first, mass = convolved(part.mass, demand.mass)
        edge = part.edge + demand.edge + (first + 0.5) * part.width
        variance = part.added_variance + demand.added_variance
        return Histogram(edge, part.width, mass, variance, part.offset + demand.offset)

    def _table(self, period: int, width: int) -> Histogram:
        """Return the histogram of minus the period's demand, moved to have the true mean."""
        if (period, width) not in self._tables:
            if self._tabulated > 4 * MOST_CELLS:
                self._tables, self._tabulated = {}, 0
            table = self._cells_of(period, width)
            self._tabulated += len(table.mass)
            correction = self.means[period] - table.moment() if width > 1 else 0.0
            top = table.edge + correction + width * len(table.mass)
            # The correction is right for demand within one cell. It may misplace wider demand.
            offset = abs(correction) if self._ranges[period] > width else 0.0
            sd, mass = self.sds[period], table.mass[::-1].copy()
            variance = ((width**2 - 1) / 12 if sd > width else sd * width / 2) * (width > 1)
            self._tables[period, width] = Histogram(-top, width, mass, variance, offset)
        return self._tables[period, width]

    def _cells_of(self, period: int, width: int) -> Histogram:
        """Return the histogram of the period's demand, read from its distribution function."""
        # Clipping leaves a spike at 0, which is kept in place as the centre of the first cell.
        edge = math.floor(self._dists.lows[period]) - width / 2
        count = math.ceil((math.ceil(self.highs[period]) + 0.5 - edge) / width)
        sums = np.zeros(count + 1)
        sums[1:-1], sums[-1] = self._dists.cdf(period, edge + width * np.arange(1.0, count)), 1.0
        return Histogram(edge, width, np.maximum(sums[1:] - sums[:-1], 0.0))


def quantiles(stock: Mixture, shares: tuple[float, ...]) -> list[float]:
    """Return the stock, in whole units, below which each of these shares of the mass lies."""
    borders = [part.edge + part.width * np.arange(len(part.mass) + 1.0) for part in stock]
    points = np.sort(np.concatenate(borders), kind="stable")
    below = np.sum([part.cdf(points) for part in stock], axis=0)
    return [float(round(x)) for x in np.interp(shares, below, points)]
