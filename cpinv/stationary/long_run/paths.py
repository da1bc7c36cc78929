"""Paths of demand, and what a policy comes to on each."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpinv.core.results import TOLERANCE
from cpinv.stationary.long_run import chain
from cpinv.stationary.long_run.run import check_orders
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import UNLIMITED, Rule
from cpinv.stationary.policies.table import Table
from propagators.numerics.arrays import Floats, Ints
from propagators.stationary.paths import FIGURES, Losses, Trace, follow, tally
from propagators.stationary.service import Outlook, assure

BLOCK = 32_000  # periods between two looks at the clock, where a state is a few numbers
MAX_CELLS = 20_000_000  # in the states of one path
MAX_STEPS = 20_000  # to work out the service of one state, past which a bound stands in
MEMORY = 2**19  # states whose service is kept


class Layout(NamedTuple):
    """A path warms up for `warm_up` periods or up to twice as many, and then counts `counted`."""

    warm_up: int
    counted: int


class Block(NamedTuple):
    """Paths, a row each. They start to count at random, so as not to share an order cycle."""

    demands: NDArray[np.int32]
    starts: Ints
    counted: int


class Simulator:
    """Follows policies along paths of demand."""

    def __init__(self, period: Period) -> None:
        self.period, instance = period, period.instance
        self._system = chain.system_of(period, -UNLIMITED * instance.backorders, UNLIMITED)
        self._width = chain.state_width(instance)
        stock = np.arange(period.faced.high + 1)
        before = period.earlier.left(np.arange(period.earlier.high + 1))
        self._losses = Losses(period.faced.left(stock), period.faced.covered(stock), before)
        self._target = (instance.service_level or 0) - TOLERANCE
        spread = min(
            period.demand.high * instance.delay,
            16 * math.sqrt(period.demand.variance * instance.delay),
        )
        self._bounded = (instance.delay - 1) * spread * period.demand.high > MAX_STEPS

    @property
    def understates_service(self) -> bool:
        """Whether a state may be taken to miss the service level although it meets it."""
        instance = self.period.instance
        lifo = instance.backorders and instance.issuing == "lifo" and instance.shelf_life != 1
        return self._bounded or (lifo and instance.delay > 1)

    def blocks(self, layout: Layout, periods: int, rng: np.random.Generator) -> Iterator[Block]:
        """Paths that count this many periods between them."""
        length, mass = 2 * layout.warm_up + layout.counted, self.period.demand.mass
        if length * self._width > MAX_CELLS:
            raise chain.too_many_states(self.period.instance)
        size = max(2, BLOCK * 16 // (length * max(self._width, 16)))
        for _ in range(math.ceil(periods / (size * layout.counted))):
            # Counts of each value, shuffled, are independent draws, and the quickest to make.
            counts = rng.multinomial(size * length, mass / mass.sum())
            demands = np.repeat(np.arange(len(mass)), counts)
            rng.shuffle(demands)
            delays = rng.integers(0, layout.warm_up // 2 + 1, (2, size)).sum(axis=0)
            rows = demands.astype(np.int32).reshape(size, length)
            yield Block(rows, layout.warm_up + delays, layout.counted)

    def trace(self, policy: Rule | Table, demands: NDArray[np.int32]) -> Trace:
        instance, rows = self.period.instance, demands.size
        states = np.empty((rows, self._width), np.int32)
        trace = Trace(states, np.empty(rows, np.int64), np.zeros(rows))
        batches = np.empty(self._width, np.int64)
        follow(self._system, chain.compiled(self.period, policy), demands, trace, batches)
        check_orders(instance, trace.states, trace.orders)
        return trace

    def means(self, trace: Trace, block: Block) -> Floats:
        """The figures of `propagators.stationary.paths`, by kind of mean and by path."""
        instance = self.period.instance
        if instance.service_level is not None:
            self.assure(trace, self._target)
        out = np.zeros((2, len(block.starts), FIGURES))
        given = self._system, self._losses, trace, block.starts, block.counted
        tally(*given, self._target, instance.factor, np.empty(FIGURES), out)
        return out

    def assure(self, trace: Trace, target: float) -> None:
        """Fill in each state's service, or a bound on it that reaches `target`."""
        instance = self.period.instance
        if not instance.delay:
            stock = sum(trace.states.T[1:], trace.orders)
            trace.service[:] = self.period.covered(stock)
            return
        most = int(max(trace.states.max(), trace.orders.max())) * self._width
        work = np.empty((2, most + len(self.period.demand.mass) + 1))
        limits = np.empty((2, instance.delay), np.int64)
        assure(self._system, self._outlook, trace, target, limits, work)

    @cached_property
    def _outlook(self) -> Outlook:
        demand, lead = self.period.demand, self.period.instance.delay
        tails = [self.period.demand_over(periods).tail[1:] for periods in range(1, lead + 2)]
        beyond = np.zeros((lead + 1, max(map(len, tails))))
        for row, tail in zip(beyond, tails, strict=True):
            row[: len(tail)] = tail
        size = 0 if self._bounded else MEMORY
        return Outlook(demand.mass, beyond, np.zeros(size, np.int64), np.zeros(size))


def codes(states: np.ndarray) -> np.ndarray:
    """A number for each state, which two states all but never share."""
    return np.asarray(states @ np.random.default_rng(0).integers(2**62, size=states.shape[1]))
