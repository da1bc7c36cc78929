"""The decision diagram that a forward pass builds: its states, its arcs, and what it proves.

For example, let demand be 0, 1 or 2 with chances 0.2, 0.5 and 0.3, and the holding cost 1. Two
partial plans review in period 0, to different levels, and review next in period 1:

                      cost so far    P(position >= 1, 2, 3) before that review
    level 2           0.9            0.7   0.2   0
    level 3           1.9            1     0.7   0.2
    merged            0.9            0.7   0.2   0       the lower stock
                                     1     0.7   0.2     the upper stock

The merged row is a *state*. It stands for a set of partial plans that review next in the same
period. It holds a lower bound on their cost so far, and two survival functions between which their
positions lie. An *arc* is a cycle with a range of levels, and leads from a state at its start to
one at its end.

An arc's service is judged by the upper stock, and its cost by the lower one. By monotonicity no
plan is then lost or overcharged: every plan within the cutoff follows a path that is no longer than
its cost. So the shortest path is a lower bound.

Every state also sums up its stock in two numbers, `least_mean` and `tail_bound`, and a *coarse
state* starts with only those. A *connector state* gathers states of one period that go on by the
same arcs. `coarse_states.py` explains both. The *cutoff* and the *refund* of multipliers are
explained in `bounds/filtering.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.filtering import cost_line, highest_level
from propagators.cycle.domain import Domain
from propagators.cycle.problem import Problem
from propagators.cycle.service_level import ReversedDemand, Stock, after_demand
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.numerics.loops import copy
from propagators.runtime.jit import inner, kernel

# The state at which every path ends. State 1 + t is the *opening state* of period t, which stands
# for the plans that have had no review before t.
FINISH = 0
UNCOUNTED = -1  # the `reviews` of a state that is not held to a limit on reviews
NONE = -1  # an index that points to nothing
STATES, ARCS, VALUES, OVERFLOW = range(4)  # the entries of `Diagram.used`

# Where a state keeps one `Stock`: its `base`, and the start and length of its tail in
# `Diagram.values`.
STORED_STOCK = np.dtype([("base", "i8"), ("at", "i8"), ("size", "i8")])
# The fields of a state.
#   cost         the shortest path to it, which bounds its plans' cost so far
#   to_go        the shortest path from it to FINISH, once `filter_by_diagram` has run
#   least_mean   its plans' least mean position, plus the mean demand to date
#   tail_bound   its plans' tail bound, plus the tail shifts to date
#   lower        the stock that none of its plans falls below
#   upper        the stock that none exceeds; its `size` is NONE while the state has no stocks
#   period       the period of its next review; NONE for FINISH and for a connector state
#   reviews      the fewest reviews that its plans have made, or UNCOUNTED
#   slot         a coarse state's place in `Memory.slots`; NONE for any other state
#   next         the next state of the same period, or NONE
#   arc          the first arc of the shortest path from it
STATE = np.dtype(
    [(name, "f8") for name in ("cost", "to_go", "least_mean", "tail_bound")]
    + [("lower", STORED_STOCK), ("upper", STORED_STOCK)]
    + [(name, "i8") for name in ("period", "reviews", "slot", "next", "arc")]
)
# The fields of an arc.
#   cost             its length, which includes the multiplier on its review
#   low, high        its range of levels
#   source, target   the states that it joins
#   cycle            its cycle's index in the domain; NONE for an arc that has no review
#   rough            1 for a coarse arc, whose cost ignores its source's survival functions
ARC = np.dtype(
    [("cost", "f8"), ("low", "i8"), ("high", "i8")]
    + [(name, "i4") for name in ("source", "target", "cycle", "rough")]
)

Levels = tuple[int, int]  # the lowest and the highest level of a range


class DiagramFullError(MemoryError):
    """The diagram does not fit in its arrays."""


class Diagram(NamedTuple):
    """The arrays that hold a diagram. A forward pass fills each from its start."""

    states: Records  # STATE records
    arcs: Records  # ARC records, in order of their source's period
    values: Floats  # the tails of the states' survival functions
    used: Ints  # how much of those three is in use, and how many ranges exceeded the width
    heads: Ints  # by period: its first state, whose `next` leads to the others


@inner
def add_state(diagram: Diagram, period: int) -> int:
    """Add a state to `period` that no arc leads to yet and that has no stocks. Returns its index.

    Its bounds start empty, and widen as plans join it. A connector state has the period NONE.
    """
    index = diagram.used[STATES]
    if index == len(diagram.states):
        raise DiagramFullError
    diagram.used[STATES] += 1
    state = diagram.states[index]
    state["cost"] = state["least_mean"] = math.inf
    state["tail_bound"] = -math.inf
    state["reviews"] = UNCOUNTED
    state["slot"] = state["upper"]["size"] = NONE
    state["lower"]["size"] = 0
    state["period"] = period
    if period != NONE:
        state["next"], diagram.heads[period] = diagram.heads[period], index
    return int(index)


@inner
def stored_stock(values: Floats, stored: Record) -> Stock:
    """Return the survival function that a state's `lower` or `upper` points to."""
    return Stock(stored["base"], values[stored["at"] : stored["at"] + stored["size"]])


@inner
def _store(stored: Record, stock: Stock, at: int) -> None:
    """Point a state's `lower` or `upper` to a `stock` whose tail starts at `values[at]`."""
    stored["base"], stored["at"], stored["size"] = stock.base, at, len(stock.tail)


