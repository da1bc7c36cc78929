"""What a cycle costs and must achieve, as functions of the position after its review.

For example, take a one-period cycle whose demand is 0, 1 or 2 with chances 0.2, 0.5 and 0.3, a
holding cost of 1 and a service level of 0.9:

    position x           0     1     2     3
    cost                 0     0.2   0.9   1.9
    slope                0     0.2   0.7   1
    service f(x)         0.2   0.7   1     1
    gain f(x) - f(x-1)   0.2   0.5   0.3   0

A *service constraint* says that E f(position) >= 1 - allowed, where f rises from 0 to 1 and the
allowed shortfall is 0.1 here. It is stored as the *gains* of the units. For a service level these
are the masses of total demand. For a fill rate, the gain of unit x is the share of the cycle's mean
demand that this unit serves.
"""

from typing import NamedTuple

from propagators.cycle.packs import increments_by_pack, weigh, weigh_costs
from propagators.cycle.problem import NO_DEMAND, Problem
from propagators.cycle.workspace import (
    PoolFullError,
    Tables,
    forget_sums,
    set_window,
    spend,
    window,
)
from propagators.numerics.arrays import Floats, Records
from propagators.numerics.convolution import convolve_trimmed, work_of
from propagators.numerics.distributions import demand_in
from propagators.numerics.loops import copy, fill_with, total_of
from propagators.runtime.jit import inner


class CycleTables(NamedTuple):
    """One cycle's cost, service constraints and demand.

    The arrays are views into the workspace, and are valid until the next cycle's tables are built.
    """

    fixed: float  # the cost at a position of 0
    cost: Floats  # the further cost at position x; beyond its end it is linear
    slope: Floats  # cost[x] - cost[x - 1]
    constraints: Records  # a WINDOW of `pool` for each service constraint, which holds its gains
    pool: Floats  # the array that those windows point into
    demand: Floats  # the masses of the total demand up to the next review
    demand_low: int  # the demand that the first of those masses stands for
    scratch: Floats  # working memory, at least four times as long as `cost`
    residues: Floats | None  # see `packs.py`; None without packs
    start: int  # the period of the cycle's review
    end: int  # the period of the next review


@inner
def fixed_cost(problem: Problem, start: int, end: int) -> float:
    """Return the review's own cost plus, in the last cycle, the constant part of the unit cost.

    All that a plan orders is the position after its last review, plus the demand before that
    review, less the opening position. So the last cycle alone carries the unit cost.
    """
    period = problem.periods[start]
    cost: float = period["order"]
    if end == problem.reviewable:
        cost += problem.unit_cost * (period["mean_before"] - problem.position)
    return cost


@inner
def demand_to_fill(problem: Problem, start: int, end: int) -> float:
    """Return the cycle's mean demand if a fill rate applies to it, and otherwise 0.

    Where the fill rate applies, it is the last of the cycle's constraints.
    """
    periods, lead = problem.periods, problem.lead_time
    demand: float = periods[end + lead]["mean_before"] - periods[start + lead]["mean_before"]
    return demand if problem.fill_rate > 0 and demand >= NO_DEMAND else 0.0


