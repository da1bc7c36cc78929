"""Levels and exact costs for a given schedule, and for the stretch before its first review."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from propagators.cycle.problem import NO_DEMAND, Problem
from propagators.cycle.service_level import (
    Stock,
    closing,
    expected_cost,
    least_level,
    outflow,
    reviewed,
    survival,
)
from propagators.cycle.tables import open_cycle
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
    cost: float
    reviews: tuple[int, ...]
    levels: tuple[int, ...]
    cycle_costs: tuple[float, ...] = ()


class Opening(NamedTuple):
    """What the opening stock does alone, by the index of the first review."""

    costs: Floats  # holding until that review's order arrives; a floor under every plan's, too
    passes: Floats  # 1 if the targets are met until then, else 0


def opening(space: Workspace, passes: Floats | None = None) -> Opening:
    """`passes` replaces the verdicts, for a caller that can judge them more finely."""
    found = Opening(*np.empty((2, space.problem.reviewable + 1)))
    space.call(_open, found.costs, found.passes)
    return found if passes is None else Opening(found.costs, passes)


def price(
    space: Workspace, start: Opening, reviews: Sequence[int], floors: Sequence[int] | None = None
) -> Plan | None:
    """The plan whose levels are each the least that passes, and at least its floor.

    None if the schedule needs a level above `max_level`, or the opening stock does not last.
    """
    marks = np.array([*reviews, space.problem.reviewable], np.int64)
    if not start.passes[marks[0]]:
        return None
    typical = int(space.problem.masses.starts[-1]) // space.problem.reviewable
    buffer, costs = np.empty(PARTS * (512 + 8 * typical)), np.empty(len(reviews))
    while True:
        levels = np.array([0] * len(reviews) if floors is None else floors, np.int64)
        cost = space.call(_price, marks, levels, costs, buffer)
        if not math.isnan(cost):
            break
        buffer = np.empty(8 * len(buffer))
    if cost == math.inf:
        return None
    cost += float(start.costs[marks[0]])
    return Plan(cost, tuple(reviews), tuple(levels.tolist()), tuple(costs.tolist()))


@kernel
def _price(
    problem: Problem, tables: Tables, marks: Ints, levels: Ints, costs: Floats, buffer: Floats
) -> float:
    """Raise `levels` in place, fill `costs` and return their sum: NaN if `buffer` is too short."""
    masses, half = problem.masses, len(buffer) // PARTS
    stock, cost = Stock(max(-1, problem.position), buffer[:0]), 0.0
    for period in range(marks[0]):
        demand, low = demand_in(masses, period)
        if len(stock.tail) + len(demand) > half:
            return math.nan
        ready = outflow(demand, low, buffer[half:], problem.residues, period, period + 1)
        stock = closing(stock, ready, buffer[:half])
    for index in range(len(levels)):
        start, end = marks[index], marks[index + 1]
        cycle, floor = open_cycle(problem, tables, start, end), problem.periods[start]["floor"]
        levels[index] = max(levels[index], floor, least_level(cycle, stock))
        if levels[index] - floor > problem.max_level:
            return math.inf
        stock = reviewed(stock, levels[index])
        costs[index] = expected_cost(cycle, stock)
        cost += costs[index]
        if len(stock.tail) + len(cycle.demand) > half:
            return math.nan
        ready = outflow(cycle.demand, cycle.demand_low, buffer[half:], cycle.residues, start, end)
        stock = closing(stock, ready, buffer[:half])
    return cost


@kernel
def _open(problem: Problem, tables: Tables, costs: Floats, passes: Floats) -> None:
    masses, lead, half = problem.masses, problem.lead_time, len(tables.pool) // 8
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
            if len(stock.tail) + len(demand) > half:
                raise PoolFullError
            ready = outflow(demand, low, tables.pool[half:], None, index, index + 1)
            stock = closing(stock, ready, tables.pool[:half])
        held = _on_hand(stock, period["pending"])
        cost += period["holding"] * held
        if index >= lead:
            in_stock = in_stock and survival(stock, period["pending"]) >= period["target"]
            served, demanded = served + max(0.0, before - held), demanded + period["mean"]


@inner
def _on_hand(position: Stock, pending: int) -> float:
    """Open orders count in the position from the start, but are held only once they arrive."""
    arrived = reviewed(position, pending)
    return arrived.base - pending + total_of(arrived.tail)


def propagate(
    space: Workspace, start: int, end: int, stock: Stock, floor: int | None = 0
) -> tuple[int, float, Stock]:
    """One cycle: its least level from `floor` up, its cost, and the position that it leaves.

    A `floor` of None stands for no review, and only the position that is left means anything.
    """
    size = len(stock.tail) + int(np.diff(space.problem.masses.starts[[start, end]])[0])
    out, least = np.empty(PARTS * size), -1 if floor is None else floor
    level, cost, base, size = space.call(_propagate, start, end, *stock, least, out)
    return level, cost, Stock(base, out[:size].copy())


@kernel
def _propagate(
    problem: Problem,
    tables: Tables,
    start: int,
    end: int,
    base: int,
    tail: Floats,
    floor: int,
    out: Floats,
) -> tuple[int, float, int, int]:
    cycle, half = open_cycle(problem, tables, start, end), len(out) // PARTS
    least = max(problem.periods[start]["floor"], least_level(cycle, Stock(base, tail)))
    level = floor if floor < 0 else max(floor, least)
    position = reviewed(Stock(base, tail), level)
    ready = outflow(cycle.demand, cycle.demand_low, out[half:], cycle.residues, start, end)
    left = closing(position, ready, out[:half])
    return level, expected_cost(cycle, position), left.base, len(left.tail)
