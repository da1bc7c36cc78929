"""Stopping early enough that the result, which on a large instance takes seconds, is on time.

Work is counted in passes: a pass computes the backlog of every stock, and is timed on a sample.
"""

import math
from dataclasses import replace

from cpinv.core.clock import Clock
from cpinv.delivery.bridge import Bridge
from cpinv.delivery.tables import Tables

_SAMPLE = 10_000  # stocks: up to so many, any step is quick
_FIRST_PLAN_PASSES, _RESULT_PASSES = 0.8, 3.0
_CAUTION = 1.5  # work that can be done without is begun only if it may take this much longer


class Pace:
    """`stopped` says that some work was left undone for want of time."""

    def __init__(self, tables: Tables, clock: Clock) -> None:
        self.clock, self.stopped, self._pass = clock, False, 0.0
        if tables.mean.size > _SAMPLE and clock.remaining < math.inf:
            items = _SAMPLE // len(tables.probability)
            keys = ("mean", "sd", "deliveries", "guaranteed_share")
            bridge = Bridge(replace(tables, **{key: getattr(tables, key)[:items] for key in keys}))
            stopwatch = Clock()
            bridge.backlog(bridge.scale)
            self._pass = stopwatch.seconds * len(tables.mean) / items

    @property
    def affords_a_plan(self) -> bool:
        needed = (_FIRST_PLAN_PASSES + _RESULT_PASSES) * self._pass
        return needed <= self.clock.with_grace().remaining

    def affords(self, passes: float, seconds: float = 0.0) -> bool:
        """Whether this much work still leaves time for the result."""
        needed = _CAUTION * (seconds + (passes + _RESULT_PASSES) * self._pass)
        enough = needed <= self.clock.with_grace().remaining
        self.stopped |= not enough
        return enough

    def goes_on(self, seconds: float = 0.0) -> bool:
        """The same for work that is not begun after the time limit or Ctrl-C."""
        self.stopped |= self.clock.expired
        return not self.clock.expired and self.affords(0, seconds)
