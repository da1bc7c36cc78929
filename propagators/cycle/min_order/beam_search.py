"""A search for plans under a minimum order, where less stock can lead to more.

No stock stands in for another here, so each partial plan carries the masses of its own position.
Of those that review next in the same period, a *beam* keeps the cheapest few that differ in the
mean or the spread of that position. It records a bound on every plan that it drops, and so a beam
that drops none gives a proof.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.filtering import Paths, cost_line, fewest_reviews
from propagators.cycle.decision_diagram.diagram import NONE, UNCOUNTED, DiagramFullError
from propagators.cycle.domain import Domain
from propagators.cycle.min_order.expectations import (
    PARTIAL,
    Curve,
    curve_at,
    expected,
    level_rise,
    moved_masses,
    ordered_to,
)
from propagators.cycle.pricing import Plan
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import Stock, least_level
from propagators.cycle.tables import Cycle, open_cycle, tabulate
from propagators.cycle.workspace import Tables, Workspace, spend
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.numerics.convolution import SPARE, convolve, work_of
from propagators.numerics.distributions import trimmed
from propagators.numerics.loops import copy, fill_with
from propagators.runtime.jit import inner, kernel

MAX_VALUES = 60_000_000  # floats in all positions: 480 MB
SLOTS = 4  # candidates, for each partial plan that is kept

PASS = np.dtype(
    [(name, "f8") for name in ("cell", "reach", "multiplier", "cutoff", "budget")]
    + [(name, "f8") for name in ("work", "dropped", "best", "after", "spare_reviews")]
    + [(name, "f8") for name in ("demand", "variance")]  # of the cycle in hand
    + [(name, "i8") for name in ("width", "max_reviews", "last", "offered", "used")]
)


class Beam(NamedTuple):
    """How closely a search looks. With a `cell` of 0 it gives up at the first plan it must drop."""

    width: int  # the most partial plans in a period
    cell: float  # positions whose means and spreads differ by less count as alike
    reach: float  # the most that a partial plan may cost above the best of its period
    budget: float = math.inf  # the work after which it gives up


class Found(NamedTuple):
    plan: Plan | None
    bound: float  # on the plans within the cutoff that were dropped
    work: float


class _Memory(NamedTuple):
    partials: Records
    firsts: Ints  # for each period, where its partial plans start
    cheapest: Floats  # and their least cost
    slots: Records
    order: Ints
    values: Floats
    spare: Floats


def search_beam(
    space: Workspace,
    domain: Domain,
    paths: Paths,
    beam: Beam,
    cutoff: float,
    max_reviews: int | None = None,
) -> Found:
    """The best plan found in `domain` that costs `cutoff` or less."""
    horizon, refund = space.problem.reviewable, paths.toll * (max_reviews or 0)
    cycles = domain.cycles[np.lexsort((-domain.cycles["start"], domain.cycles["end"]))]
    fewest = fewest_reviews(domain).after
    size = 200_000 + 8 * min(beam.width, 64) * int(space.problem.masses.starts[-1])
    while True:
        size = min(size, MAX_VALUES)
        state = np.zeros(1, PASS)
        for name, value in beam._asdict().items():
            state[name] = value
        state["multiplier"], state["cutoff"] = paths.toll, min(cutoff + refund, 1e300)
        state["max_reviews"] = UNCOUNTED if max_reviews is None else max_reviews
        memory = _Memory(
            np.empty((horizon + 1) * (beam.width + 1), PARTIAL),
            np.empty(horizon + 2, np.int64),
            np.empty(horizon + 1),
            np.empty(SLOTS * beam.width, PARTIAL),
            np.empty(SLOTS * beam.width, np.int64),
            np.empty(size),
            np.empty(size),
        )
        try:
            index = space.call(_search, memory, cycles, domain.openings, paths.after, fewest, state)
            break
        except DiagramFullError:
            if size == MAX_VALUES:
                return Found(None, -math.inf, math.inf)
            size *= 8
    plan = None if index == NONE else _plan_at(memory.partials, index, refund)
    return Found(plan, float(state["dropped"][0]) - refund, float(state["work"][0]))


def _plan_at(partials: Records, index: int, refund: float) -> Plan:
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
    memory: _Memory,
    cycles: Records,
    openings: Floats,
    after: Floats,
    fewest: Floats,
    states: Records,
) -> int:
    """Returns the index of the best whole plan, or NONE. `cycles` are in order of their end."""
    state, partials, firsts, horizon = states[0], memory.partials, memory.firsts, problem.reviewable
    state["dropped"] = math.inf
    latest = rank = firsts[0] = 0
    for period in range(horizon):
        latest = period if openings[period] < math.inf else latest
    for end in range(horizon + 1):
        state["best"], state["after"], state["offered"] = math.inf, after[end], 0
        state["spare_reviews"] = state["max_reviews"] - fewest[end]
        state["last"] = end == horizon
        for index in range(len(memory.slots)):
            memory.slots[index]["cost"] = math.inf
        while rank < len(cycles) and cycles[rank]["end"] == end:  # the shortest first
            _take_cycle(problem, tables, memory, state, cycles[rank])
            rank += 1
            if state["work"] > state["budget"] or state["offered"] > state["width"]:
                state["dropped"] = -math.inf
                return NONE
        # The plan that has had no review comes first in each period.
        first = partials[firsts[end]]
        first["cost"], first["parent"], first["reviews"] = openings[end], NONE, 0
        first["mean"] = problem.position - problem.periods[end]["mean_before"]
        if end == horizon:
            break
        if end == 0:
            memory.spare[0] = 1.0
            _store(problem, memory, state, first, problem.position, memory.spare[:1])
        elif end <= latest:
            before = partials[firsts[end - 1]]
            _close(problem, tables, memory, state, first, before, -(2**62), end - 1, end)
        firsts[end + 1] = firsts[end] + 1 + _keep(problem, tables, memory, state, end)
        memory.cheapest[end] = min(state["best"], openings[end])
    best = partials[firsts[horizon]]
    best["cost"] += state["multiplier"] * state["max_reviews"]  # all are refunded, used or not
    if memory.slots[0]["cost"] < best["cost"]:
        partials[firsts[horizon]] = memory.slots[0]
    return firsts[horizon] if best["cost"] <= state["cutoff"] else NONE


@inner
def _worth_following(state: Record, total: float) -> bool:
    """Whether to go on with partial plans that cost at least this much."""
    # `after` bounds the rest of any plan, whatever it inherits.
    if not total + state["after"] <= state["cutoff"] or (state["last"] and total >= state["best"]):
        return False
    if total > state["best"] + state["reach"]:
        _drop(state, total)
        return False
    return True


@inner
def _drop(state: Record, total: float) -> None:
    state["dropped"] = min(state["dropped"], total + state["after"])


@inner
def _take_cycle(
    problem: Problem, tables: Tables, memory: _Memory, state: Record, known: Record
) -> None:
    start, end, multiplier = known["start"], known["end"], state["multiplier"]
    if not _worth_following(state, memory.cheapest[start] + known["bound"] + multiplier):
        return
    cycle = open_cycle(problem, tables, start, end)
    _charge(tables, state, 4.0 * len(cycle.cost))
    state["demand"] = problem.periods[end]["mean_before"] - problem.periods[start]["mean_before"]
    state["variance"] = 0.0
    for period in range(start, end):
        state["variance"] += problem.periods[period]["sd"] ** 2
    at = 0
    for index in range(len(cycle.tests)):  # what each test loses at each position
        test = cycle.tests[index]
        if at + test["size"] + 1 > len(memory.spare):
            raise DiagramFullError
        losses, gains = memory.spare[at : at + test["size"] + 1], cycle.pool[test["at"] :]
        losses[test["size"]] = 0.0
        for x in range(test["size"] - 1, -1, -1):
            losses[x] = losses[x + 1] + gains[x]
        at += len(losses)
    unaided = least_level(cycle, Stock(-1, cycle.cost[:0]))
    rate, constant = cost_line(problem, start, end)
    for index in range(memory.firsts[start], memory.firsts[start + 1]):
        partial = memory.partials[index]
        if state["max_reviews"] != UNCOUNTED and partial["reviews"] >= state["spare_reviews"]:
            continue
        least = max(known["bound"], rate * partial["mean"] + constant)
        if _worth_following(state, partial["cost"] + least + multiplier):
            level = _least_passing(problem, tables, memory, state, cycle, partial, known, unaided)
            if level <= known["high"]:
                enough = max(level, unaided) + problem.min_order
                _offer_levels(problem, tables, memory, state, cycle, index, known, level, enough)


@inner
def _charge(tables: Tables, state: Record, work: float) -> None:
    state["work"] += work
    spend(tables.meter, work)


@inner
def _least_passing(
    problem: Problem,
    tables: Tables,
    memory: _Memory,
    state: Record,
    cycle: Cycle,
    partial: Record,
    known: Record,
    unaided: int,
) -> int:
    """The least level that passes all tests, or one above the cycle's highest."""
    # All levels up to the lowest position order nothing.
    level = max(known["low"], min(known["high"], partial["top"] - partial["size"] + 1))
    if partial["top"] < unaided:  # then some position must reach that level by an order
        level = max(level, unaided - problem.min_order)
    first, at = level, 0
    for index in range(len(cycle.tests)):
        test = cycle.tests[index]
        curve = Curve(memory.spare[at : at + test["size"] + 1], test["low"] - 1, 0.0)
        at += test["size"] + 1
        lost = expected(problem, memory.values, partial, curve, level)
        while lost > test["allowance"] and level <= known["high"] and level < unaided:
            lost += level_rise(
                problem, curve, level, moved_masses(problem, memory.values, partial, level)
            )
            level += 1
    _charge(tables, state, 50.0 + 5.0 * (level - first) + 3.0 * partial["size"] * len(cycle.tests))
    return int(level)


