"""Coarse states, for the partial plans that look too costly to be worth tracking closely.

For example, a plan orders up to 100, and demand is normal with a mean of 30 and a deviation of 10
in each period. Two periods later its mean position is at least 100 - 2 x 30 = 40. With a decay of
0.1 each period has a tail shift of 25, and its tail bound is 100 - 2 x 25 = 50. That says, for
instance, that the position is 80 or more with a chance of at most exp(-0.1 x 30) = 0.05.

A coarse state keeps only these two numbers, and a cycle updates each with one addition.

- The *least mean position* is the highest earlier level, or mean position that an earlier cycle's
  constraints need, less the mean demand since. With the cost line it bounds a cycle's cost.
- The *tail bound* c says that P(position >= x) <= exp(-decay (x - c)). A review to level S raises c
  to at least S. Demand d multiplies the bound by E exp(-decay d), which lowers c by that period's
  *tail shift*. With packs the bound holds within each residue.

They are stored as `least_mean` and `tail_bound`, with the mean demand or the tail shifts to date
added, so that they change only at a review. A coarse state takes the lowest `least_mean` and the
highest `tail_bound` of all that join it, which is valid whatever joins.

To keep this tight, a period has a coarse state for each *cell* of tail bounds. Cells are narrow
just above what any plan needs, and double in width higher up. So a path cannot gain the service of
a high tail bound without having paid for the stock.
"""

import math

from propagators.cycle.bounds.filtering import highest_level
from propagators.cycle.decision_diagram.context import Memory
from propagators.cycle.decision_diagram.diagram import (
    FINISH,
    NONE,
    Diagram,
    DiagramFullError,
    add_arc,
    add_state,
    set_stocks,
)
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import CERTAIN, Stock, reverse_demand
from propagators.numerics.arrays import Floats, Record
from propagators.numerics.distributions import demand_in
from propagators.runtime.jit import inner

CELLS = 8  # cells of each width
SLOTS = 1 + 12 * CELLS  # the most coarse states in one period


@inner
def coarse_cost(ctx: Record, state: Record, level: int) -> float:
    """Return a lower bound on the current cycle's cost from `state`, at `level` or above.

    It is the cost line at the least mean position, or the cycle's own bound if that is higher.
    """
    period = ctx["period"]
    mean = max(state["least_mean"] - period["mean_before"], level - period["below_level"])
    return float(max(ctx["bound"], ctx["rate"] * mean + ctx["constant"]))


@inner
def _level_for(ctx: Record, cost: float, high: int) -> int:
    """Return the highest level, up to `high`, at which the cost line is `cost` or less."""
    budget = cost - ctx["constant"] + ctx["rate"] * ctx["period"]["below_level"]
    return highest_level(ctx["rate"], budget, high)


@inner
def widen_bounds(target: Record, source: Record, ctx: Record, levels: tuple[int, int]) -> None:
    """Widen the target's `least_mean` and `tail_bound` to cover the plans of one more arc.

    The arc comes from `source` by the current cycle, and `levels` holds its lowest and highest
    level.
    """
    period = ctx["period"]
    mean = max(levels[0] - period["below_level"], ctx["stock"]) + period["mean_before"]
    target["least_mean"] = min(target["least_mean"], max(source["least_mean"], mean))
    highest = levels[1] + period["shift_before"]
    target["tail_bound"] = max(target["tail_bound"], source["tail_bound"], highest)


@inner
def add_coarse_arcs(
    memory: Memory, ctx: Record, source: int, low: int, high: int, cost: float
) -> None:
    """Add arcs from the state `source` for plans that are too costly to track exactly.

    The arcs take the current cycle at the levels `low` to `high`, split by the cell of the tail
    bound that they leave. Each ends in that cell's coarse state, or in FINISH. `cost` must be a
    lower bound for every one of these levels, so that the diagram stays a relaxation. A restricted
    pass adds nothing.
    """
    diagram, slots = memory.diagram, memory.slots
    state, shift = diagram.states[source], ctx["period"]["shift_before"]
    own = math.floor(max(-1.0, state["tail_bound"] - shift))
    while ctx["relaxed"] and low <= high:
        cost = max(cost, coarse_cost(ctx, state, low))
        if state["cost"] + cost > ctx["max_cost"]:
            return
        if ctx["last"]:
            add_arc(diagram, source, FINISH, ctx["cycle"], (low, high), cost, True)
            return
        # Levels up to the source's own tail bound leave it as it is, and so in the same cell.
        slot, top = state["slot"], min(own, high)
        if high > own or slot == NONE or state["tail_bound"] <= ctx["tail_floor"]:
            top = max(low, top, _level_for(ctx, cost, high))
            slot, limit = _cell_of(ctx, max(state["tail_bound"], top + shift))
            top = min(high, max(top, math.ceil(limit - shift) - 1))
        if slots[ctx["end"], slot] == NONE:
            slots[ctx["end"], slot] = add_state(diagram, ctx["end"])
        target = slots[ctx["end"], slot]
        diagram.states[target]["slot"] = slot
        widen_bounds(diagram.states[target], state, ctx, (low, top))
        add_arc(diagram, source, target, ctx["cycle"], (low, top), cost, True)
        low = top + 1


