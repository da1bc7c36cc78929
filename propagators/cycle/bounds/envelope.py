"""Lower bounds on what a cycle costs, whatever stock it inherits.

The position that a cycle opens with is random, so its (service, cost) is a mixture of the points
(f(x), cost(x)). It therefore costs at least the lower convex envelope of those points at the
target. The cost at the quantile is *not* a bound: a mixture can meet the target for less.

The envelope needs the cycle's tables. A cycle that cannot be the best one from its start keeps a
cheaper bound, grown from the cycle that starts a period later.
"""

import math

import numpy as np

from propagators.cycle.bounds.filtering import cost_line
from propagators.cycle.bounds.mixtures import cheapest_mixture
from propagators.cycle.packs import cheapest_in_packs, weigh_costs
from propagators.cycle.pricing import Opening
from propagators.cycle.problem import Problem
from propagators.cycle.tables import Cycle, demand_to_fill, fixed_cost, open_cycle
from propagators.cycle.workspace import Tables, Workspace
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.runtime.jit import inner, kernel

HOLDING, STOCK, ONWARD, BEST_CASE = range(4)  # the rows of scratch


def bound_cycles(
    space: Workspace, start: Opening, cycles: Records, toll: float = 0.0, margin: float = 0.0
) -> None:
    """Raise each cycle's `bound`, to infinity if no level can serve it.

    Cycles get their envelope where they come within `margin` of the cheapest way on from their
    start, with `toll` added for each review. A margin of minus infinity builds no table.
    """
    rows = np.empty((4, space.problem.reviewable + 2))
    space.call(_bound, space.envelopes, space.enveloped, start.costs, cycles, toll, margin, rows)


@inner
def _envelop(problem: Problem, tables: Tables, start: int, end: int, known: Record) -> None:
    """Bound the cycle's variable cost and its mean position by all its tests. By its service tests
    alone, bound its holding cost and the stock on hand when its order arrives."""
    cycle, periods = open_cycle(problem, tables, start, end), problem.periods
    in_transit = periods[start + problem.lead_time]["mean_before"] - periods[start]["mean_before"]
    # No position can exceed both the highest level and the opening position.
    limit = max(problem.max_level + problem.headroom, problem.position)
    services = len(cycle.tests) - (demand_to_fill(problem, start, end) > 0)
    price = problem.unit_cost if end == problem.reviewable else 0.0
    known["cost"] = known["position"] = known["holding"] = known["stock"] = 0.0
    for index in range(len(cycle.tests)):
        test = cycle.tests[index]
        count = max(0, min(test["size"], limit - test["low"] + 1))
        lack, gains, missing = (
            cycle.spare[:count],
            cycle.pool[test["at"] :],
            1.0 - test["allowance"],
        )
        for x in range(count):
            missing -= gains[x]
            lack[x] = missing
        if missing > 0:
            known["cost"] = math.inf if count < test["size"] else known["cost"]
            continue
        cost, position, holding = _mix(problem.residues, cycle, test, lack, price)
        known["cost"] = max(known["cost"], cost)
        known["position"] = max(known["position"], position)
        if index < services:
            known["holding"] = max(known["holding"], holding)
            known["stock"] = max(known["stock"], position - in_transit)


@inner
def _mix(
    residues: Floats | None, cycle: Cycle, test: Record, lack: Floats, price: float
) -> tuple[float, float, float]:
    """The least cost, mean position and holding cost with which the cycle passes one test."""
    low, target, spare = test["low"], 1.0 - test["allowance"], cycle.spare[len(lack) :]
    if residues is None:
        # Below the window a test gains nothing, and a position of 0 is the cheapest such point.
        costs, values = cycle.cost[low : low + len(lack)], spare[: len(lack)]
        cost = holding = cheapest_mixture(costs, lack, target)
        for x in range(len(values)):
            values[x] = low + x
        position = cheapest_mixture(values, lack, target)
        if price:
            for x in range(len(values)):
                values[x] = costs[x] - price * values[x]
            holding = cheapest_mixture(values, lack, target)
        return cost, position, holding
    # These rows start at a position of -1, since a residue may be left with a backlog.
    size, pack = 1 + low + len(lack), residues.shape[1]
    costs, values, lacks = spare[:size], spare[size : 2 * size], spare[2 * size : 3 * size]
    for x in range(size):
        costs[x] = cycle.cost[x - 1] if x else 0.0
        values[x] = max(0, min(pack, x - 1))
        lacks[x] = lack[x - 1 - low] if x > low else target
    weigh_costs(residues, cycle.start, values[1:], values[1:])
    cost = holding = cheapest_in_packs(costs, lacks, pack)
    position = cheapest_in_packs(values, lacks, pack)
    if price:
        for x in range(size):
            values[x] = costs[x] - price * values[x]
        holding = cheapest_in_packs(values, lacks, pack)
    return cost, position, holding


