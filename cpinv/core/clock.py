"""The time limit, Ctrl-C and progress reports of one solve."""

import atexit
import copy
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from propagators.runtime import compiling

T = TypeVar("T")

GRACE = 0.3  # seconds past the limit in which a plan may still be finished with care


class OutOfTimeError(Exception):
    """The clock ran out in the middle of some work. A search catches this, and keeps its plan."""


@dataclass(frozen=True)
class Progress:
    """Where a search stands. `cost` is that of the best plan so far."""

    seconds: float
    cost: float | None
    lower_bound: float | None
    note: str


@dataclass
class _Tally:
    """What a clock shares with all its copies."""

    work: float | None  # the seconds of work counted so far, or None for a clock of wall time
    ran_out: bool = False


class Clock:
    """Counts wall seconds, leaving out the one-off compilation of kernels.

    A clock `by_work` counts the work that is reported to `count` instead, in seconds of a typical
    machine. A search under it stops at the same point in every run, however busy the machine is.
    """

    def __init__(
        self,
        limit: float | None = None,
        listener: Callable[[Progress], object] | None = None,
        by_work: bool = False,
    ) -> None:
        self._limit = math.inf if limit is None else limit
        self._listener, self._tally = listener, _Tally(0.0 if by_work else None)
        self._start = time.perf_counter() - compiling.seconds()
        self.interrupted = False

    @property
    def seconds(self) -> float:
        if self._tally.work is not None:
            return self._tally.work
        return max(0.0, time.perf_counter() - compiling.seconds() - self._start)

    def count(self, seconds: float) -> None:
        """Advance a clock `by_work` by this much. A clock of wall time has advanced by itself."""
        if self._tally.work is not None:
            self._tally.work += seconds

    @property
    def affordable(self) -> float:
        """The seconds of work that may be begun. Wall time cannot be told in advance."""
        return math.inf if self._tally.work is None else self.remaining

    @property
    def ran_out(self) -> bool:
        """Whether any work has found this clock, or a copy of it, to have no time left."""
        return self._tally.ran_out

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, and 0 after Ctrl-C."""
        left = 0.0 if self.interrupted else max(0.0, self._limit - self.seconds)
        self._tally.ran_out |= not left
        return left

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @property
    def overdue(self) -> bool:
        """Whether even the work that turns a search's answer into a plan must be cut short."""
        return self.expired and (self.interrupted or self.seconds > self._limit + GRACE)

    def check(self, needed: float = 0.0) -> None:
        """Raise OutOfTimeError unless more than these seconds are left."""
        if self.remaining <= needed:
            self._tally.ran_out = True
            raise OutOfTimeError

    def _until(self, limit: float) -> "Clock":
        other = copy.copy(self)
        other._limit, other.interrupted = limit, False
        return other

    def lasting(self, seconds: float) -> "Clock":
        """A copy that runs out this long from now, even after Ctrl-C."""
        return self._until(self.seconds + seconds)

    def with_grace(self) -> "Clock":
        """A copy for finishing a plan, which has the time that is left now and the grace."""
        return self.lasting(self.remaining + GRACE)

    def shifted(self, seconds: float) -> "Clock":
        """A copy that runs out this much later, or earlier. After Ctrl-C that counts from now."""
        return self._until((self.seconds if self.interrupted else self._limit) + seconds)

    def part(self, share: float) -> "Clock":
        """A copy that runs out after this share of the time that is left."""
        left = self.remaining
        return self.shifted(0.0 if math.isinf(left) else (share - 1) * left)

    def report(self, cost: float | None, lower_bound: float | None, note: str = "") -> None:
        if self._listener is not None:
            known = [x if x is not None and math.isfinite(x) else None for x in (cost, lower_bound)]
            self._listener(Progress(self.seconds, known[0], known[1], note))

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C ends the block and runs out the clock, and the caller goes on with what it has."""
        try:
            yield
        except KeyboardInterrupt:
            self.interrupted = True

    def insist(self, work: Callable[[], T]) -> T:
        """Run `work` that a result cannot do without. A first Ctrl-C only hurries it.

        It then starts again with no time left. A second Ctrl-C is raised to the caller.
        """
        try:
            return work()
        except KeyboardInterrupt:
            if self.interrupted:
                raise
            self.interrupted = True
            return work()

    def run(
        self,
        work: Callable[[], T],
        stop: Callable[[], object] | None = None,
        patience: float = math.inf,
    ) -> T:
        """Run compiled `work`, which is deaf to Ctrl-C and the clock, on another thread.

        When time is up or Ctrl-C comes, `stop` is called until `work` returns. Work that has no
        `stop` must keep the time limit itself, and Ctrl-C abandons it with KeyboardInterrupt.
        Work that is `patience` seconds late is left to end by itself, with TimeoutError.
        """
        from concurrent.futures import Future, wait

        outcome: Future[T] = Future()

        def attempt() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=attempt, daemon=True)
        thread.start()
        while not outcome.done():
            try:
                if stop is not None and self.expired:
                    stop()
                if patience < math.inf and self.seconds > self._limit + patience:
                    atexit.register(thread.join)  # or its return would abort an exiting process
                    raise TimeoutError
                wait([outcome], timeout=0.02)
            except KeyboardInterrupt:
                self.interrupted = True
                if stop is None:
                    raise
        try:
            return outcome.result()
        finally:
            # An error's traceback leads back to the future: a cycle that holds the work's arrays.
            outcome = Future()
