"""How closely the next forward pass tracks each period. Any choice leaves its bound valid.

A long horizon has a few hard stretches among many easy ones. A diagram's shortest path shows where
they are: there its arcs cost less than its plan truly does. Only those stretches are refined.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from propagators.cycle.bounds.filtering import Paths
from propagators.cycle.decision_diagram.forward_pass import Refinement
from propagators.cycle.pricing import Plan
from propagators.cycle.problem import Problem
from propagators.numerics.arrays import Floats, Records

MARGIN = 3  # cycles refined on each side of an error, since stock links neighbouring cycles


class Proposal(NamedTuple):
    """A plan that looks cheapest in a relaxed diagram, and has yet to be priced exactly."""

    reviews: list[int]  # the periods of its reviews
    levels: list[int]  # a least level for each
    arcs: Records  # the diagram's ARC records for its first cycles, or for all of them


class Undercharge(NamedTuple):
    """A stretch of periods in which the diagram charged a plan less than it costs."""

    periods: slice  # the stretch
    gap: float  # the part of the gap between bound and cutoff that is put down to it
    coarse: bool  # whether the shortest path went through a coarse state in it


def has_high_unit_cost(problem: Problem) -> bool:
    """Return whether the unit cost is high enough to call for the search over the last cycles."""
    return problem.unit_cost > 3 * _mean_holding(problem)


def _mean_holding(problem: Problem) -> float:
    """Return the holding cost of one unit for one period, averaged over the horizon."""
    return float(problem.periods["holding_before"][-1]) / (len(problem.periods) - 1)


def path_errors(problem: Problem, paths: Paths, plan: Plan | None) -> list[float] | None:
    """Return by how much the shortest path undercharges each cycle of `plan`.

    Returns None unless `plan` has reviews and they are those of that path.
    """
    if plan is None or plan.reviews != paths.reviews or not plan.reviews:
        return None
    bounds = pairwise(paths.after[[*plan.reviews, -1]].tolist())
    costs = zip(plan.cycle_costs, bounds, strict=True)
    errors = [max(0.0, cost + paths.toll - own + later) for cost, (own, later) in costs]
    if not has_high_unit_cost(problem):
        return errors
    # The search over the last cycles deals with the last error, which says nothing of the others.
    usual = sum(errors[:-1]) / max(1, len(errors) - 1)
    least = max(0.25 * _mean_holding(problem), 1e-4 * problem.unit_cost)
    return [error + max(0.0, least - usual) for error in (*errors[:-1], usual)]


def local_reach(paths: Paths, errors: list[float], least: float) -> Floats:
    """Return a reach for each period: the sum of the `errors` of the five cycles around it.

    A path through coarse states may escape those errors, and so look that much cheaper than it is.
    The reach must cover them, and is never below `least`.
    """
    reach: list[float] = []
    for index, end in enumerate([*paths.reviews[1:], len(paths.after)]):
        near = sum(errors[max(0, index - 2) : index + 3])
        reach += [max(least, near)] * (end - len(reach))
    return np.array(reach)


def first_refinement(reach: Floats, blur: float, grain: float, width: int) -> Refinement:
    """Return the refinement with this `reach` by period, and the other values in all periods."""
    zeros = np.zeros(len(reach))
    return Refinement(reach, zeros + blur, zeros + grain, width, zeros)


def coarsened(refinement: Refinement) -> Refinement:
    """Return a refinement that gives a smaller diagram, for when the last did not fit."""
    return refinement._replace(reach=refinement.reach / 2, width=max(1, refinement.width // 4))


def refined(refinement: Refinement, undercharges: list[Undercharge], crowded: bool) -> Refinement:
    """Return the refinement for the next pass, which is finer where the last one undercharged.

    Where the path went through a coarse state, mainly the reach grows. Elsewhere the error came
    from merging, so mainly the blur and the grain shrink. The width grows up to 512, and beyond
    that only if the last pass was `crowded`.
    """
    reach, blur, grain = refinement.reach.copy(), refinement.blur.copy(), refinement.grain.copy()
    for periods, gap, coarse in undercharges:
        if coarse:
            reach[periods] = np.minimum(4 * reach[periods], 1.3 * reach[periods] + 2 * gap)
            blur[periods] /= 2.5
        else:
            reach[periods] *= 1.1
            blur[periods] /= 3
            grain[periods] /= 4
    width = max(min(512, 8 * refinement.width), min(2048, refinement.width * (2 if crowded else 1)))
    return Refinement(reach, np.minimum(blur, 1.0), grain, width, np.ones_like(reach))


def find_undercharges(
    proposal: Proposal, plan: Plan | None, multiplier: float, gap: float, margin: int
) -> list[Undercharge]:
    """Return the stretches in which the proposal's arcs cost less than its exact `plan`.

    Each takes in `margin` cycles on either side. The whole horizon is returned if there is no plan,
    or if the errors explain less than half of the `gap`.
    """
    coarse, errors = proposal.arcs["rough"] > 0, np.zeros(0)
    if plan is not None:
        errors = np.add(plan.cycle_costs[: len(coarse)], multiplier) - proposal.arcs["cost"]
    total = errors.sum()
    if not total >= gap / 2 > 0:
        return [Undercharge(slice(None), gap, bool(coarse.any()))]
    spans: list[slice] = []  # of cycles
    for index in np.flatnonzero(coarse | (errors > 1e-7 * gap)).tolist():
        first = max(0, index - margin)
        if spans and first <= spans[-1].stop:
            first = spans.pop().start
        spans.append(slice(first, min(len(errors), index + 1 + margin)))
    boundaries = [0, *proposal.reviews[1 : len(errors)], None]
    return [
        Undercharge(
            slice(boundaries[span.start], boundaries[span.stop]),
            gap * (max(0.0, errors[span].sum()) / total) ** 0.5,
            bool(coarse[span].any()),
        )
        for span in spans
    ]
