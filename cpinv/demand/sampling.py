"""Random demand and confidence intervals for the simulators.

Nothing here is shared with the evaluators, so that a simulation is a check on them.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cpinv.demand.keys import Demand

Z95 = 1.959963984540054
BLOCK = 16_384  # runs drawn at a time: memory stays flat, and a block fits in the cache


def blocks(runs: int, size: int = BLOCK) -> Iterator[int]:
    """Sizes of the blocks that make up `runs`."""
    return (min(size, runs - done) for done in range(0, runs, size))


class Sampler:
    """Draws a period's demand as a whole number of steps, held in floats."""

    def __init__(self, demand: Demand, step: float = 1.0) -> None:
        self._demand, self._step = demand, step
        self._means, self._sds = demand.means, demand.sds
        self._tables = [self._table(period) for period in range(demand.periods)]

    def draw(self, rng: np.random.Generator, period: int, size: int) -> NDArray[np.float64]:
        """`size` independent demands in the period with this index."""
        mean, sd, table = self._means[period], self._sds[period], self._tables[period]
        kind = self._demand.distribution
        if table is not None:
            # Counts of each value, shuffled, are independent draws, and the quickest to make.
            units = np.repeat(np.arange(len(table), dtype=float), rng.multinomial(size, table))
            rng.shuffle(units)
        elif sd == 0:
            units = np.full(size, mean, float)
        elif kind == "normal":
            units = rng.standard_normal(size) * sd + mean
        elif kind == "gamma":
            units = rng.standard_gamma((mean / sd) ** 2, size) * (sd * sd / mean)
        elif kind == "poisson":
            units = rng.poisson(mean, size).astype(float)
        else:
            shape = mean * mean / (sd * sd - mean)
            units = rng.negative_binomial(shape, mean / (sd * sd), size).astype(float)
        if table is not None and self._step == 1:
            return units
        units /= self._step
        units += 0.5 + 1e-9
        return np.maximum(np.floor(units, out=units), 0.0, out=units)

    def horizon(self, rng: np.random.Generator, size: int) -> Iterator[NDArray[np.float64]]:
        """`size` independent demands in each period in turn."""
        return (self.draw(rng, period, size) for period in range(self._demand.periods))

    def _table(self, period: int) -> NDArray[np.float64] | None:
        """P(0), P(1), ... for demand in whole units, where that is a short list."""
        mean, sd, kind = self._means[period], self._sds[period], self._demand.distribution
        if self._demand.pmf is not None:
            weights = np.array(self._demand.pmf[period])
            return np.asarray(weights / weights.sum())
        if kind == "normal" or sd == 0 or (kind == "gamma" and self._step != 1):
            return None
        top = mean + 10 * sd + 40 * sd * sd / mean
        if top > 8000:
            return None
        count = np.arange(math.ceil(top))
        if kind == "gamma":
            from scipy.special import gammainc

            below = gammainc((mean / sd) ** 2, (count + 0.5) * mean / (sd * sd))
            return np.diff(np.maximum.accumulate(below), prepend=0.0)
        if kind == "poisson":
            ratios = mean / (count + 1)
        else:
            ratios = (mean * mean + count * (sd * sd - mean)) / ((count + 1) * sd * sd)
        logs = np.concatenate([[0.0], np.cumsum(np.log(ratios))])
        weights = np.exp(logs - logs.max())
        return np.asarray(weights / weights.sum())


class Average:
    """The running mean of blocks of samples, and its standard error."""

    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, 0.0, 0.0

    def add(self, samples: NDArray[np.float64]) -> None:
        size, mean = len(samples), float(samples.mean())
        shift, self.count = mean - self.mean, self.count + size
        self._squares += size * (float(samples.var()) + shift**2 * (1 - size / self.count))
        self.mean += shift * size / self.count

    @property
    def standard_error(self) -> float:
        return math.sqrt(self._squares / max(self.count - 1, 1) / self.count)

    @property
    def interval(self) -> tuple[float, float]:
        return self.mean - Z95 * self.standard_error, self.mean + Z95 * self.standard_error


def share_interval(share: float, runs: int) -> tuple[float, float]:
    """Wilson's 95% interval, which stays honest at a share of 0 or 1."""
    pull = Z95 * Z95 / runs
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull * pull / 4) / (1 + pull)
    return max(0.0, min(share, centre - half)), min(1.0, max(share, centre + half))
