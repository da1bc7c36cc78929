"""Backward passes over one range of cells: the Python side of the kernels that search schedules.

A pass takes the states of `propagators/shortage/states.py` from the last period to the first. It
gives a lower bound on every plan, and one schedule, whose best levels are then found.
"""

import math
from typing import NamedTuple

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.reviews import Review, quantity
from cpinv.cycle.grid import Grid
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.shortage.recursion import SLICE, Recursion, slices
from propagators.numerics.arrays import Flags, Ints
from propagators.shortage.schedule import Levels, add_weights, best_levels
from propagators.shortage.states import Calendar, Merging, Pool, pool_for, schedule_of, search_back

WEIGHT_CELLS = 256  # the most cells at which states are compared for merging
CELL_SECONDS = 6e-8  # what a clock that counts work is charged for each cell and period of a pass
MOST_BYTES = 600e6  # the most memory for the costs to go of a pass's states


class MergeLimits(NamedTuple):
    """How many states a pass keeps apart. `Merging` says how the kernel uses each field.

    The defaults merge all the states that review in the same period, which is the quickest pass.
    """

    tolerance: float = math.inf  # the most that a merge into a kept state may lose
    margin: float = 0.0  # how much costlier than the best a state may look and be kept apart
    width: int = 1  # the most states that review in a period and are kept apart
    base_weight: float = 0.0  # the weight that is spread evenly over all positions in a loss