@inner
def _offer_levels(
    problem: Problem,
    tables: Tables,
    memory: _Memory,
    state: Record,
    cycle: Cycle,
    parent: int,
    known: Record,
    first: int,
    enough: int,
) -> None:
    """Offer the levels from `first` up. A beam with cells stops at `enough`."""
    partial, values = memory.partials[parent], memory.values
    curve, reviews = (
        Curve(cycle.cost, 0, cycle.slope[len(cycle.slope) - 1]),
        partial["reviews"] + 1,
    )
    total, mean, square = partial["cost"] + cycle.fixed + state["multiplier"], 0.0, 0.0
    for k in range(partial["size"]):
        mass, position = values[partial["at"] + k], ordered_to(problem, partial["top"] - k, first)
        total += mass * curve_at(curve, position)
        mean += mass * (position - first)
        square += mass * float(position - first) ** 2
    if state["last"]:  # nothing follows, so only the cheapest level counts
        total += state["multiplier"] * (state["max_reviews"] - reviews)
    level, offered, minimum, pack = first, -math.inf, problem.min_order, problem.pack
    while _worth_following(state, total):
        if state["cell"] and (level > enough or mean < offered + 0.5 * state["cell"]):
            _drop(state, total)
        else:
            offered, spread = mean, math.sqrt(max(0.0, square - mean * mean) + state["variance"])
            slot = memory.slots[_slot_of(memory, state, first + mean, spread, reviews)]
            if not state["last"]:
                _drop(state, max(total, slot["cost"]))
            if total < slot["cost"]:
                slot["cost"], slot["mean"] = total, first + mean - state["demand"]
                slot["parent"], slot["reviews"] = parent, reviews
                slot["start"], slot["level"] = known["start"], level
                state["best"] = min(state["best"], total)
        if state["last"] or state["offered"] > state["width"] or (state["cell"] and level > enough):
            break
        moved = 0.0, 0.0
        while level < known["high"] and moved[0] + moved[1] == 0:  # such levels order the same
            moved = moved_masses(problem, values, partial, level)
            level += 1
        if moved[0] + moved[1] == 0:
            break
        total += level_rise(problem, curve, level - 1, moved)
        mean += moved[0] * minimum + moved[1] * pack
        twice = 2.0 * (level - 1 - first)
        square += moved[0] * minimum * (twice + minimum) + moved[1] * pack * (twice + pack)
    _charge(tables, state, 50.0 + 10.0 * (level - first) + 4.0 * partial["size"])


