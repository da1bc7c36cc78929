"""One forward pass over the periods, which builds a decision diagram of schedules and levels.

A *relaxed* sweep keeps every plan that can beat the cutoff, so its shortest path is a lower bound
and it filters the domain. A *restricted* one keeps only true plans, so its shortest path is one.

Work goes where it counts. A partial plan is followed closely only while it looks nearly as good as
the best of its time, judged by a `guide` to the cost still to come. The others are not dropped:
they join a rest, which costs a few additions where a label costs a convolution. So the
work in a period depends on how hard that period is, and not on the length of the horizon.
"""

from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.filtering import Paths, fewest_reviews
from propagators.cycle.decision_diagram.bands import BAND, Resolution
from propagators.cycle.decision_diagram.coarse_states import SLOTS
from propagators.cycle.decision_diagram.context import OUTLOOK, STEP, Sweep
from propagators.cycle.decision_diagram.diagram import (
    ARC,
    CROWDED,
    FINISH,
    LABEL,
    LABELS,
    NONE,
    UNCOUNTED,
    Diagram,
    DiagramFullError,
    read_diagram,
)
from propagators.cycle.decision_diagram.expansion import forward
from propagators.cycle.decision_diagram.marginals import marginals_of
from propagators.cycle.decision_diagram.merging import GROUP
from propagators.cycle.domain import Domain
from propagators.cycle.problem import Problem
from propagators.cycle.workspace import PoolFullError, Workspace
from propagators.numerics.arrays import Floats, Records

MAX_LABELS = 500_000  # with their arcs and tails, about 600 MB


class Outcome(NamedTuple):
    bound: float  # the shortest path, less the multipliers; infinite if none beats the cutoff
    reviews: list[int]  # on that path
    levels: list[int]
    arcs: Records  # its cycles' costs, with the multipliers, and which were not followed closely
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


class Terms(NamedTuple):
    """Which plans a sweep is about, and how it looks at them."""

    domain: Domain
    paths: Paths
    guide: Floats
    resolution: Resolution | Focus
    cutoff: float
    max_reviews: int | None = None
    relaxed: bool = True
    kept_from: int = 1 << 60  # the first period whose labels keep their stocks
    unit_share: float = 1.0  # of the unit cost, in what merging is taken to cost

    @property
    def refund(self) -> float:
        return self.paths.toll * (self.max_reviews or 0)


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

    `room` is a guess at the number of labels. Raises DiagramFullError past MAX_LABELS.
    """
    terms = Terms(domain, paths, guide, resolution, cutoff, max_reviews, relaxed)
    return outcome_of(space.problem, build_diagram(space, terms, room), terms)


def build_diagram(space: Workspace, terms: Terms, labels: int) -> Diagram:
    problem, cycles, width = space.problem, terms.domain.cycles, terms.resolution.width
    horizon = problem.reviewable
    marginals = marginals_of(problem, cycles, min(32 + width // 8, 128))
    later, outlooks = np.empty((2, marginals.holding.shape[1])), _outlooks(terms)
    typical = int(problem.masses.starts[-1]) // horizon
    # Memory that is never written costs nothing, and a sweep that runs out must start again.
    capacity = min(max(labels, 64 * horizon + 64, 6 * len(cycles)), MAX_LABELS)
    while True:
        values = np.empty(min(capacity * (16 + typical // 2), 50 * MAX_LABELS))
        arcs = np.empty(min(max(12 * capacity, 200 * len(cycles)), 12 * MAX_LABELS), ARC)
        links = np.empty((SLOTS + 1) * (horizon + 1), np.int64)
        heads, slots = links[: horizon + 1], links[horizon + 1 :].reshape(-1, SLOTS)
        used = np.zeros(4, np.int64)
        diagram = Diagram(np.empty(capacity, LABEL), arcs, values, used, heads)
        scratch = np.empty(capacity, BAND), np.empty(width + 1, GROUP), np.empty(len(values) // 3)
        memory = Sweep(diagram, slots, *scratch, marginals.cell, *later)
        links[:] = NONE
        try:
            forward(
                problem, space.tables, memory, marginals, cycles, outlooks, _step(problem, terms)
            )
            return diagram
        except PoolFullError:
            space.enlarge()
        except DiagramFullError:
            if capacity >= MAX_LABELS:
                raise
            capacity = min(6 * capacity, MAX_LABELS)


def outcome_of(problem: Problem, diagram: Diagram, terms: Terms) -> Outcome:
    domain, cutoff = terms.domain, min(terms.cutoff + terms.refund, 1e300)
    openings, cycles = domain.openings.copy(), domain.cycles.copy()
    path, multiplier = np.empty(problem.reviewable, np.int64), float(terms.paths.toll)
    count = read_diagram(
        problem, diagram, domain.cycles, multiplier, cutoff, openings, cycles, path
    )
    taken = diagram.arcs[path[:count]]
    reviews, levels = cycles["start"][taken["cycle"]].tolist(), taken["low"].tolist()
    bound = float(diagram.labels["cost"][FINISH]) - terms.refund
    left = Domain(openings, cycles[cycles["low"] <= cycles["high"]])
    labels, crowded = int(diagram.used[LABELS]), bool(diagram.used[CROWDED])
    return Outcome(bound, reviews, levels, taken, left, labels, crowded)


def _outlooks(terms: Terms) -> Records:
    outlooks = np.zeros(len(terms.guide), OUTLOOK)
    outlooks["opening"] = terms.domain.openings
    outlooks["after"] = terms.paths.after
    outlooks["guide"] = terms.guide
    if terms.max_reviews is not None:
        outlooks["fewest"] = fewest_reviews(terms.domain).after
    for name in ("reach", "blur", "grain", "steep"):
        outlooks[name] = getattr(terms.resolution, name)
    return outlooks


def _step(problem: Problem, terms: Terms) -> Records:
    step = np.zeros(1, STEP)
    step["relaxed"] = terms.relaxed
    step["width"] = terms.resolution.width
    step["max_reviews"] = UNCOUNTED if terms.max_reviews is None else terms.max_reviews
    step["kept_from"] = terms.kept_from
    step["unit_share"] = terms.unit_share
    step["multiplier"] = terms.paths.toll
    step["cutoff"] = min(terms.cutoff + terms.refund, 1e300)
    step["position"] = step["top"] = problem.position
    step["decay"] = problem.decay
    step["cell"] = max(0.25, 0.6 * problem.periods["drift_before"][-1] / len(problem.masses.lows))
    return step
