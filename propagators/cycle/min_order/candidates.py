"""Extend the partial plans of a beam search by one cycle, at each level that is worth trying.

Each extension is a *candidate*. It has its exact cost and the mean and spread of its position, but
not yet that position's distribution. Candidates compete for slots, and `beam_search.py` then keeps
the cheapest. Any that is given up without a proof that it cannot win is recorded by `drop`.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.filtering import cost_line
from propagators.cycle.decision_diagram.diagram import UNCOUNTED, DiagramFullError
from propagators.cycle.min_order.expectations import (
    Curve,
    curve_at,
    expected,
    level_rise,
    moved_masses,
    ordered_to,
)
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import Stock, least_level
from propagators.cycle.tables import CycleTables, build_tables
from propagators.cycle.workspace import Tables, spend
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.runtime.jit import inner

# The settings and the progress of one search. Costs include the multipliers, with no refund.
#   cell, reach, budget, width   copied from the `Beam`
#   multiplier         the Lagrange multiplier on each review
#   max_reviews        the limit on reviews, or UNCOUNTED
#   cutoff             the cutoff plus the refund
#   work               the work done so far
#   dropped            a lower bound on every plan that has been dropped
#   used               the floats of `Memory.values` that are in use
# These belong to the period whose partial plans are being chosen:
#   best               the least cost of a candidate so far
#   after              a lower bound on the cost to go
#   reviews_allowed    the most reviews that a candidate may have made
#   end                the period
#   last               1 at the end of the horizon
#   offered            the number of candidates, if the `cell` is 0
# These belong to the cycle that is being tried, which ends in that period:
#   low, high          its lowest and its highest level
#   sufficient         the least level that meets its constraints without inherited stock
#   demand, variance   the mean and the variance of its demand
CONTEXT = np.dtype(
    [(name, "f8") for name in ("cell", "reach", "multiplier", "cutoff", "budget")]
    + [(name, "f8") for name in ("work", "dropped", "best", "after", "reviews_allowed")]
    + [(name, "f8") for name in ("demand", "variance")]
    + [(name, "i8") for name in ("width", "max_reviews", "last", "offered", "used")]
    + [(name, "i8") for name in ("end", "low", "high", "sufficient")]
)


class Memory(NamedTuple):
    """The arrays that a beam search works in."""

    partials: Records  # the PARTIAL records that are kept, in order of their period
    firsts: Ints  # for each period, where its partial plans start in `partials`
    cheapest: Floats  # for each period, their least cost
    slots: Records  # the current period's candidates, as PARTIAL records with no position yet
    order: Ints  # the indices of the slots that are worth keeping
    values: Floats  # the masses of the partial plans' positions
    scratch: Floats  # working memory
    work: Floats  # the workspace's `Tables.work`


@inner
def worth_extending(ctx: Record, total: float) -> bool:
    """Return whether to go on with partial plans that cost at least `total` so far.

    Those that provably cannot win are discarded. Those that are only beyond the reach are recorded
    as dropped.
    """
    # `after` bounds the cost to go of any plan, whatever it inherits.
    if not total + ctx["after"] <= ctx["cutoff"] or (ctx["last"] and total >= ctx["best"]):
        return False
    if total > ctx["best"] + ctx["reach"]:
        drop(ctx, total)
        return False
    return True


@inner
def drop(ctx: Record, total: float) -> None:
    """Record that a partial plan of cost `total` is given up, so that the bound still covers it."""
    ctx["dropped"] = min(ctx["dropped"], total + ctx["after"])


@inner
def extend_by_cycle(
    problem: Problem, tables: Tables, memory: Memory, ctx: Record, option: Record
) -> None:
    """Extend each partial plan at a cycle's start through that cycle, and offer the results.

    `option` is the cycle's record in the domain. What each constraint loses at each position is
    first written to `memory.scratch`, for `_least_level`.
    """
    start, end, multiplier = option["start"], option["end"], ctx["multiplier"]
    if not worth_extending(ctx, memory.cheapest[start] + option["bound"] + multiplier):
        return
    cycle = build_tables(problem, tables, start, end)
    charge(memory, ctx, 4.0 * len(cycle.cost))
    ctx["demand"] = problem.periods[end]["mean_before"] - problem.periods[start]["mean_before"]
    ctx["variance"] = 0.0
    for period in range(start, end):
        ctx["variance"] += problem.periods[period]["sd"] ** 2
    at = 0
    for index in range(len(cycle.constraints)):
        constraint = cycle.constraints[index]
        if at + constraint["size"] + 1 > len(memory.scratch):
            raise DiagramFullError
        losses = memory.scratch[at : at + constraint["size"] + 1]
        gains = cycle.pool[constraint["at"] :]
        losses[constraint["size"]] = 0.0
        for x in range(constraint["size"] - 1, -1, -1):
            losses[x] = losses[x + 1] + gains[x]
        at += len(losses)
    ctx["low"], ctx["high"] = option["low"], option["high"]
    ctx["sufficient"] = least_level(cycle, Stock(-1, cycle.cost[:0]))
    rate, constant = cost_line(problem, start, end)
    for index in range(memory.firsts[start], memory.firsts[start + 1]):
        partial = memory.partials[index]
        if ctx["max_reviews"] != UNCOUNTED and partial["reviews"] >= ctx["reviews_allowed"]:
            continue
        least = max(option["bound"], rate * partial["mean"] + constant)
        if worth_extending(ctx, partial["cost"] + least + multiplier):
            level = _least_level(problem, memory, ctx, cycle, partial)
            if level <= ctx["high"]:
                _offer_levels(problem, memory, ctx, cycle, index, level)


@inner
def charge(memory: Memory, ctx: Record, work: float) -> None:
    """Count work against both the beam's budget and the workspace's."""
    ctx["work"] += work
    spend(memory.work, work)


@inner
def _least_level(
    problem: Problem, memory: Memory, ctx: Record, cycle: CycleTables, partial: Record
) -> int:
    """Return the least level with which `partial` meets all the cycle's constraints.

    The result is above the cycle's highest level if none does.
    """
    # All levels up to the lowest position order nothing.
    level = max(ctx["low"], min(ctx["high"], partial["top"] - partial["size"] + 1))
    if partial["top"] < ctx["sufficient"]:  # then some position must reach that level by an order
        level = max(level, ctx["sufficient"] - problem.min_order)
    first, at = level, 0
    for index in range(len(cycle.constraints)):
        constraint = cycle.constraints[index]
        curve = Curve(memory.scratch[at : at + constraint["size"] + 1], constraint["low"] - 1, 0.0)
        at += constraint["size"] + 1
        lost = expected(problem, memory.values, partial, curve, level)
        while lost > constraint["allowed"] and level <= ctx["high"] and level < ctx["sufficient"]:
            moved = moved_masses(problem, memory.values, partial, level)
            lost += level_rise(problem, curve, level, moved)
            level += 1
    work = 50.0 + 5.0 * (level - first) + 3.0 * partial["size"] * len(cycle.constraints)
    charge(memory, ctx, work)
    return int(level)


@inner
def _offer_levels(
    problem: Problem, memory: Memory, ctx: Record, cycle: CycleTables, parent: int, first: int
) -> None:
    """Offer a candidate for each level from `first` up, extending the partial plan `parent`.

    The cost and the first two moments of the position are updated from one level to the next. A
    beam with cells drops the levels that are more than a minimum order above what suffices, and
    any whose mean position is within half a cell of the last one offered.
    """
    partial, values = memory.partials[parent], memory.values
    curve = Curve(cycle.cost, 0, cycle.slope[len(cycle.slope) - 1])
    reviews, enough = partial["reviews"] + 1, max(first, ctx["sufficient"]) + problem.min_order
    total, mean, square = partial["cost"] + cycle.fixed + ctx["multiplier"], 0.0, 0.0
    for k in range(partial["size"]):
        mass, position = values[partial["at"] + k], ordered_to(problem, partial["top"] - k, first)
        total += mass * curve_at(curve, position)
        mean += mass * (position - first)
        square += mass * float(position - first) ** 2
    if ctx["last"]:  # nothing follows, so only the cheapest level counts
        # The refund is for all allowed reviews, so charge for the unused ones.
        total += ctx["multiplier"] * (ctx["max_reviews"] - reviews)
    level, offered, minimum, pack = first, -math.inf, problem.min_order, problem.pack
    while worth_extending(ctx, total):
        if ctx["cell"] and (level > enough or mean < offered + 0.5 * ctx["cell"]):
            drop(ctx, total)
        else:
            offered, spread = mean, math.sqrt(max(0.0, square - mean * mean) + ctx["variance"])
            slot = memory.slots[_slot_of(memory, ctx, first + mean, spread, reviews)]
            if not ctx["last"]:
                drop(ctx, max(total, slot["cost"]))
            if total < slot["cost"]:
                slot["cost"], slot["mean"] = total, first + mean - ctx["demand"]
                slot["parent"], slot["reviews"] = parent, reviews
                slot["start"], slot["level"] = cycle.start, level
                ctx["best"] = min(ctx["best"], total)
        if ctx["last"] or ctx["offered"] > ctx["width"] or (ctx["cell"] and level > enough):
            break
        moved = 0.0, 0.0
        while level < ctx["high"] and moved[0] + moved[1] == 0:  # such levels order the same
            moved = moved_masses(problem, values, partial, level)
            level += 1
        if moved[0] + moved[1] == 0:
            break
        total += level_rise(problem, curve, level - 1, moved)
        mean += moved[0] * minimum + moved[1] * pack
        twice = 2.0 * (level - 1 - first)
        square += moved[0] * minimum * (twice + minimum) + moved[1] * pack * (twice + pack)
    charge(memory, ctx, 50.0 + 10.0 * (level - first) + 4.0 * partial["size"])


@inner
def _slot_of(memory: Memory, ctx: Record, mean: float, spread: float, reviews: int) -> int:
    """Return the slot for a candidate whose position has this `mean` and `spread`.

    Candidates that are alike compete for one slot. The slot is a hash, so a few others may too.
    That does no harm, because the loser is recorded as dropped.
    """
    if ctx["last"]:
        return 0
    if not ctx["cell"]:
        ctx["offered"] += 1
        return int(min(ctx["offered"], len(memory.slots) - 1))
    key = math.floor((mean - ctx["demand"]) / ctx["cell"])
    key += 7919 * math.floor(spread / ctx["cell"])
    return int((key + 104_729 * reviews * (ctx["max_reviews"] != UNCOUNTED)) % len(memory.slots))
