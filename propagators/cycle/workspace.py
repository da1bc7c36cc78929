"""The memory that kernels work in, and the means to stop them.

Kernels allocate nothing. One that runs out of room raises an error, and its caller runs it again
with more. Kernels also count their work as they go, which is where they notice a request to stop.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from propagators.cycle.problem import Problem
from propagators.numerics.arrays import Floats, Ints, Record, Records
from propagators.runtime.jit import inner

T = TypeVar("T")

MAX_POOL = 40_000_000  # floats: 320 MB

# A slice of the pool, which holds the masses of a total demand or the gains of a constraint.
#   at        the index in the pool of its first entry
#   low       the number of units that this entry stands for
#   size      the number of entries
#   allowed   for a service constraint, its allowed shortfall: 1 less the target
WINDOW = np.dtype([("at", "i8"), ("low", "i8"), ("size", "i8"), ("allowed", "f8")])
# Lower bounds on a cycle that hold whatever stock it inherits: see `bounds/envelope.py`.
#   cost       on its cost, without the fixed part
#   position   on the mean position after its review
#   holding    on its holding cost, from its service levels alone
#   stock      on that mean position less the lead time's mean demand, from its service levels alone
ENVELOPE = np.dtype([("cost", "f8"), ("position", "f8"), ("holding", "f8"), ("stock", "f8")])


class PoolFullError(MemoryError):
    """The tables of one review period do not fit in the pool."""


class StoppedError(Exception):
    """The kernel used up its work, or was told to stop."""


class Tables(NamedTuple):
    """The arrays that all kernels share, which mainly cache sums of demand."""

    pool: Floats  # the masses of those totals, followed by the tables of the current cycle
    sums: Records  # [k, t] is the WINDOW of the total demand in periods t to t + k - 1
    filled: Ints  # for each t, how many k are in the pool; the last entry is the floats in use
    constraints: Records  # a WINDOW for each service constraint of the current cycle
    work: Floats  # the work left, and a flag that another thread sets to stop the kernel


@inner
def set_window(record: Record, at: int, low: int, size: int, allowed: float) -> None:
    """Fill in a WINDOW record."""
    record["at"] = at
    record["low"] = low
    record["size"] = size
    record["allowed"] = allowed


@inner
def window(record: Record) -> slice:
    """Return the slice of the pool that a WINDOW record points to."""
    return slice(record["at"], record["at"] + record["size"])


@inner
def window_from(record: Record, first: int) -> slice:
    """Return the part of a window from unit `first` up. `first` must be at least its `low`."""
    return slice(record["at"] + first - record["low"], record["at"] + record["size"])


@inner
def spend(work: Floats, amount: float) -> None:
    """Take `amount` from the work that is left, in units of about a nanosecond.

    Raises StoppedError if none is left, or if another thread has asked the kernel to stop.
    """
    work[0] -= amount
    if work[0] < 0 or work[1]:
        raise StoppedError


@inner
def forget_sums(filled: Ints) -> None:
    """Empty the cache of total demands, which frees the whole pool."""
    for index in range(len(filled)):
        filled[index] = 0


class Workspace:
    """The memory that is kept between kernel calls on one problem, for one thread at a time."""

    def __init__(self, problem: Problem) -> None:
        """Start with a modest pool, no envelopes and no limit on work."""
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
        # An ENVELOPE for each cycle, indexed by [length, start].
        self.envelopes = np.empty((problem.reviewable + 1, problem.reviewable), ENVELOPE)
        # For each start, the cycles up to this length have their envelope.
        self.max_lengths = np.zeros(problem.reviewable, np.int64)

    def allow(self, work: float) -> None:
        """Let kernels do this much more work before they raise StoppedError."""
        self.tables.work[0], self.tables.work[1] = work, 0.0

    @property
    def work_left(self) -> float:
        """The work that kernels may still do before they raise StoppedError."""
        return float(self.tables.work[0])

    def stop(self) -> None:
        """Make a kernel that runs on another thread raise StoppedError."""
        self.tables.work[1] = 1.0

    def call(self, kernel: Callable[..., T], *arguments: Any) -> T:
        """Call `kernel(problem, tables, *arguments)`, enlarging the pool as it needs."""
        while True:
            try:
                return kernel(self.problem, self.tables, *arguments)
            except PoolFullError:
                self.enlarge()

    def enlarge(self) -> None:
        """Make the pool four times as large, up to MAX_POOL. Raises PoolFullError beyond that."""
        size = len(self.tables.pool)
        if size >= MAX_POOL:
            raise PoolFullError
        self.new_pool(min(4 * size, MAX_POOL))

    def new_pool(self, size: int) -> None:
        """Replace the pool by an empty one of `size` floats.

        The envelopes stay, and the sums of demand are computed again as they are needed.
        """
        self.tables.filled[:] = 0
        self.tables = self.tables._replace(pool=np.empty(size))
