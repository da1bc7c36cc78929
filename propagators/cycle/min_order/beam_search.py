"""A beam search for plans under a minimum order, where less stock can lead to more.

For example, take a minimum order of 10 and a review to level 5. A position of 5 orders nothing and
stays at 5, while a position of 4 orders 10 and rises to 14. So a lower and an upper stock bound
nothing, and each partial plan must carry the exact distribution of its own position.

The search goes forward through the periods. Of the partial plans that review next in the same
period, it keeps the cheapest few that differ in the mean or the spread of their position. Each plan
that it drops leaves a bound: its cost so far plus the shortest path from there. So a search that
drops none proves its best plan optimal.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.filtering import Paths, fewest_reviews
from propagators.cycle.decision_diagram.diagram import NONE, UNCOUNTED, DiagramFullError
from propagators.cycle.domain import Domain
from propagators.cycle.min_order.candidates import (
    CONTEXT,
    Memory,
    charge,
    drop,
    extend_by_cycle,
    worth_extending,
)
from propagators.cycle.min_order.expectations import PARTIAL, ordered_to
from propagators.cycle.pricing import Plan
from propagators.cycle.problem import Problem
from propagators.cycle.tables import sum_demands
from propagators.cycle.workspace import Tables, Workspace, window
from propagators.numerics.arrays import Floats, Record, Records
from propagators.numerics.convolution import SPARE, convolve_trimmed, work_of
from propagators.numerics.loops import copy, fill_with
from propagators.runtime.jit import inner, kernel

MAX_VALUES = 60_000_000  # floats in all positions: 480 MB
SLOTS = 4  # slots for candidates, for each partial plan that is kept


class Beam(NamedTuple):
    """How many partial plans a search keeps.

    With a `cell` of 0 no two count as alike. The search then seeks a proof, and gives up as soon as
    a period has more candidates than the width.
    """

    width: int  # the most partial plans in a period
    cell: float  # positions whose means and spreads differ by less count as alike
    reach: float  # the most that a partial plan may cost above the best of its period
    budget: float = math.inf  # the work after which it gives up


class Found(NamedTuple):
    """What a beam search has found."""

    plan: Plan | None  # the best plan within the cutoff, if it found any
    bound: float  # a lower bound on the dropped plans; minus infinity if it gave up
    work: float  # the work that it took, in units of about a nanosecond


def search_beam(
    space: Workspace,
    domain: Domain,
    paths: Paths,
    beam: Beam,
    cutoff: float,
    max_reviews: int | None = None,
) -> Found:
    """Search `domain` for the best plan that costs `cutoff` or less.

    `paths` are the domain's shortest paths, which bound the cost to go and give the multiplier for
    `max_reviews`. A search that runs out of memory starts again with more, and gives up at
    MAX_VALUES.
    """
    horizon, refund = space.problem.reviewable, paths.toll * (max_reviews or 0)
    cycles = domain.cycles[np.lexsort((-domain.cycles["start"], domain.cycles["end"]))]
    fewest = fewest_reviews(domain).after
    size = 200_000 + 8 * min(beam.width, 64) * int(space.problem.masses.starts[-1])
    while True:
        size = min(size, MAX_VALUES)
        ctx = np.zeros(1, CONTEXT)
        for name, value in beam._asdict().items():
            ctx[name] = value
        ctx["multiplier"], ctx["cutoff"] = paths.toll, min(cutoff + refund, 1e300)
        ctx["max_reviews"] = UNCOUNTED if max_reviews is None else max_reviews
        memory = Memory(
            np.empty((horizon + 1) * (beam.width + 1), PARTIAL),
            np.empty(horizon + 2, np.int64),
            np.empty(horizon + 1),
            np.empty(SLOTS * beam.width, PARTIAL),
            np.empty(SLOTS * beam.width, np.int64),
            np.empty(size),
            np.empty(size),
            space.tables.work,
        )
        try:
            index = space.call(_search, memory, cycles, domain.openings, paths.after, fewest, ctx)
            break
        except DiagramFullError:
            if size == MAX_VALUES:
                return Found(None, -math.inf, math.inf)
            size *= 8
    plan = None if index == NONE else _plan_at(memory.partials, index, refund)
    return Found(plan, float(ctx["dropped"][0]) - refund, float(ctx["work"][0]))


def _plan_at(partials: Records, index: int, refund: float) -> Plan:
    """Return the whole plan that ends in `partials[index]`, by following its parents back."""
    cost, reviews, levels = float(partials[index]["cost"]) - refund, [], []
    while (partial := partials[index])["parent"] != NONE:
        reviews.append(int(partial["start"]))
        levels.append(int(partial["level"]))
        index = partial["parent"]
    return Plan(cost, tuple(reviews[::-1]), tuple(levels[::-1]))


@kernel
def _search(
    problem: Problem,
    tables: Tables,
    memory: Memory,
    cycles: Records,
    openings: Floats,
    after: Floats,
    fewest: Floats,
    contexts: Records,
) -> int:
    """Run the search, and return the index of the best whole plan within the cutoff, or NONE.

    `cycles` are in order of their end, and then shortest first. For each period, `after` bounds the
    cost to go and `fewest` the reviews to go. `contexts` holds one CONTEXT.
    """
    ctx, horizon = contexts[0], problem.reviewable
    partials, firsts = memory.partials, memory.firsts
    ctx["dropped"] = math.inf
    latest = rank = firsts[0] = 0
    for period in range(horizon):
        latest = period if openings[period] < math.inf else latest
    for end in range(horizon + 1):
        ctx["best"], ctx["after"], ctx["offered"] = math.inf, after[end], 0
        ctx["reviews_allowed"] = ctx["max_reviews"] - fewest[end]
        ctx["end"], ctx["last"] = end, end == horizon
        for index in range(len(memory.slots)):
            memory.slots[index]["cost"] = math.inf
        while rank < len(cycles) and cycles[rank]["end"] == end:
            extend_by_cycle(problem, tables, memory, ctx, cycles[rank])
            rank += 1
            if ctx["work"] > ctx["budget"] or ctx["offered"] > ctx["width"]:
                ctx["dropped"] = -math.inf
                return NONE
        # The plan that has had no review comes first in each period.
        first = partials[firsts[end]]
        first["cost"], first["parent"], first["reviews"] = openings[end], NONE, 0
        first["mean"] = problem.position - problem.periods[end]["mean_before"]
        if end == horizon:
            break
        if end == 0:
            memory.scratch[0] = 1.0
            _store_position(problem, memory, ctx, first, problem.position, memory.scratch[:1])
        elif end <= latest:
            first["start"], first["level"] = end - 1, -(2**62)  # a level that orders nothing
            _propagate(problem, tables, memory, ctx, first, partials[firsts[end - 1]])
        firsts[end + 1] = firsts[end] + 1 + _keep_cheapest(problem, tables, memory, ctx, end)
        memory.cheapest[end] = min(ctx["best"], openings[end])
    best = partials[firsts[horizon]]
    # The plan without reviews pays no multiplier, so charge it the refund that it will get.
    best["cost"] += ctx["multiplier"] * ctx["max_reviews"]
    if memory.slots[0]["cost"] < best["cost"]:
        partials[firsts[horizon]] = memory.slots[0]
    return firsts[horizon] if best["cost"] <= ctx["cutoff"] else NONE


@inner
def _keep_cheapest(problem: Problem, tables: Tables, memory: Memory, ctx: Record, end: int) -> int:
    """Keep the cheapest candidates as the partial plans of period `end`, and return their number.

    Only these have their positions computed, which takes a convolution each.
    """
    slots, order, count = memory.slots, memory.order, 0
    for index in range(len(slots)):
        if worth_extending(ctx, slots[index]["cost"]):
            at, count = count, count + 1
            while ctx["cell"] and at and slots[order[at - 1]]["cost"] > slots[index]["cost"]:
                order[at], at = order[at - 1], at - 1
            order[at] = index
    if count > ctx["width"]:
        count = ctx["width"]
        drop(ctx, slots[order[count]]["cost"])
    for rank in range(count):
        memory.partials[memory.firsts[end] + 1 + rank] = slots[order[rank]]
        own = memory.partials[memory.firsts[end] + 1 + rank]
        _propagate(problem, tables, memory, ctx, own, memory.partials[own["parent"]])
    return count


@inner
def _propagate(
    problem: Problem, tables: Tables, memory: Memory, ctx: Record, own: Record, parent: Record
) -> None:
    """Give `own` the position that its latest cycle, up to this period, leaves of its parent's."""
    start, end, level = own["start"], ctx["end"], own["level"]
    top = bottom = ordered_to(problem, parent["top"], level)
    for k in range(parent["size"]):
        position = ordered_to(problem, parent["top"] - k, level)
        top, bottom = max(top, position), min(bottom, position)
    sum_demands(problem, tables, start, end - start, 0)
    demand, size = tables.sums[end - start, start], top - bottom + 1
    if (1 + SPARE) * (size + demand["size"]) > len(memory.scratch):
        raise DiagramFullError
    ordered, sums = memory.scratch[:size], memory.scratch[size:]
    fill_with(ordered, 0.0)
    for k in range(parent["size"]):
        position = ordered_to(problem, parent["top"] - k, level)
        ordered[top - position] += memory.values[parent["at"] + k]
    charge(memory, ctx, work_of(size, demand["size"]) + 6.0 * (size + parent["size"]))
    first, stop = convolve_trimmed(ordered, tables.pool[window(demand)], sums)
    _store_position(problem, memory, ctx, own, top - demand["low"] - first, sums[first:stop])


@inner
def _store_position(
    problem: Problem, memory: Memory, ctx: Record, own: Record, top: int, masses: Floats
) -> None:
    """Store the `masses` of a position, from `top` downwards, for the partial plan `own`.

    Their sums a pack apart follow them, as PARTIAL describes.
    """
    at, size = ctx["used"], len(masses)
    if at + 2 * size > len(memory.values):
        raise DiagramFullError
    own["top"], own["at"], own["size"], ctx["used"] = top, at, size, at + 2 * size
    copy(masses, memory.values[at:])
    sums = memory.values[at + size : at + 2 * size]
    for k in range(size - 1, -1, -1):
        sums[k] = masses[k] + (sums[k + problem.pack] if k + problem.pack < size else 0.0)
