"""The distribution of one whole number, and the arithmetic that stock needs of it."""

from dataclasses import dataclass

import numpy as np

from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import NEGLIGIBLE


@dataclass(frozen=True, slots=True)
class Pmf:
    """P(value = low + k) is mass[k]. A part of a distribution sums to less than 1."""

    low: int
    mass: Floats

    @staticmethod
    def point(value: int, mass: float = 1.0) -> "Pmf":
        return Pmf(value, np.array([mass]))

    @property
    def high(self) -> int:
        return self.low + len(self.mass) - 1

    def mean(self) -> float:
        return float(self.mass @ np.arange(self.low, self.high + 1.0))

    def chance_below(self, value: int) -> float:
        return float(self.mass[: max(0, value - self.low)].sum())

    def cdf(self, low: int, high: int) -> Floats:
        """P(value <= k) for k from `low` to `high`."""
        sums = np.concatenate([[0.0], self.mass.cumsum()])
        return sums.take(np.arange(low - self.low + 1, high - self.low + 2), mode="clip")

    def quantile(self, chance: float) -> int:
        return min(self.low + int(self.mass.cumsum().searchsorted(chance)), self.high)

    def negated(self) -> "Pmf":
        return Pmf(-self.high, self.mass[::-1])

    def plus(self, other: "Pmf") -> "Pmf":
        """The sum of two independent values."""
        size = len(self.mass) + len(other.mass) - 1
        if min(len(self.mass), len(other.mass)) < 200:
            mass = np.convolve(self.mass, other.mass)
        else:
            padded = 1 << (size - 1).bit_length()
            product = np.fft.rfft(self.mass, padded) * np.fft.rfft(other.mass, padded)
            mass = np.maximum(np.fft.irfft(product, padded)[:size], 0.0)
        return Pmf(self.low + other.low, mass).trimmed()

    def at_least(self, floor: int) -> "Pmf":
        """The larger of the value and `floor`."""
        if floor <= self.low:
            return self
        cut = min(floor, self.high) - self.low
        mass = self.mass[cut:].copy()
        mass[0] += self.mass[:cut].sum()
        return Pmf(floor, mass)

    def at_most(self, ceiling: int) -> "Pmf":
        return self.negated().at_least(-ceiling).negated()

    def larger(self, other: "Pmf") -> "Pmf":
        """The larger of two independent values."""
        low, high = max(self.low, other.low), max(self.high, other.high)
        return Pmf(low, np.diff(self.cdf(low, high) * other.cdf(low, high), prepend=0.0))

    def joined(self, other: "Pmf") -> "Pmf":
        """Two parts of one distribution together."""
        low = min(self.low, other.low)
        mass = np.zeros(max(self.high, other.high) - low + 1)
        for part in (self, other):
            mass[part.low - low : part.high - low + 1] += part.mass
        return Pmf(low, mass)

    def trimmed(self) -> "Pmf":
        """With the negligible mass at both ends folded inwards."""
        kept = np.flatnonzero(self.mass >= NEGLIGIBLE / 10)
        if not len(kept):
            return Pmf.point(self.low, float(self.mass.sum()))
        first, last = int(kept[0]), int(kept[-1])
        mass = self.mass[first : last + 1].copy()
        mass[0] += self.mass[:first].sum()
        mass[-1] += self.mass[last + 1 :].sum()
        return Pmf(self.low + first, mass)
