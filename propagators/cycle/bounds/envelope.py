"""Lower bounds on what a cycle costs, whatever stock it inherits.

For example, take the cycle of `tables.py`, whose service level must be 0.9:

    position x     0     1     2
    service f(x)   0.2   0.7   1
    cost(x)        0     0.2   0.9

The least position that meets the target is 2, at a cost of 0.9. But that cost is *not* a bound.
Inherited stock is random, and a position of 1 with chance 1/3 and 2 with chance 2/3 also gives a
service of 0.9, at a cost of only 0.67.

In general a cycle's (service, cost) is a mixture of the points (f(x), cost(x)). So it costs at
least the lower convex *envelope* of those points at the target, which is 0.67 here.

An envelope needs the cycle's tables, and those take convolutions. So a cycle that cannot be the
best one from its start gets a cheaper bound, derived from the cycle that starts a period later.
"""

import math

import numpy as np

from propagators.cycle.bounds.filtering import cost_line
from propagators.cycle.bounds.mixtures import cheapest_mixture
from propagators.cycle.packs import cheapest_in_packs, weigh_costs
from propagators.cycle.pricing import Opening
from propagators.cycle.problem import Problem, highest_position
from propagators.cycle.tables import CycleTables, build_tables, demand_to_fill, fixed_cost
from propagators.cycle.workspace import Tables, Workspace
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.runtime.jit import inner, kernel

HOLDING, STOCK, TO_GO, BEST_CASE = range(4)  # the rows of scratch: see `_bound`


def bound_cycles(
    space: Workspace, start: Opening, cycles: Records, toll: float = 0.0, margin: float = 0.0
) -> None:
    """Raise each cycle's `bound` and `stock` in place. The bound is infinite if no level serves.

    A cycle gets its envelope if it may come within `margin` of the cheapest way from its start to
    the end of the horizon. `toll` is the Lagrange multiplier that this comparison adds for each
    review. A margin of minus infinity builds no tables. The bounds are valid for any margin and
    multiplier.
    """
    rows = np.empty((4, space.problem.reviewable + 2))
    space.call(_bound, space.envelopes, space.max_lengths, start.costs, cycles, toll, margin, rows)


@inner
def _set_envelope(problem: Problem, tables: Tables, start: int, end: int, envelope: Record) -> None:
    """Write the cycle's lower bounds to `envelope`, an ENVELOPE record.

    Each constraint gives a bound of its own, so the largest is taken. `holding` and `stock` leave
    out the fill rate, because `_start_earlier` applies them to longer cycles, and a longer cycle
    can meet its fill rate although this part of it does not.
    """
    cycle, periods = build_tables(problem, tables, start, end), problem.periods
    in_transit = periods[start + problem.lead_time]["mean_before"] - periods[start]["mean_before"]
    limit = highest_position(problem)
    services = len(cycle.constraints) - (demand_to_fill(problem, start, end) > 0)
    unit = problem.unit_cost if end == problem.reviewable else 0.0
    envelope["cost"] = envelope["position"] = envelope["holding"] = envelope["stock"] = 0.0
    for index in range(len(cycle.constraints)):
        constraint = cycle.constraints[index]
        count = max(0, min(constraint["size"], limit - constraint["low"] + 1))
        deficit, gains = cycle.scratch[:count], cycle.pool[constraint["at"] :]
        missing = 1.0 - constraint["allowed"]
        for x in range(count):
            missing -= gains[x]
            deficit[x] = missing
        if missing > 0:  # a proof of infeasibility only if `limit` cut the gains short
            envelope["cost"] = math.inf if count < constraint["size"] else envelope["cost"]
            continue
        cost, position, holding = _least_values(problem.residues, cycle, constraint, deficit, unit)
        envelope["cost"] = max(envelope["cost"], cost)
        envelope["position"] = max(envelope["position"], position)
        if index < services:
            envelope["holding"] = max(envelope["holding"], holding)
            envelope["stock"] = max(envelope["stock"], position - in_transit)


@inner
def _least_values(
    residues: Floats | None, cycle: CycleTables, constraint: Record, deficit: Floats, unit: float
) -> tuple[float, float, float]:
    """Return the least cost, mean position and holding cost with which one constraint is met.

    Each of the three is minimised by itself, over all mixtures of positions. `deficit[k]` is by how
    much the position `constraint["low"]` + k misses the target. `unit` is the part of the cycle's
    cost for each unit of position that is not holding cost.
    """
    low, target = constraint["low"], 1.0 - constraint["allowed"]
    scratch = cycle.scratch[len(deficit) :]
    if residues is None:
        # Positions below `low` give no service, and a position of 0 is the cheapest of them.
        costs, values = cycle.cost[low : low + len(deficit)], scratch[: len(deficit)]
        cost = holding = cheapest_mixture(costs, deficit, target)
        for x in range(len(values)):
            values[x] = low + x
        position = cheapest_mixture(values, deficit, target)
        if unit:
            for x in range(len(values)):
                values[x] = costs[x] - unit * values[x]
            holding = cheapest_mixture(values, deficit, target)
        return cost, position, holding
    # These rows start at a position of -1, since a residue may be left with a backlog.
    size, pack = 1 + low + len(deficit), residues.shape[1]
    costs, values, deficits = scratch[:size], scratch[size : 2 * size], scratch[2 * size : 3 * size]
    for x in range(size):
        costs[x] = cycle.cost[x - 1] if x else 0.0
        values[x] = max(0, min(pack, x - 1))
        deficits[x] = deficit[x - 1 - low] if x > low else target
    weigh_costs(residues, cycle.start, values[1:], values[1:])
    cost = holding = cheapest_in_packs(costs, deficits, pack)
    position = cheapest_in_packs(values, deficits, pack)
    if unit:
        for x in range(size):
            values[x] = costs[x] - unit * values[x]
        holding = cheapest_in_packs(values, deficits, pack)
    return cost, position, holding


