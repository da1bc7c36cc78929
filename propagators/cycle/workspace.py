"""The memory that kernels work in, and the means to stop them.

Kernels allocate nothing. One that runs out of room raises, and is called again with more.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from propagators.cycle.problem import Problem
from propagators.numerics.arrays import Floats, Ints, Records
from propagators.runtime.jit import inner

T = TypeVar("T")

MAX_POOL = 40_000_000  # floats

# The masses of a sum of demands, or the increments of a test, as a window of the pool.
WINDOW = np.dtype([("at", "i8"), ("low", "i8"), ("size", "i8"), ("allowance", "f8")])
# What is known of a cycle whatever stock it inherits: see `envelope.py`.
ENVELOPE = np.dtype([("cost", "f8"), ("position", "f8"), ("holding", "f8"), ("stock", "f8")])


class PoolFullError(MemoryError):
    """The tables of one review period do not fit in the pool."""


class StoppedError(Exception):
    """The kernel used up its work, or was told to stop."""


class Tables(NamedTuple):
    """A cache of total demand over the periods from t to t + k - 1, for each t and k."""

    pool: Floats
    sums: Records  # [k, t]
    filled: Ints  # for each t, how many k are in the pool; the last entry is the floats in use
    tests: Records  # scratch: the tests of the cycle in hand
    meter: Floats  # the work left, and a flag that another thread sets to stop the kernel


@inner
def spend(meter: Floats, work: float) -> None:
    """Count work, in units of about a nanosecond."""
    meter[0] -= work
    if meter[0] < 0 or meter[1]:
        raise StoppedError


@inner
def forget_sums(filled: Ints) -> None:
    for index in range(len(filled)):
        filled[index] = 0


class Workspace:
    """All that is kept between calls on one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        count = len(problem.periods)
        guess = (24 + 3 * problem.lead_time) * int(problem.masses.starts[-1]) + 50_000
        self.tables = Tables(
            np.empty(min(guess, MAX_POOL // 2)),
            np.empty((count, problem.reviewable), WINDOW),
            np.zeros(problem.reviewable + 1, np.int64),
            np.empty(count, WINDOW),
            np.array([math.inf, 0.0]),
        )
        self.envelopes = np.empty((problem.reviewable + 1, problem.reviewable), ENVELOPE)
        self.enveloped = np.zeros(problem.reviewable, np.int64)  # the longest cycle, by start

    def allow(self, work: float) -> None:
        """Let kernels do this much more work before they raise StoppedError."""
        self.tables.meter[0], self.tables.meter[1] = work, 0.0

    @property
    def work_left(self) -> float:
        return float(self.tables.meter[0])

    def stop(self) -> None:
        """Make a kernel that runs on another thread raise StoppedError."""
        self.tables.meter[1] = 1.0

    def call(self, kernel: Callable[..., T], *arguments: Any) -> T:
        """Call `kernel(problem, tables, *arguments)`, enlarging the pool as it needs."""
        while True:
            try:
                return kernel(self.problem, self.tables, *arguments)
            except PoolFullError:
                self.enlarge()

    def enlarge(self) -> None:
        size = len(self.tables.pool)
        if size >= MAX_POOL:
            raise PoolFullError
        self.new_pool(min(4 * size, MAX_POOL))

    def new_pool(self, size: int) -> None:
        """The envelopes stay, and the sums of demand are found again as they are needed."""
        self.tables.filled[:] = 0
        self.tables = self.tables._replace(pool=np.empty(size))
