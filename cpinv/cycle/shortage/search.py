"""The best reviews and levels under a shortage cost, with a proof."""

from contextlib import suppress
from itertools import count

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.cycle.evaluate import evaluation_fields
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import NEAR_ENOUGH, CycleResult, no_plan
from cpinv.cycle.shortage.best import Best
from cpinv.cycle.shortage.calendars import calendar_of, conflict
from cpinv.cycle.shortage.cells import Cells, first_cells
from cpinv.cycle.shortage.passes import Effort, Passes
from cpinv.cycle.shortage.recursion import OutOfTimeError, Recursion
from propagators.numerics.arrays import Ints
from propagators.numerics.distributions import Masses

COARSE_GAP = 1e-4  # what a coarse grid is searched to: its own allowance is about as large
COARSE_PASSES = 4
MOST_TOLLS, TOLLED_PASSES = 24, 3
MOST_PASSES = 24  # by then a pass merges only what is nowhere cheaper


def solve(instance: CycleInstance, options: Options, clock: Clock) -> CycleResult:
    _refuse(instance, options)
    if reason := conflict(instance):
        return no_plan(instance, "infeasible", reason)
    best = Best(instance, options, clock)
    try:
        with suppress(OutOfTimeError):
            _Search(instance, clock, best).run()
    except KeyboardInterrupt:
        clock.interrupted = True
    except MemoryError:
        if best.fields is None:
            raise InputError(
                "the search does not fit in memory: count demand in a larger step"
            ) from None
    return best.result()


def _refuse(instance: CycleInstance, options: Options) -> None:
    if options.constraints is not None or options.engine == "cp-sat":
        option = "engine cp-sat" if options.constraints is None else "constraints"
        raise InputError(f"{option} cannot be used with costs.shortage: leave it out")
    keys = ("service_level", "fill_rate", *("pack_size", "min_order") * instance.in_lots)
    if used := [key for key in keys if getattr(instance, key)]:
        fix = "leave one out" if "fill_rate" in used else "leave one out, or use the min-max method"
        raise InputError(f"exact cannot honour {', '.join(used)} beside costs.shortage: {fix}")


class _Search:
    def __init__(self, instance: CycleInstance, clock: Clock, best: Best) -> None:
        self._instance, self._clock, self._best = instance, clock, best
        self._calendar = calendar_of(instance.rules, instance.reviewable)
        self._effort, self._passes_made = Effort(), 0
        self._raised: set[bytes] = set()  # levels that were tried at the limit
        self._masses: Masses | None = None  # for the evaluator, where they are in the user's steps

    def run(self) -> None:
        cells: Cells | None = first_cells(self._instance)
        while cells is not None:
            cells = self._search(cells)

    def _search(self, cells: Cells) -> Cells | None:
        """Make ever closer passes. Returns the cells to go on with, if these do not suffice."""
        instance, best, coarse = self._instance, self._best, cells.size > 1
        recursion = Recursion(instance, cells, self._clock)
        passes = Passes(instance, recursion, self._calendar, self._clock)
        passes.follow(np.full(instance.reviewable, -1, np.int64))
        best.coarse, self._masses = coarse, None if coarse else recursion.masses
        toll = None
        if self._calendar.max_orders >= 0:
            toll, cramped = self._find_toll(passes)
            if cramped and (wider := cells.wider()):
                return wider
        for number in count(1):
            tolled = toll is not None and number <= TOLLED_PASSES
            bound, least, levels = self._pass(passes, toll if tolled else None)
            if best.within():
                return None
            if self._clock.expired:
                raise OutOfTimeError
            if passes.cramped(levels) and (wider := cells.wider()):
                return wider
            closed = least - bound <= best.slack(COARSE_GAP) and not tolled
            if coarse and best.fields is not None and (closed or number >= COARSE_PASSES):
                return None if best.within(NEAR_ENOUGH) else cells.finer()
            if self._passes_made == MOST_PASSES:
                return None
            passes.follow(levels, afresh=number == 1)
            if best.fields is not None:
                self._try_harder(best.slack(COARSE_GAP if coarse else None))
            # The last cell may be what holds the bound down, though no level lies there.
            if number == 5 and (wider := cells.wider()):
                return wider
        raise AssertionError

    def _pass(self, passes: Passes, toll: float | None) -> tuple[float, float, Ints]:
        """Its bound, and a bound and the best levels for the schedule that it names."""
        best, limit = self._best, self._calendar.max_orders
        bound, reviews = passes.search(self._effort, toll)
        best.raise_bound(bound)
        least, levels = passes.levels_for(reviews)
        promising = best.fields is None or least < best.cost - best.slack() / 4
        if promising and not 0 <= limit < reviews.sum():
            self._offer(passes, levels, least)
        return bound, least, levels

    def _offer(self, passes: Passes, levels: Ints, least: float) -> None:
        """Price these levels. Under `max_level`, try each at that limit too.

        A later review that is held to the limit gains by inherited stock, so the cost to go is not
        convex: the best level from an empty position need not be best from those that occur.
        """
        instance, best = self._instance, self._best
        fields = evaluation_fields(instance, passes.plan(levels), self._masses)
        best.offer(fields)
        if instance.rules.max_level is None or best.coarse or levels.tobytes() in self._raised:
            return
        self._raised.add(levels.tobytes())
        for period in np.flatnonzero((levels >= 0) & (levels < passes.highest)).tolist():
            if fields["cost"] <= least + best.slack() or self._clock.expired:
                return
            raised = np.where(np.arange(len(levels)) == period, passes.highest, levels)
            trial = evaluation_fields(instance, passes.plan(raised), self._masses)
            if trial["cost"] < fields["cost"]:
                levels, fields = raised, trial
                best.offer(fields)

    def _find_toll(self, passes: Passes) -> tuple[float | None, bool]:
        """By secants, a toll under which the best schedule just keeps to `max_orders`, if there is
        one, and whether the cells are too few. Counting reviews takes many times longer."""
        limit, toll = self._calendar.max_orders, 0.0
        many = few = None  # the cost and the reviews of a schedule on each side of the limit
        for _ in range(MOST_TOLLS):
            _, cost, levels = self._pass(passes, toll)
            reviews = int((levels >= 0).sum())
            if passes.cramped(levels) or reviews == limit or (reviews < limit and not toll):
                return toll, passes.cramped(levels)
            if (cost, reviews) in (many, few):
                break
            many, few = ((cost, reviews), few) if reviews > limit else (many, (cost, reviews))
            if many and few:
                toll = max(0.0, (few[0] - many[0]) / (many[1] - few[1]))
            else:
                toll = max(4 * toll, sum(self._instance.holding_costs) / len(levels), 1e-6)
                toll = max(toll, max(self._instance.order_costs))
        return None, False

    def _try_harder(self, slack: float) -> None:
        best, effort, periods = self._best, self._effort, self._instance.reviewable
        if self._passes_made:
            spread = min(1.0, 10 * effort.spread)
            self._effort = Effort(effort.tolerance / 2, 3 * effort.margin, 3 * effort.width, spread)
        else:
            margin = min(best.cost - best.bound, 0.02 * abs(best.cost) / periods)
            self._effort = Effort(slack / periods, max(margin, slack), 4, 1e-6)
        self._passes_made += 1
