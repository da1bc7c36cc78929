"""How closely the next sweep looks at each period. Any choice leaves its bound valid.

A long horizon has a few hard stretches among many easy ones. A sweep's shortest path shows where
they are: there its arcs cost less than its plan truly does. Only those are looked at more closely.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.filtering import Paths
from propagators.cycle.decision_diagram.forward_pass import Focus
from propagators.cycle.pricing import Plan
from propagators.cycle.problem import Problem
from propagators.numerics.arrays import Floats, Records

MARGIN = 3  # cycles on either side of an error, since stock links a cycle to its neighbours


class Trace(NamedTuple):
    """A plan that a diagram makes out to be the cheapest."""

    reviews: list[int]
    levels: list[int]
    arcs: Records  # for its first cycles, or for all


class Stretch(NamedTuple):
    periods: slice
    gap: float  # its part of the whole
    rough: bool  # whether the shortest path went through a rest in it


def priced(problem: Problem) -> bool:
    """Whether the unit cost is high enough to call for the backward search."""
    return problem.unit_cost > 3 * _mean_holding(problem)


def _mean_holding(problem: Problem) -> float:
    return float(problem.periods["holding_before"][-1]) / (len(problem.periods) - 1)


def path_errors(problem: Problem, paths: Paths, plan: Plan | None) -> list[float] | None:
    """By how much the shortest path undercharges each cycle of `plan`, if that is its plan."""
    if plan is None or plan.reviews != paths.reviews or not plan.reviews:
        return None
    bounds = pairwise(paths.after[[*plan.reviews, -1]].tolist())
    costs = zip(plan.cycle_costs, bounds, strict=True)
    errors = [max(0.0, cost + paths.toll - own + later) for cost, (own, later) in costs]
    if not priced(problem):
        return errors
    # The last cycle's error is left to the backward search, and says nothing of the others'.
    usual = sum(errors[:-1]) / max(1, len(errors) - 1)
    least = max(0.25 * _mean_holding(problem), 1e-4 * problem.unit_cost)
    return [error + max(0.0, least - usual) for error in (*errors[:-1], usual)]


def local_reach(paths: Paths, errors: list[float], least: float) -> Floats:
    """A rest may be spared the errors of the cycles around it, so the reach must cover them."""
    reach: list[float] = []
    for index, end in enumerate([*paths.reviews[1:], len(paths.after)]):
        near = sum(errors[max(0, index - 2) : index + 3])
        reach += [max(least, near)] * (end - len(reach))
    return np.array(reach)


def first_focus(reach: Floats, blur: float, grain: float, width: int) -> Focus:
    zeros = np.zeros(len(reach))
    return Focus(reach, zeros + blur, zeros + grain, width, zeros)


def coarsened(focus: Focus) -> Focus:
    return focus._replace(reach=focus.reach / 2, width=max(1, focus.width // 4))


def sharpened(focus: Focus, stretches: list[Stretch], crowded: bool) -> Focus:
    """Reach further in a rough stretch, and merge more finely in any other."""
    reach, blur, grain = focus.reach.copy(), focus.blur.copy(), focus.grain.copy()
    for periods, gap, rough in stretches:
        if rough:
            reach[periods] = np.minimum(4 * reach[periods], 1.3 * reach[periods] + 2 * gap)
            blur[periods] /= 2.5
        else:
            reach[periods] *= 1.1
            blur[periods] /= 3
            grain[periods] /= 4
    width = max(min(512, 8 * focus.width), min(2048, focus.width * (2 if crowded else 1)))
    return Focus(reach, np.minimum(blur, 1.0), grain, width, np.ones_like(reach))


def weak_stretches(
    trace: Trace, plan: Plan | None, multiplier: float, gap: float, margin: int
) -> list[Stretch]:
    """Where a path undercharges `plan`, which is that path priced exactly.

    That is the whole horizon if the path has no plan, or if its errors do not explain the gap.
    """
    rough, errors = trace.arcs["rough"] > 0, np.zeros(0)
    if plan is not None:
        errors = np.add(plan.cycle_costs[: len(rough)], multiplier) - trace.arcs["cost"]
    total = errors.sum()
    if not total >= gap / 2 > 0:
        return [Stretch(slice(None), gap, bool(rough.any()))]
    spans: list[slice] = []  # of cycles
    for index in np.flatnonzero(rough | (errors > 1e-7 * gap)).tolist():
        first = max(0, index - margin)
        if spans and first <= spans[-1].stop:
            first = spans.pop().start
        spans.append(slice(first, min(len(errors), index + 1 + margin)))
    marks = [0, *trace.reviews[1 : len(errors)], None]
    return [
        Stretch(
            slice(marks[span.start], marks[span.stop]),
            gap * (max(0.0, errors[span].sum()) / total) ** 0.5,
            bool(rough[span].any()),
        )
        for span in spans
    ]
