"""The plans that a search still considers: first reviews, cycles, and each cycle's levels."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from propagators.cycle.pricing import Opening
from propagators.cycle.problem import Problem
from propagators.numerics.arrays import Floats, Ints, Records
from propagators.runtime.jit import kernel

CYCLE = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("low", "i8"),  # the range of its level
        ("high", "i8"),
        ("bound", "f8"),  # on its cost
        ("stock", "f8"),  # a bound on its mean opening position
    ]
)


class Domain(NamedTuple):
    openings: Floats  # the cost before a first review in each period; infinite if ruled out
    cycles: Records  # in order of start, then end

    def with_review(self, period: int, review: bool) -> "Domain":
        """The plans that do, or do not, review in this period."""
        start, end, openings = self.cycles["start"], self.cycles["end"], self.openings.copy()
        if review:
            openings[period + 1 :] = math.inf
            return Domain(openings, self.cycles[(start >= period) | (end <= period)])
        openings[period] = math.inf
        return Domain(openings, self.cycles[(start != period) & (end != period)])

    def with_level(self, period: int, low: int, high: int) -> "Domain":
        """The plans whose level in this period, if it is a review, lies in this range."""
        cycles = self.cycles.copy()
        own = cycles["start"] == period
        cycles["low"][own] = np.maximum(cycles["low"][own], low)
        cycles["high"][own] = np.minimum(cycles["high"][own], high)
        return Domain(self.openings, cycles[cycles["low"] <= cycles["high"]])


def all_plans(
    problem: Problem,
    start: Opening,
    closed: Iterable[int] = (),
    forced: Iterable[int] = (),
    min_cycle: int | None = None,
    max_cycle: int | None = None,
) -> Domain:
    """Every plan that has no review in a `closed` period and one in each `forced` period."""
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
    masses, horizon, count = problem.masses, problem.reviewable, 0
    # A level that covers the most that all later periods can ask for passes every later test,
    # so a higher one adds cost and nothing else.
    most = masses.starts[-1] - len(masses.lows)
    for period in range(len(masses.lows)):
        most += masses.lows[period]
    for start in range(horizon):
        floor = problem.periods[start]["floor"]
        for end in range(start + 1, latest[start] + 1):
            if usable[start] and usable[end] and (end - start >= shortest or end == horizon):
                cycle = out[count]
                cycle["start"], cycle["end"], cycle["bound"], cycle["stock"] = start, end, 0.0, 0.0
                cycle["low"], cycle["high"] = floor, floor + min(most, problem.max_level)
                count += 1
        most -= masses.lows[start] + masses.starts[start + 1] - masses.starts[start] - 1
    return count
