"""The distribution of one whole number, such as a period's demand or the stock that it leaves."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import NEGLIGIBLE

_FFT_FROM = 200  # masses in the shorter of two distributions, from which a transform is quicker


class Pmf:
    """The distribution of a whole number X, where `mass[k]` is P(X = low + k).

    For example, `Pmf(2, np.array([0.25, 0.75]))` is 2 or 3. A part of a distribution, such as the
    outcomes with a backlog, has masses that sum to less than 1.

    A very wide distribution keeps one mass for every `grain` units. Then `mass[0]` is P(X = low),
    and `mass[k]` is spread evenly over the `grain` values that end at `low + k * grain`. The
    properties, `outcomes`, `quantiles` and `rounded` allow for that. The other methods need a grain
    of 1, which `rounded` gives.

    Tables are computed on first use and then kept, so `mass` must not change after that.
    """

    def __init__(self, low: int, mass: Floats, grain: int = 1) -> None:
        self.low, self.mass, self.grain = low, mass, grain
        self.high = low + grain * (len(mass) - 1)

    @staticmethod
    def point(value: int, mass: float = 1.0) -> "Pmf":
        """A number that is certain to be `value`."""
        return Pmf(value, np.array([mass]))

    @staticmethod
    def from_cdf(low: int, cdf: Floats, grain: int = 1) -> "Pmf":
        """The distribution that has this `cdf`, which is kept exactly as it is given."""
        pmf = Pmf(low, cdf.copy(), grain)
        pmf.mass[1:] -= cdf[:-1]
        pmf.cdf = cdf
        return pmf

    @cached_property
    def cdf(self) -> Floats:
        """Entry k is P(X <= low + k * grain)."""
        return self.mass.cumsum()

    @cached_property
    def tail(self) -> Floats:
        """Entry k is the sum of `mass[k:]`, down to a last entry of 0.

        It is summed from the top, so a small chance keeps the digits that `1 - cdf` would lose.
        """
        return np.concatenate([[1.0], self.mass[:0:-1].cumsum()[::-1], [0.0]])

    @cached_property
    def losses(self) -> Floats:
        """The loss function: entry k is the mean by which X exceeds `low + k * grain`."""
        steps = self.tail[1:]
        if self.grain > 1:
            steps = self.grain * steps - (self.grain - 1) / 2 * np.append(self.mass[1:], 0.0)
        return steps[::-1].cumsum()[::-1].copy()

    @cached_property
    def mean(self) -> float:
        if self.high == self.low:
            return float(self.low)
        # This is `low + losses[0]`, without the memory that the tables would keep.
        tail = self.mass[:0:-1].cumsum()
        return float(self.low + self.grain * tail.cumsum()[-1] - (self.grain - 1) / 2 * tail[-1])

    @cached_property
    def variance(self) -> float:
        """The variance, with each mass counted at the top of its grain."""
        return float(self.mass @ (np.arange(self.low, self.high + 1, self.grain) - self.mean) ** 2)

    @property
    def chance_of_none(self) -> float:
        """P(X = 0), for a number that is never negative."""
        return 0.0 if self.low else float(self.mass[0])

    @cached_property
    def outcomes(self) -> tuple[Floats, Floats]:
        """The values that have any mass, and their masses."""
        points = np.flatnonzero(self.mass)
        return np.asarray(self.low + self.grain * points, float), self.mass[points]

    def chance_below(self, value: int) -> float:
        """P(X < value)."""
        return float(self.mass[: max(0, value - self.low)].sum())

    def mean_above(self, value: int) -> float:
        """E max(X - value, 0) for one value. Unlike `short`, it builds no table."""
        above = self.mass[max(0, value - self.low) :]
        return float(above @ np.arange(max(0, self.low - value), self.high - value + 1.0))

    def covered(self, stock: ArrayLike) -> Floats:
        """P(X <= stock) for each stock."""
        return np.asarray(1 - self.tail.take(np.add(stock, 1 - self.low), mode="clip"))

    def short(self, stock: ArrayLike) -> Floats:
        """E max(X - stock, 0) for each stock."""
        above = np.subtract(stock, self.low)
        return np.asarray(self.losses.take(above, mode="clip") - np.minimum(above, 0))

    def left(self, stock: ArrayLike) -> Floats:
        """E max(stock - X, 0) for each stock."""
        held = np.maximum(stock, self.low)
        return np.asarray(np.maximum(held - self.mean + self.short(held), 0.0))

    def quantile(self, chance: float) -> int:
        """The least value with P(X <= value) >= chance."""
        return min(self.low + int(self.mass.cumsum().searchsorted(chance)), self.high)

    def quantiles(self, chances: Floats) -> Floats:
        """The quantile of each chance, which must not be above the last entry of `cdf`."""
        if self.grain == 1:
            return np.asarray(self.low + self.cdf.searchsorted(chances), dtype=float)
        points = np.interp(chances, self.cdf, np.arange(len(self.cdf)))
        return np.asarray(self.low + np.ceil(self.grain * points))

    def rounded(self, unit: int = 1) -> "Pmf":
        """X / unit, rounded to the nearest whole number. The result has a grain of 1."""
        if unit == self.grain == 1:
            return self
        first, last = math.floor(self.low / unit), math.ceil(self.high / unit)
        edges = (np.arange(first, last) + 0.5) * unit - 0.5
        below = np.interp(edges, np.arange(self.low, self.high + 1, self.grain), self.cdf, left=0.0)
        return Pmf(first, np.diff(below, prepend=0.0, append=1.0))

    def shifted(self, units: int) -> "Pmf":
        """X + units."""
        return Pmf(self.low + units, self.mass)

    def negated(self) -> "Pmf":
        """-X."""
        return Pmf(-self.high, self.mass[::-1])

    def plus(self, other: "Pmf") -> "Pmf":
        """The sum of two independent values."""
        size = len(self.mass) + len(other.mass) - 1
        if min(len(self.mass), len(other.mass)) < _FFT_FROM:
            mass = np.convolve(self.mass, other.mass)
        else:
            padded = 1 << (size - 1).bit_length()
            product = np.fft.rfft(self.mass, padded) * np.fft.rfft(other.mass, padded)
            mass = np.maximum(np.fft.irfft(product, padded)[:size], 0.0)
        return Pmf(self.low + other.low, mass).trimmed()

    def sum_of(self, count: int, size: int) -> "Pmf":
        """The sum of `count` independent copies, of which the first `size` masses are kept.

        The caller chooses a `size` past which the sum has only a negligible chance.
        """
        padded = 1 << max(size, len(self.mass) - 1).bit_length()
        mass = np.fft.irfft(np.fft.rfft(self.mass, padded) ** count, padded)[:size]
        mass[mass < 1e-15] = 0.0  # rounding noise of the transform
        return Pmf(count * self.low, np.trim_zeros(mass, "b") / mass.sum())

    def at_least(self, floor: int) -> "Pmf":
        """The larger of X and `floor`."""
        if floor <= self.low:
            return self
        cut = min(floor, self.high) - self.low
        mass = self.mass[cut:].copy()
        mass[0] += self.mass[:cut].sum()
        return Pmf(floor, mass)

    def at_most(self, ceiling: int) -> "Pmf":
        """The smaller of X and `ceiling`."""
        return self.negated().at_least(-ceiling).negated()

    def larger(self, other: "Pmf") -> "Pmf":
        """The larger of two independent values."""
        low, high = max(self.low, other.low), max(self.high, other.high)
        values = np.arange(low, high + 1)
        own, others = (pmf.cdf.take(values - pmf.low, mode="clip") for pmf in (self, other))
        return Pmf(low, np.diff(own * others, prepend=0.0))

    def joined(self, other: "Pmf") -> "Pmf":
        """Two parts of one distribution together."""
        low = min(self.low, other.low)
        mass = np.zeros(max(self.high, other.high) - low + 1)
        for part in (self, other):
            mass[part.low - low : part.high - low + 1] += part.mass
        return Pmf(low, mass)

    def trimmed(self) -> "Pmf":
        """The same distribution, with the negligible mass at both ends folded inwards."""
        kept = np.flatnonzero(self.mass >= NEGLIGIBLE / 10)
        if not len(kept):
            return Pmf.point(self.low, float(self.mass.sum()))
        first, last = int(kept[0]), int(kept[-1])
        mass = self.mass[first : last + 1].copy()
        mass[0] += self.mass[:first].sum()
        mass[-1] += self.mass[last + 1 :].sum()
        return Pmf(self.low + first, mass)
