"""Mixed-integer programs on HiGHS, through SciPy, within a solve's clock."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpinv.core.clock import Clock

_OPTIMAL, _STOPPED = 0, 1
_PATIENCE = 0.7  # seconds
_TOLERANCE = 1e-6  # of HiGHS, on an objective
_JUMP, _CEILING = "mip_heuristic_run_feasibility_jump", "objective_bound"


class FailedError(Exception):
    """HiGHS ended with neither an answer nor its time used up. The message gives its cause."""


class Variables(NamedTuple):
    costs: NDArray[Any]
    lows: NDArray[Any]
    highs: NDArray[Any]
    whole: NDArray[Any]

    @staticmethod
    def mixed(costs: NDArray[Any], binary: NDArray[np.bool_]) -> "Variables":
        """Variables that are 0 or 1 where `binary` is set, and otherwise any amount from 0 up."""
        return Variables(costs, np.zeros(len(costs)), np.where(binary, 1, np.inf), binary)


class Matrix(NamedTuple):
    """The factors that are not 0, and each row's limits.

    A block has arrays of rows, columns and factors, where one number may stand for a whole array.
    """

    blocks: Iterable[Iterable[Any]]
    lows: NDArray[Any]
    highs: NDArray[Any]


@dataclass(frozen=True)
class Solution:
    """The best solution found, which never costs more than the ceiling of its solve.

    `proven` says that it is optimal. If `values` is None, it says that there is no solution, or
    none that is cheaper than the ceiling by more than HiGHS's tolerance.
    """

    values: NDArray[np.float64] | None
    objective: float
    proven: bool


class Program:
    """A minimisation, built one variable and one row at a time."""

    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, bool]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._rows: list[tuple[float, float]] = []

    def variable(
        self, cost: float = 0.0, low: float = 0.0, high: float = math.inf, whole: bool = False
    ) -> int:
        self._columns.append((cost, low, high, whole))
        return len(self._columns) - 1

    def row(
        self, terms: Iterable[tuple[int, float]], low: float = -math.inf, high: float = math.inf
    ) -> None:
        """Require low <= the sum of coefficient x variable <= high."""
        number = len(self._rows)
        self._entries += [(number, variable, factor) for variable, factor in terms]
        self._rows.append((low, high))

    def solve(
        self, clock: Clock, gap: float, presolve: bool = True, ceiling: float = math.inf
    ) -> Solution:
        matrix = Matrix([np.array(self._entries).T], *np.array(self._rows).T)
        return solve(Variables(*np.array(self._columns).T), matrix, clock, gap, presolve, ceiling)


def solve(
    variables: Variables,
    matrix: Matrix,
    clock: Clock,
    gap: float,
    presolve: bool = True,
    ceiling: float = math.inf,
    punctual: bool = False,
) -> Solution:
    """Minimise to within the relative `gap`, among the solutions that cost at most `ceiling`.

    On a large model HiGHS can be seconds late. If `punctual`, its answer is then not waited for.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_array

    blocks = (np.broadcast_arrays(*block) for block in matrix.blocks)
    rows, columns, entries = map(np.concatenate, zip(*blocks, strict=True))
    places = rows.astype(np.int32), columns.astype(np.int32)
    factors = csc_array((entries, places), shape=(len(matrix.lows), len(variables.costs)))
    # With many binaries, a poor first solution can cost HiGHS a minute and gigabytes, whatever the
    # time limit. The feasibility jump heuristic finds one, and a ceiling discourages others.
    # SciPy warns as it passes these options on, and again if its HiGHS is too old to have one.
    warnings.filterwarnings("ignore", f"Unrecognized options detected: {{'({_JUMP}|{_CEILING})'")
    options: Any = {"presolve": presolve, "mip_rel_gap": gap, _JUMP: False, _CEILING: ceiling}
    try:
        found = clock.run(
            lambda: milp(
                variables.costs,
                integrality=variables.whole.astype(int),
                bounds=Bounds(variables.lows, variables.highs),
                constraints=LinearConstraint(factors, matrix.lows, matrix.highs),
                options=options | {"time_limit": clock.remaining},
            ),
            patience=_PATIENCE if punctual else math.inf,
        )
    except TimeoutError:
        return Solution(None, math.inf, proven=False)
    # SciPy's status 2 also stands for a model that HiGHS refuses, which proves nothing.
    infeasible = found.status == 2 and found.message.startswith("The problem is infeasible")
    if found.status not in (_OPTIMAL, _STOPPED) and not infeasible:
        raise FailedError(f"the solver failed: {found.message.strip()}")
    if found.x is None:
        return Solution(None, math.inf, proven=infeasible)
    if found.fun > ceiling:
        # HiGHS only prunes with the ceiling. It keeps a costlier solution that a heuristic finds,
        # and calls it optimal once all else is pruned. Its dual bound holds for what was not
        # pruned, so a bound that reaches the ceiling shows that nothing lies below.
        bound = found.mip_dual_bound if variables.whole.any() else found.fun
        reached = found.status == _OPTIMAL and bound >= ceiling - _TOLERANCE * max(abs(ceiling), 1)
        return Solution(None, math.inf, proven=bool(reached))
    return Solution(found.x, float(found.fun), proven=found.status == _OPTIMAL)