@inner
def _slot_of(memory: _Memory, state: Record, mean: float, spread: float, reviews: int) -> int:
    """Candidates that are alike compete for one slot. So may a few others, which does no harm."""
    if state["last"]:
        return 0
    if not state["cell"]:
        state["offered"] += 1
        return int(min(state["offered"], len(memory.slots) - 1))
    key = math.floor((mean - state["demand"]) / state["cell"])
    key += 7919 * math.floor(spread / state["cell"])
    return int((key + 104_729 * reviews * (state["max_reviews"] != UNCOUNTED)) % len(memory.slots))


@inner
def _keep(problem: Problem, tables: Tables, memory: _Memory, state: Record, end: int) -> int:
    """Give the cheapest candidates their positions, and return how many those are."""
    slots, order, count = memory.slots, memory.order, 0
    for index in range(len(slots)):
        if _worth_following(state, slots[index]["cost"]):
            at, count = count, count + 1
            while state["cell"] and at and slots[order[at - 1]]["cost"] > slots[index]["cost"]:
                order[at], at = order[at - 1], at - 1
            order[at] = index
    if count > state["width"]:
        count = state["width"]
        _drop(state, slots[order[count]]["cost"])
    for rank in range(count):
        memory.partials[memory.firsts[end] + 1 + rank] = slots[order[rank]]
        own = memory.partials[memory.firsts[end] + 1 + rank]
        parent = memory.partials[own["parent"]]
        _close(problem, tables, memory, state, own, parent, own["level"], own["start"], end)
    return count