@inner
def _grow(problem: Problem, start: int, reach: int, holding: Floats, stock: Floats) -> None:
    """Turn the bounds of the cycles (start + 1, end) into bounds for (start, end).

    What the longer cycle has left after its first period must pass the shorter one's service
    tests. So it is at least that cycle's `stock`, and costs at least its `holding` from then on.
    The first period's demand d is served in full with chance P >= a, and by Cauchy-Schwarz what
    is served then has a mean of at least P E(d) - sd(d) sqrt(P (1 - P)).
    """
    period = problem.periods[start + problem.lead_time]
    sure, rate = max(0.0, period["target"]), period["holding"]
    served = max(0.0, sure * period["mean"] - period["sd"] * math.sqrt(sure * (1.0 - sure)))
    holding[start + 1] = stock[start + 1] = 0.0
    for end in range(start + 1, reach + 1):
        holding[end] += rate * max(0.0, stock[end] - period["pending"]) if rate else 0.0
        stock[end] += served


@inner
def _fill_rate_holding(problem: Problem, start: int, end: int, turn: int) -> tuple[float, int]:
    """Closing stock and later receipts cover all that is served later in the cycle, which is the
    later demand less at most the whole cycle's allowed backlog. `turn` is where that falls to 0; it
    only advances.
    """
    periods, lead = problem.periods, problem.lead_time
    first, last = periods[start + lead], periods[end + lead]
    covered = first["mean_before"] + problem.fill_rate * (
        last["mean_before"] - first["mean_before"]
    )
    covered += periods[end + lead - 1]["pending"]
    while (
        turn < end + lead and periods[turn + 1]["mean_before"] + periods[turn]["pending"] < covered
    ):
        turn += 1
    rate = periods[turn]["holding_before"] - first["holding_before"]
    return rate * covered - (periods[turn]["drain_before"] - first["drain_before"]), turn


@kernel
def _bound(
    problem: Problem,
    tables: Tables,
    envelopes: Records,
    enveloped: Ints,
    floors: Floats,
    cycles: Records,
    multiplier: float,
    margin: float,
    rows: Floats,
) -> None:
    holding, stock, onward, best_case = rows[HOLDING], rows[STOCK], rows[ONWARD], rows[BEST_CASE]
    horizon, stop = problem.reviewable, len(cycles)
    longest = 1
    for index in range(len(cycles)):
        longest = max(longest, cycles[index]["end"] - cycles[index]["start"])
    onward[horizon] = 0.0
    for start in range(horizon - 1, -1, -1):
        first = stop
        while first and cycles[first - 1]["start"] == start:
            first -= 1
        own, stop = cycles[first:stop], first
        _grow(problem, start, min(horizon, start + longest), holding, stock)

        turn = start + problem.lead_time
        for index in range(len(own)):
            cycle, end = own[index], own[index]["end"]
            # The opening stock is held whatever is ordered.
            least = max(holding[end], floors[end] - floors[start])
            if problem.fill_rate > 0:
                by_fill_rate, turn = _fill_rate_holding(problem, start, end, turn)
                least = max(least, by_fill_rate)
            order = problem.periods[start]["order"]
            cycle["stock"] = max(cycle["stock"], stock[end])
            if end == horizon and problem.unit_cost:
                bought = problem.unit_cost * cycle["stock"]
                order = max(order, fixed_cost(problem, start, end) + bought)
                rate, constant = cost_line(problem, start, end)
                least = max(least, rate * cycle["stock"] + constant - order)
            cycle["bound"] = max(cycle["bound"], order + least)
        best_case[len(own)] = math.inf
        for index in range(len(own) - 1, -1, -1):
            best_case[index] = min(
                best_case[index + 1], own[index]["bound"] + onward[own[index]["end"]]
            )

        best = math.inf
        for index in range(len(own)):
            cycle, end = own[index], own[index]["end"]
            # A fill rate can make a longer cycle cheaper, so only `best_case` may end the growth.
            if margin > -math.inf and best_case[index] < best + margin:
                for length in range(enveloped[start] + 1, end - start + 1):
                    _envelop(problem, tables, start, start + length, envelopes[length, start])
                    enveloped[start] = length
            if end - start <= enveloped[start]:
                known = envelopes[end - start, start]
                cost = fixed_cost(problem, start, end) + known["cost"]
                cycle["bound"] = max(cycle["bound"], cost)
                cycle["stock"] = max(cycle["stock"], known["position"])
            best = min(best, cycle["bound"] + onward[end])
        onward[start] = best + multiplier
        for length in range(1, min(enveloped[start], longest) + 1):
            known = envelopes[length, start]
            holding[start + length] = max(holding[start + length], known["holding"])
            stock[start + length] = max(stock[start + length], known["stock"])