@inner
def _start_earlier(problem: Problem, start: int, last: int, holding: Floats, stock: Floats) -> None:
    """Turn the bounds of the cycles (start + 1, end) into bounds for (start, end), in place.

    `holding` and `stock` are indexed by `end`, up to `last`, and mean what they do in ENVELOPE.

    What the longer cycle has left after its first period must meet the shorter one's service
    levels. So it is at least that cycle's `stock`, and costs at least its `holding` from then on.
    The first period's demand d is served in full with a chance P of at least the target, and by
    Cauchy-Schwarz what is served then has a mean of at least P E(d) - sd(d) sqrt(P (1 - P)).
    """
    period = problem.periods[start + problem.lead_time]
    target, rate = max(0.0, period["target"]), period["holding"]
    served = max(0.0, target * period["mean"] - period["sd"] * math.sqrt(target * (1.0 - target)))
    holding[start + 1] = stock[start + 1] = 0.0
    for end in range(start + 1, last + 1):
        holding[end] += rate * max(0.0, stock[end] - period["pending"]) if rate else 0.0
        stock[end] += served


@inner
def _fill_rate_holding(problem: Problem, start: int, end: int, empty: int) -> tuple[float, int]:
    """Return a lower bound on the cycle's holding cost from its fill rate, and `empty`.

    A period's closing stock and later receipts must cover all that is served later in the cycle.
    That is at least the later demand, less the unmet demand that the whole cycle is allowed.

    `empty` is the first period in which this bound on stock is 0. It never falls as `end` grows, so
    the caller passes it back in for the next longer cycle.
    """
    periods, lead = problem.periods, problem.lead_time
    first, last = periods[start + lead], periods[end + lead]
    demand = last["mean_before"] - first["mean_before"]
    covered = first["mean_before"] + problem.fill_rate * demand
    covered += periods[end + lead - 1]["pending"]
    while (
        empty < end + lead
        and periods[empty + 1]["mean_before"] + periods[empty]["pending"] < covered
    ):
        empty += 1
    rate = periods[empty]["holding_before"] - first["holding_before"]
    return rate * covered - (periods[empty]["saving_before"] - first["saving_before"]), empty


@kernel
def _bound(
    problem: Problem,
    tables: Tables,
    envelopes: Records,
    max_lengths: Ints,
    opening_costs: Floats,
    cycles: Records,
    multiplier: float,
    margin: float,
    rows: Floats,
) -> None:
    """Do the work of `bound_cycles`, from the last start back to the first.

    For each start, every cycle first gets the bounds that need no tables. Then the cycles get
    envelopes, shortest first, while one of the remaining ones may come within the margin. `rows` is
    scratch for:

        holding[end], stock[end]   the bounds of `_start_earlier` for the cycle (start, end)
        to_go[t]                   the shortest path from a review in period t to the end
        best_case[i]               the shortest such path by this start's i-th cycle or a longer one
    """
    holding, stock, to_go, best_case = rows[HOLDING], rows[STOCK], rows[TO_GO], rows[BEST_CASE]
    horizon, stop = problem.reviewable, len(cycles)
    longest = 1
    for index in range(len(cycles)):
        longest = max(longest, cycles[index]["end"] - cycles[index]["start"])
    to_go[horizon] = 0.0
    for start in range(horizon - 1, -1, -1):
        first = stop
        while first and cycles[first - 1]["start"] == start:
            first -= 1
        own, stop = cycles[first:stop], first
        _start_earlier(problem, start, min(horizon, start + longest), holding, stock)

        empty = start + problem.lead_time
        for index in range(len(own)):
            cycle, end = own[index], own[index]["end"]
            # The opening stock is held whatever is ordered.
            least = max(holding[end], opening_costs[end] - opening_costs[start])
            if problem.fill_rate > 0:
                by_fill_rate, empty = _fill_rate_holding(problem, start, end, empty)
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
            through = own[index]["bound"] + to_go[own[index]["end"]]
            best_case[index] = min(best_case[index + 1], through)

        best = math.inf
        for index in range(len(own)):
            cycle, end = own[index], own[index]["end"]
            # A fill rate can make a longer cycle cheaper than a shorter one. So this checks
            # `best_case`, which covers all longer cycles too.
            if margin > -math.inf and best_case[index] < best + margin:
                for length in range(max_lengths[start] + 1, end - start + 1):
                    _set_envelope(problem, tables, start, start + length, envelopes[length, start])
                    max_lengths[start] = length
            if end - start <= max_lengths[start]:
                envelope = envelopes[end - start, start]
                cost = fixed_cost(problem, start, end) + envelope["cost"]
                cycle["bound"] = max(cycle["bound"], cost)
                cycle["stock"] = max(cycle["stock"], envelope["position"])
            best = min(best, cycle["bound"] + to_go[end])
        to_go[start] = best + multiplier
        for length in range(1, min(max_lengths[start], longest) + 1):
            envelope = envelopes[length, start]
            holding[start + length] = max(holding[start + length], envelope["holding"])
            stock[start + length] = max(stock[start + length], envelope["stock"])
