"""Each item's factor: its own errors, and those of the other items where its own are few."""

from collections.abc import Sequence

import numpy as np

from cpinv.calibration.errors import Evidence
from propagators.numerics.arrays import Floats

BORROWED = 6.0  # the other items count for this many of an item's own stretches
MOST_BORROWED = 4.0  # times the square of an item's own factor, once it has that many itself


def pooled(evidence: Sequence[Evidence], volumes: Floats | None) -> Floats:
    """The factors of items whose spreads are of one kind. Some item must have errors.

    A factor on bare means rises with volume, so those items also give their `volumes`.
    """
    squares = np.array([own.square for own in evidence])
    stretches = np.array([own.stretches for own in evidence])
    weights = np.minimum(stretches, BORROWED)
    scale = np.ones(len(squares)) if volumes is None else _by_volume(squares, weights, volumes)
    common = scale * np.average(squares / scale, weights=weights)
    # A few small errors are as likely luck as skill, so they cannot narrow a spread by much.
    common = np.maximum(common, (weights.sum() * common + 2) / (weights.sum() + 2))
    ceiling = np.where(stretches < BORROWED, np.inf, np.maximum(1, MOST_BORROWED * squares))
    borrowed = BORROWED * np.minimum(common, ceiling)
    return np.asarray(np.sqrt((stretches * squares + borrowed) / (stretches + BORROWED)))


def _by_volume(squares: Floats, weights: Floats, volumes: Floats) -> Floats:
    """Taylor's law: variance goes as a power of the mean, from 1 (Poisson) to 2 (a fixed cv)."""
    x, y = np.log(volumes), np.log(np.maximum(squares, 0.1))
    x -= np.average(x, weights=weights)
    # Where the known items are of one volume, the power is taken as halfway.
    power = ((weights * x) @ y + 0.5) / ((weights * x) @ x + 1)
    return np.asarray(np.exp(np.clip(power, 0, 1) * x))
