"""Demand as probability masses on whole steps."""

import math
from collections.abc import Sequence

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.notices import InPeriod, Notice, When
from cpinv.demand.keys import CONTINUOUS, Demand
from propagators.numerics import distributions
from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import Masses

MAX_POINTS = 30_000_000  # over all periods: 240 MB
MAX_POINTS_A_PERIOD = 2_000_000
NOTABLE_SHIFT = 0.03
SHIFTED = (
    "demand is counted in whole units and never below 0, which moves the mean{}; for small or "
    "widely spread demand, the poisson or negative-binomial distribution keeps the mean"
)

_KINDS = {
    "normal": distributions.NORMAL,
    "gamma": distributions.GAMMA,
    "poisson": distributions.POISSON,
    "negative-binomial": distributions.NEGATIVE_BINOMIAL,
}


class Distributions:
    """Each period's distribution, before it is counted in steps."""

    def __init__(self, demand: Demand) -> None:
        self.demand = demand
        self.means, self.sds = np.array(demand.means), np.array(demand.sds)
        self.lows, self.highs = self._supports()

    def _supports(self) -> tuple[Floats, Floats]:
        """Limits beyond which less than 1e-13 of the mass lies."""
        if self.demand.pmf is not None:
            return np.zeros_like(self.means), np.array([len(row) - 1.0 for row in self.demand.pmf])
        # All four kinds are sub-gamma: P(d > mean + sd sqrt(2t) + scale t) <= exp(-t). Here t = 32.
        reach = 8 * self.sds
        highs = self.means + reach
        if self.demand.distribution != "normal":
            highs += 32 * self.sds**2 / np.maximum(self.means, 1e-300)
        return np.maximum(self.means - reach, 0), highs

    def cdf(self, period: int, x: Floats) -> Floats:
        """P(d < x) in the period with this index. Demand at x, half a step, is to round up."""
        from scipy import special

        mean, sd = self.means[period], self.sds[period]
        if self.demand.pmf is not None:
            sums = np.concatenate([[0.0], np.cumsum(self.demand.pmf[period])])
            return np.asarray(sums[np.clip(np.ceil(x), 0, len(sums) - 1).astype(int)] / sums[-1])
        if sd == 0:
            return np.asarray(x > mean + 1e-9, dtype=float)
        if self.demand.distribution == "normal":
            return np.asarray(special.ndtr((x - mean) / sd))
        if self.demand.distribution == "gamma":
            return np.asarray(special.gammainc((mean / sd) ** 2, np.maximum(x, 0) * mean / sd**2))
        count = np.maximum(np.ceil(x) - 1, 0)
        if self.demand.distribution == "poisson":
            below = special.pdtr(count, mean)
        else:
            below = special.betainc(mean**2 / (sd**2 - mean), count + 1, mean / sd**2)
        return np.where(x <= 0, 0.0, below)

    def whole_mean(self, period: int) -> float:
        """The mean of a parametric law after clipping at 0 and rounding to whole units."""
        from scipy import special

        mean, sd = float(self.means[period]), float(self.sds[period])
        if self.demand.distribution not in CONTINUOUS:
            return mean
        low, high = math.floor(self.lows[period]), math.ceil(self.highs[period])
        if high - low < 1000:
            above = 1 - self.cdf(period, np.arange(low + 0.5, high, dtype=float))
            return float(low + above.sum())
        if low > 0:  # rounding moves a wide, smooth law by nothing
            return mean
        # Sum the survival over the first units, where the density may jump or be unbounded. From
        # there on the sum is an integral, less the midpoint rule's error.
        units = 64
        above = 1 - self.cdf(period, np.arange(0.5, units + 1, dtype=float))
        if self.demand.distribution == "normal":
            z = (mean - units) / sd
            rest = sd * (z * float(special.ndtr(z)) + math.exp(-z * z / 2) / math.sqrt(math.tau))
        else:
            shape, x = (mean / sd) ** 2, units * mean / sd**2
            weighted, plain = special.gammaincc([shape + 1, shape], x).tolist()
            rest = mean * weighted - units * plain
        return float(above[:-1].sum() + rest - (above[-2] - above[-1]) / 24)


def tabulate(demand: Demand, step: float = 1.0, *, down: bool = False) -> Masses:
    """Each period's demand, rounded to the nearest whole number of steps, halves up.

    With `down`, demand in whole units is rounded down to a whole `step` of them.
    """
    dists = Distributions(demand)
    lows = np.floor(dists.lows / step)
    sizes = np.ceil(dists.highs / step) - lows + 1
    _check_size(dists, sizes, step)
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes.astype(np.int64), out=starts[1:])
    masses = Masses(np.empty(starts[-1]), starts, lows.astype(np.int64))
    left: Sequence[int] = range(len(sizes))
    if demand.pmf is not None and step == 1:
        masses.values[:] = np.concatenate(demand.pmf)
        left = ()
    elif (demand.distribution in CONTINUOUS and not down) or step == 1:
        kind = _KINDS[demand.distribution]
        left = distributions.fill(masses, kind, dists.means / step, dists.sds / step)
    for period in left:
        steps = lows[period] + np.arange(sizes[period] - 1)
        edges = (steps + 1) * step - 0.5 if down else (steps + 0.5) * step
        row = np.diff(dists.cdf(period, edges), prepend=0.0, append=1.0)
        masses.row(period)[:] = np.maximum(row, 0)
    distributions.trim(masses)
    return masses


def _check_size(dists: Distributions, sizes: Floats, step: float) -> None:
    widest = int(sizes.argmax())
    if dists.highs.sum() / step > 1e15:
        raise InputError(f"demand comes to over 1e15 steps of {step:g}: count it in a larger unit")
    if sizes[widest] > MAX_POINTS_A_PERIOD or sizes.sum() > MAX_POINTS:
        form = (
            f"demand needs a grid of {sizes.sum():.3g} points ({sizes[widest]:.3g} in {{period}}, "
            f"with mean {dists.means[widest]:g} and sd {dists.sds[widest]:g}), past "
            f"the limit of {MAX_POINTS:.3g} ({MAX_POINTS_A_PERIOD:.3g} a period): "
            "check the spread, or count demand in a larger unit or step"
        )
        raise InputError(Notice(form, period=InPeriod(widest + 1)))


def shift_warnings(demand: Demand, counted_means: Sequence[float]) -> list[str]:
    """Warn where clipping at 0 and rounding have moved a mean by more than a few percent."""
    moved = [
        (period, given, counted)
        for period, (given, counted) in enumerate(zip(demand.means, counted_means, strict=True), 1)
        if not math.isclose(given, counted, rel_tol=NOTABLE_SHIFT, abs_tol=1e-6)
    ]
    if not moved:
        return []
    _, given, counted = max(moved, key=lambda row: abs(row[2] - row[1]))
    most = f"({'at most ' * (len(moved) > 1)}from {given:.4g} to {counted:.4g})"
    return [Notice(SHIFTED, When([period for period, _, _ in moved]), most)]
