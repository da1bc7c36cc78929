"""Mixed-integer programs on HiGHS, through SciPy, within a solve's clock."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpinv.core.clock import Clock


class Variables(NamedTuple):
    costs: NDArray[Any]
    lows: NDArray[Any]
    highs: NDArray[Any]
    whole: NDArray[Any]


class Matrix(NamedTuple):
    """The factors that are not 0 with their places, and each row's limits."""

    rows: NDArray[Any]
    columns: NDArray[Any]
    factors: NDArray[Any]
    lows: NDArray[Any]
    highs: NDArray[Any]


@dataclass(frozen=True)
class Solution:
    """`values` is None if there is none; `proven` then says that none exists."""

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

    def solve(self, clock: Clock, gap: float, presolve: bool = True) -> Solution:
        matrix = Matrix(*np.array(self._entries).T, *np.array(self._rows).T)
        return solve(Variables(*np.array(self._columns).T), matrix, clock, gap, presolve)


def solve(
    variables: Variables, matrix: Matrix, clock: Clock, gap: float, presolve: bool = True
) -> Solution:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_array

    places = matrix.rows.astype(np.int32), matrix.columns.astype(np.int32)
    factors = csc_array((matrix.factors, places), shape=(len(matrix.lows), len(variables.costs)))
    found = clock.run(
        lambda: milp(
            variables.costs,
            integrality=variables.whole.astype(int),
            bounds=Bounds(variables.lows, variables.highs),
            constraints=LinearConstraint(factors, matrix.lows, matrix.highs),
            options={"presolve": presolve, "mip_rel_gap": gap, "time_limit": clock.remaining},
        )
    )
    objective = math.inf if found.fun is None else float(found.fun)
    return Solution(found.x, objective, proven=found.status in (0, 2))
