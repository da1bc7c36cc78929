"""Run kernels so that the time limit and Ctrl-C can stop them."""

import math
from collections.abc import Callable
from typing import TypeVar

from cpinv.core.clock import Clock
from propagators.cycle.workspace import StoppedError, Workspace

T = TypeVar("T")

QUICK_WORK = 1e8  # about 0.1 s: what a kernel may do before it needs a thread of its own


class Runner:
    def __init__(self, space: Workspace, clock: Clock) -> None:
        self.space, self._clock = space, clock
        self._slow = False

    def quickly(self, work: Callable[[], T]) -> T:
        """Run here, whatever the clock says. Raises StoppedError if that takes too long."""
        self.space.allow(QUICK_WORK)
        try:
            return work()
        finally:
            # Work that is stopped is lost, so the next call gets a thread well before that.
            self._slow |= self.space.work_left < 0.9 * QUICK_WORK
            self.space.allow(math.inf)

    def first(self, work: Callable[[], T]) -> T:
        """Like `run`, but quick work is done even if there is no time at all."""
        return self.quickly(work) if self._clock.expired else self.run(work)

    def run(self, work: Callable[[], T]) -> T:
        """Run here while kernels are quick, and then where they can be stopped."""
        if self._clock.expired:
            raise StoppedError
        if not self._slow:
            try:
                return self.quickly(work)
            except StoppedError:
                pass
        self.space.allow(math.inf)
        return self._clock.run(work, self.space.stop)
