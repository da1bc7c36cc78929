"""The levels and the exact cost of a given schedule, and of the periods before its first review.

To *price* a schedule is to propagate the position through its cycles in turn, giving each review
the least level that meets that cycle's service constraints. Those levels are feasible but need not
be the best: a higher level in one cycle can allow a lower one in the next.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from propagators.cycle.problem import NO_DEMAND, Problem
from propagators.cycle.service_level import (
    Stock,
    after_demand,
    after_review,
    least_level,
    mean_cost,
    reverse_demand,
    survival,
)
from propagators.cycle.tables import build_tables
from propagators.cycle.workspace import PoolFullError, Tables, Workspace, forget_sums
from propagators.numerics.arrays import Floats, Ints
from propagators.numerics.convolution import SPARE
from propagators.numerics.distributions import demand_in
from propagators.numerics.loops import total_of
from propagators.runtime.jit import inner, kernel

# A buffer is this many times as long as the position that it holds. The rest is scratch, and with
# less of it a long convolution in packs would be done directly, in quadratic time.
PARTS = 4 + 2 * SPARE


class Plan(NamedTuple):
    """A schedule with its levels and its exact expected cost."""

    cost: float  # without `Problem.constant`
    reviews: tuple[int, ...]  # the periods that have a review
    levels: tuple[int, ...]  # for each review; they include its period's `floor`
    cycle_costs: tuple[float, ...] = ()  # the cost of each review's cycle, where it is known


class Opening(NamedTuple):
    """How the opening stock and open orders fare alone, by the period of the first review.

    Orders only add stock, so every plan pays at least these costs over the same periods.
    """

    costs: Floats  # the holding cost until that review's order arrives
    passes: Floats  # 1 if the targets are met until then, else 0


def opening(space: Workspace, passes: Floats | None = None) -> Opening:
    """Return the cost and the feasibility of waiting until each period for the first review.

    `passes` replaces the computed feasibility, for a caller that can judge it more finely.
    """
    found = Opening(*np.empty((2, space.problem.reviewable + 1)))
    space.call(_evaluate_opening, found.costs, found.passes)
    return found if passes is None else Opening(found.costs, passes)


def price(
    space: Workspace, start: Opening, reviews: Sequence[int], floors: Sequence[int] | None = None
) -> Plan | None:
    """Return the plan for these reviews in which each level is the least that meets the targets.

    Each level is also at least its entry in `floors`. Returns None if the schedule needs a level
    above `max_level`, or if the opening stock does not last until the first order arrives.
    """
    boundaries = np.array([*reviews, space.problem.reviewable], np.int64)
    if not start.passes[boundaries[0]]:
        return None
    typical = int(space.problem.masses.starts[-1]) // space.problem.reviewable
    size, costs = PARTS * (512 + 8 * typical), np.empty(len(reviews))
    cost = math.nan
    while math.isnan(cost):  # which says that the buffer was too short
        levels = np.array([0] * len(reviews) if floors is None else floors, np.int64)
        cost = space.call(_price, boundaries, levels, costs, np.empty(size))
        size *= 8
    if cost == math.inf:
        return None
    cost += float(start.costs[boundaries[0]])
    return Plan(cost, tuple(reviews), tuple(levels.tolist()), tuple(costs.tolist()))


@kernel
def _price(
    problem: Problem, tables: Tables, boundaries: Ints, levels: Ints, costs: Floats, buffer: Floats
) -> float:
    """Raise `levels` in place until they meet the targets, and write each cycle's cost to `costs`.

    `boundaries` holds the reviews and then the end of the horizon. Returns the sum of the costs.
    That is infinite if a level exceeds `max_level`, and NaN if `buffer` is too short.
    """
    masses, part = problem.masses, len(buffer) // PARTS
    stock, cost = Stock(max(-1, problem.position), buffer[:0]), 0.0
    for period in range(boundaries[0]):
        demand, low = demand_in(masses, period)
        if len(stock.tail) + len(demand) > part:
            return math.nan
        ready = reverse_demand(demand, low, buffer[part:], problem.residues, period, period + 1)
        stock = after_demand(stock, ready, buffer[:part])
    for index in range(len(levels)):
        start, end = boundaries[index], boundaries[index + 1]
        cycle, floor = build_tables(problem, tables, start, end), problem.periods[start]["floor"]
        levels[index] = max(levels[index], floor, least_level(cycle, stock))
        if levels[index] - floor > problem.max_level:
            return math.inf
        stock = after_review(stock, levels[index])
        costs[index] = mean_cost(cycle, stock)
        cost += costs[index]
        if len(stock.tail) + len(cycle.demand) > part:
            return math.nan
        ready = reverse_demand(
            cycle.demand, cycle.demand_low, buffer[part:], cycle.residues, start, end
        )
        stock = after_demand(stock, ready, buffer[:part])
    return cost


@kernel
def _evaluate_opening(problem: Problem, tables: Tables, costs: Floats, passes: Floats) -> None:
    """Fill the two arrays of an `Opening`, by propagating the opening position with no review."""
    masses, lead, part = problem.masses, problem.lead_time, len(tables.pool) // 8
    forget_sums(tables.filled)  # the pool serves as scratch
    stock = Stock(max(-1, problem.position), tables.pool[:0])
    cost = served = demanded = 0.0
    in_stock = True
    for index in range(len(masses.lows) + 1):
        if index >= lead:
            filled = demanded < NO_DEMAND or served >= problem.fill_rate * demanded - 1e-12
            costs[index - lead], passes[index - lead] = cost, 1.0 if in_stock and filled else 0.0
        if index == len(masses.lows):
            return
        period = problem.periods[index]
        before = _on_hand(stock, period["pending"])
        if stock.base >= 0 or len(stock.tail):
            demand, low = demand_in(masses, index)
            if len(stock.tail) + len(demand) > part:
                raise PoolFullError
            ready = reverse_demand(demand, low, tables.pool[part:], None, index, index + 1)
            stock = after_demand(stock, ready, tables.pool[:part])
        held = _on_hand(stock, period["pending"])
        cost += period["holding"] * held
        if index >= lead:
            in_stock = in_stock and survival(stock, period["pending"]) >= period["target"]
            served, demanded = served + max(0.0, before - held), demanded + period["mean"]


@inner
def _on_hand(position: Stock, pending: int) -> float:
    """Return the mean stock on hand, when `pending` units of the position have yet to arrive."""
    arrived = after_review(position, pending)
    return arrived.base - pending + total_of(arrived.tail)


def propagate(
    space: Workspace, start: int, end: int, stock: Stock, floor: int | None = 0
) -> tuple[int, float, Stock]:
    """Propagate the inherited `stock` through the cycle from `start` to `end`.

    Returns the least level from `floor` up that meets the targets, the cycle's cost at that level,
    and the position that it leaves. A `floor` of None stands for no review, and then only the
    position means anything.
    """
    size = len(stock.tail) + int(np.diff(space.problem.masses.starts[[start, end]])[0])
    out, least = np.empty(PARTS * size), -1 if floor is None else floor
    level, cost, base, size = space.call(_propagate, start, end, stock, least, out)
    return level, cost, Stock(base, out[:size].copy())


@kernel
def _propagate(
    problem: Problem, tables: Tables, start: int, end: int, stock: Stock, floor: int, out: Floats
) -> tuple[int, float, int, int]:
    """Do the work of `propagate`. A negative `floor` stands for no review.

    Returns the level, the cost, and the base and tail length of the position that is left. That
    tail is written to the start of `out`.
    """
    cycle, part = build_tables(problem, tables, start, end), len(out) // PARTS
    least = max(problem.periods[start]["floor"], least_level(cycle, stock))
    level = floor if floor < 0 else max(floor, least)
    position = after_review(stock, level)
    ready = reverse_demand(cycle.demand, cycle.demand_low, out[part:], cycle.residues, start, end)
    left = after_demand(position, ready, out[:part])
    return level, mean_cost(cycle, position), left.base, len(left.tail)
