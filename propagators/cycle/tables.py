"""What a cycle costs and must achieve, as functions of the position that it opens with.

A *test* is a condition E f(position) >= 1 - allowance, where f rises from 0 to 1. It is held as
the increments f(x) - f(x - 1). For a service level these are the masses of total demand. For a
fill rate they are the share of the cycle's demand that unit x serves.
"""

from typing import NamedTuple

from propagators.cycle.packs import by_packs, weigh, weigh_costs
from propagators.cycle.problem import NO_DEMAND, Problem
from propagators.cycle.workspace import PoolFullError, Tables, forget_sums, spend
from propagators.numerics.arrays import Floats, Records
from propagators.numerics.convolution import convolve, work_of
from propagators.numerics.distributions import demand_in, trimmed
from propagators.numerics.loops import copy, fill_with, total_of
from propagators.runtime.jit import inner


class Cycle(NamedTuple):
    """Views into the pool, good until the next cycle is opened."""

    fixed: float  # the cost at a position of 0
    cost: Floats  # the further cost at position x; beyond its end it is linear
    slope: Floats  # cost[x] - cost[x - 1]
    tests: Records
    pool: Floats
    demand: Floats  # masses of the demand up to the next review, from `demand_low` up
    demand_low: int
    spare: Floats  # scratch, at least four times as long as `cost`
    residues: Floats | None  # see `packs.py`
    start: int
    end: int


@inner
def fixed_cost(problem: Problem, start: int, end: int) -> float:
    """The review's own cost and, in the last cycle, the constant part of the unit cost.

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
    """The mean demand that a fill rate binds, whose test is then the cycle's last; or else 0."""
    periods, lead = problem.periods, problem.lead_time
    demand: float = periods[end + lead]["mean_before"] - periods[start + lead]["mean_before"]
    return demand if problem.fill_rate > 0 and demand >= NO_DEMAND else 0.0


@inner
def open_cycle(problem: Problem, tables: Tables, start: int, end: int) -> Cycle:
    lead, length = problem.lead_time, end - start
    floor = problem.periods[start]["floor"]
    tabulate(problem, tables, start, lead + length, _rows(problem.residues, problem, start, end))
    sums, pool, used = tables.sums, tables.pool, tables.filled[-1]
    size = 2
    for k in range(lead + length + 1):
        size = max(size, sums[k, start]["low"] + sums[k, start]["size"] + 1 + floor)
    cost, slope = pool[used : used + size], pool[used + size : used + 2 * size]

    # The second differences of E(x - D)+ are the masses of D, so sum those and integrate twice.
    fill_with(pool[used : used + 2 * size], 0.0)
    tests, strictest, lowest, pending = 0, 0.0, size, 0
    for k in range(lead + length, lead, -1):
        total, period = sums[k, start], problem.periods[start + k - 1]
        # Between receipts stock only falls, so a later test implies any that is no stricter.
        strictest = strictest if period["pending"] == pending else 0.0
        pending = period["pending"]
        low = total["low"] + pending
        bend, mass = slope[low + 1 :], pool[total["at"] : total["at"] + total["size"]]
        holding, lowest = period["holding"], min(lowest, low)
        for x in range(len(mass)):
            bend[x] += holding * mass[x]
        if period["target"] > strictest:
            strictest, test = period["target"], tables.tests[tests]
            test["at"], test["low"], test["size"] = total["at"], low, total["size"]
            test["allowance"] = 1.0 - strictest
            tests += 1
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
        # Unit x serves a stretch between receipts if demand passes it then, and not before.
        at, low = used + 2 * size, sums[lead, start]["low"]
        served = pool[at : at + size - low]
        fill_with(served, 0.0)
        for edge in range(2 * length):  # each period begins, and ends
            period, ends = start + lead + edge // 2, edge % 2
            pending, beside = problem.periods[period]["pending"], period + 2 * ends - 1
            if 0 < edge < 2 * length - 1 and problem.periods[beside]["pending"] == pending:
                continue
            total, sign = sums[period + ends - start, start], 1.0 - 2 * ends
            mass = pool[total["at"] : total["at"] + total["size"]]
            offset = total["low"] + pending - low
            served[0] += sign * total_of(mass[: max(0, -offset)])
            mass, target = mass[max(0, -offset) :], served[max(0, offset) :]
            for x in range(len(mass)):
                target[x] += sign * mass[x]
        chance, share = 0.0, 1.0 / demand
        for x in range(len(served)):
            chance += served[x]
            served[x] = max(0.0, chance) * share
        test = tables.tests[tests]
        test["at"], test["low"] = at, low + 1
        test["size"] = len(served) - 2 - floor + problem.periods[start + lead]["pending"]
        test["allowance"] = 1.0 - problem.fill_rate
        tests += 1

    spend(tables.meter, size * (3.0 + 0.1 * length))
    closing, spare = sums[length, start], used + 3 * size
    spare = _in_packs(problem.residues, start, slope, cost, tables.tests[:tests], pool, spare)
    return Cycle(
        fixed_cost(problem, start, end),
        cost,
        slope,
        tables.tests[:tests],
        pool,
        pool[closing["at"] : closing["at"] + closing["size"]],
        closing["low"],
        pool[spare:],
        problem.residues,
        start,
        end,
    )


@inner
def _rows(residues: Floats | None, problem: Problem, start: int, end: int) -> int:
    """How many more rows the cycle takes in packs: one for each test, and some scratch."""
    if residues is None:
        return 0
    rows = 10
    for index in range(start + problem.lead_time, end + problem.lead_time - 1):
        period, following = problem.periods[index], problem.periods[index + 1]
        rows += period["target"] > following["target"] or period["pending"] > following["pending"]
    return rows


@inner
def _in_packs(
    residues: Floats | None,
    start: int,
    slope: Floats,
    cost: Floats,
    tests: Records,
    pool: Floats,
    at: int,
) -> int:
    """Rewrite a cycle as `packs.py` says. Its tests move to `at`, and their end is returned."""
    if residues is None:
        return at
    pack, free = residues.shape[1], at
    by_packs(slope, pack, cost)
    copy(cost, slope)
    weigh_costs(residues, start, slope, cost)
    for index in range(len(tests)):
        test = tests[index]
        gains = pool[free : free + test["size"] + pack - 1]
        by_packs(pool[test["at"] : test["at"] + test["size"]], pack, gains)
        weigh(residues, start, test["low"], gains, 1.0)
        test["at"], test["size"] = free, len(gains)
        free += len(gains)
    return free


@inner
def tabulate(problem: Problem, tables: Tables, start: int, periods: int, rows: int) -> None:
    """Extend the sums of demand from `start`, leaving room for the cycle and for `rows` more."""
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
            total["at"], total["low"], total["size"] = used, 0, 1
        else:
            before = tables.sums[k - 1, start]
            spend(tables.meter, work_of(len(mass), before["size"]))
            convolve(mass, pool[before["at"] : before["at"] + before["size"]], pool[used:], 0)
            first, stop = trimmed(pool[used : used + len(mass) + before["size"] - 1])
            total["at"], total["size"] = used + first, stop - first
            total["low"] = before["low"] + masses.lows[period] + first
        filled[start], filled[-1] = k + 1, total["at"] + total["size"]