@inner
def _cell_of(ctx: Record, tail_bound: float) -> tuple[int, float]:
    """Return the slot of the coarse state for this tail bound, and where its cell ends.

    Two cells may come to share a slot, which weakens the bound but leaves it valid.
    """
    if tail_bound <= ctx["tail_floor"]:
        return 0, ctx["tail_floor"]
    slot, width = 0, ctx["tail_cell"]
    while tail_bound - ctx["tail_floor"] >= (CELLS - 2) * width:
        slot += CELLS
        width *= 2
    cell = math.floor(tail_bound / width)
    return 1 + (slot + cell % CELLS) % (SLOTS - 1), (cell + 1) * width


@inner
def coarsen_above(memory: Memory, ctx: Record, threshold: float, connector: int) -> int:
    """Add coarse arcs for each state whose cost through the cycle must exceed `threshold`.

    A level above a state's tail bound makes that bound irrelevant. So for such levels the states
    lead to one connector state at no cost, and only the connector gets the arcs. A state gets arcs
    of its own only where its stock matters.

    Returns the connector. Pass NONE for a new one. A connector that took every state of the period
    may be passed again for another cycle that takes them all.
    """
    if not ctx["relaxed"]:
        return connector
    diagram, joined, shift = memory.diagram, connector != NONE, ctx["period"]["shift_before"]
    states, index = diagram.states, diagram.heads[ctx["start"]]
    # The connector's first arc covers every level up to here, and so every such tail bound too.
    shared = _level_for(ctx, ctx["bound"], ctx["high"]) + shift
    while index != NONE:
        source, state = index, states[index]
        index = state["next"]
        cost = coarse_cost(ctx, state, ctx["low"])
        total = state["cost"] + cost
        if not total > threshold or state["cost"] == math.inf:
            continue
        # The connector would forget the stock that makes this cycle costlier.
        if ctx["last"] or (threshold > -math.inf and cost > ctx["bound"]):
            add_coarse_arcs(memory, ctx, source, ctx["low"], ctx["high"], cost)
            continue
        if not joined:
            if connector == NONE:
                connector = add_state(diagram, NONE)
                states[connector]["least_mean"] = states[connector]["tail_bound"] = ctx["position"]
            add_arc(diagram, source, connector, NONE, (0, 0), 0.0, False)
        if total <= ctx["max_cost"] and state["tail_bound"] > shared:
            top = min(ctx["high"], math.floor(state["tail_bound"] - shift))
            add_coarse_arcs(memory, ctx, source, ctx["low"], top, ctx["bound"])
    if connector != NONE and not ctx["last"]:
        add_coarse_arcs(memory, ctx, connector, ctx["low"], ctx["high"], ctx["bound"])
    return connector


@inner
def derive_stocks(
    problem: Problem, diagram: Diagram, ctx: Record, index: int, scratch: Floats
) -> None:
    """Give the coarse state `index` survival functions, so that it can be expanded closely.

    The lower one is what is left of the opening stock, since orders only add to that. The upper one
    is the tail bound a period earlier, cut off at the highest position so far, and then taken
    through that period's demand.
    """
    state, period = diagram.states[index], ctx["start"] - 1
    tail_bound = state["tail_bound"] - problem.periods[period]["shift_before"] + 1e-6
    base = max(-1, min(ctx["max_position"], math.floor(tail_bound)))
    top = min(ctx["max_position"], math.ceil(tail_bound - math.log(CERTAIN) / problem.decay))
    size = max(0, top - base)
    demand, low = demand_in(problem.masses, period)
    if 3 * size + 5 * len(demand) > len(scratch):
        raise DiagramFullError
    chance, ratio = math.exp(-problem.decay * (base + 1 - tail_bound)), math.exp(-problem.decay)
    for x in range(size):
        scratch[x] = chance
        chance *= ratio
    upper = Stock(base, scratch[:size])
    ready = reverse_demand(demand, low, scratch[size:], problem.residues, period, period + 1)
    set_stocks(diagram, index, upper, upper, ready)
    state["lower"] = diagram.states[1 + ctx["start"]]["lower"]
