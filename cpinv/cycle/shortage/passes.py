"""Passes of the backward search over one range of cells."""

import math
from typing import NamedTuple

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.reviews import Review, quantity
from cpinv.cycle.grid import Grid
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.shortage.recursion import SLICE, Recursion, slices
from propagators.numerics.arrays import Flags, Ints
from propagators.shortage.labels import Calendar, Merging, Pool, pool_for, schedule_of, search_back
from propagators.shortage.schedule import Levels, add_guide, best_levels

GUIDE_CELLS = 256
MOST_BYTES = 600e6  # of labels


class Effort(NamedTuple):
    """How much a pass keeps apart: see `Merging`. The least keeps one review in each period."""

    tolerance: float = math.inf
    margin: float = 0.0
    width: int = 1
    spread: float = 0.0


class Passes:
    def __init__(
        self, instance: CycleInstance, recursion: Recursion, calendar: Calendar, clock: Clock
    ) -> None:
        self._instance, self._recursion, self._clock = instance, recursion, clock
        self.calendar, self._periods = calendar, instance.reviewable
        self._cells = cells = len(recursion.cells)
        # On a coarse grid both limits on levels move outwards, which can only lower the bound.
        limit = instance.rules.max_level
        self._most = math.inf if limit is None else Grid(instance.unit_size).steps(limit)
        highest = np.minimum(np.ceil((recursion.due + self._most) / recursion.size), cells - 1)
        lowest = recursion.due // recursion.size
        self._allowed = Levels(lowest.astype(np.int64), highest.astype(np.int64))
        self.highest = self._allowed.highest
        self._stride = -(-cells // GUIDE_CELLS)
        self._guides = np.zeros((self._periods, -(-cells // self._stride)))
        self._guide_count = 0
        self._priced: dict[bytes, tuple[float, Ints]] = {}
        self._pool = pool_for(min(64, self._most_labels), 8 * self._periods, cells, calendar)

    @property
    def _most_labels(self) -> int:
        return int(MOST_BYTES / 16 / self._cells)

    def follow(self, levels: Ints, afresh: bool = False) -> None:
        """Let later passes look closely at the positions that a plan with these levels meets."""
        recursion = self._recursion
        before = np.append(0.0, recursion.means[: self._periods].cumsum())
        reviews = np.append(np.flatnonzero(levels >= 0), self._periods)
        spare = before[reviews[np.searchsorted(reviews, np.arange(self._periods))]] - before[:-1]
        opening = max(0, round(recursion.opening))
        if afresh:
            self._guides[:], self._guide_count = 0.0, 0
        add_guide(
            recursion.stages, levels, spare, opening, recursion.scratch, self._stride, self._guides
        )
        self._guide_count += 1

    def search(self, effort: Effort, toll: float | None = None) -> tuple[float, Flags]:
        """A bound on every plan, and the schedule that the least label names.

        With a `toll` reviews are not counted, so the schedule may have too many. Each pays the toll
        and the limit's worth is refunded, which adds nothing to the cost of a plan within it.
        Raises MemoryError if the labels do not fit.
        """
        recursion, pool, period = self._recursion, self._pool, self._periods
        guide = self._guides / max(1, self._guide_count)
        spread = effort.spread / guide.shape[1]
        merging = Merging(
            guide, self._stride, spread, effort.tolerance, effort.margin, effort.width
        )
        pool.costs[period % 2, 0] = 0.0
        pool.labels[0] = (0, 0.0, period, 0, -1, 0, 0.0, 0.0)
        size, links = 1, 0
        stages, calendar, refund = recursion.stages, self.calendar, 0.0
        if toll is not None:
            stages, refund = stages._replace(order=stages.order + toll), toll * calendar.max_orders
            calendar = calendar._replace(max_orders=-1)
        problem = stages, self._allowed, calendar, merging, recursion.scratch
        for work in slices(self._clock):
            while True:
                period, size, links = search_back(*problem, pool, period, size, links, work)
                if not period or (2 * size <= len(pool.labels) and links + size <= len(pool.links)):
                    break
                pool = self._pool = self._larger(pool, period, size, links)
            if not period:
                break
        bound, link = min(
            (recursion.cost_from(pool.costs[0, label["row"]], label["slope"]), label["link"])
            for label in pool.labels[:size]
        )
        return bound - refund, schedule_of(pool, link, self._periods)

    def _larger(self, pool: Pool, period: int, size: int, links: int) -> Pool:
        if 2 * size > self._most_labels:
            raise MemoryError
        labels = max(len(pool.labels), min(4 * size, self._most_labels))
        larger = pool_for(
            labels, max(len(pool.links), 4 * (links + size)), self._cells, self.calendar
        )
        rows = pool.labels["row"][:size]
        larger.costs[period % 2, rows] = pool.costs[period % 2, rows]
        larger.labels[:size], larger.links[:links] = pool.labels[:size], pool.links[:links]
        return larger

    def levels_for(self, reviews: Flags) -> tuple[float, Ints]:
        """A bound on the plans with this schedule, and its best cells: -1 without a review."""
        if (key := reviews.tobytes()) not in self._priced:
            self._priced[key] = self._best_levels(reviews)
        return self._priced[key]

    def _best_levels(self, reviews: Flags) -> tuple[float, Ints]:
        recursion, period, slope = self._recursion, self._periods, 0.0
        costs, levels = np.zeros((2, self._cells)), np.full(period, -1, np.int64)
        problem = recursion.stages, self._allowed, reviews, recursion.scratch, costs, levels
        while period:  # a small part of a pass, and without it the pass gives no plan
            period, slope = best_levels(*problem, period, slope, SLICE)
        return recursion.cost_from(costs[0], slope), levels

    def cramped(self, levels: Ints) -> bool:
        return bool(levels.max() == self._cells - 1)

    def plan(self, levels: Ints) -> tuple[Review, ...]:
        steps, step = self._recursion.steps, self._instance.unit_size
        return tuple(
            Review(period + 1, quantity(min(max(0, steps(cell, period)), self._most), step))
            for period, cell in enumerate(levels.tolist())
            if cell >= 0
        )
