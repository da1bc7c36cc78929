"""Demand paths: all of them where they are few, and otherwise an even sample.

A sample is a Korobov lattice: of n paths, path i has the uniform number i a^t / n in period t,
shifted at random and folded about one half. Every run of periods is then covered equally well,
whatever the horizon. Copies with independent shifts give a standard error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from cpinv.demand.pmf import Pmf
from propagators.numerics.arrays import Floats

# For each prime n, a multiplier a with a low P2 discrepancy over ten periods.
LATTICES = {251: 12, 1021: 208, 2039: 469, 4093: 1428, 8191: 1527, 65521: 17341}
SEARCH, FINAL, REPORT = range(3)  # streams: no stage sees the paths of another


@dataclass(frozen=True)
class Scenarios:
    """`demand(period)` has a value for each path. Weights sum to 1 over all the copies."""

    demand: Callable[[int], Floats]
    weights: Floats
    copies: int = 1

    def means(self, values: Floats) -> Floats:
        return copy_means(values, self.weights, self.copies)

    def remembered(self) -> "Scenarios":
        return Scenarios(cache(self.demand), self.weights, self.copies)


def copy_means(values: Floats, weights: Floats, copies: int) -> Floats:
    """The mean in each copy."""
    sums = np.einsum("ij,ij->i", values.reshape(copies, -1), weights.reshape(copies, -1))
    return np.asarray(copies * sums)


def standard_error(means: Floats) -> float:
    """Of the average of the copies' means. One copy is exact."""
    values, count = means.tolist(), len(means)
    centre = [math.fsum(values) / count] * count
    return math.dist(values, centre) / math.sqrt(count * (count - 1)) if count > 1 else 0.0


def with_margin(target: float, margin: float, means: Floats) -> float:
    """A target raised by `margin` standard errors of these means, and still short of 1."""
    return min(target + margin * standard_error(means), 1 - (1 - target) / 10)


def every_path(tables: list[Pmf], most: int) -> Scenarios | None:
    """Each possible path with its probability, if there are at most `most`."""
    outcomes, count = [], 1
    for table in tables:
        units, mass = table.outcomes
        outcomes.append((units, mass, count))
        count *= len(units)
        if count > most or table.grain > 1:
            return None
    paths, weights = np.arange(count), np.ones(count)
    for _, mass, stride in outcomes:
        weights *= mass[paths // stride % len(mass)]

    def demand(period: int) -> Floats:
        units, _, stride = outcomes[period]
        return np.asarray(units[paths // stride % len(units)])

    return Scenarios(demand, weights)


def lattice(tables: list[Pmf], size: int, copies: int, seed: int, stream: int) -> Scenarios:
    rng = np.random.default_rng([seed, stream])
    turns = rng.integers(size, size=(len(tables), copies))
    shifts = rng.random((len(tables), copies))
    paths = np.arange(size)

    def demand(period: int) -> Floats:
        order = paths * pow(LATTICES[size], period, size) % size
        if size < 1000:  # all copies at once, where that spares more time than it takes
            chances = 1 - np.abs((paths + shifts[period, :, None]) * (2 / size) - 1)
            places = (order + turns[period, :, None]) % size + size * np.arange(copies)[:, None]
            return tables[period].quantiles(chances.ravel())[places.ravel()]
        rows = []
        for turn, shift in zip(turns[period], shifts[period], strict=True):
            units = tables[period].quantiles(1 - np.abs((paths + shift) * (2 / size) - 1))
            rows.append(units.take(order + turn, mode="wrap"))
        return np.concatenate(rows)

    return Scenarios(demand, np.full(size * copies, 1 / (size * copies)), copies)
