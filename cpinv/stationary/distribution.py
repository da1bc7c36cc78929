"""Demand over one or more periods, in whole units, and its loss functions."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cpinv.core.errors import InputError
from cpinv.demand import masses
from cpinv.stationary.instance import SteadyDemand
from propagators.numerics.arrays import Floats

MAX_UNITS = 1_000_000


class DemandDistribution:
    """`mass[k]` is P(D = k), and `tail[k]` is P(D >= k)."""

    def __init__(self, mass: Floats) -> None:
        self.mass = mass
        self.most = len(mass) - 1
        self.tail = np.append(np.cumsum(mass[::-1])[::-1], 0.0)
        self.tail[0] = 1.0
        self._short = np.cumsum(self.tail[:0:-1])[::-1]
        self.mean = float(self._short[0])
        self.variance = float(mass @ (np.arange(len(mass)) - self.mean) ** 2)

    @classmethod
    def of(cls, demand: SteadyDemand) -> Self:
        forecast = demand.one_period()
        _check_size(float(masses.Distributions(forecast).highs[0]), 1)
        rounded = cls(masses.tabulate(forecast).pmf(0))
        if 0 < rounded.mean < 1e-6:
            key = "mean" if demand.pmf is None else "pmf"
            raise InputError(
                f"demand.{key} leaves under a millionth of a whole unit a period, too little to "
                "plan for: write 0, or count demand in a smaller unit or over longer periods"
            )
        return rounded

    def over(self, periods: int) -> "DemandDistribution":
        """The distribution of total demand in this many periods."""
        if periods == 1:
            return self
        # The sum lies below this but for a negligible chance, as one period's is at most `most`.
        reach = periods * self.mean + 9 * math.sqrt(periods * self.variance) + 3 * self.most
        size = min(periods * self.most, math.ceil(reach)) + 1
        _check_size(size, periods)
        length = 1 << max(size, self.most).bit_length()
        mass = np.fft.irfft(np.fft.rfft(self.mass, length) ** periods, length)[:size]
        mass[mass < 1e-15] = 0.0  # rounding noise of the transform
        return DemandDistribution(np.trim_zeros(mass, "b") / mass.sum())

    def quantile(self, chance: float) -> int:
        """The least k with P(D <= k) >= chance."""
        return int(np.argmax(self.tail[1:] <= 1 - chance))

    def covered(self, stock: ArrayLike) -> Floats:
        """P(D <= stock)."""
        return np.asarray(1 - self.tail[np.maximum(np.minimum(stock, self.most) + 1, 0)])

    def short(self, stock: ArrayLike) -> Floats:
        """E max(D - stock, 0)."""
        within = np.maximum(np.minimum(stock, self.most), 0)
        return np.asarray(self._short[within] - np.minimum(stock, 0))

    def left(self, stock: ArrayLike) -> Floats:
        """E max(stock - D, 0)."""
        held = np.maximum(stock, 0)
        return np.asarray(np.maximum(held - self.mean + self.short(held), 0.0))


def _check_size(units: float, periods: int) -> None:
    if units > MAX_UNITS:
        span = "a period" if periods == 1 else f"the {periods:,} periods that an order covers"
        raise InputError(
            f"demand can come to {units:.3g} units in {span}, past the limit of {MAX_UNITS:,}: "
            "count it in a larger unit, such as cases"
        )


def shift_warnings(demand: SteadyDemand, rounded: DemandDistribution) -> tuple[str, ...]:
    if demand.mean is None or math.isclose(demand.mean, rounded.mean, rel_tol=masses.NOTABLE_SHIFT):
        return ()
    return (masses.SHIFTED.format(f" (from {demand.mean:.4g} to {rounded.mean:.4g})"),)
