"""Guesses at the cost still to come, which tell a sweep where to look. Any guess is valid."""

import math

import numpy as np

from propagators.cycle.bounds.filtering import Paths
from propagators.numerics.arrays import Floats


def scaled_guide(paths: Paths, cost: float) -> Floats:
    """The bound on the cost still to come, scaled to the cost of the best plan."""
    known = 0 < paths.length < math.inf and cost < math.inf
    return paths.after * (cost / paths.length) if known else paths.after


def level_guide(paths: Paths, first: int) -> Floats:
    """From period `first` on, the best way to each period looks as good as that to any other.

    A unit cost decides which of them the best plan reviews in, by sums that no bound foresees.
    """
    guide, before = paths.after.copy(), paths.before[first:]
    np.subtract(paths.length, before, out=guide[first:], where=before < math.inf)
    return guide


def ending_start(paths: Paths, sweeps: int) -> int:
    """The earliest period that the backward search may reach, after this many sweeps."""
    horizon = len(paths.after) - 1
    cycle = horizon / max(1, len(paths.reviews))
    return max(0, horizon - round((12 + 6 * cycle) * 1.5**sweeps))
