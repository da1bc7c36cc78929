"""The kernel of a sweep: it takes each period's labels through the cycles that start there."""

import math

from propagators.cycle.bounds.filtering import cost_line
from propagators.cycle.decision_diagram.bands import all_bands, first_bands
from propagators.cycle.decision_diagram.coarse_states import (
    rough_cost,
    send_distant,
    send_to_rests,
    spell_out,
)
from propagators.cycle.decision_diagram.context import Sweep
from propagators.cycle.decision_diagram.diagram import (
    CROWDED,
    FINISH,
    NONE,
    Diagram,
    DiagramFullError,
    add_arc,
    add_label,
    close_label,
    lower_stock,
    recycle,
)
from propagators.cycle.decision_diagram.marginals import Marginals, before_demand
from propagators.cycle.decision_diagram.merging import merge_bands
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import outflow
from propagators.cycle.tables import open_cycle
from propagators.cycle.workspace import Tables, spend
from propagators.numerics.arrays import Record, Records
from propagators.numerics.convolution import work_of
from propagators.numerics.distributions import demand_in
from propagators.runtime.jit import inner, kernel


@kernel
def forward(
    problem: Problem,
    tables: Tables,
    sweep: Sweep,
    marginals: Marginals,
    cycles: Records,
    outlooks: Records,
    steps: Records,
) -> None:
    diagram, step = sweep.diagram, steps[0]
    furthest = _add_openings(problem, diagram, outlooks, step)  # that any label has reached
    stop = 0
    for start in range(problem.reviewable):
        first = stop
        while stop < len(cycles) and cycles[stop]["start"] == start:
            furthest = max(furthest, cycles[stop]["end"])
            stop += 1
        if start % 4 == 0 and start <= step["kept_from"]:
            recycle(diagram, start, max(start, furthest))
        _begin_period(problem, step, outlooks[start], start)
        _take_period(
            problem, tables, sweep, marginals, cycles[:stop], first, outlooks[: furthest + 1], step
        )
        for index in range(first, stop):
            step["top"] = max(step["top"], cycles[index]["high"])
        floor = lower_stock(diagram.values, diagram.labels[1 + start])  # what the opening leaves
        if floor.base >= 0 or len(floor.tail):
            demand, low = demand_in(problem.masses, start)
            if len(sweep.rows) < 5 * len(demand) + 2 * len(floor.tail):
                raise DiagramFullError
            spend(tables.meter, work_of(len(demand), len(floor.tail)))
            ready = outflow(demand, low, sweep.rows, problem.residues, start, start + 1)
            close_label(diagram, 2 + start, floor, floor, ready)


@inner
def _add_openings(problem: Problem, diagram: Diagram, outlooks: Records, step: Record) -> int:
    """A label for the plans with no review before each period. Returns the last that has any."""
    add_label(diagram, NONE)
    furthest = 0
    for period in range(len(outlooks)):
        label, outlook = diagram.labels[add_label(diagram, period)], outlooks[period]
        label["cost"] = outlook["opening"]
        label["reviews"] = min(0, step["max_reviews"])
        label["supply"] = label["ceiling"] = problem.position
        label["lower_at"] = label["upper_at"] = label["upper_size"] = 0
        label["lower_base"] = label["upper_base"] = max(-1, problem.position) if period == 0 else -1
        outlook["promise"] = outlook["opening"] + outlook["guide"]
        furthest = period if outlook["opening"] < math.inf else furthest
    # The plan without reviews pays no multiplier, so it must not gain by the refund.
    refund = step["multiplier"] * step["max_reviews"]
    add_arc(diagram, len(outlooks), FINISH, NONE, (0, 0), refund, False)
    return furthest


@inner
def _begin_period(problem: Problem, step: Record, outlook: Record, start: int) -> None:
    step["start"] = start
    step["mean_before"] = problem.periods[start]["mean_before"]
    step["drift_before"] = problem.periods[start]["drift_before"]
    step["lag"] = problem.periods[start]["lag"]
    step["reach"] = outlook["reach"]
    step["blur"] = outlook["blur"]
    step["grain"] = outlook["grain"]
    step["steep"] = outlook["steep"]