class Passes:
    """Runs passes over one `Recursion`, and keeps the memory and the weights that they share."""

    def __init__(
        self, instance: CycleInstance, recursion: Recursion, calendar: Calendar, clock: Clock
    ) -> None:
        """Work out the cells that each level may take, and allocate a small first pool."""
        self._instance, self._recursion, self._clock = instance, recursion, clock
        self.calendar, self._periods = calendar, instance.reviewable
        self._cells = cells = len(recursion.cells)
        # On a coarse grid both limits on levels move outwards, which can only lower the bound.
        limit = instance.rules.max_level
        self._max_level = math.inf if limit is None else Grid(instance.unit_size).steps(limit)
        highest = np.minimum(np.ceil((recursion.due + self._max_level) / recursion.size), cells - 1)
        lowest = recursion.due // recursion.size
        self._allowed = Levels(lowest.astype(np.int64), highest.astype(np.int64))
        self.highest = self._allowed.highest
        self._stride = -(-cells // WEIGHT_CELLS)
        self._weights = np.zeros((self._periods, -(-cells // self._stride)))
        self._plans_weighed = 0
        self._levels_by_schedule: dict[bytes, tuple[float, Ints]] = {}
        self._pool = pool_for(min(64, self._most_states), 8 * self._periods, cells, calendar)

    @property
    def _most_states(self) -> int:
        """The number of states that fit `MOST_BYTES`, at two costs of 8 bytes for each cell."""
        return int(MOST_BYTES / 16 / self._cells)

    def weigh_positions(self, levels: Ints, afresh: bool = False) -> None:
        """Have later passes compare states at the positions that a plan with these levels meets.

        The weights are the mean over all the plans given so far. With `afresh`, earlier ones are
        forgotten.
        """
        recursion = self._recursion
        before = np.append(0.0, recursion.means[: self._periods].cumsum())
        reviews = np.append(np.flatnonzero(levels >= 0), self._periods)
        next_reviews = reviews[np.searchsorted(reviews, np.arange(self._periods))]
        to_review = before[next_reviews] - before[:-1]
        opening = max(0, round(recursion.opening))
        if afresh:
            self._weights[:], self._plans_weighed = 0.0, 0
        stages, scratch = recursion.stages, recursion.scratch
        add_weights(stages, levels, to_review, opening, scratch, self._stride, self._weights)
        self._plans_weighed += 1

    def search(self, limits: MergeLimits, multiplier: float | None = None) -> tuple[float, Flags]:
        """Make one pass. Return a bound on every plan, and the schedule of the cheapest state.

        A Lagrange `multiplier` relaxes `max_orders`. Reviews are then not counted, so the schedule
        may have too many. Each review pays the multiplier, and `max_orders` times the multiplier is
        refunded. A plan within the limit pays no more than it gets back, so the bound is still
        valid.

        Raises MemoryError if the states do not fit, and OutOfTimeError at the time limit.
        """
        recursion, pool, period = self._recursion, self._pool, self._periods
        weights = self._weights / max(1, self._plans_weighed)
        tolerance, margin, width, base_weight = limits
        base_weight /= weights.shape[1]
        merging = Merging(weights, self._stride, base_weight, tolerance, margin, width)
        # After the last period there is one state, which has no review and costs nothing.
        pool.costs[period % 2, 0] = 0.0
        pool.states[0] = (0, 0.0, period, 0, -1, 0, 0.0, 0.0)
        size, links = 1, 0
        stages, calendar, refund = recursion.stages, self.calendar, 0.0
        if multiplier is not None:
            stages = stages._replace(order=stages.order + multiplier)
            refund = multiplier * calendar.max_orders
            calendar = calendar._replace(max_orders=-1)
        problem = stages, self._allowed, calendar, merging, recursion.scratch
        for work in slices(self._clock):
            while True:
                period, size, links = search_back(*problem, pool, period, size, links, work)
                if not period or (2 * size <= len(pool.states) and links + size <= len(pool.links)):
                    break
                pool = self._pool = self._larger(pool, period, size, links)
            if not period:
                break
        # `slices` has not counted the last slice, nor will it count the pricing of the schedule.
        self._clock.count(CELL_SECONDS * self._cells * self._periods)
        bound, link = min(
            (recursion.cost_from(pool.costs[0, state["row"]], state["slope"]), state["link"])
            for state in pool.states[:size]
        )
        return bound - refund, schedule_of(pool, link, self._periods)

    def _larger(self, pool: Pool, period: int, size: int, links: int) -> Pool:
        """Return a larger pool with the same states and links, or raise MemoryError."""
        if 2 * size > self._most_states:
            raise MemoryError
        states = max(len(pool.states), min(4 * size, self._most_states))
        larger = pool_for(
            states, max(len(pool.links), 4 * (links + size)), self._cells, self.calendar
        )
        rows = pool.states["row"][:size]
        larger.costs[period % 2, rows] = pool.costs[period % 2, rows]
        larger.states[:size], larger.links[:links] = pool.states[:size], pool.links[:links]
        return larger

    def levels_for(self, reviews: Flags) -> tuple[float, Ints]:
        """Return a lower bound on the plans with this schedule, and the best levels for it.

        The levels are cells, by period, with -1 where there is no review.
        """
        if (key := reviews.tobytes()) not in self._levels_by_schedule:
            recursion, period, slope = self._recursion, self._periods, 0.0
            costs, levels = np.zeros((2, self._cells)), np.full(period, -1, np.int64)
            problem = recursion.stages, self._allowed, reviews, recursion.scratch, costs, levels
            # The time limit is ignored, since this is quick and the pass gives no plan without it.
            while period:
                period, slope = best_levels(*problem, period, slope, SLICE)
            self._levels_by_schedule[key] = recursion.cost_from(costs[0], slope), levels
        return self._levels_by_schedule[key]

    def reaches_last_cell(self, levels: Ints) -> bool:
        """Say whether a level lies in the last cell, so that the range may be too narrow."""
        return bool(levels.max() == self._cells - 1)

    def plan(self, levels: Ints) -> tuple[Review, ...]:
        """Turn levels in cells into reviews in the user's units, between 0 and `max_level`."""
        steps, step, most = self._recursion.steps, self._instance.unit_size, self._max_level
        return tuple(
            Review(period + 1, quantity(min(max(0, steps(cell, period)), most), step))
            for period, cell in enumerate(levels.tolist())
            if cell >= 0
        )
