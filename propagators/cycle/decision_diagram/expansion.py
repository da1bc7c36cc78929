"""The main loop of a forward pass, which takes each period's states through its cycles.

To *expand* a state is to add its outgoing arcs. A cycle that some state may take within the reach
has its tables built and leads to ordinary states. Any other gets only coarse arcs.
"""

import math

from propagators.cycle.bounds.filtering import cost_line
from propagators.cycle.decision_diagram.coarse_states import (
    add_coarse_arcs,
    coarse_cost,
    coarsen_above,
    derive_stocks,
)
from propagators.cycle.decision_diagram.context import Memory
from propagators.cycle.decision_diagram.diagram import (
    FINISH,
    NONE,
    OVERFLOW,
    Diagram,
    DiagramFullError,
    add_arc,
    add_state,
    free_old_tails,
    set_stocks,
    stored_stock,
)
from propagators.cycle.decision_diagram.level_ranges import all_ranges, first_ranges
from propagators.cycle.decision_diagram.marginals import Marginals, before_demand
from propagators.cycle.decision_diagram.merging import merge_ranges
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import reverse_demand
from propagators.cycle.tables import build_tables
from propagators.cycle.workspace import Tables, spend, window
from propagators.numerics.arrays import Record, Records
from propagators.numerics.convolution import work_of
from propagators.numerics.distributions import demand_in
from propagators.runtime.jit import inner, kernel


@kernel
def expand_states(
    problem: Problem,
    tables: Tables,
    memory: Memory,
    marginals: Marginals,
    cycles: Records,
    layers: Records,
    contexts: Records,
) -> None:
    """Build the diagram in `memory`, one period at a time.

    `cycles` are in order of their start, `layers` has a LAYER for each period, and `contexts` holds
    one CONTEXT.
    """
    diagram, ctx = memory.diagram, contexts[0]
    furthest = _add_openings(problem, diagram, layers, ctx)  # the last period with a state
    stop = 0
    for start in range(problem.reviewable):
        first = stop
        while stop < len(cycles) and cycles[stop]["start"] == start:
            furthest = max(furthest, cycles[stop]["end"])
            stop += 1
        if start % 4 == 0 and start <= ctx["kept_from"]:
            free_old_tails(diagram, start, max(start, furthest))
        ctx["start"], ctx["period"], ctx["layer"] = start, problem.periods[start], layers[start]
        _expand_period(
            problem, tables, memory, marginals, cycles[:stop], first, layers[: furthest + 1], ctx
        )
        for index in range(first, stop):
            ctx["max_position"] = max(ctx["max_position"], cycles[index]["high"])
        # Carry the opening stock through this period's demand, to the next opening state.
        opening = stored_stock(diagram.values, diagram.states[1 + start]["lower"])
        if opening.base >= 0 or len(opening.tail):
            demand, low = demand_in(problem.masses, start)
            if len(memory.rows) < 5 * len(demand) + 2 * len(opening.tail):
                raise DiagramFullError
            spend(tables.work, work_of(len(demand), len(opening.tail)))
            ready = reverse_demand(demand, low, memory.rows, problem.residues, start, start + 1)
            set_stocks(diagram, 2 + start, opening, opening, ready)


@inner
def _add_openings(problem: Problem, diagram: Diagram, layers: Records, ctx: Record) -> int:
    """Add FINISH, and for each period the opening state of the plans with no earlier review.

    Returns the last period in which a first review is allowed.
    """
    add_state(diagram, NONE)
    furthest = 0
    for period in range(len(layers)):
        state, layer = diagram.states[add_state(diagram, period)], layers[period]
        state["cost"] = layer["opening"]
        state["reviews"] = min(0, ctx["max_reviews"])
        state["least_mean"] = state["tail_bound"] = problem.position
        lower, upper = state["lower"], state["upper"]
        lower["at"] = upper["at"] = upper["size"] = 0
        lower["base"] = upper["base"] = max(-1, problem.position) if period == 0 else -1
        layer["best_total"] = layer["opening"] + layer["estimate"]
        furthest = period if layer["opening"] < math.inf else furthest
    # The plan without reviews pays no multiplier, so charge it the refund that it will get.
    refund = ctx["multiplier"] * ctx["max_reviews"]
    add_arc(diagram, len(layers), FINISH, NONE, (0, 0), refund, False)
    return furthest


