"""What the master and the Tarim-Smith model share: a path of cycles, and a call to CP-SAT."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError

OPENING = -1  # the `start` of the arc that stands for the periods before the first review


class Answer(NamedTuple):
    """The result of one call to CP-SAT."""

    reviews: tuple[int, ...] | None  # the schedule of the best solution, or None if none was found
    bound: float  # a lower bound on the objective
    proven: bool  # whether that solution is optimal or, if there is none, that none exists


def add_path(
    model: CpModel, reviews: Sequence[IntVar], arcs: Iterable[tuple[int, int]]
) -> list[IntVar]:
    """Add and return a binary for each arc (start, end), such that the chosen arcs form a path.

    The path runs from OPENING to the end of the horizon, through exactly the periods that review.
    """
    leaving: list[list[IntVar]] = [[] for _ in range(len(reviews) + 1)]
    arriving: list[list[IntVar]] = [[] for _ in range(len(reviews) + 1)]
    chosen = []
    for start, end in arcs:
        chosen.append(model.new_bool_var(""))
        leaving[start].append(chosen[-1])
        arriving[end].append(chosen[-1])
    model.add_exactly_one(leaving[OPENING])
    for period, review in enumerate(reviews):
        model.add(LinearExpr.sum(leaving[period]) == review)
        model.add(LinearExpr.sum(arriving[period]) == review)
    return chosen


def solve(
    model: CpModel, reviews: Sequence[IntVar], clock: Clock, effort: float = math.inf
) -> Answer:
    """Solve `model` within the clock's time, and read the schedule from the binaries `reviews`.

    `effort` limits the work in a way that, unlike time, repeats from run to run.
    """
    solver = CpSolver()
    solver.parameters.num_workers = 1  # for repeatable results
    solver.parameters.linearization_level = 2  # the path's LP relaxation is nearly exact
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.catch_sigint_signal = False  # else a later Ctrl-C kills the process
    solver.parameters.max_time_in_seconds = clock.remaining
    solver.parameters.max_deterministic_time = effort
    status = clock.run(lambda: solver.solve(model), solver.stop_search)
    if status == cp_model.MODEL_INVALID:
        raise InputError(f"CP-SAT cannot take the model: {model.validate()[:200]}")
    if status == cp_model.INFEASIBLE:
        return Answer(None, math.inf, proven=True)
    if status == cp_model.UNKNOWN:
        return Answer(None, -math.inf, proven=False)
    chosen = tuple(period for period, review in enumerate(reviews) if solver.value(review))
    return Answer(chosen, solver.best_objective_bound, proven=status == cp_model.OPTIMAL)