@inner
def _take_period(
    problem: Problem,
    tables: Tables,
    sweep: Sweep,
    marginals: Marginals,
    cycles: Records,
    first: int,
    outlooks: Records,
    step: Record,
) -> None:
    """Take the cycles from index `first` on: closely if any label comes within reach."""
    best = cheapest = math.inf
    for period in range(step["start"] + 1, len(outlooks)):
        best = min(best, outlooks[period]["promise"])
    index = sweep.diagram.heads[step["start"]]
    while index != NONE:
        cheapest = min(cheapest, sweep.diagram.labels[index]["cost"])
        index = sweep.diagram.labels[index]["next"]
    favourite, its_total = first, math.inf
    for index in range(first, len(cycles)):
        total = cycles[index]["bound"] + outlooks[cycles[index]["end"]]["guide"]
        if total < its_total:
            favourite, its_total = index, total

    hub = NONE
    for turn in range(first, len(cycles)):  # the favourite goes first, to set a standard
        index = favourite if turn == first else turn - (turn <= favourite)
        outlook = outlooks[cycles[index]["end"]]
        _begin_cycle(problem, step, cycles[index], outlook, best)
        step["cycle"] = index
        if not cheapest + step["bound"] <= step["most"]:
            continue
        spend(tables.meter, 500.0)
        if cheapest + step["bound"] > step["standard"] + step["reach"]:
            hub = send_distant(sweep, step, -math.inf, hub)
        else:
            near = _follow(problem, tables, sweep, marginals, step)
            outlook["promise"] = min(outlook["promise"], near + outlook["guide"])
            best = min(best, outlook["promise"])


@inner
def _begin_cycle(
    problem: Problem, step: Record, cycle: Record, outlook: Record, best: float
) -> None:
    end, periods = cycle["end"], problem.periods
    rate, constant = cost_line(problem, cycle["start"], end)
    in_transit = periods[end + problem.lead_time]["mean_before"] - periods[end]["mean_before"]
    step["end"] = end
    step["last"] = end == problem.reviewable
    step["low"] = cycle["low"]
    step["high"] = cycle["high"]
    step["stock"] = cycle["stock"]
    step["bound"] = cycle["bound"] + step["multiplier"]
    step["rate"] = rate
    step["constant"] = constant + step["multiplier"]
    # `after` bounds the rest of any plan, so one that costs more up to `end` is beaten.
    step["most"] = step["cutoff"] - outlook["after"]
    step["standard"] = best - outlook["guide"] if outlook["guide"] < math.inf else -math.inf
    step["spare_reviews"] = step["max_reviews"] - 1 - outlook["fewest"]
    step["ground"] = max(
        periods[end]["drift_before"] + in_transit + periods[end]["floor"], problem.position
    )


@inner
def _follow(
    problem: Problem, tables: Tables, sweep: Sweep, marginals: Marginals, step: Record
) -> float:
    """Take the labels within reach through the cycle's tables. Returns their least total."""
    start, end, diagram = step["start"], step["end"], sweep.diagram
    cycle = open_cycle(problem, tables, start, end)
    index, limit = diagram.heads[start], min(step["most"], step["standard"] + step["reach"])
    while index != NONE:
        label = diagram.labels[index]
        if (
            label["upper_size"] == NONE
            and label["cost"] + rough_cost(step, label, step["low"]) <= limit
        ):
            spell_out(problem, diagram, step, index, sweep.rows)
        index = label["next"]
    count, near = first_bands(sweep, step, cycle, limit)
    send_distant(sweep, step, step["standard"] + step["reach"], NONE)
    if not count:
        return near
    step["standard"] = min(step["standard"], near)

    served = tables.sums[problem.lead_time + end - start, start]
    demand = tables.pool[served["at"] : served["at"] + served["size"]]
    later = marginals.holding[end + problem.lead_time]
    before_demand(later, demand, served["low"], sweep.cell, sweep.later_holding)
    for column in range(len(later)):
        sweep.later_cost[column] = sweep.later_holding[column] + marginals.unit[start, column]
        sweep.later_holding[column] += step["unit_share"] * marginals.unit[start, column]

    count = all_bands(sweep, step, cycle, count)
    spend(tables.meter, 300.0 * count)
    left = merge_bands(sweep, step, cycle, sweep.bands[:count], tables.meter) if count else 0
    diagram.used[CROWDED] += left
    for index in range(left):
        band = sweep.bands[index]
        send_to_rests(sweep, step, band["label"], band["low"], band["high"], band["cost"])
    return near