@inner
def _close(
    problem: Problem,
    tables: Tables,
    memory: _Memory,
    state: Record,
    own: Record,
    parent: Record,
    level: int,
    start: int,
    end: int,
) -> None:
    """Give `own` the position that is left of its parent's, after a review and the demand."""
    top = bottom = ordered_to(problem, parent["top"], level)
    for k in range(parent["size"]):
        position = ordered_to(problem, parent["top"] - k, level)
        top, bottom = max(top, position), min(bottom, position)
    tabulate(problem, tables, start, end - start, 0)
    demand, size = tables.sums[end - start, start], top - bottom + 1
    if (1 + SPARE) * (size + demand["size"]) > len(memory.spare):
        raise DiagramFullError
    raised, sums = memory.spare[:size], memory.spare[size:]
    fill_with(raised, 0.0)
    for k in range(parent["size"]):
        position = ordered_to(problem, parent["top"] - k, level)
        raised[top - position] += memory.values[parent["at"] + k]
    _charge(tables, state, work_of(size, demand["size"]) + 6.0 * (size + parent["size"]))
    convolve(raised, tables.pool[demand["at"] : demand["at"] + demand["size"]], sums, 0)
    first, stop = trimmed(sums[: size + demand["size"] - 1])
    _store(problem, memory, state, own, top - demand["low"] - first, sums[first:stop])


@inner
def _store(
    problem: Problem, memory: _Memory, state: Record, own: Record, top: int, masses: Floats
) -> None:
    at, size = state["used"], len(masses)
    if at + 2 * size > len(memory.values):
        raise DiagramFullError
    own["top"], own["at"], own["size"], state["used"] = top, at, size, at + 2 * size
    copy(masses, memory.values[at:])
    sums = memory.values[at + size : at + 2 * size]
    for k in range(size - 1, -1, -1):
        sums[k] = masses[k] + (sums[k + problem.pack] if k + problem.pack < size else 0.0)
