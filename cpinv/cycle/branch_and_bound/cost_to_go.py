"""Estimates of the cost to go, by which a forward pass compares plans of different periods.

They decide only which partial plans are tracked closely, so any estimate leaves the bound valid.
"""

import math

import numpy as np

from propagators.cycle.bounds.filtering import Paths
from propagators.numerics.arrays import Floats


def scaled_estimate(paths: Paths, cost: float) -> Floats:
    """Return the bounds on the cost to go, scaled so that the shortest path comes to `cost`.

    `cost` is about that of the incumbent. If it is infinite, the bounds are returned as they are.
    """
    known = 0 < paths.length < math.inf and cost < math.inf
    return paths.after * (cost / paths.length) if known else paths.after


def neutral_estimate(paths: Paths, first: int) -> Floats:
    """Return an estimate that favours no review period from `first` on over another.

    The best way to each of those periods then looks equally good. A high unit cost decides which of
    them the best plan reviews in, by amounts that no bound foresees.
    """
    estimate, before = paths.after.copy(), paths.before[first:]
    np.subtract(paths.length, before, out=estimate[first:], where=before < math.inf)
    return estimate


def last_cycles_start(paths: Paths, passes: int) -> int:
    """Return the earliest period that the search over the last cycles may reach.

    It starts about six cycles and twelve periods from the end, and goes further back as `passes`
    grows.
    """
    horizon = len(paths.after) - 1
    cycle = horizon / max(1, len(paths.reviews))
    return max(0, horizon - round((12 + 6 * cycle) * 1.5**passes))
