"""Run kernels so that the time limit and Ctrl-C can stop them.

Python handles no signal while its thread is in compiled code, so a long kernel must run on another
thread. Most kernels are too quick to be worth that, so they run on the caller's until one is slow.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from cpinv.core.clock import Clock
from propagators.cycle.workspace import StoppedError, Workspace

T = TypeVar("T")

QUICK_WORK = 1e8  # about 0.1 s: what a kernel may do before it needs a thread of its own
MOST_WORK = 1e15  # days of it, and yet so little that a float counts it down by single units
# What a clock that counts work is charged for a unit of it, and for the Python around one call.
WORK_SECONDS, CALL_SECONDS = 1e-9, 3e-4


class Runner:
    """Runs functions that call kernels on one workspace. Each must be safe to run again."""

    def __init__(self, space: Workspace, clock: Clock) -> None:
        """Start by assuming that kernels are quick."""
        self.space, self._clock = space, clock
        self._slow = False

    def quickly(self, work: Callable[[], T]) -> T:
        """Run `work` on this thread, whatever the clock says.

        Raises StoppedError if it needs more than QUICK_WORK.
        """
        with self._allowed(QUICK_WORK):
            try:
                return work()
            finally:
                # Work that is stopped is lost, so the next call gets a thread well before that.
                self._slow |= self.space.work_left < 0.9 * QUICK_WORK

    def first(self, work: Callable[[], T]) -> T:
        """Run `work` as `run` does, but do quick work even if there is no time left."""
        return self.quickly(work) if self._clock.expired else self.run(work)

    def run(self, work: Callable[[], T]) -> T:
        """Run `work`: on this thread while kernels are quick, and then on one that can be stopped.

        Raises StoppedError if the time limit has passed.
        """
        if self._clock.expired:
            raise StoppedError
        if not self._slow:
            with suppress(StoppedError):
                return self.quickly(work)
        with self._allowed(min(MOST_WORK, self._clock.affordable / WORK_SECONDS)):
            return self._clock.run(work, self.space.stop)

    @contextmanager
    def _allowed(self, work: float) -> Iterator[None]:
        """Let kernels do this much work in the block, and tell the clock how much they did."""
        self.space.allow(work)
        try:
            yield
        finally:
            self._clock.count(CALL_SECONDS + WORK_SECONDS * (work - self.space.work_left))
            self.space.allow(math.inf)
