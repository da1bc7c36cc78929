"""The `min-max` method: a reorder point and a level for each period.

Dynamic programming gives the best of all policies, of whatever form, and its cost is the lower
bound. The rows are read from that policy and priced by a separate evaluator. They are optimal if
they meet the bound. docs/shortage-algorithm.md has an example.
"""

from contextlib import suppress

import numpy as np

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.notices import KeyName, Notice
from cpinv.core.options import Options
from cpinv.core.reviews import quantity
from cpinv.cycle.branch_and_bound.conflicts import short_too_early
from cpinv.cycle.incumbent import CycleIncumbent
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.min_max_rows import MinMax
from cpinv.cycle.results import NEAR_ENOUGH, CycleResult, no_plan
from cpinv.cycle.shortage.calendars import flags
from cpinv.cycle.shortage.cells import Cells, first_cells, opening_position
from cpinv.cycle.shortage.evaluation import min_max_fields
from cpinv.cycle.shortage.recursion import Recursion, slices
from cpinv.cycle.shortage.targets import Needs, Totals, at_decisions, needs_by_period, totals_for
from propagators.numerics.arrays import Floats
from propagators.shortage.min_max import NEVER, Ordering, Rows, program_back


def solve(instance: CycleInstance, options: Options, clock: Clock) -> CycleResult:
    """Return the best rows found and their bound, or the reason why no rows meet the target."""
    closed = flags(instance.rules.no_order_in, instance.reviewable)
    decisions = np.flatnonzero(~closed).tolist()
    incumbent = CycleIncumbent(instance, options, clock)
    try:
        totals = totals_for(instance, decisions, clock).kept() if instance.service_level else None
    except OutOfTimeError:
        return incumbent.result()
    needs = needs_by_period(instance, totals)
    # The opening position alone must meet the targets until the first order can arrive.
    unreached = instance.lead_time + min(decisions, default=instance.reviewable)
    for status, need in (("infeasible", needs.least), ("unknown", needs.enough)):
        if len(short := np.flatnonzero(need[:unreached] > opening_position(instance))):
            falls = "falls short of" if status == "infeasible" else "is too near to call against"
            obstacle = short_too_early(short[0] + 1, falls)
            reason = Notice(
                "with {rule}, {obstacle}", rule=KeyName("rules.no_order_in"), obstacle=obstacle
            )
            return no_plan(instance, "infeasible" if status == "infeasible" else "unknown", reason)
    needs = Needs(*(at_decisions(instance, decisions, need) for need in needs))
    with suppress(OutOfTimeError), clock.interruptible():
        _search(instance, needs, totals, clock, incumbent)
    return incumbent.result()


def _search(
    instance: CycleInstance,
    needs: Needs,
    totals: Totals | None,
    clock: Clock,
    incumbent: CycleIncumbent,
) -> None:
    """Solve on one range of cells after another, and hand all rows and bounds to the incumbent.

    The range is widened while that raises the bound, and a coarse grid is refined while its gap is
    wide.
    """
    cells: Cells | None = first_cells(instance, max(0.0, needs.enough.max()), backlogs=True)
    while cells is not None:
        before, program = incumbent.bound, Program(instance, cells, clock, totals)
        coarse = incumbent.high_volume = cells.size > 1
        bound, rows = program.run(needs.least, relaxed=True)
        incumbent.raise_bound(bound)
        if not coarse and (needs.least == needs.enough).all():
            incumbent.offer_evaluated(program.fields(rows))
        if not incumbent.within():
            # Choose each row again, for the cost of the later rows and not that of the best policy.
            incumbent.offer_evaluated(program.fields(program.run(needs.enough, relaxed=False)[1]))
        if incumbent.within() or clock.expired:
            return
        if program.reaches_last_cell(rows) or (not coarse and bound > before + incumbent.slack()):
            cells = cells.wider()
        elif coarse and bound > before + incumbent.slack(NEAR_ENOUGH / 10):
            cells = None if incumbent.within(NEAR_ENOUGH) else (cells.wider() or cells).finer()
        else:
            return


class Program:
    """The dynamic program of an instance on one range of cells."""

    def __init__(
        self, instance: CycleInstance, cells: Cells, clock: Clock, totals: Totals | None = None
    ) -> None:
        """Build the arrays of the recursion. `totals` has demand that is tabulated already."""
        self._instance, self._clock, self._totals = instance, clock, totals
        masses = totals.masses if totals and totals.size == cells.size else None
        self._recursion = Recursion(instance, cells, clock, masses)

    def run(self, needs: Floats, relaxed: bool) -> tuple[float, Rows]:
        """Run the program, and return its cost and its rows.

        `needs` is, by period, the least position after ordering that the target allows, in steps.
        If `relaxed`, the cost is a lower bound on every policy. Otherwise the needs are rounded up
        to whole cells, so that the rows are sure to meet them, and the cost is only an estimate for
        those rows.
        """
        recursion, count = self._recursion, self._instance.reviewable
        size, (pack, least) = recursion.size, self._instance.lots
        if relaxed and size > 1:
            # Orders of any size, and needs rounded down, only add to the policies that are allowed.
            pack = least = size
        needed = (np.floor if relaxed else np.ceil)(needs / size) - recursion.low
        ordering = Ordering(
            flags(self._instance.rules.no_order_in, count),
            np.where(np.isfinite(needed), np.maximum(needed, 0), NEVER).astype(np.int64),
            max(1, round(pack / size)),
            max(1, round(least / size)),
        )
        rows = Rows(np.empty(count, np.int64), np.empty(count, np.int64))
        costs, period, slope = np.zeros((2, len(recursion.cells))), count, 0.0
        problem = recursion.stages, ordering, not relaxed, recursion.scratch, costs, rows
        for work in slices(self._clock):
            period, slope = program_back(*problem, period, slope, work)
            if not period:
                break
        return recursion.cost_from(costs[0], slope), rows

    def reaches_last_cell(self, rows: Rows) -> bool:
        """Say whether a level lies in the last cell, so that the range may be too narrow."""
        ordering = rows.reorder_points != NEVER
        return bool((rows.levels[ordering] == len(self._recursion.cells) - 1).any())

    def fields(self, rows: Rows) -> dict[str, object]:
        """Turn rows in cells into the user's units, evaluate them, and return a result's fields.

        A period gets no row if it never orders, or only from a backlog of 1e14 steps or more.
        """
        recursion, step = self._recursion, self._instance.unit_size
        plan = tuple(
            MinMax(
                period + 1,
                quantity(recursion.steps(level, period), step),
                quantity(recursion.steps(point + 1, period) - 1, step),
            )
            for period, (point, level) in enumerate(
                zip(*(row.tolist() for row in rows), strict=True)
            )
            if point != NEVER and point * recursion.size > -1e14
        )
        masses = recursion.masses if recursion.size == 1 else None
        return min_max_fields(self._instance, plan, masses, self._clock, self._totals)
