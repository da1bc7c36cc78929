"""Cost-based filtering by shortest paths over the cycles' bounds.

A plan is a path of cycles, and costs at least the sum of their bounds. So the shortest path bounds
the optimum, and the shortest path through a cycle bounds every plan that uses it.

A limit of K reviews enters as a Lagrange multiplier on each review, the `toll`: a plan within the
limit costs at least its length with the multipliers, less K of them.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.domain import Domain
from propagators.cycle.problem import Problem
from propagators.cycle.tables import fixed_cost
from propagators.numerics.arrays import Floats, Ints, Records
from propagators.runtime.jit import inner, kernel


class Paths(NamedTuple):
    before: Floats  # the shortest way to a review in each period
    after: Floats  # and from it to the end
    reviews: tuple[int, ...]  # on the shortest path
    toll: float

    @property
    def length(self) -> float:
        return float(self.before[-1])


def shortest_paths(domain: Domain, toll: float = 0.0) -> Paths:
    return _paths(domain.openings, domain.cycles, toll, 1.0)


def fewest_reviews(domain: Domain) -> Paths:
    """Paths whose length is their number of reviews."""
    return _paths(np.where(domain.openings < math.inf, 0.0, math.inf), domain.cycles, 1.0, 0.0)


def filter_cycles(problem: Problem, domain: Domain, paths: Paths, cutoff: float) -> Domain:
    """Remove each opening, cycle and level that is on no path of length `cutoff` or less."""
    cutoff = min(cutoff, 1e300)
    kept = np.empty_like(domain.cycles)
    count = _filter(problem, domain.cycles, paths.before, paths.after, cutoff - paths.toll, kept)
    openings = np.where(domain.openings + paths.after <= cutoff, domain.openings, math.inf)
    return Domain(openings, kept[:count])


def _paths(openings: Floats, cycles: Records, multiplier: float, weight: float) -> Paths:
    before, after = openings.copy(), np.empty_like(openings)
    following = np.empty(len(openings), np.int64)
    period = _shortest(cycles, multiplier, weight, before, after, following)
    reviews, onward = [], following.tolist()
    while 0 <= period < len(openings) - 1:
        reviews.append(period)
        period = onward[period]
    return Paths(before, after, tuple(reviews), multiplier)


@inner
def cost_line(problem: Problem, start: int, end: int) -> tuple[float, float]:
    """A rate and a constant: the cycle costs at least rate x (mean opening position) + constant.

    That is so because closing stock is never below the position less demand.
    """
    first, last = (
        problem.periods[start + problem.lead_time],
        problem.periods[end + problem.lead_time],
    )
    rate = last["holding_before"] - first["holding_before"]
    drain = last["drain_before"] - first["drain_before"]
    drain += 1e-14 * last["drain_before"] - rate * problem.periods[start]["mean_before"]
    if end == problem.reviewable:
        rate += problem.unit_cost
    return rate, fixed_cost(problem, start, end) - drain


@inner
def highest_level(rate: float, budget: float, high: int) -> int:
    """The highest level up to `high` whose cost at this rate is within the budget."""
    if budget >= rate * high:
        return high
    return math.floor(budget / rate + 1e-6) if budget >= 0 else -1


@kernel
def _shortest(
    cycles: Records,
    multiplier: float,
    weight: float,
    before: Floats,
    after: Floats,
    following: Ints,
) -> int:
    """Fill in both directions, and return the best first review, or -1 if there is no path."""
    for period in range(len(after)):
        after[period] = math.inf
    after[-1] = 0.0
    for index in range(len(cycles) - 1, -1, -1):
        cycle = cycles[index]
        if cycle["bound"] < math.inf:
            length = weight * cycle["bound"] + multiplier + after[cycle["end"]]
            if length < after[cycle["start"]]:
                after[cycle["start"]], following[cycle["start"]] = length, cycle["end"]
    first, least = -1, math.inf
    for period in range(len(after) - 1, -1, -1):  # of equals, the one that orders latest
        if before[period] + after[period] < least:
            first, least = period, before[period] + after[period]
    for index in range(len(cycles)):
        cycle = cycles[index]
        if cycle["bound"] < math.inf:
            length = before[cycle["start"]] + weight * cycle["bound"] + multiplier
            before[cycle["end"]] = min(before[cycle["end"]], length)
    return first


@kernel
def _filter(
    problem: Problem, cycles: Records, before: Floats, after: Floats, cutoff: float, kept: Records
) -> int:
    count = 0
    for index in range(len(cycles)):
        cycle = cycles[index]
        # The rest of any plan with this cycle costs at least `before` and `after`.
        budget = cutoff - before[cycle["start"]] - after[cycle["end"]]
        if cycle["bound"] <= budget:
            kept[count] = cycle
            rate, constant = cost_line(problem, cycle["start"], cycle["end"])
            constant -= rate * problem.periods[cycle["start"]]["lag"]
            kept[count]["high"] = highest_level(rate, budget - constant, cycle["high"])
            count += kept[count]["high"] >= cycle["low"]
    return count
