"""A distribution of demand from a few of its quantiles.

Let z be the standard normal quantile of a probability. Normal demand is a straight line q(z), and
one skewed to the right bends upwards. The curve here is the parabola that best fits the given
quantiles, moved so that it passes through each of them. Beyond the highest it goes on as that
parabola, which gives an exponential tail like a gamma's, and it never bends down there. Where
the forecast has a mean as well, the tail is stretched until it accounts for that mean.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from cpinv.files.request import Quantiles
from propagators.numerics.arrays import Floats

REACH = 5.0  # the curve ends at this z, beyond which lies a chance of 3e-7
GRID = np.linspace(-REACH, REACH, 201)
TOLERANCE = 0.02  # standard deviations by which a normal fit may miss a quantile
NOISE = 0.06  # the standard error, in the same unit, of a quantile of 1,000 draws
MAX_STRETCH = 3.0


class Curves(NamedTuple):
    """Demand at each of the normal quantiles `z`, with a row for each period."""

    z: Floats
    demand: Floats

    def average(self, values: Floats) -> Floats:
        weights = np.diff(special.ndtr((self.z[1:] + self.z[:-1]) / 2), prepend=0.0, append=1.0)
        return np.asarray((values * weights).sum(axis=-1))

    def moments(self) -> tuple[Floats, Floats]:
        """Each period's mean and standard deviation, with demand below 0 counted as 0."""
        demand = np.maximum(self.demand, 0)
        means = self.average(demand)
        return means, np.sqrt(self.average((demand - means[:, None]) ** 2))

    def pmf(self, period: int) -> Floats:
        """P(0), P(1), ... when demand is rounded to whole units."""
        demand = self.demand[period]
        edges = np.arange(max(0, np.floor(demand[-1] + 0.5))) + (0.5 - 1e-9)  # halves go up
        below = special.ndtr(np.interp(edges, demand, self.z, left=-np.inf))
        return np.asarray(np.maximum(np.diff(below, prepend=0.0, append=1.0), 0))

    def gamma_sds(self, probability: float) -> Floats:
        """Spreads with which gammas of the same means reach the curves at `probability`."""
        means, sds = self.moments()
        z = special.ndtri(probability)
        wanted = np.array([np.interp(z, self.z, row) for row in self.demand])
        cvs = np.geomspace(1e-4, 5, 400)
        ratios = special.gammaincinv(cvs**-2, probability) * cvs**2
        rising = slice(int(ratios.argmax()) + 1)
        needed = np.interp(wanted / np.maximum(means, 1e-300), ratios[rising], cvs[rising])
        return np.asarray(np.maximum(sds, needed * means))


def normal_fit(quantiles: Quantiles, point: Floats | None) -> tuple[Floats, Floats, bool]:
    """The means and standard deviations of the nearest normals, and whether they fit."""
    z, values = special.ndtri(quantiles.probabilities), quantiles.values
    if point is None:
        centred = z - z.mean()
        point = values.mean(axis=1) - z.mean() * (values * centred).sum(axis=1) / (centred**2).sum()
    sds = np.maximum(((values - point[:, None]) * z).sum(axis=1) / (z * z).sum(), 0)
    misses = (values - point[:, None] - sds[:, None] * z) / np.maximum(sds, 1e-9)[:, None]
    noise = NOISE * quantiles.sampled
    lasting = abs(misses.mean(axis=0)).max() - 3 * noise / np.sqrt(len(values))
    return point, sds, bool(max(abs(misses).max() - 5 * noise, lasting) <= TOLERANCE)


def skewed_fit(quantiles: Quantiles, point: Floats | None) -> Curves:
    z, values = special.ndtri(quantiles.probabilities), quantiles.values
    # Some tools give the median again under the name of the mean.
    is_mean = point is not None and 0 in z and not np.allclose(point, values[:, z == 0].T)
    if point is not None and 0 not in z:
        is_mean = quantiles.around_mean
        medians = _medians(z, values, point) if is_mean else point
        values = np.sort(np.column_stack([values, medians]), axis=1)
        z = np.sort(np.append(z, 0.0))
    grid = np.union1d(GRID, z)
    curves = Curves(grid, np.array([_curve(grid, z, row) for row in values]))
    return _stretched(curves, z[-1], point) if is_mean and point is not None else curves


def _medians(z: Floats, values: Floats, means: Floats) -> Floats:
    """The parabola a + b z + c z^2 has the mean a + c, and the median a."""
    if len(z) < 2 or abs(z * z - 1).max() < 0.3:  # too little to tell the two apart
        return means
    terms = np.column_stack([z, z * z - 1])
    bends = np.linalg.lstsq(terms, (values - means[:, None]).T)[0][1]
    lowest = values[:, z < 0].max(axis=1, initial=-np.inf)
    return np.asarray(np.clip(means - bends, lowest, values[:, z > 0].min(axis=1, initial=np.inf)))


def _curve(grid: Floats, z: Floats, values: Floats) -> Floats:
    bend, slope, _ = _parabola(*_unclipped(z, values))
    demand = (slope + bend * grid) * grid + np.interp(grid, z, values - (slope + bend * z) * z)
    # Neither end turns back. The upper one rises at least as fast as the last rise did.
    above, below = grid > z[-1], grid < z[0]
    last = max(int(np.searchsorted(values, values[-1])) - 1, 0)
    rise = (values[-1] - values[last]) / (z[-1] - z[last])
    demand[above] = np.maximum(demand[above], values[-1] + rise * (grid[above] - z[-1]))
    if bend > 0:
        demand[below] = values[0] + max(slope + 2 * bend * z[0], 0) * (grid[below] - z[0])
    # Each stretch stays between the quantiles at its ends, so that the curve can only rise.
    floors = np.append(-np.inf, values)[np.searchsorted(z, grid, side="right")]
    ceilings = np.append(values, np.inf)[np.searchsorted(z, grid)]
    return np.maximum.accumulate(np.clip(demand, floors, ceilings))


def _unclipped(z: Floats, values: Floats) -> tuple[Floats, Floats]:
    """A quantile of 0 may have been clipped, so the last such counts only for want of others."""
    zeros = int(np.searchsorted(values, 0, side="right")) if values[0] == 0 else 0
    first = zeros if len(z) - zeros >= 3 else max(0, min(zeros, len(z) - 1) - 1)
    return z[first:], values[first:]


def _parabola(z: Floats, values: Floats) -> Floats:
    """Coefficients from the highest power down. Two points give a line."""
    degree = min(2, len(z) - 1)
    return np.append(np.zeros(2 - degree), np.linalg.lstsq(np.vander(z, degree + 1), values)[0])


def _stretched(curves: Curves, top: float, means: Floats) -> Curves:
    """Put the part of the mean that the curve lacks into its tail, as an exponential excess."""
    excess = np.maximum(special.log_ndtr(-top) - special.log_ndtr(-curves.z), 0)
    lacking = np.maximum(means - curves.moments()[0], 0)
    at_top = curves.demand[:, curves.z == top]
    tail = curves.average(np.maximum(curves.demand - at_top, 0))
    # A mean far above the quantiles is not trusted, unless they are all 0 and say nothing.
    lacking = np.where(at_top[:, 0] > 0, np.minimum(lacking, (MAX_STRETCH - 1) * tail), lacking)
    return Curves(curves.z, curves.demand + lacking[:, None] * excess / curves.average(excess))
