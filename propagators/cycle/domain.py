"""The plans that a search still considers: first reviews, cycles, and each cycle's levels."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from propagators.cycle.pricing import Opening
from propagators.cycle.problem import Problem
from propagators.numerics.arrays import Floats, Ints, Records
from propagators.runtime.jit import kernel

# A cycle that plans may still use. Both bounds hold for every plan of the domain that uses it.
CYCLE = np.dtype(
    [
        ("start", "i8"),  # the period of its review
        ("end", "i8"),  # the period of the next review
        ("low", "i8"),  # the lowest level that it may have
        ("high", "i8"),  # the highest
        ("bound", "f8"),  # a lower bound on its cost
        ("stock", "f8"),  # a lower bound on the mean position after its review
    ]
)


class Domain(NamedTuple):
    """A set of plans. Each is a first review followed by a chain of `cycles` to the end.

    The last entry of `openings` stands for the plan that has no review at all.
    """

    openings: Floats  # the cost before a first review in each period; infinite if ruled out
    cycles: Records  # CYCLE records, in order of start and then of end

    def with_review(self, period: int, review: bool) -> "Domain":
        """Return the plans that have a review in `period`, or if not `review` those without."""
        start, end, openings = self.cycles["start"], self.cycles["end"], self.openings.copy()
        if review:
            openings[period + 1 :] = math.inf
            return Domain(openings, self.cycles.compress((start >= period) | (end <= period)))
        openings[period] = math.inf
        return Domain(openings, self.cycles.compress((start != period) & (end != period)))

    def with_level(self, period: int, low: int, high: int) -> "Domain":
        """Return the plans whose level in `period`, if they review there, is `low` to `high`."""
        cycles = self.cycles.copy()
        own = cycles["start"] == period
        cycles["low"][own] = np.maximum(cycles["low"][own], low)
        cycles["high"][own] = np.minimum(cycles["high"][own], high)
        return Domain(self.openings, cycles.compress(cycles["low"] <= cycles["high"]))


def all_plans(
    problem: Problem,
    start: Opening,
    closed: Iterable[int] = (),
    forced: Iterable[int] = (),
    min_cycle: int | None = None,
    max_cycle: int | None = None,
) -> Domain:
    """Return every plan that has no review in a `closed` period and one in each `forced` period.

    No cycle is longer than `max_cycle`, nor is the wait for the first review. No cycle but the last
    is shorter than `min_cycle`. The cycles' bounds start at 0.
    """
    horizon = problem.reviewable
    longest = min(max_cycle or horizon, horizon)
    usable = np.ones(horizon + 1, np.int64)
    usable[[period for period in closed if period < horizon]] = 0
    latest = np.minimum(np.arange(longest, horizon + longest + 1), horizon)
    first = longest
    for period in forced:
        np.minimum(latest[:period], period, out=latest[:period])
        first = min(first, period if period < horizon else -1)
    openings = np.where(start.passes * usable > 0, start.costs, math.inf)
    openings[first + 1 :] = math.inf
    cycles = np.empty(horizon * (horizon + 1) // 2, CYCLE)
    count = _list_cycles(problem, usable, latest, min(min_cycle or 1, horizon), cycles)
    return Domain(openings, cycles[:count])


@kernel
def _list_cycles(problem: Problem, usable: Ints, latest: Ints, shortest: int, out: Records) -> int:
    """Write each allowed cycle to `out` with its full range of levels, and return their number.

    A cycle starts and ends in `usable` periods, and ends no later than `latest[start]`.
    """
    masses, horizon, count = problem.masses, problem.reviewable, 0
    # A level that covers the largest possible demand of all later periods meets every later
    # constraint, so a higher one adds cost and nothing else.
    max_demand = masses.starts[-1] - len(masses.lows)
    for period in range(len(masses.lows)):
        max_demand += masses.lows[period]
    for start in range(horizon):
        floor = problem.periods[start]["floor"]
        for end in range(start + 1, latest[start] + 1):
            if usable[start] and usable[end] and (end - start >= shortest or end == horizon):
                cycle = out[count]
                cycle["start"], cycle["end"], cycle["bound"], cycle["stock"] = start, end, 0.0, 0.0
                cycle["low"], cycle["high"] = floor, floor + min(max_demand, problem.max_level)
                count += 1
        max_demand -= masses.lows[start] + masses.starts[start + 1] - masses.starts[start] - 1
    return count
