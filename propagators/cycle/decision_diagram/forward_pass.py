"""One forward pass over the periods, which builds a decision diagram of schedules and levels.

A *relaxed* pass merges similar partial plans and keeps every plan within the cutoff. So its
shortest path is a lower bound, and it filters the domain. A *restricted* pass drops plans where a
relaxed one merges them. So each of its paths is a true plan at its true cost.

Work goes where it counts. A partial plan is tracked closely only while it looks nearly as good as
the best so far, judged by its cost plus an estimate of the cost to go. A relaxed pass does not drop
the others: they join a coarse state, which costs a few additions where an ordinary state costs a
convolution. So the work in a period depends on how hard that period is, and not on the length of
the horizon.
"""

from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.filtering import Paths, fewest_reviews
from propagators.cycle.decision_diagram.coarse_states import SLOTS
from propagators.cycle.decision_diagram.context import CONTEXT, LAYER, Memory
from propagators.cycle.decision_diagram.diagram import (
    ARC,
    FINISH,
    NONE,
    OVERFLOW,
    STATE,
    STATES,
    UNCOUNTED,
    Diagram,
    DiagramFullError,
    filter_by_diagram,
)
from propagators.cycle.decision_diagram.expansion import expand_states
from propagators.cycle.decision_diagram.level_ranges import LEVEL_RANGE
from propagators.cycle.decision_diagram.marginals import marginals_of
from propagators.cycle.decision_diagram.merging import GROUP
from propagators.cycle.domain import Domain
from propagators.cycle.problem import Problem
from propagators.cycle.workspace import PoolFullError, Workspace
from propagators.numerics.arrays import Floats, Records

MAX_STATES = 500_000  # with their arcs and tails, about 600 MB


class Outcome(NamedTuple):
    """What a forward pass has found."""

    bound: float  # the shortest path's length less the refund; infinite if there is no path
    reviews: list[int]  # the reviews on that path
    levels: list[int]  # the lowest level of each of its arcs
    arcs: Records  # the ARC record of each of its cycles
    domain: Domain  # what filtering leaves; it means nothing after a restricted pass
    labels: int  # the number of states in the diagram
    crowded: bool  # whether the width forced any level range into a coarse state


class Resolution(NamedTuple):
    """How closely a pass tracks plans. It affects how tight the bound is, never its validity.

    A partial plan's *excess* is how much costlier it looks than the best partial plan so far, when
    each is given the estimate of its cost to go.
    """

    reach: float  # the excess above which a partial plan joins a coarse state
    blur: float  # the error in cost that merging may add to a state, for each unit of its excess
    grain: float  # the error in cost that merging may add to any state
    width: int  # the most states that one cycle may lead to, coarse ones aside
    steep: float = 0.0  # the share by which the blur grows as the excess nears the reach


class Refinement(NamedTuple):
    """A `Resolution` for each period in which a cycle may start, and one more for the end.

    Each field but `width` is an array by period.
    """

    reach: Floats
    blur: Floats
    grain: Floats
    width: int
    steep: Floats


class PassSpec(NamedTuple):
    """Which plans a forward pass covers, and how closely it tracks them."""

    domain: Domain  # the plans
    paths: Paths  # their shortest paths, which bound the cost to go and give the multiplier
    cost_to_go: Floats  # an estimate for each period; any estimate leaves the bound valid
    resolution: Resolution | Refinement  # one for all periods, or one for each
    cutoff: float  # plans that cost more may be dropped
    max_reviews: int | None = None  # the limit on reviews, if there is one
    relaxed: bool = True  # False for a restricted pass
    kept_from: int = 1 << 60  # states from this period on keep their stocks, for `last_cycles/`
    unit_share: float = 1.0  # the share of the unit cost that counts in deciding what to merge

    @property
    def refund(self) -> float:
        """The multipliers of all allowed reviews. A path's length less this bounds a cost."""
        return self.paths.toll * (self.max_reviews or 0)


def forward_pass(
    space: Workspace,
    domain: Domain,
    paths: Paths,
    guide: Floats,
    resolution: Resolution | Refinement,
    cutoff: float,
    max_reviews: int | None = None,
    relaxed: bool = True,
    room: int = 0,
) -> Outcome:
    """Run a forward pass over the plans of `domain` that cost `cutoff` or less.

    `PassSpec` explains the arguments, of which `guide` is its `cost_to_go`. `room` is a guess at
    the number of states. Raises DiagramFullError if the diagram needs more than MAX_STATES.
    """
    spec = PassSpec(domain, paths, guide, resolution, cutoff, max_reviews, relaxed)
    return outcome_of(space.problem, build_diagram(space, spec, room), spec)


