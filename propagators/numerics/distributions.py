"""Probability masses of demand in whole units, for all periods in one flat array."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from propagators.numerics.arrays import Floats, Ints
from propagators.numerics.loops import copy, total_of
from propagators.runtime.jit import inner, kernel

NORMAL, GAMMA, POISSON, NEGATIVE_BINOMIAL = range(4)  # the kinds that `fill` takes

# Mass this small at either end of a distribution is folded into its neighbour. It is five
# orders of magnitude below the tolerance on a service level.
NEGLIGIBLE = 1e-14
# From this standard deviation up, a few terms of a series give each mass to within 1e-15.
SMOOTH = 6.0


class Masses(NamedTuple):
    """The demand of every period: P(demand in period t = lows[t] + k) is values[starts[t] + k]."""

    values: Floats  # the masses of all periods, one period after another
    starts: Ints  # where each period starts in `values`, and lastly where the final one ends
    lows: Ints  # each period's least demand

    @classmethod
    def of(cls, pmfs: Sequence[ArrayLike]) -> Self:
        """Build the masses from a list P(0), P(1), ... for each period."""
        rows = [np.asarray(row, dtype=float) for row in pmfs]
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        masses = cls(np.concatenate(rows), starts, np.zeros(len(rows), np.int64))
        trim(masses)
        return masses

    def row(self, period: int) -> Floats:
        """Return the period's masses, from its least demand up."""
        return self.values[self.starts[period] : self.starts[period + 1]]

    def pmf(self, period: int) -> Floats:
        """Return the period's masses from a demand of 0 up: P(0), P(1), ..."""
        return np.concatenate([np.zeros(self.lows[period]), self.row(period)])

    def moments(self) -> tuple[Floats, Floats]:
        """Return each period's mean and standard deviation."""
        firsts, sizes = self.starts[:-1], np.diff(self.starts)
        values = self.values[: self.starts[-1]]
        units = np.arange(len(values)) - np.repeat(firsts, sizes)
        means = np.add.reduceat(values * units, firsts)
        squares = np.add.reduceat(values * (units - np.repeat(means, sizes)) ** 2, firsts)
        return self.lows.astype(float) + means, np.sqrt(squares)


class Demand(NamedTuple):
    """The demand of one period."""

    masses: Floats  # masses[k] is P(demand = low + k)
    low: int  # the least demand


@inner
def demand_in(masses: Masses, period: int) -> Demand:
    """Return the demand of one period, as a view into `masses`."""
    row = masses.values[masses.starts[period] : masses.starts[period + 1]]
    return Demand(row, masses.lows[period])


def fill(masses: Masses, kind: int, means: Floats, sds: Floats) -> list[int]:
    """Write the masses of a `kind` of distribution, with these moments in each period.

    The caller has set `starts` and `lows`. The masses are right up to a factor, which `trim`
    removes.

    Returns the periods that are not written. Those have gamma demand with a deviation between 0
    and 1, which needs the incomplete gamma function. Each kind has a kernel of its own, so that
    only those in use are compiled.
    """
    if kind == NORMAL:
        _fill_normal(masses, means, sds)
    elif kind == GAMMA:
        _fill_gamma(masses, means, sds)
    else:
        _fill_counts(masses, means, means * (sds > 0) if kind == POISSON else sds * sds)
    return np.flatnonzero((sds > 0) & (sds < 1)).tolist() if kind == GAMMA else []


@kernel
def _fill_normal(masses: Masses, means: Floats, sds: Floats) -> None:
    """Write every period as a normal distribution, rounded to whole units."""
    for period in range(len(means)):
        row, low = demand_in(masses, period)
        if sds[period] == 0:
            _write_certain(row, low, means[period])
        else:
            _write_normal(row, low, means[period], sds[period])


@kernel
def _fill_gamma(masses: Masses, means: Floats, sds: Floats) -> None:
    """Write as a rounded gamma distribution each period whose deviation is 0, or 1 or more."""
    for period in range(len(means)):
        row, low = demand_in(masses, period)
        if sds[period] == 0:
            _write_certain(row, low, means[period])
        elif sds[period] >= 1:
            _write_gamma(row, low, means[period], sds[period])


@kernel
def _fill_counts(masses: Masses, means: Floats, variances: Floats) -> None:
    """Write every period as Poisson, or as negative binomial if its variance exceeds its mean."""
    for period in range(len(means)):
        row, low = demand_in(masses, period)
        if variances[period] == 0:
            _write_certain(row, low, means[period])
        else:
            _write_counts(row, low, means[period], variances[period])


@inner
def _write_certain(row: Floats, low: int, mean: float) -> None:
    """Put all the mass on the whole number nearest to `mean`. `row` starts at `low` units."""
    for k in range(len(row)):
        row[k] = 1.0 if low + k == math.floor(mean + 0.5 + 1e-9) else 0.0


@inner
def _exp(x: float) -> float:
    """Return exp(x) for x from -44 to 44, to 13 digits, in a form that vectorises.

    It sums the Taylor series at x / 128, and squares the result seven times.
    """
    x = max(x, -44.0) / 128
    high = 1 + x * (1 / 9) * (1 + x * (1 / 10) * (1 + x * (1 / 11) * (1 + x * (1 / 12))))
    middle = 1 + x * (1 / 5) * (1 + x * (1 / 6) * (1 + x * (1 / 7) * (1 + x * (1 / 8) * high)))
    root = 1 + x * (1 + x * (1 / 2) * (1 + x * (1 / 3) * (1 + x * (1 / 4) * middle)))
    root = _square(_square(_square(root)))
    return _square(_square(_square(_square(root))))


