"""A distribution of stock whose parts differ widely in scale.

At high volume no one grid serves: after a review a few units may matter at the level itself, while
the stock carried over spreads across millions. So stock is a sum of histograms, each as fine as
its own width allows. One with cells of a single unit is exact. A coarser one spreads each cell's
mass evenly, with whole number n standing for n - 1/2 to n + 1/2, and keeps its mean. It
also records how far that has distorted it, from which `doubts` estimates the error of its figures.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpinv.demand.keys import Demand
from cpinv.demand.masses import Distributions
from propagators.cycle.evaluation import convolved
from propagators.numerics.arrays import Floats

CELLS = 1500  # the most in a histogram, unless demand is skewed
MOST_CELLS = 1_000_000
_NEGLIGIBLE = 1e-12


class Histogram(NamedTuple):
    edge: float  # the lower edge of the first cell
    width: int  # of a cell: odd, so that a cell of whole numbers has one at its centre
    mass: Floats
    blur: float = 0.0  # the variance that rounding to cells has added
    offset: float = 0.0  # how far its mass may lie from where it belongs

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
        blur = self.blur + (width**2 - 1) / 6 * (len(self.mass) > 1)
        return Histogram(edge + first * width, width, sums[1:] - sums[:-1], blur, self.offset)

    def moment(self) -> float:
        return float(self.mass @ self.centres())

    def in_stock(self) -> tuple[float, float]:
        """The chance of no backlog, and the mean positive stock."""
        cell = math.floor((-0.5 - self.edge) / self.width)  # the one that 0 begins in
        whole = max(0, cell + 1)
        above, bottom = self.mass[whole:], self.edge + whole * self.width
        chance = float(above.sum())
        held = chance * bottom + self.width * float(above @ np.arange(0.5, len(above)))
        if 0 <= cell < len(self.mass):
            share = float(self.mass[cell]) * (bottom + 0.5) / self.width
            chance, held = chance + share, held + share * max(0.0, bottom - 0.5) / 2
        return chance, held

    def near(self, point: float) -> tuple[float, float]:
        """The largest mass of a cell around `point`, and the largest jump between two."""
        cell = math.floor((point - self.edge) / self.width)
        reach = 2 + int((3 * math.sqrt(self.blur) + self.offset) / self.width)
        masses = self.mass[max(0, cell - reach) : max(0, cell + reach + 1)].tolist()
        masses = [0.0] * (cell < reach) + masses + [0.0] * (cell + reach >= len(self.mass))
        jumps = [abs(a - b) for a, b in pairwise(masses)]
        return max(masses), max(jumps, default=0.0)

    def doubts(self) -> tuple[float, float]:
        """How far each figure of `in_stock` may be from its value in whole units.

        Added variance v moves the chance by v/2 times the slope of the density at 0, and the mean
        by v/2 times the density. Both are doubled here, and the cell's own spread is added. A
        spike, whose jump is as large as itself, may be on the wrong side of 0 altogether.
        """
        if self.width == 1:
            return 0.0, 0.0
        peak, jump = self.near(-0.5)
        spread = 0.25 + self.blur / self.width**2
        short = float(self.mass[: max(0, math.ceil(-self.edge / self.width))].sum())
        return (
            jump * (spread + jump / max(peak, 1e-300)) + peak * self.offset / self.width,
            peak * self.width * spread + short * self.offset,
        )


Mixture = list[Histogram]


def certain(units: float, chance: float = 1.0) -> Histogram:
    return Histogram(units - 0.5, 1, np.array([chance]))


def shifted(stock: Mixture, units: float) -> Mixture:
    return [part._replace(edge=part.edge + units) for part in stock]


def raised(stock: Mixture, level: float) -> Mixture:
    """The position after ordering up to `level`."""
    by_width: dict[int, list[Histogram]] = {}
    for part in stock:
        above = part.cut(level + 0.5, part.width)
        if (chance := float(above.mass.sum())) > _NEGLIGIBLE:
            # Blur carries mass across the level, and a spike may be on its wrong side altogether.
            peak, jump = part.near(level)
            misplaced = peak * above.blur / part.width
            misplaced += jump * (part.width - 1 + math.sqrt(part.blur)) / 2
            above = above._replace(offset=above.offset + min(misplaced / chance, part.width))
            by_width.setdefault(part.width, []).append(above)
    kept = [_joined(parts) for parts in by_width.values()]
    rest = 1.0 - sum(float(part.mass.sum()) for part in kept)
    return [*kept, certain(level, rest)] if rest > _NEGLIGIBLE else kept


def _joined(parts: Mixture) -> Histogram:
    """The sum of histograms whose cells line up."""
    if len(parts) == 1:
        return parts[0]
    edge, width = min(part.edge for part in parts), parts[0].width
    firsts = [round((part.edge - edge) / width) for part in parts]
    mass = np.zeros(max(at + len(part.mass) for at, part in zip(firsts, parts, strict=True)))
    blur = offset = 0.0
    for at, part in zip(firsts, parts, strict=True):
        mass[at : at + len(part.mass)] += part.mass
        chance = float(part.mass.sum())
        blur, offset = blur + chance * part.blur, offset + chance * part.offset
    total = float(mass.sum())
    return Histogram(edge, width, mass, blur / total, offset / total)


class Depletion:
    """Takes each period's demand from a histogram, with `fineness` times the usual cells."""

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
        """`part` in cells wide enough for what this period's demand makes of it."""
        span = math.hypot(part.width * len(part.mass), self._ranges[period])
        width = 1 << max(0, math.ceil(math.log2(span / self._cells[period]))) | 1
        if width <= part.width:
            return part
        # The top cell is centred on the top, where periods without demand leave a spike.
        top = part.edge + part.width * (len(part.mass) - 0.5)
        count = math.ceil((top - part.edge) / width + 0.5)
        wider = part.cut(top - (count - 0.5) * width, width)
        drift = (part.moment() - wider.moment()) / float(part.mass.sum())
        return wider._replace(edge=wider.edge + drift, offset=wider.offset + abs(drift))

    def after(self, part: Histogram, period: int) -> Histogram:
        part = self.coarsened(part, period)
        demand = self._table(period, part.width)
        first, mass = convolved(part.mass, demand.mass)
        edge = part.edge + demand.edge + (first + 0.5) * part.width
        blur, offset = part.blur + demand.blur, part.offset + demand.offset
        return Histogram(edge, part.width, mass, blur, offset)

    def _table(self, period: int, width: int) -> Histogram:
        """Minus the period's demand."""
        if (period, width) not in self._tables:
            if self._tabulated > 4 * MOST_CELLS:
                self._tables, self._tabulated = {}, 0
            table = self._cells_of(period, width)
            self._tabulated += len(table.mass)
            drift = self.means[period] - table.moment() if width > 1 else 0.0
            top = table.edge + drift + width * len(table.mass)
            # Demand within a cell belongs where the drift puts it. Wider demand may not.
            offset = abs(drift) if self.highs[period] - self._dists.lows[period] > width else 0.0
            blur = (width**2 - 1) / 12 if self.sds[period] > width else self.sds[period] * width / 2
            self._tables[period, width] = Histogram(
                -top, width, table.mass[::-1].copy(), blur * (width > 1), offset
            )
        return self._tables[period, width]

    def _cells_of(self, period: int, width: int) -> Histogram:
        # Clipping leaves a spike at 0, which is kept in place as the centre of the first cell.
        edge = math.floor(self._dists.lows[period]) - width / 2
        count = math.ceil((math.ceil(self.highs[period]) + 0.5 - edge) / width)
        sums = np.zeros(count + 1)
        sums[1:-1], sums[-1] = self._dists.cdf(period, edge + width * np.arange(1.0, count)), 1.0
        return Histogram(edge, width, np.maximum(sums[1:] - sums[:-1], 0.0))


def quantiles(stock: Mixture, shares: tuple[float, ...]) -> list[float]:
    borders = [part.edge + part.width * np.arange(len(part.mass) + 1.0) for part in stock]
    points = np.sort(np.concatenate(borders), kind="stable")
    below = np.sum([part.below(points) for part in stock], axis=0)
    return [float(round(x)) for x in np.interp(shares, below, points)]