@inner
def build_tables(problem: Problem, tables: Tables, start: int, end: int) -> CycleTables:
    """Build the tables of the cycle from a review in `start` to the next review in `end`.

    They overwrite the tables of the previous call. Raises PoolFullError if they do not fit.
    """
    lead, length = problem.lead_time, end - start
    floor = problem.periods[start]["floor"]
    rows = _extra_rows(problem.residues, problem, start, end)
    sum_demands(problem, tables, start, lead + length, rows)
    sums, pool, used = tables.sums, tables.pool, tables.filled[-1]
    size = 2
    for k in range(lead + length + 1):
        size = max(size, sums[k, start]["low"] + sums[k, start]["size"] + 1 + floor)
    cost, slope = pool[used : used + size], pool[used + size : used + 2 * size]

    # The second differences of E(x - D)+ are the masses of D, so sum those and integrate twice.
    fill_with(pool[used : used + 2 * size], 0.0)
    count, strictest, lowest, pending = 0, 0.0, size, 0
    for k in range(lead + length, lead, -1):
        total, period = sums[k, start], problem.periods[start + k - 1]
        # Between receipts stock only falls. So a later period's constraint implies this one's
        # unless this target is stricter, and only then is a constraint added.
        strictest = strictest if period["pending"] == pending else 0.0
        pending = period["pending"]
        low = total["low"] + pending
        second_differences, mass = slope[low + 1 :], pool[window(total)]
        holding, lowest = period["holding"], min(lowest, low)
        for x in range(len(mass)):
            second_differences[x] += holding * mass[x]
        if period["target"] > strictest:
            strictest = period["target"]
            set_window(tables.constraints[count], total["at"], low, total["size"], 1.0 - strictest)
            count += 1
    if end == problem.reviewable:
        slope[1] += problem.unit_cost
    rise = height = 0.0
    first = 0 if end == problem.reviewable else lowest
    slopes, costs = slope[first:], cost[first:]
    for x in range(len(slopes)):
        rise += slopes[x]
        height += rise
        slopes[x], costs[x] = rise, height

    demand = demand_to_fill(problem, start, end)
    if demand:
        # Take each run of periods between two receipts. Unit x serves demand in that run if total
        # demand has reached x by its end, and had not by its start. So add the distribution of
        # demand at each run's start, and subtract the one at its end.
        at, low = used + 2 * size, sums[lead, start]["low"]
        served = pool[at : at + size - low]
        fill_with(served, 0.0)
        for edge in range(2 * length):  # the start and the end of each period
            period, ends = start + lead + edge // 2, edge % 2
            pending, beside = problem.periods[period]["pending"], period + 2 * ends - 1
            if 0 < edge < 2 * length - 1 and problem.periods[beside]["pending"] == pending:
                continue
            total, sign = sums[period + ends - start, start], 1.0 - 2 * ends
            mass = pool[window(total)]
            offset = total["low"] + pending - low
            served[0] += sign * total_of(mass[: max(0, -offset)])
            mass, target = mass[max(0, -offset) :], served[max(0, offset) :]
            for x in range(len(mass)):
                target[x] += sign * mass[x]
        chance, share = 0.0, 1.0 / demand
        for x in range(len(served)):
            chance += served[x]
            served[x] = max(0.0, chance) * share
        units = len(served) - 2 - floor + problem.periods[start + lead]["pending"]
        set_window(tables.constraints[count], at, low + 1, units, 1.0 - problem.fill_rate)
        count += 1

    spend(tables.work, size * (3.0 + 0.1 * length))
    constraints, residues = tables.constraints[:count], problem.residues
    free = _convert_to_packs(residues, start, slope, cost, constraints, pool, used + 3 * size)
    fixed, total = fixed_cost(problem, start, end), sums[length, start]
    mass, low = pool[window(total)], total["low"]
    return CycleTables(
        fixed, cost, slope, constraints, pool, mass, low, pool[free:], residues, start, end
    )


@inner
def _extra_rows(residues: Floats | None, problem: Problem, start: int, end: int) -> int:
    """Return how many more rows of the pool the cycle needs if orders come in packs.

    It needs one for each constraint, and some for scratch.
    """
    if residues is None:
        return 0
    rows = 10
    for index in range(start + problem.lead_time, end + problem.lead_time - 1):
        period, following = problem.periods[index], problem.periods[index + 1]
        rows += period["target"] > following["target"] or period["pending"] > following["pending"]
    return rows


@inner
def _convert_to_packs(
    residues: Floats | None,
    start: int,
    slope: Floats,
    cost: Floats,
    constraints: Records,
    pool: Floats,
    at: int,
) -> int:
    """Take the cycle's slopes and gains over whole packs and weight them, as `packs.py` explains.

    The new gains are written to `pool` from index `at`. Returns the first index that is still free.
    Without packs nothing changes.
    """
    if residues is None:
        return at
    pack, free = residues.shape[1], at
    increments_by_pack(slope, pack, cost)
    copy(cost, slope)
    weigh_costs(residues, start, slope, cost)
    for index in range(len(constraints)):
        constraint = constraints[index]
        gains = pool[free : free + constraint["size"] + pack - 1]
        increments_by_pack(pool[window(constraint)], pack, gains)
        weigh(residues, start, constraint["low"], gains, 1.0)
        constraint["at"], constraint["size"] = free, len(gains)
        free += len(gains)
    return free


@inner
def sum_demands(problem: Problem, tables: Tables, start: int, periods: int, rows: int) -> None:
    """Make sure that `tables.sums` has the total demand of 0 to `periods` periods from `start`.

    Each missing sum is one convolution of the sum before it. Room is left in the pool for the
    cycle's own tables and for `rows` more rows. Raises PoolFullError if even an emptied pool is too
    small.
    """
    masses, pool, filled = problem.masses, tables.pool, tables.filled
    emptied = False
    while True:
        k, used, top = filled[start], filled[-1], 1
        for known in range(min(k, periods + 1)):
            top = max(top, tables.sums[known, start]["low"] + tables.sums[known, start]["size"])
        period = start + max(0, min(k, periods) - 1)
        mass = demand_in(masses, period).masses
        top += masses.lows[period] + len(mass) + problem.periods[start]["floor"]
        if used + (10 + rows) * top + 16 > len(pool):
            if emptied:
                raise PoolFullError
            # The pool is only a cache: empty it, and build this period's sums again.
            forget_sums(filled)
            emptied = True
            continue
        if k > periods:
            return
        total = tables.sums[k, start]
        if k == 0:
            pool[used] = 1.0
            set_window(total, used, 0, 1, 0.0)
        else:
            before = tables.sums[k - 1, start]
            spend(tables.work, work_of(len(mass), before["size"]))
            first, stop = convolve_trimmed(mass, pool[window(before)], pool[used:])
            low = before["low"] + masses.lows[period] + first
            set_window(total, used + first, low, stop - first, 0.0)
        filled[start], filled[-1] = k + 1, total["at"] + total["size"]
