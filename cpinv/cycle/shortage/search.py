"""The `exact` method under a shortage cost: the best reviews and levels, with a proof.

Each backward pass gives a lower bound on every plan, and one schedule, which is priced at its best
levels. While a gap remains, the next pass merges fewer states. The range of cells is widened, or a
coarse grid made finer, when that may be what keeps the gap open.
"""

from contextlib import suppress
from itertools import count

import numpy as np

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.errors import InputError
from cpinv.core.notices import KeyName, Notice
from cpinv.core.options import Options
from cpinv.cycle.evaluate import evaluation_fields
from cpinv.cycle.incumbent import CycleIncumbent
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import NEAR_ENOUGH, CycleResult, no_plan
from cpinv.cycle.shortage.calendars import calendar_of, conflict
from cpinv.cycle.shortage.cells import Cells, first_cells
from cpinv.cycle.shortage.passes import MergeLimits, Passes
from cpinv.cycle.shortage.recursion import Recursion
from propagators.numerics.arrays import Ints
from propagators.numerics.distributions import Masses

COARSE_GAP = 1e-4  # the gap to which a coarse grid is searched: its own error is about as large
COARSE_PASSES = 4  # the most passes on one coarse grid, once there is a plan
MOST_MULTIPLIERS = 24  # the most Lagrange multipliers that are tried for `max_orders`
LAGRANGIAN_PASSES = 3  # the passes with the multiplier that was found, before reviews are counted
MOST_PASSES = 24  # after tightening its limits so often, a pass merges only what is nowhere cheaper


def solve(instance: CycleInstance, options: Options, clock: Clock) -> CycleResult:
    """Return the best plan and its bound, or the best so far at the time limit or Ctrl-C."""
    _refuse(instance, options)
    if reason := conflict(instance):
        return no_plan(instance, "infeasible", reason)
    incumbent = CycleIncumbent(instance, options, clock)
    try:
        with suppress(OutOfTimeError), clock.interruptible():
            _Search(instance, clock, incumbent).run()
    except MemoryError:
        if incumbent.plan is None:
            raise InputError(
                "the search does not fit in memory: count demand in a larger step"
            ) from None
    return incumbent.result()


def _refuse(instance: CycleInstance, options: Options) -> None:
    """Raise InputError for any option or key that this search cannot honour."""
    if options.constraints is not None or options.engine == "cp-sat":
        option = "engine cp-sat" if options.constraints is None else "constraints"
        raise InputError(f"{option} cannot be used with costs.shortage: leave it out")
    keys = ("service_level", "fill_rate", *("pack_size", "min_order") * instance.in_lots)
    if used := [key for key in keys if getattr(instance, key)]:
        fix = "leave one out" if "fill_rate" in used else "leave one out, or use the min-max method"
        form = f"exact cannot honour {', '.join(used)} beside {{cost}}: {fix}"
        raise InputError(Notice(form, cost=KeyName("costs.shortage")))