def build_diagram(space: Workspace, spec: PassSpec, room: int) -> Diagram:
    """Allocate a diagram for at least `room` states, and run the pass that fills it.

    A pass that runs out of memory starts again with more. Raises DiagramFullError past MAX_STATES.
    """
    problem, cycles, width = space.problem, spec.domain.cycles, spec.resolution.width
    horizon = problem.reviewable
    marginals = marginals_of(problem, cycles, min(32 + width // 8, 128))
    later, layers = np.empty((2, marginals.holding.shape[1])), _layers(spec)
    typical = int(problem.masses.starts[-1]) // horizon
    # Be generous: memory that is never written costs nothing, and running out costs a restart.
    capacity = min(max(room, 64 * horizon + 64, 6 * len(cycles)), MAX_STATES)
    while True:
        values = np.empty(min(capacity * (16 + typical // 2), 50 * MAX_STATES))
        arcs = np.empty(min(max(12 * capacity, 200 * len(cycles)), 12 * MAX_STATES), ARC)
        heads = np.full(horizon + 1, NONE, np.int64)
        slots = np.full((horizon + 1, SLOTS), NONE, np.int64)
        diagram = Diagram(np.empty(capacity, STATE), arcs, values, np.zeros(4, np.int64), heads)
        ranges, groups = np.empty(capacity, LEVEL_RANGE), np.empty(width + 1, GROUP)
        rows = np.empty(len(values) // 3)
        memory = Memory(diagram, slots, ranges, groups, rows, marginals.cell, *later)
        ctx = _context(problem, spec)
        try:
            expand_states(problem, space.tables, memory, marginals, cycles, layers, ctx)
            return diagram
        except PoolFullError:
            space.enlarge()
        except DiagramFullError:
            if capacity >= MAX_STATES:
                raise
            capacity = min(6 * capacity, MAX_STATES)


def outcome_of(problem: Problem, diagram: Diagram, spec: PassSpec) -> Outcome:
    """Return the bound, the shortest path and the filtered domain of a finished diagram.

    It may be called again on the same diagram with a lower cutoff, which filters more.
    """
    openings, cycles = domain = Domain(spec.domain.openings.copy(), spec.domain.cycles.copy())
    multiplier, cutoff = float(spec.paths.toll), min(spec.cutoff + spec.refund, 1e300)
    path = np.empty(problem.reviewable, np.int64)
    count = filter_by_diagram(problem, diagram, multiplier, cutoff, domain, path)
    taken = diagram.arcs.take(path[:count])  # on records, several times as fast as indexing
    reviews, levels = cycles["start"][taken["cycle"]].tolist(), taken["low"].tolist()
    bound = float(diagram.states["cost"][FINISH]) - spec.refund
    left = Domain(openings, cycles.compress(cycles["low"] <= cycles["high"]))
    states, crowded = int(diagram.used[STATES]), bool(diagram.used[OVERFLOW])
    return Outcome(bound, reviews, levels, taken, left, states, crowded)


def _layers(spec: PassSpec) -> Records:
    """Return the LAYER record of each period, as a pass starts with it."""
    layers = np.zeros(len(spec.cost_to_go), LAYER)
    layers["opening"] = spec.domain.openings
    layers["after"] = spec.paths.after
    layers["estimate"] = spec.cost_to_go
    if spec.max_reviews is not None:
        layers["fewest_reviews"] = fewest_reviews(spec.domain).after
    for name in ("reach", "blur", "grain", "steep"):
        layers[name] = getattr(spec.resolution, name)
    return layers


def _context(problem: Problem, spec: PassSpec) -> Records:
    """Return an array of one CONTEXT record, with the fields that are fixed for the whole pass."""
    ctx = np.zeros(1, CONTEXT)
    ctx["relaxed"] = spec.relaxed
    ctx["width"] = spec.resolution.width
    ctx["max_reviews"] = UNCOUNTED if spec.max_reviews is None else spec.max_reviews
    ctx["kept_from"] = spec.kept_from
    ctx["unit_share"] = spec.unit_share
    ctx["multiplier"] = spec.paths.toll
    ctx["cutoff"] = min(spec.cutoff + spec.refund, 1e300)
    ctx["position"] = ctx["max_position"] = problem.position
    total_shift = problem.periods["shift_before"][-1]
    ctx["tail_cell"] = max(0.25, 0.6 * total_shift / len(problem.masses.lows))
    return ctx
