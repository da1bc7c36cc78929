"""Relative value iteration, and the bounds that it proves.

Let T be the Bellman operator and V any values that are 0 in the empty state. The best cost for each
period lies between the least and the greatest entry of TV - V, and the orders that give TV cost no
more than the greatest (Odoni's bounds for the average, and MacQueen's with a discount, where the
total is that figure over 1 - discount).

As this holds for any V, every way of moving V is safe. It moves only part of the way to TV, which
stops a periodic chain from swinging for ever. Where progress is slow and the chain can be
factorised, it jumps to the values of the current orders, as policy iteration does.
"""

import math

import numpy as np

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.stationary.long_run import chain
from cpinv.stationary.long_run.markov import ALMOST_ONE, Resolvent
from cpinv.stationary.policies.table import Table
from cpinv.stationary.results import MAX_ROWS
from cpinv.stationary.value_iteration.bellman import Bellman
from propagators.numerics.arrays import Floats
from propagators.stationary.bellman import advance

BRISK, DAMPED = 0.9, 0.6  # the share of the way to move, at first and once progress is slow
WINDOW = 8  # progress is slow if this many sweeps do not cut the span to a third
STALLED = 20_000  # give up if this many do not cut it by a hundredth
MAX_JUMPS = 60
MAX_JUMP_MOVES = 40_000_000


class Iteration:
    """`low` and `high` bound the best cost. They and the orders stay valid if `run` is cut off."""

    def __init__(self, bellman: Bellman, clock: Clock) -> None:
        self.bellman, self._clock = bellman, clock
        self.low, self.high, self.noise = -math.inf, math.inf, 0.0
        self._spans: list[float] = []
        self._values, self._swept = np.zeros((2, bellman.box.size))
        moves = bellman.box.size * len(bellman.period.demand.mass)
        self._jumps_left = MAX_JUMPS if moves <= MAX_JUMP_MOVES else 0

    @property
    def sweeps(self) -> int:
        return len(self._spans)

    def run(self, gap: float) -> None:
        """Sweep until the bounds are within `gap` of each other, or come no closer."""
        box, horizon = self.bellman.box, self.bellman.period.instance.horizon
        # Close calls between orders are worth settling where that costs next to nothing.
        gap *= 0.01 if box.size <= MAX_ROWS else 0.9
        share, tie = BRISK, 0.0
        while True:
            self.bellman.apply(self._values, self._swept, tie)
            jumped = self._policy_values() if share == DAMPED and self._jumps_left else None
            low, high, largest = advance(self._values, self._swept, share, box.most_backlog)
            if jumped is not None:
                self._values = jumped
            self.low, self.high = max(self.low, low * horizon), high * horizon
            self.noise = 1e-13 * largest * horizon
            self._spans.append(high - low)
            self._clock.report(self.high, self.low, f"{box.size:,} states, sweep {self.sweeps}")
            size = min(abs(self.low), abs(self.high))
            if self.high - self.low <= max(gap * size, self.noise) or self._slower(STALLED, 0.99):
                return
            tie = max(min(gap, 1e-9) * size, self.noise) / horizon / 10
            if self.sweeps > box.transit_entries + box.stock_entries + WINDOW:
                share = DAMPED if self._slower(WINDOW, 1 / 3) else share

    def _slower(self, sweeps: int, cut: float) -> bool:
        return self.sweeps > sweeps and self._spans[-1] > cut * self._spans[-1 - sweeps]

    def _policy_values(self) -> Floats | None:
        """The values of keeping to the current orders, unless they are too costly to find."""
        period, bounds, box = self.bellman.period, self.bellman.bounds, self.bellman.box
        seeds = np.column_stack([np.zeros(box.size), *box.states()]).astype(np.int32)
        table = Table.of(box, self.bellman.orders)
        graph = chain.build(period, table, -bounds.backlog, bounds.stock, self._clock, seeds)
        discount = min(period.instance.factor, ALMOST_ONE)
        try:
            resolvent = Resolvent.of(graph, discount, self._clock)
        except OutOfTimeError:  # sweeps can still use the time
            resolvent = None
        self._jumps_left = 0 if resolvent is None else self._jumps_left - 1
        if resolvent is None:
            return None
        change = self._swept - self._values
        # Taking off the cost for each period first keeps the sums small, and so exact.
        change -= (1 - discount) * resolvent.total(change)[box.most_backlog]
        values = self._values + resolvent.total(change)
        return np.asarray(values - values[box.most_backlog])
