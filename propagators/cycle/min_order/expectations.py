"""Expectations over a partial plan's position, once a review under a minimum order has raised it.

For one position, a higher level still never gives less stock. So within a cycle the tests and the
cost rise with the level, and going up by one moves only two masses.
"""

from typing import NamedTuple

import numpy as np

from propagators.cycle.problem import Problem
from propagators.numerics.arrays import Floats, Record
from propagators.runtime.jit import inner

# The position is top - k with the chance values[at + k]. After those masses come their sums from k
# on, a pack apart.
PARTIAL = np.dtype(
    [("cost", "f8"), ("mean", "f8")]
    + [(name, "i8") for name in ("parent", "start", "level", "reviews", "top", "at", "size")]
)


class Curve(NamedTuple):
    """A function of the position, from `low` up. It is flat below that, and linear beyond."""

    values: Floats
    low: int
    slope: float


@inner
def ordered_to(problem: Problem, position: int, level: int) -> int:
    if position >= level:
        return position
    if position + problem.min_order >= level:
        return position + problem.min_order
    return level + (position - level) % problem.pack if problem.pack > 1 else level


@inner
def curve_at(curve: Curve, position: int) -> float:
    index, last = position - curve.low, len(curve.values) - 1
    return float(curve.values[max(0, min(index, last))] + curve.slope * max(0, index - last))


@inner
def expected(problem: Problem, values: Floats, partial: Record, curve: Curve, level: int) -> float:
    masses, total = values[partial["at"] : partial["at"] + partial["size"]], 0.0
    for k in range(len(masses)):
        total += masses[k] * curve_at(curve, ordered_to(problem, partial["top"] - k, level))
    return total


@inner
def moved_masses(
    problem: Problem, values: Floats, partial: Record, level: int
) -> tuple[float, float]:
    """The two masses at `level` after a review to it that a level one higher lifts: the one that
    starts to order, by the minimum, and the one that had ordered, by a pack."""
    k, at, size = partial["top"] - level, partial["at"], partial["size"]
    starting = values[at + k] if 0 <= k < size else 0.0
    k += problem.min_order
    if k < 0:
        k = k % problem.pack if problem.pack > 1 else 0
    return starting, values[at + size + k] if k < size else 0.0


@inner
def level_rise(problem: Problem, curve: Curve, level: int, moved: tuple[float, float]) -> float:
    here = curve_at(curve, level)
    by_minimum, by_pack = (
        curve_at(curve, level + problem.min_order),
        curve_at(curve, level + problem.pack),
    )
    return moved[0] * (by_minimum - here) + moved[1] * (by_pack - here)