@inner
def set_stocks(
    diagram: Diagram, index: int, lower: Stock, upper: Stock, demand: ReversedDemand
) -> None:
    """Give the state `index` the stocks that `demand` leaves of the positions `lower` and `upper`.

    If the two are equal, they share one convolution and one tail.
    """
    state, at = diagram.states[index], diagram.used[VALUES]
    if at + len(lower.tail) + len(upper.tail) + 2 * len(demand.masses) > len(diagram.values):
        raise DiagramFullError
    stock = after_demand(lower, demand, diagram.values[at:])
    _store(state["lower"], stock, at)
    same = lower.base == upper.base and len(lower.tail) == len(upper.tail)
    for x in range(len(lower.tail) if same else 0):
        same &= lower.tail[x] == upper.tail[x]
    if not same:
        at += len(stock.tail)
        stock = after_demand(upper, demand, diagram.values[at:])
    _store(state["upper"], stock, at)
    diagram.used[VALUES] = at + len(stock.tail)


@inner
def free_old_tails(diagram: Diagram, start: int, furthest: int) -> None:
    """Free the tails of states before period `start`, once they take more space than the others.

    The tails that are still needed, by states up to period `furthest`, move to the start of
    `values`.
    """
    states, values, used = diagram.states, diagram.values, diagram.used[VALUES]
    oldest = used
    for period in range(start, furthest + 1):
        index = diagram.heads[period]
        while index != NONE:
            state, index = states[index], states[index]["next"]
            if state["upper"]["size"] != NONE and state["lower"]["size"] + state["upper"]["size"]:
                oldest = min(oldest, state["lower"]["at"])
    if 2 * oldest <= used:
        return
    copy(values[oldest:used], values)
    diagram.used[VALUES] = used - oldest
    for period in range(start, furthest + 1):
        index = diagram.heads[period]
        while index != NONE:
            state, index = states[index], states[index]["next"]
            state["lower"]["at"] = max(0, state["lower"]["at"] - oldest)
            state["upper"]["at"] = max(0, state["upper"]["at"] - oldest)


@inner
def add_arc(
    diagram: Diagram, source: int, target: int, cycle: int, levels: Levels, cost: float, rough: bool
) -> None:
    """Add an arc of length `cost`, and lower its target's cost if the arc is a shorter way there.

    `cycle` is the index of the arc's cycle, or NONE, and `levels` holds its lowest and highest
    level.
    """
    if diagram.used[ARCS] == len(diagram.arcs):
        raise DiagramFullError
    arc, reached = diagram.arcs[diagram.used[ARCS]], diagram.states[target]
    arc["source"] = source
    arc["target"] = target
    arc["cycle"] = cycle
    arc["low"], arc["high"] = levels
    arc["cost"] = cost
    arc["rough"] = rough
    reached["cost"] = min(reached["cost"], diagram.states[source]["cost"] + cost)
    diagram.used[ARCS] += 1


@kernel
def filter_by_diagram(
    problem: Problem, diagram: Diagram, multiplier: float, cutoff: float, domain: Domain, path: Ints
) -> int:
    """Filter `domain` in place by its finished diagram, and find the diagram's shortest path.

    An opening that is on no path within `cutoff` becomes infinite. Each cycle keeps only the range
    of levels that such paths use, which may be empty. The shortest path's arcs that have a cycle
    are written to `path`, and their number is returned.
    """
    states, arcs, cycles = diagram.states, diagram.arcs, domain.cycles
    for index in range(diagram.used[STATES]):
        states[index]["to_go"] = 0.0 if index == FINISH else math.inf
    for index in range(len(cycles)):
        cycles[index]["low"], cycles[index]["high"] = cycles[index]["high"] + 1, -1
    for index in range(diagram.used[ARCS] - 1, -1, -1):
        arc = arcs[index]
        source, beyond = states[arc["source"]], states[arc["target"]]["to_go"]
        if arc["cost"] + beyond < source["to_go"]:
            source["to_go"], source["arc"] = arc["cost"] + beyond, index
        # A plan that uses this arc costs at least the shortest path through it.
        budget = cutoff - source["cost"] - beyond
        if arc["cycle"] != NONE and arc["cost"] <= budget:
            cycle, high = cycles[arc["cycle"]], arc["high"]
            # Such an arc charges all its levels alike, so the cost line may rule out the higher
            # ones.
            if arc["rough"] or arc["target"] == FINISH:
                rate, constant = cost_line(problem, cycle["start"], cycle["end"])
                constant -= rate * problem.periods[cycle["start"]]["below_level"]
                high = highest_level(rate, budget - multiplier - constant, high)
            cycle["low"], cycle["high"] = min(cycle["low"], arc["low"]), max(cycle["high"], high)

    at, least = FINISH, math.inf
    for period in range(problem.reviewable, -1, -1):
        length = states[1 + period]["cost"] + states[1 + period]["to_go"]
        if length < least:
            at, least = 1 + period, length
        if not length <= cutoff:
            domain.openings[period] = math.inf

    count = 0
    while at != FINISH:
        index = states[at]["arc"]
        at = arcs[index]["target"]
        if arcs[index]["cycle"] != NONE:
            path[count], count = index, count + 1
    return count


@kernel
def path_to(diagram: Diagram, state: int, path: Ints) -> int:
    """Find a shortest path from an opening state to `state`.

    Its arcs that have a cycle are written to `path`, last first, and their number is returned.
    """
    count = 0
    for index in range(diagram.used[ARCS] - 1, -1, -1):
        arc = diagram.arcs[index]
        reached = diagram.states[arc["source"]]["cost"] + arc["cost"]
        if arc["target"] == state and reached <= diagram.states[state]["cost"]:
            state = arc["source"]
            if arc["cycle"] != NONE:
                path[count] = index
                count += 1
    return count
