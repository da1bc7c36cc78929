"""The least that any plan must buy to meet the last period's service level.

An envelope lets the last position be 0 as often as the target allows, which under a unit cost saves
a share of all that the last cycle buys. No plan can do that, because some review sets a floor.

Call a review *idle* if its level alone has almost no chance of covering demand to the end. The last
period is served only if the last review that is not idle covers it, or else by such a chance. So
the position after that review is above the idle levels, and all but passes the last test by itself.
"""

from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.mixtures import NO_ORIGIN, cheapest_mixture
from propagators.cycle.problem import Problem
from propagators.cycle.workspace import PoolFullError, Tables, Workspace, forget_sums, spend
from propagators.numerics.arrays import Floats, Ints, Records
from propagators.numerics.convolution import convolve, work_of
from propagators.numerics.distributions import demand_in, trimmed
from propagators.numerics.loops import copy
from propagators.runtime.jit import kernel

# The k-th period from the end is idle up to a chance of this, over k, of the target or of its
# allowance. A larger share raises the floor, and takes more off the target.
IDLE = 0.002


class Purchases(NamedTuple):
    """By the period of a review."""

    idle: Ints  # its highest idle level
    # If it is the last that is not idle: the least mean position after it, plus the mean demand
    # before it. That sum never falls, and ends as the opening position plus all that is bought.
    supply: Floats


def raise_last_stocks(problem: Problem, purchases: Purchases, cycles: Records) -> None:
    """Whichever review supplies the last period, the last cycle opens with what is left of that."""
    supply = np.minimum.accumulate(purchases.supply)
    stocks = supply - problem.periods["mean_before"][: len(supply)]
    last = np.flatnonzero(cycles["end"] == problem.reviewable)
    cycles["stock"][last] = np.maximum(cycles["stock"][last], stocks[cycles["start"][last]])


def least_purchases(space: Workspace) -> Purchases:
    """If every review is idle, the opening position is at least `supply[0]`."""
    horizon = space.problem.reviewable
    found = Purchases(
        np.full(horizon, -1, np.int64), space.problem.periods["mean_before"][:horizon].copy()
    )
    if space.problem.periods["target"][-2] > 0:
        space.call(_fill, *found)
    return found


@kernel
def _fill(problem: Problem, tables: Tables, idle: Ints, supply: Floats) -> None:
    masses, pool, part = problem.masses, tables.pool, len(tables.pool) // 10
    forget_sums(tables.filled)  # the pool serves as scratch
    target = problem.periods[len(masses.lows) - 1]["target"]
    pool[0], overshoot = 1.0, max(problem.pack, problem.min_order) - 1
    low, size, later = 0, 1, 0.0  # `later` is the chance that idle reviews after this one serve
    for period in range(len(masses.lows) - 1, -1, -1):
        demand = demand_in(masses, period).masses
        if size + len(demand) > part:
            raise PoolFullError
        spend(tables.meter, work_of(len(demand), size))
        convolve(pool[:size], demand, pool[part:], 0)
        first, stop = trimmed(pool[part : part + size + len(demand) - 1])
        low += masses.lows[period] + first
        size = stop - first
        copy(pool[part + first : part + stop], pool)
        if period >= problem.reviewable:
            continue
        most = IDLE * min(target, 1.0 - target) / (problem.reviewable - period)
        levels, lack = pool[part : part + size], pool[2 * part : 2 * part + size]
        covered = chance = 0.0
        idle_count = failing = 0
        for x in range(size):
            covered += pool[x]
            levels[x] = low + x
            lack[x] = target - later - covered
            failing += lack[x] > 0
            if covered <= most:
                idle_count, chance = x + 1, covered
        # A review that is not idle leaves this much, though an order may then pass its level.
        lowest = max(0, idle_count - overshoot)
        least = float(low + idle_count - overshoot)
        if idle_count < failing < size:
            levels[lowest] = least
            least = cheapest_mixture(levels[lowest:], lack[lowest:], NO_ORIGIN)
        idle[period] = low + idle_count - 1 - max(0, problem.min_order - 1)
        supply[period] = problem.periods[period]["mean_before"] + least
        later += chance
