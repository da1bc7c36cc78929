"""The least that any plan must buy to meet the last period's service level.

With a target of 0.95, an envelope may let the last position be 0 in 5% of cases. Under a unit cost
that saves 5% of all that the last cycle buys. No plan can do this, because the position after a
review is never below its level, and some review must have a high level.

Call a level *too low* if by itself it has almost no chance of covering the demand up to the end of
the horizon. Take a plan's last review whose level is not too low. The last period is served only if
the position after that review covers it, or else by one of those slight chances. So that position
is above the levels that are too low, and it nearly meets the last target by itself.
"""

from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.mixtures import NO_ORIGIN, cheapest_mixture
from propagators.cycle.problem import Problem
from propagators.cycle.workspace import PoolFullError, Tables, Workspace, forget_sums, spend
from propagators.numerics.arrays import Floats, Ints, Records
from propagators.numerics.convolution import convolve_trimmed, work_of
from propagators.numerics.distributions import demand_in
from propagators.numerics.loops import copy
from propagators.runtime.jit import kernel

# In the k-th period from the end, a level is too low if its chance is at most this share, divided
# by k, of the target or of the allowed shortfall, whichever is less. A larger share rules out more
# low positions, but takes more off the target.
SLIGHT_CHANCE = 0.002


class Purchases(NamedTuple):
    """What the last period's service level asks of a review, by the period of that review."""

    too_low: Ints  # the highest level that is too low
    # If this is the last review that is not too low: the least mean position after it, plus the
    # mean demand before it. Along a plan that sum never falls, and it ends as the opening position
    # plus all that is bought.
    least_mean: Floats


def raise_last_stocks(problem: Problem, purchases: Purchases, cycles: Records) -> None:
    """Raise the `stock` of each last cycle in place, which bounds its mean position.

    The review that supplies the last period is this cycle's or an earlier one. So the least of
    their `least_mean`, less the mean demand before this cycle, is a valid bound.
    """
    least_mean = np.minimum.accumulate(purchases.least_mean)
    stocks = least_mean - problem.periods["mean_before"][: len(least_mean)]
    last = np.flatnonzero(cycles["end"] == problem.reviewable)
    cycles["stock"][last] = np.maximum(cycles["stock"][last], stocks[cycles["start"][last]])


def least_purchases(space: Workspace) -> Purchases:
    """Return the `Purchases` of the workspace's problem.

    A plan whose levels are all too low needs an opening position of at least `least_mean[0]`. If
    the last period has no service level, no level is too low.
    """
    horizon = space.problem.reviewable
    found = Purchases(
        np.full(horizon, -1, np.int64), space.problem.periods["mean_before"][:horizon].copy()
    )
    if space.problem.periods["target"][-2] > 0:
        space.call(_find_purchases, *found)
    return found


@kernel
def _find_purchases(problem: Problem, tables: Tables, too_low: Ints, least_mean: Floats) -> None:
    """Fill the two arrays of `Purchases`, from the last period backwards.

    The start of the pool holds the masses of the total demand from `period` to the end.
    """
    masses, pool, part = problem.masses, tables.pool, len(tables.pool) // 10
    forget_sums(tables.filled)  # the pool serves as scratch
    target = problem.periods[len(masses.lows) - 1]["target"]
    pool[0], overshoot = 1.0, max(problem.pack, problem.min_order) - 1
    # `later` bounds the chance that later reviews serve the last period though they are too low.
    low, size, later = 0, 1, 0.0
    for period in range(len(masses.lows) - 1, -1, -1):
        demand = demand_in(masses, period).masses
        if size + len(demand) > part:
            raise PoolFullError
        spend(tables.work, work_of(len(demand), size))
        first, stop = convolve_trimmed(pool[:size], demand, pool[part:])
        low += masses.lows[period] + first
        size = stop - first
        copy(pool[part + first : part + stop], pool)
        if period >= problem.reviewable:
            continue
        slight = SLIGHT_CHANCE * min(target, 1.0 - target) / (problem.reviewable - period)
        levels, deficit = pool[part : part + size], pool[2 * part : 2 * part + size]
        covered = chance = 0.0
        low_count = failing = 0
        for x in range(size):
            covered += pool[x]
            levels[x] = low + x
            deficit[x] = target - later - covered
            failing += deficit[x] > 0
            if covered <= slight:
                low_count, chance = x + 1, covered
        # A level that is not too low leaves a position of at least `least`. Packs or a minimum
        # order can overshoot a level, so the limit is lowered by as much.
        lowest = max(0, low_count - overshoot)
        least = float(low + low_count - overshoot)
        if low_count < failing < size:
            levels[lowest] = least
            least = cheapest_mixture(levels[lowest:], deficit[lowest:], NO_ORIGIN)
        too_low[period] = low + low_count - 1 - max(0, problem.min_order - 1)
        least_mean[period] = problem.periods[period]["mean_before"] + least
        later += chance
