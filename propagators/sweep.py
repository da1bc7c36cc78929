"""One forward pass over the periods, which builds a decision diagram of schedules and levels.

A *relaxed* sweep keeps every plan that can beat the cutoff, so its shortest path is a lower bound
and it filters the domain. A *restricted* one keeps only true plans, so its shortest path is one.

Work goes where it counts. A partial plan is followed closely only while it looks nearly as good as
the best of its time, judged by a `guide` to the cost still to come. The others are not dropped:
they join a rest, which costs a few additions where a label costs a convolution. So the
work in a period depends on how hard that period is, and not on the length of the horizon.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.arrays import Floats, Ints, Records
from propagators.bands import BAND, Resolution, all_bands, first_bands
from propagators.diagram import (
    ARC,
    CROWDED,
    FINISH,
    LABEL,
    LABELS,
    NONE,
    UNCOUNTED,
    Diagram,
    DiagramFullError,
    add_arc,
    add_label,
    lower_stock,
    read_diagram,
    recycle,
)
from propagators.domain import Domain
from propagators.filtering import Paths, fewest_reviews
from propagators.marginals import marginal_costs
from propagators.merging import GROUP, close_label, merge_bands
from propagators.problem import Problem
from propagators.rests import SLOTS, begin_step, send_distant, send_to_rests
from propagators.runtime.jit import kernel
from propagators.tables import open_cycle
from propagators.workspace import PoolFullError, Tables, Workspace, spend

MAX_ROOM = 500_000  # labels; with their arcs and tails, about 600 MB


class Outcome(NamedTuple):
    bound: float  # the shortest path, less the tolls; infinite if none beats the cutoff
    reviews: list[int]  # on that path
    levels: list[int]
    arcs: Records  # its cycles' costs, with the tolls, and which were not followed closely
    domain: Domain  # what is left, if the sweep was relaxed
    labels: int
    crowded: bool  # whether the width sent any band to a rest


class Focus(NamedTuple):
    """A `Resolution` for each period in which a cycle may start, and one more for the end."""

    reach: Floats
    blur: Floats
    grain: Floats
    width: int
    steep: Floats


class _Setting(NamedTuple):
    width: int
    relaxed: bool
    cutoff: float  # with the tolls
    toll: float
    max_reviews: int
    cell: int


def sweep(
    space: Workspace,
    domain: Domain,
    paths: Paths,
    guide: Floats,
    resolution: Resolution | Focus,
    cutoff: float,
    max_reviews: int | None = None,
    relaxed: bool = True,
    room: int = 0,
) -> Outcome:
    """Sweep the plans of `domain` that cost `cutoff` or less.

    `room` is a guess at the number of labels. Raises DiagramFullError past MAX_ROOM.
    """
    problem, horizon = space.problem, space.problem.reviewable
    refund = paths.toll * (max_reviews or 0)
    cutoff = min(cutoff + refund, 1e300)
    columns = min(32 + resolution.width, 512)
    marginals = np.empty((len(problem.periods), columns))
    cell = marginal_costs(problem, domain.cycles, marginals, np.empty(2 * columns))
    limit = UNCOUNTED if max_reviews is None else max_reviews
    setting = _Setting(resolution.width, relaxed, cutoff, float(paths.toll), limit, cell)
    lines = np.empty((9, horizon + 1))
    lines[0], lines[1], lines[2] = domain.openings, paths.after, guide
    lines[3] = 0 if max_reviews is None else fewest_reviews(domain).after
    lines[5], lines[6], lines[7], _, lines[8] = resolution
    groups = np.empty(resolution.width, GROUP)

    room = min(max(room, 64 * horizon + 64), MAX_ROOM)
    typical = int(problem.masses.starts[-1]) // horizon
    while True:
        values = np.empty(min(room * (16 + typical // 2), 50 * MAX_ROOM))
        arcs = np.empty(min(max(12 * room, 50 * len(domain.cycles)), 12 * MAX_ROOM), ARC)
        heads, slots = np.full(horizon + 1, NONE), np.full((horizon + 1, SLOTS), NONE)
        diagram = Diagram(np.empty(room, LABEL), arcs, values, np.zeros(4, np.int64), heads)
        scratch = slots, np.empty(room, BAND), groups, np.empty(len(values) // 3)
        try:
            _sweep(
                problem, space.tables, diagram, domain.cycles, setting, lines, marginals, *scratch
            )
            break
        except PoolFullError:
            space.enlarge()
        except DiagramFullError:
            if room >= MAX_ROOM:
                raise
            room = min(6 * room, MAX_ROOM)

    openings, cycles = domain.openings.copy(), domain.cycles.copy()
    path = np.empty(horizon, np.int64)
    count = read_diagram(
        problem, diagram, domain.cycles, setting.toll, cutoff, openings, cycles, path
    )
    taken = arcs[path[:count]]
    reviews, levels = cycles["start"][taken["cycle"]].tolist(), taken["low"].tolist()
    bound = float(diagram.labels[FINISH]["cost"]) - refund
    left = Domain(openings, cycles[cycles["low"] <= cycles["high"]])
    labels, crowded = int(diagram.used[LABELS]), bool(diagram.used[CROWDED])
    return Outcome(bound, reviews, levels, taken, left, labels, crowded)


@kernel
def _sweep(
    problem: Problem,
    tables: Tables,
    diagram: Diagram,
    cycles: Records,
    setting: _Setting,
    lines: Floats,
    marginals: Floats,
    slots: Ints,
    bands: Records,
    groups: Records,
    rows: Floats,
) -> None:
    openings, after, guide, fewest, promise = lines[0], lines[1], lines[2], lines[3], lines[4]
    labels, masses, horizon = diagram.labels, problem.masses, problem.reviewable
    toll = setting.toll
    add_label(diagram, NONE)
    furthest = 0  # period that any label has reached
    for period in range(horizon + 1):
        label = labels[add_label(diagram, period)]
        label["cost"], label["reviews"] = openings[period], min(0, setting.max_reviews)
        label["supply"] = label["ceiling"] = problem.position
        label["lower_at"] = label["upper_at"] = label["lower_size"] = label["upper_size"] = 0
        label["lower_base"] = label["upper_base"] = max(-1, problem.position) if period == 0 else -1
        promise[period] = openings[period] + guide[period]  # the best total of its labels
        furthest = period if openings[period] < math.inf else furthest
    # The plan without reviews pays no toll, so it must not gain by the refund.
    add_arc(diagram, 1 + horizon, FINISH, NONE, (0, 0), toll * setting.max_reviews, False)

    stop = 0
    for start in range(horizon):
        own = lines[5:, start]
        resolution = Resolution(own[0], own[1], own[2], setting.width, own[3])
        first, favourite, hope = stop, stop, math.inf
        while stop < len(cycles) and cycles[stop]["start"] == start:
            furthest = max(furthest, cycles[stop]["end"])
            if cycles[stop]["bound"] + guide[cycles[stop]["end"]] < hope:
                favourite, hope = stop, cycles[stop]["bound"] + guide[cycles[stop]["end"]]
            stop += 1
        if start % 4 == 0:
            recycle(diagram, start, max(start, furthest))
        best = cheapest = math.inf
        for period in range(start + 1, furthest + 1):
            best = min(best, promise[period])
        index = diagram.heads[start]
        while index != NONE:
            cheapest, index = min(cheapest, labels[index]["cost"]), labels[index]["next"]

        hub = NONE
        for turn in range(first, stop):  # the favourite goes first, to set a standard
            index = favourite if turn == first else turn - (turn <= favourite)
            end = cycles[index]["end"]
            # `after` bounds the rest of any plan, so one that costs more up to `end` is beaten.
            most = setting.cutoff - after[end]
            step = begin_step(problem, cycles, index, toll, most, setting.relaxed, setting.cell)
            if not cheapest + step.bound <= most:
                continue
            spend(tables.meter, 500.0)
            par = best - guide[end] if guide[end] < math.inf else -math.inf
            if cheapest + step.bound > par + resolution.reach:
                hub = send_distant(diagram, slots, step, -math.inf, hub)
                continue
            cycle = open_cycle(problem, tables, start, end)
            spare = setting.max_reviews - 1 - fewest[end]
            count, near = first_bands(diagram, cycle, step, resolution.reach, par, spare, bands)
            send_distant(diagram, slots, step, par + resolution.reach, NONE)
            par = min(par, near)
            promise[end] = min(promise[end], near + guide[end])
            best = min(best, promise[end])
            weights = marginals[start]
            count = all_bands(diagram, slots, cycle, step, resolution, par, weights, bands, count)
            spend(tables.meter, 300.0 * count)
            if count:
                count = merge_bands(
                    diagram,
                    cycle,
                    step,
                    par,
                    resolution,
                    weights,
                    bands[:count],
                    groups,
                    rows,
                    tables.meter,
                )
            diagram.used[CROWDED] += count
            for index in range(count):
                band = bands[index]
                send_to_rests(
                    diagram, slots, step, band["label"], band["low"], band["high"], band["cost"]
                )

        floor = lower_stock(diagram.values, labels[1 + start])  # what the opening stock leaves
        if floor.base >= 0 or len(floor.tail):
            demand = masses.values[masses.starts[start] : masses.starts[start + 1]]
            if len(rows) < 2 * len(demand) + len(floor.tail):
                raise DiagramFullError
            spend(tables.meter, 0.1 * len(demand) * len(floor.tail))
            close_label(diagram, 2 + start, floor, floor, demand, masses.lows[start], rows)
