"""Probability masses of demand in whole units, for all periods in one flat array."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from propagators.arrays import Flags, Floats, Ints
from propagators.runtime.jit import inner, kernel

NORMAL, GAMMA, POISSON, NEGATIVE_BINOMIAL = range(4)

# Mass this small at either end of a distribution is folded into its neighbour. It is five
# orders of magnitude below the tolerance on a service level.
NEGLIGIBLE = 1e-14


class Masses(NamedTuple):
    """P(demand in period t = lows[t] + k) is values[starts[t] + k], up to starts[t + 1]."""

    values: Floats
    starts: Ints
    lows: Ints

    @classmethod
    def of(cls, pmfs: Sequence[ArrayLike]) -> Self:
        """From a list P(0), P(1), ... for each period."""
        rows = [np.asarray(row, dtype=float) for row in pmfs]
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        masses = cls(np.concatenate(rows), starts, np.zeros(len(rows), np.int64))
        trim(masses)
        return masses

    def row(self, period: int) -> Floats:
        return self.values[self.starts[period] : self.starts[period + 1]]

    def pmf(self, period: int) -> Floats:
        """P(0), P(1), ... in the period with this index."""
        return np.concatenate([np.zeros(self.lows[period]), self.row(period)])

    def moments(self) -> tuple[Floats, Floats]:
        """Each period's mean and standard deviation."""
        firsts, sizes = self.starts[:-1], np.diff(self.starts)
        values = self.values[: self.starts[-1]]
        units = np.arange(len(values)) - np.repeat(firsts, sizes)
        means = np.add.reduceat(values * units, firsts)
        squares = np.add.reduceat(values * (units - np.repeat(means, sizes)) ** 2, firsts)
        return self.lows.astype(float) + means, np.sqrt(squares)


@kernel
def fill(masses: Masses, kind: int, means: Floats, sds: Floats, done: Flags) -> None:
    """Write each period's masses, up to a factor that `trim` removes.

    Gamma demand narrower than a unit is not `done`: it needs the incomplete gamma function.
    """
    for period in range(len(means)):
        row = masses.values[masses.starts[period] : masses.starts[period + 1]]
        low, mean, sd = masses.lows[period], means[period], sds[period]
        done[period] = not (kind == GAMMA and 0 < sd < 1)
        if sd == 0:
            for k in range(len(row)):
                row[k] = 1.0 if low + k == math.floor(mean + 0.5 + 1e-9) else 0.0
        elif kind == NORMAL:
            below = 0.0
            for k in range(len(row)):
                up_to = 0.5 * math.erfc((mean - low - k - 0.5) / (sd * math.sqrt(2.0)))
                row[k], below = up_to - below, up_to
            row[len(row) - 1] += 1.0 - below
        elif kind != GAMMA:
            _fill_counts(row, low, mean, mean if kind == POISSON else sd * sd)
        elif done[period]:
            _fill_gamma(row, low, mean, sd)


@inner
def _fill_counts(row: Floats, low: int, mean: float, variance: float) -> None:
    """Poisson or negative binomial, outwards from the mean so that nothing overflows."""
    first, growth = mean * mean / variance, 1.0 - mean / variance
    middle = int(mean) - low
    row[middle] = 1.0
    for k in range(middle, len(row) - 1):
        row[k + 1] = row[k] * ((first + (low + k) * growth) / (low + k + 1))
    for k in range(middle - 1, -1, -1):
        row[k] = row[k + 1] * ((low + k + 1) / (first + (low + k) * growth))


@inner
def _fill_gamma(row: Floats, low: int, mean: float, sd: float) -> None:
    """Integrate the density f over each unit, by its Taylor series at the unit's centre.

    x f'(x) = (shape - 1 - rate x) f(x) gives each coefficient from the two before it.
    """
    shape, rate = (mean / sd) ** 2, mean / (sd * sd)
    for k in range(len(row)):
        x = max(low + k, 0.5)
        density = math.exp((shape - 1) * math.log1p((x - mean) / mean) - rate * (x - mean))
        if low + k == 0:  # the series of the incomplete gamma function, over 0 to 0.5
            term = total = 0.5 / shape
            n = 1
            while density > 0 and term > 1e-17 * total:
                term *= 0.5 * rate / (shape + n)
                total += term
                n += 1
        else:
            slope, reach = shape - 1 - rate * x, 0.5 / x
            before, term, total = 0.0, 1.0, 1.0
            for n in range(1, 200):
                before, term = term, ((slope - n + 1) * term - 0.5 * rate * before) * (reach / n)
                if n % 2 == 0:  # odd powers cancel across the centre
                    total += term / (n + 1)
                    if abs(term) + abs(before) < 1e-14:
                        break
        row[k] = density * total


@inner
def trimmed(row: Floats) -> tuple[int, int]:
    """Fold negligible mass at both ends inwards, and return the slice that is left."""
    first, last = 0, len(row) - 1
    while first < last and row[first] < NEGLIGIBLE:
        row[first + 1] += row[first]
        first += 1
    while first < last and row[last] < NEGLIGIBLE:
        row[last - 1] += row[last]
        last -= 1
    return first, last + 1


@kernel
def trim(masses: Masses) -> None:
    """Scale each period to a sum of 1, drop its negligible ends, and close up the gaps."""
    used = 0
    for period in range(len(masses.lows)):
        row = masses.values[masses.starts[period] : masses.starts[period + 1]]
        total = 0.0
        for k in range(len(row)):
            total += row[k]
        for k in range(len(row)):
            row[k] /= total
        first, stop = trimmed(row)
        masses.starts[period] = used
        masses.lows[period] += first
        for k in range(first, stop):
            masses.values[used] = row[k]
            used += 1
    masses.starts[len(masses.lows)] = used