@inner
def _square(x: float) -> float:
    """Return x times x."""
    return x * x


@inner
def _write_normal(row: Floats, low: int, mean: float, sd: float) -> None:
    """Write a normal distribution, rounded to whole units, to a `row` that starts at `low`.

    The first and the last entry take all the mass beyond them.
    """
    below, scale = 0.0, 1.0 / (sd * math.sqrt(2.0))
    if sd < SMOOTH:
        for k in range(len(row)):
            up_to = 0.5 * math.erfc((mean - low - k - 0.5) * scale)
            row[k], below = up_to - below, up_to
        row[len(row) - 1] += 1.0 - below
        return
    # Integrate the density's Taylor series over each unit. Its derivatives are Hermite polynomials.
    half, height, centre = 0.25 / (sd * sd), scale / math.sqrt(math.pi), mean - low
    for k in range(len(row)):
        z = 2 * _square((np.int32(k) - centre) * scale)  # the square of the standard score
        terms = ((((z - 28) * z + 210) * z - 420) * z + 105) * (half / 72)
        terms = (((z - 15) * z + 45) * z - 15 + terms) * (half / 42)
        terms = ((z - 6) * z + 3 + terms) * (half / 20)
        row[k] = height * _exp(-0.5 * z) * (1 + (z - 1 + terms) * (half / 6))
    row[0] = 0.5 * math.erfc((centre - 0.5) * scale)
    row[len(row) - 1] = 0.5 * math.erfc((len(row) - 1.5 - centre) * scale)


@inner
def _write_counts(row: Floats, low: int, mean: float, variance: float) -> None:
    """Write Poisson or negative binomial masses, up to a factor, to a `row` that starts at `low`.

    Each mass follows from its neighbour. Going outwards from the mean keeps them from overflowing.
    """
    first, growth = mean * mean / variance, 1.0 - mean / variance
    middle = int(mean) - low
    row[middle] = 1.0
    for k in range(middle, len(row) - 1):
        row[k + 1] = row[k] * ((first + (low + k) * growth) / (low + k + 1))
    for k in range(middle - 1, -1, -1):
        row[k] = row[k + 1] * ((low + k + 1) / (first + (low + k) * growth))


@inner
def _write_gamma(row: Floats, low: int, mean: float, sd: float) -> None:
    """Write a rounded gamma distribution, up to a factor, to a `row` that starts at `low`.

    The density f is integrated over each unit by its Taylor series at the unit's centre. The
    equation x f'(x) = (shape - 1 - rate x) f(x) gives each coefficient from the two before it. The
    series converges slowly near 0 and for a narrow distribution, so there it is summed until its
    terms vanish.
    """
    shape, rate = (mean / sd) ** 2, mean / (sd * sd)
    slow_count = len(row) if sd < SMOOTH else min(len(row), max(0, 16 - low))
    smooth, first = row[slow_count:], low + slow_count
    for k in range(len(smooth)):
        smooth[k] = math.log1p((first + k - mean) / mean)
    for k in range(len(smooth)):  # a fixed number of terms, so that it vectorises
        x = first + float(np.int32(k))
        slope, half_step = shape - 1 - rate * x, 0.5 / x
        odd, second = _two_terms(1, 0.0, 1.0, slope, half_step, rate)
        odd, fourth = _two_terms(3, odd, second, slope, half_step, rate)
        odd, sixth = _two_terms(5, odd, fourth, slope, half_step, rate)
        odd, eighth = _two_terms(7, odd, sixth, slope, half_step, rate)
        odd, tenth = _two_terms(9, odd, eighth, slope, half_step, rate)
        total = 1 + second * (1 / 3) + fourth * 0.2 + sixth * (1 / 7)
        total = total + eighth * (1 / 9) + tenth * (1 / 11)
        smooth[k] = total * _exp((shape - 1) * smooth[k] - rate * (x - mean))
    for k in range(slow_count):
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
            slope, half_step = shape - 1 - rate * x, 0.5 / x
            odd, term, total = 0.0, 1.0, 1.0
            for n in range(1, 200, 2):
                odd, term = _two_terms(n, odd, term, slope, half_step, rate)
                total += term / (n + 2)  # odd powers cancel across the centre
                if abs(term) + abs(odd) < 1e-14:
                    break
        row[k] = density * total


@inner
def _two_terms(
    n: int, before: float, term: float, slope: float, half_step: float, rate: float
) -> tuple[float, float]:
    """Return terms n and n + 1 of the gamma density's series, half a unit from the centre x.

    `before` and `term` are the two previous terms, `slope` is shape - 1 - rate x, and `half_step`
    is 0.5 / x.
    """
    odd = ((slope - n + 1) * term - 0.5 * rate * before) * (half_step * (1 / n))
    return odd, ((slope - n) * odd - 0.5 * rate * term) * (half_step * (1 / (n + 1)))


@inner
def trimmed(row: Floats) -> tuple[int, int]:
    """Fold negligible end masses inwards, in place, and return the start and stop of the rest."""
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
        row = demand_in(masses, period).masses
        total = total_of(row)
        for k in range(len(row)):
            row[k] *= 1.0 / total
        first, stop = trimmed(row)
        masses.starts[period] = used
        masses.lows[period] += first
        copy(row[first:stop], masses.values[used:])
        used += stop - first
    masses.starts[len(masses.lows)] = used
