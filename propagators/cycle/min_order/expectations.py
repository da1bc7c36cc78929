"""Expectations over a partial plan's position, after a review with a minimum order.

From any one position, a higher level still never gives less stock. So within a cycle both service
and cost rise with the level. Raising the level by one moves only two masses, which makes it cheap
to try the levels in turn.
"""

from typing import NamedTuple

import numpy as np

from propagators.cycle.problem import Problem
from propagators.numerics.arrays import Floats, Record
from propagators.runtime.jit import inner

# A partial plan, up to just before its next review.
#   cost      its exact cost so far, with the multipliers
#   mean      its mean position
#   parent    the partial plan that it extends by one cycle; NONE if it has had no review
#   start     the period of its latest review
#   level     the level of that review
#   reviews   how many reviews it has made
#   top       its highest position
#   at        values[at + k] is the chance of the position top - k
#   size      the number of those masses. They are followed by as many sums: sum k adds up
#             the masses k, k + pack, k + 2 x pack and so on
PARTIAL = np.dtype(
    [("cost", "f8"), ("mean", "f8")]
    + [(name, "i8") for name in ("parent", "start", "level", "reviews", "top", "at", "size")]
)


class Curve(NamedTuple):
    """A function of the position, which is constant below its table and linear above it."""

    values: Floats  # the function at the positions from `low` up
    low: int  # the position of the first value
    slope: float  # the rise for each unit beyond the last value


@inner
def ordered_to(problem: Problem, position: int, level: int) -> int:
    """Return the position after a review to `level`, under the minimum order and the pack size."""
    if position >= level:
        return position
    if position + problem.min_order >= level:
        return position + problem.min_order
    return level + (position - level) % problem.pack if problem.pack > 1 else level


@inner
def curve_at(curve: Curve, position: int) -> float:
    """Return the value of the curve at `position`."""
    index, last = position - curve.low, len(curve.values) - 1
    return float(curve.values[max(0, min(index, last))] + curve.slope * max(0, index - last))


@inner
def expected(problem: Problem, values: Floats, partial: Record, curve: Curve, level: int) -> float:
    """Return the mean of `curve` over the partial plan's position after a review to `level`."""
    masses, total = values[partial["at"] : partial["at"] + partial["size"]], 0.0
    for k in range(len(masses)):
        total += masses[k] * curve_at(curve, ordered_to(problem, partial["top"] - k, level))
    return total


@inner
def moved_masses(
    problem: Problem, values: Floats, partial: Record, level: int
) -> tuple[float, float]:
    """Return the two masses that move when the level rises from `level` to `level` + 1.

    Both sit at exactly `level` after a review to it. The first was there already, and now starts to
    order, so it rises by the minimum. The second came there by an order, and rises by one pack.
    """
    k, at, size = partial["top"] - level, partial["at"], partial["size"]
    starting = values[at + k] if 0 <= k < size else 0.0
    k += problem.min_order
    if k < 0:
        k = k % problem.pack if problem.pack > 1 else 0
    return starting, values[at + size + k] if k < size else 0.0


@inner
def level_rise(problem: Problem, curve: Curve, level: int, moved: tuple[float, float]) -> float:
    """Return the change in the mean of `curve` as the level rises by one, given `moved_masses`."""
    here = curve_at(curve, level)
    by_minimum = curve_at(curve, level + problem.min_order)
    by_pack = curve_at(curve, level + problem.pack)
    return moved[0] * (by_minimum - here) + moved[1] * (by_pack - here)
