"""Cost-based filtering by shortest paths over the cycles' bounds.

A plan is a path of cycles, and costs at least the sum of their bounds. So the shortest path bounds
the optimum, and the shortest path through a cycle bounds every plan that uses it. If that exceeds
the *cutoff*, which is the highest cost still of interest, the cycle can be removed.

A limit of K reviews enters as a Lagrange multiplier, called `toll` in the public calls. Each review
adds the multiplier to a path's length, and K multipliers are *refunded* at the end. A plan within
the limit gets back at least what it paid, so the result is a bound for any multiplier from 0 up.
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
    """The shortest paths through a domain. Lengths include the multipliers, with no refund."""

    before: Floats  # by period: the shortest path from the start to a review there
    after: Floats  # by period: the shortest path from a review there to the end
    reviews: tuple[int, ...]  # the reviews on the shortest whole path
    toll: float  # the Lagrange multiplier on each review

    @property
    def length(self) -> float:
        """The length of the shortest whole path, which is infinite if there is none."""
        return float(self.before[-1])


def shortest_paths(domain: Domain, toll: float = 0.0) -> Paths:
    """Return the shortest paths when a cycle's length is its bound plus the multiplier `toll`."""
    return _paths(domain.openings, domain.cycles, toll, 1.0)


def fewest_reviews(domain: Domain) -> Paths:
    """Return the shortest paths when the length of a path is its number of reviews."""
    return _paths(np.where(domain.openings < math.inf, 0.0, math.inf), domain.cycles, 1.0, 0.0)


def filter_cycles(problem: Problem, domain: Domain, paths: Paths, cutoff: float) -> Domain:
    """Return `domain` without each opening, cycle and level that is on no path within `cutoff`.

    `cutoff` is compared with path lengths, so under a multiplier the caller adds the refund to it.
    """
    cutoff = min(cutoff, 1e300)
    kept = np.empty_like(domain.cycles)
    count = _filter(problem, domain.cycles, paths.before, paths.after, cutoff - paths.toll, kept)
    openings = np.where(domain.openings + paths.after <= cutoff, domain.openings, math.inf)
    return Domain(openings, kept[:count])


def _paths(openings: Floats, cycles: Records, multiplier: float, weight: float) -> Paths:
    """Return the shortest paths when a cycle's length is `weight` x its bound + `multiplier`."""
    before, after = openings.copy(), np.empty_like(openings)
    choices = np.empty(len(openings), np.int64)
    period = _shortest(cycles, multiplier, weight, before, after, choices)
    reviews, onward = [], choices.tolist()
    while 0 <= period < len(openings) - 1:
        reviews.append(period)
        period = onward[period]
    return Paths(before, after, tuple(reviews), multiplier)


@inner
def cost_line(problem: Problem, start: int, end: int) -> tuple[float, float]:
    """Return a rate and a constant such that the cycle costs at least rate x m + constant.

    Here m is the mean position after the review. This *cost line* is valid because the stock on
    hand is never below the position less the demand since the review and less what is pending.
    """
    first = problem.periods[start + problem.lead_time]
    last = problem.periods[end + problem.lead_time]
    rate = last["holding_before"] - first["holding_before"]
    saving = last["saving_before"] - first["saving_before"]
    # Count demand from `start` only. The small term covers the rounding in the difference above.
    saving += 1e-14 * last["saving_before"] - rate * problem.periods[start]["mean_before"]
    if end == problem.reviewable:
        rate += problem.unit_cost
    return rate, fixed_cost(problem, start, end) - saving


@inner
def highest_level(rate: float, budget: float, high: int) -> int:
    """Return the highest level up to `high` with rate x level <= budget, or -1 if there is none."""
    if budget >= rate * high:
        return high
    return math.floor(budget / rate + 1e-6) if budget >= 0 else -1


@kernel
def _shortest(
    cycles: Records, multiplier: float, weight: float, before: Floats, after: Floats, choices: Ints
) -> int:
    """Fill in the path lengths `before` and `after`, and each period's best next review.

    `before` comes in holding the costs of the openings. Returns the best first review, or -1 if
    there is no path.
    """
    for period in range(len(after)):
        after[period] = math.inf
    after[-1] = 0.0
    for index in range(len(cycles) - 1, -1, -1):
        cycle = cycles[index]
        if cycle["bound"] < math.inf:
            length = weight * cycle["bound"] + multiplier + after[cycle["end"]]
            if length < after[cycle["start"]]:
                after[cycle["start"]], choices[cycle["start"]] = length, cycle["end"]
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
    """Copy to `kept` the cycles that are on a path within `cutoff`, and return their number.

    Each keeps only the levels at which its cost line fits in what the rest of the path leaves.
    """
    count = 0
    for index in range(len(cycles)):
        cycle = cycles[index]
        # The rest of any plan with this cycle costs at least `before` and `after`.
        budget = cutoff - before[cycle["start"]] - after[cycle["end"]]
        if cycle["bound"] <= budget:
            kept[count] = cycle
            rate, constant = cost_line(problem, cycle["start"], cycle["end"])
            constant -= rate * problem.periods[cycle["start"]]["below_level"]
            kept[count]["high"] = highest_level(rate, budget - constant, cycle["high"])
            count += kept[count]["high"] >= cycle["low"]
    return count