@inner
def _expand_period(
    problem: Problem,
    tables: Tables,
    memory: Memory,
    marginals: Marginals,
    cycles: Records,
    first: int,
    layers: Records,
    ctx: Record,
) -> None:
    """Expand the states of the current period through its cycles, which are `cycles[first:]`.

    The cycle that looks best goes first, so that the others are measured against a good baseline.
    """
    best = cheapest = math.inf
    for period in range(ctx["start"] + 1, len(layers)):
        best = min(best, layers[period]["best_total"])
    index = memory.diagram.heads[ctx["start"]]
    while index != NONE:
        cheapest = min(cheapest, memory.diagram.states[index]["cost"])
        index = memory.diagram.states[index]["next"]
    likeliest, best_total = first, math.inf
    for index in range(first, len(cycles)):
        total = cycles[index]["bound"] + layers[cycles[index]["end"]]["estimate"]
        if total < best_total:
            likeliest, best_total = index, total

    connector = NONE
    for turn in range(first, len(cycles)):
        index = likeliest if turn == first else turn - (turn <= likeliest)
        layer = layers[cycles[index]["end"]]
        _begin_cycle(problem, ctx, cycles[index], layer, best)
        ctx["cycle"] = index
        if not cheapest + ctx["bound"] <= ctx["max_cost"]:
            continue
        spend(tables.work, 500.0)
        if cheapest + ctx["bound"] > ctx["baseline"] + ctx["layer"]["reach"]:
            connector = coarsen_above(memory, ctx, -math.inf, connector)
        else:
            least_total = _expand_cycle(problem, tables, memory, marginals, ctx)
            layer["best_total"] = min(layer["best_total"], least_total + layer["estimate"])
            best = min(best, layer["best_total"])


@inner
def _begin_cycle(problem: Problem, ctx: Record, cycle: Record, layer: Record, best: float) -> None:
    """Set the fields of `ctx` that belong to this cycle.

    `layer` is that of the cycle's end, and `best` is the least `best_total` of any later period.
    """
    end, periods = cycle["end"], problem.periods
    rate, constant = cost_line(problem, cycle["start"], end)
    in_transit = periods[end + problem.lead_time]["mean_before"] - periods[end]["mean_before"]
    ctx["end"] = end
    ctx["last"] = end == problem.reviewable
    ctx["low"] = cycle["low"]
    ctx["high"] = cycle["high"]
    ctx["stock"] = cycle["stock"]
    ctx["bound"] = cycle["bound"] + ctx["multiplier"]
    ctx["rate"] = rate
    ctx["constant"] = constant + ctx["multiplier"]
    # `after` bounds the cost to go, so a plan that costs more up to `end` exceeds the cutoff.
    ctx["max_cost"] = ctx["cutoff"] - layer["after"]
    ctx["baseline"] = best - layer["estimate"] if layer["estimate"] < math.inf else -math.inf
    ctx["reviews_allowed"] = ctx["max_reviews"] - 1 - layer["fewest_reviews"]
    needed = periods[end]["shift_before"] + in_transit + periods[end]["floor"]
    ctx["tail_floor"] = max(needed, problem.position)


@inner
def _expand_cycle(
    problem: Problem, tables: Tables, memory: Memory, marginals: Marginals, ctx: Record
) -> float:
    """Add the current cycle's arcs: through its tables within the reach, and coarse beyond.

    A coarse state that has come back within the reach is first given survival functions. Returns
    the least cost up to the cycle's end among the states that went through the tables.
    """
    start, end, diagram = ctx["start"], ctx["end"], memory.diagram
    cycle = build_tables(problem, tables, start, end)
    threshold = ctx["baseline"] + ctx["layer"]["reach"]
    index, limit = diagram.heads[start], min(ctx["max_cost"], threshold)
    while index != NONE:
        state = diagram.states[index]
        no_stocks = state["upper"]["size"] == NONE
        if no_stocks and state["cost"] + coarse_cost(ctx, state, ctx["low"]) <= limit:
            derive_stocks(problem, diagram, ctx, index, memory.rows)
        index = state["next"]
    count, least_total = first_ranges(memory, ctx, cycle, limit)
    coarsen_above(memory, ctx, threshold, NONE)
    if not count:
        return least_total
    ctx["baseline"] = min(ctx["baseline"], least_total)

    # Work out what one more unit of position can cost once this cycle is over.
    served = tables.sums[problem.lead_time + end - start, start]
    demand = tables.pool[window(served)]
    later = marginals.holding[end + problem.lead_time]
    before_demand(later, demand, served["low"], memory.cell, memory.later_holding)
    for column in range(len(later)):
        memory.later_cost[column] = memory.later_holding[column] + marginals.unit[start, column]
        memory.later_holding[column] += ctx["unit_share"] * marginals.unit[start, column]

    count = all_ranges(memory, ctx, cycle, count)
    spend(tables.work, 300.0 * count)
    left = merge_ranges(memory, ctx, cycle, memory.ranges[:count], tables.work) if count else 0
    diagram.used[OVERFLOW] += left
    for index in range(left):
        each = memory.ranges[index]
        add_coarse_arcs(memory, ctx, each["state"], each["low"], each["high"], each["cost"])
    return least_total