class _Search:
    """One solve, which hands each plan and each bound that it finds to the incumbent."""

    def __init__(self, instance: CycleInstance, clock: Clock, incumbent: CycleIncumbent) -> None:
        """Start from the limits that merge the most."""
        self._instance, self._clock, self._incumbent = instance, clock, incumbent
        self._calendar = calendar_of(instance.rules, instance.reviewable)
        self._limits, self._tightenings = MergeLimits(), 0
        self._tried_at_limit: set[bytes] = set()  # levels that were tried at `max_level`
        self._masses: Masses | None = None  # demand for the evaluator; None on a coarse grid

    def run(self) -> None:
        """Search one range of cells after another, until none is left that could help."""
        cells: Cells | None = first_cells(self._instance)
        while cells is not None:
            cells = self._search(cells)

    def _search(self, cells: Cells) -> Cells | None:
        """Make passes over these cells, each of which merges less than the one before.

        Returns wider or finer cells to go on with, or None if the search is over.
        """
        instance, incumbent, coarse = self._instance, self._incumbent, cells.size > 1
        recursion = Recursion(instance, cells, self._clock)
        passes = Passes(instance, recursion, self._calendar, self._clock)
        # There is no plan yet, so the first weights are those of never ordering.
        passes.weigh_positions(np.full(instance.reviewable, -1, np.int64))
        incumbent.high_volume, self._masses = coarse, None if coarse else recursion.masses
        multiplier = None
        if self._calendar.max_orders >= 0:
            multiplier, too_narrow = self._find_multiplier(passes)
            if too_narrow and (wider := cells.wider()):
                return wider
        for number in count(1):
            lagrangian = multiplier is not None and number <= LAGRANGIAN_PASSES
            bound, schedule_bound, levels = self._pass(passes, multiplier if lagrangian else None)
            if incumbent.within():
                return None
            self._clock.check()
            if passes.reaches_last_cell(levels) and (wider := cells.wider()):
                return wider
            # Once the bound meets that of one schedule, only a finer grid can raise it.
            closed = schedule_bound - bound <= incumbent.slack(COARSE_GAP) and not lagrangian
            if coarse and incumbent.plan is not None and (closed or number >= COARSE_PASSES):
                return None if incumbent.within(NEAR_ENOUGH) else cells.finer()
            if self._tightenings == MOST_PASSES:
                return None
            passes.weigh_positions(levels, afresh=number == 1)
            if incumbent.plan is not None:
                self._merge_less(incumbent.slack(COARSE_GAP if coarse else 0.0))
            # The last cell may be what holds the bound down, though no level lies there.
            if number == 5 and (wider := cells.wider()):
                return wider
        raise AssertionError

    def _pass(self, passes: Passes, multiplier: float | None) -> tuple[float, float, Ints]:
        """Make one pass, and offer its plan if that keeps to `max_orders` and may be better.

        Returns the bound on every plan, and the bound and the best levels of the pass's schedule.
        """
        incumbent, limit = self._incumbent, self._calendar.max_orders
        bound, reviews = passes.search(self._limits, multiplier)
        incumbent.raise_bound(bound)
        schedule_bound, levels = passes.levels_for(reviews)
        promising = schedule_bound < incumbent.cost - incumbent.slack() / 4
        if (incumbent.plan is None or promising) and not 0 <= limit < reviews.sum():
            self._offer(passes, levels, schedule_bound)
        return bound, schedule_bound, levels

    def _offer(self, passes: Passes, levels: Ints, schedule_bound: float) -> None:
        """Evaluate the plan with these levels, and offer it to the incumbent.

        Under `max_level`, a later review that is held to that limit gains from the stock that it
        inherits. The cost to go is then not convex, and the best level from an empty position need
        not be best from the positions that occur. So while the plan costs more than
        `schedule_bound`, each level is tried at the limit too.
        """
        instance, incumbent = self._instance, self._incumbent
        fields = evaluation_fields(instance, passes.plan(levels), self._masses)
        incumbent.offer_evaluated(fields)
        key, tried = levels.tobytes(), self._tried_at_limit
        if instance.rules.max_level is None or incumbent.high_volume or key in tried:
            return
        tried.add(key)
        for period in np.flatnonzero((levels >= 0) & (levels < passes.highest)).tolist():
            if fields["cost"] <= schedule_bound + incumbent.slack() or self._clock.expired:
                return
            at_limit = np.where(np.arange(len(levels)) == period, passes.highest, levels)
            trial = evaluation_fields(instance, passes.plan(at_limit), self._masses)
            if trial["cost"] < fields["cost"]:
                levels, fields = at_limit, trial
                incumbent.offer_evaluated(fields)

    def _find_multiplier(self, passes: Passes) -> tuple[float | None, bool]:
        """Look for a Lagrange multiplier under which the best schedule just keeps to `max_orders`.

        A pass that counts reviews takes many times longer than one that charges for them. The
        multiplier grows until there is a schedule on each side of the limit. From then on it is the
        one at which those two cost the same, which is the secant method.

        Returns the multiplier, or None if none was found, and whether the range is too narrow.
        """
        limit, multiplier = self._calendar.max_orders, 0.0
        many = few = None  # the cost and the reviews of a schedule on each side of the limit
        for _ in range(MOST_MULTIPLIERS):
            _, cost, levels = self._pass(passes, multiplier)
            reviews = int((levels >= 0).sum())
            too_narrow = passes.reaches_last_cell(levels)
            if too_narrow or reviews == limit or (reviews < limit and not multiplier):
                return multiplier, too_narrow
            if (cost, reviews) in (many, few):
                break
            many, few = ((cost, reviews), few) if reviews > limit else (many, (cost, reviews))
            if many and few:
                multiplier = max(0.0, (few[0] - many[0]) / (many[1] - few[1]))
            else:
                holding = sum(self._instance.holding_costs) / len(levels)
                multiplier = max(4 * multiplier, holding, 1e-6, *self._instance.order_costs)
        return None, False

    def _merge_less(self, slack: float) -> None:
        """Tighten the limits on merging for the next pass.

        `slack` is how far the bound may end below the cost. The first limits share it out among the
        periods as the loss that a merge may cause, and later ones tighten those by fixed factors.
        """
        incumbent, periods = self._incumbent, self._instance.reviewable
        if self._tightenings:
            tolerance, margin, width, weight = self._limits
            self._limits = MergeLimits(tolerance / 2, 3 * margin, 3 * width, min(1.0, 10 * weight))
        else:
            margin = min(incumbent.cost - incumbent.bound, 0.02 * abs(incumbent.cost) / periods)
            self._limits = MergeLimits(slack / periods, max(margin, slack), 4, 1e-6)
        self._tightenings += 1
