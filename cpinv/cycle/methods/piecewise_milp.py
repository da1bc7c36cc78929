"""The model of Rossi, Kilic and Tarim (2015) on HiGHS, in the form of Tunc et al. (2018).

Each cycle has a binary, a level and a cost. The binaries form a path, along which no expected order
is negative. A cycle's cost lies above lines, of which most never bind. So it starts with the four
that matter most, and a cycle that the solution undercharges gets all of its own.
"""

from typing import NamedTuple

import numpy as np

from cpinv.core import highs
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.core.reviews import Review, quantity
from cpinv.cycle.approximation import unsolved
from cpinv.cycle.evaluate import evaluation_fields
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import CycleResult, no_plan
from cpinv.cycle.shortage.cells import opening_position, still_due
from cpinv.cycle.shortage.pieces import Lines, Pieces
from propagators.numerics.arrays import Floats, Ints

MAX_PERIODS = 200  # the model has three variables for every pair of periods


class _Cuts(NamedTuple):
    cycles: Ints
    slopes: Floats
    intercepts: Floats


def solve(instance: CycleInstance, options: Options, clock: Clock) -> CycleResult:
    if instance.costs.shortage is None:
        raise InputError("piecewise-milp needs costs.shortage: under a target use tarim-kingsman")
    if instance.service_level is not None:
        raise InputError("piecewise-milp cannot honour service_level: use the min-max method")
    if instance.periods > MAX_PERIODS:
        raise InputError(
            f"piecewise-milp takes at most {MAX_PERIODS} periods, not {instance.periods}: "
            "use the exact method"
        )
    try:
        found = best_plan(instance, options.gap, clock)
    except highs.FailedError as error:
        return no_plan(instance, "unknown", str(error))
    if found is None:
        return unsolved(instance, clock)
    plan, promised, proven = found
    fields = evaluation_fields(instance, plan)
    if not proven:
        fields["warnings"] += ("the model was stopped before it reached its own optimum",)
    return CycleResult(**fields, status="approximate", model_cost=promised)


def best_plan(
    instance: CycleInstance, gap: float, clock: Clock
) -> tuple[tuple[Review, ...], float, bool] | None:
    """The model's plan, what it promises for it, and whether that is its optimum."""
    model, found = _Model(instance), None
    for start in range(instance.reviewable):
        if start and start % 8 == 0 and clock.expired:
            return None
        model.cut_roughly(start)
    while True:
        started = clock.seconds
        try:
            solution = highs.solve(
                model.variables(), model.matrix(), clock, gap, presolve=False, punctual=True
            )
        except KeyboardInterrupt:
            return found
        if solution.values is None:
            if solution.proven:
                raise highs.FailedError("the method's model has no solution")
            return found
        plan, undercharge = model.read(solution.values)
        proven = solution.proven and not undercharge
        found = plan, float(solution.objective + undercharge + model.constant), proven
        # HiGHS takes in a model without a look at the clock, so a round needs time to start.
        if proven or clock.remaining <= (clock.seconds - started) / 2:
            return found


class _Model:
    """Its columns are each cycle's binary, level and cost, and a binary for each first review.

    Levels are counted in a `scale` of about a period's demand, so that HiGHS meets no large factor.
    """

    def __init__(self, instance: CycleInstance) -> None:
        self._instance, self._pieces = instance, Pieces(instance)
        count, lead, step = instance.reviewable, instance.lead_time, instance.unit_size
        self._starts, self._ends = np.triu_indices(count + 1, 1)
        self._firsts = np.searchsorted(self._starts, np.arange(count))
        self._before = np.append(0.0, self._pieces.means.cumsum())
        self._scale = max(1.0, float(self._pieces.means.max()))
        self._opening, self._due = opening_position(instance), still_due(instance)[lead:]
        self._highest = np.zeros(len(self._starts))
        self._cuts: list[_Cuts] = []
        self._complete: set[int] = set()
        # All that is bought is the last level, and the demand before it, less the opening position.
        self._closing = (instance.costs.unit - instance.costs.salvage) * step
        self.constant = instance.costs.salvage * step * (self._before[-1] - self._opening)
        self.constant -= self._closing * self._opening
        self._waits = np.append(0.0, self._pieces.lines(0).at(self._opening))[lead:]
        self._waits[-1] += self._closing * self._opening

    def cut_roughly(self, start: int) -> None:
        slopes, intercepts = self._pieces.cycle_lines(start)
        rows, last = np.arange(len(slopes)), slopes.shape[1] - 1
        rising = np.minimum((slopes < 0).sum(axis=1), last)
        for column in (0, np.maximum(rising - 1, 0), rising, last):
            cycles = self._firsts[start] + rows
            self._cuts.append(_Cuts(cycles, slopes[rows, column], intercepts[rows, column]))
        # No level need lie above the last bend of the whole horizon, or what the opening leaves.
        rise = np.diff(slopes[-1])
        bends = -np.diff(intercepts[-1])[rise > 0] / rise[rise > 0]
        self._highest[self._starts >= start] = np.maximum(
            self._highest[self._starts >= start],
            max(self._opening, self._before[start] + bends.max(initial=self._due[start])),
        )

    def variables(self) -> highs.Variables:
        arcs, count = len(self._starts), self._instance.reviewable
        closing = self._closing * (self._ends == count)
        orders = np.array(self._instance.order_costs)[self._starts]
        binaries = orders + closing * self._before[self._starts]
        costs = np.r_[binaries, closing * self._scale, np.full(arcs, self._scale), self._waits]
        whole = np.r_[np.ones(arcs), np.zeros(2 * arcs), np.ones(count + 1)] > 0
        return highs.Variables(costs, np.zeros(len(costs)), np.where(whole, 1, np.inf), whole)

    def matrix(self) -> highs.Matrix:
        starts, ends, scale = self._starts, self._ends, self._scale
        arcs, count = len(starts), self._instance.reviewable
        arc, period, inner = np.arange(arcs), np.arange(count), ends < count
        level, cost, first = arcs + arc, 2 * arcs + arc, 3 * arcs + np.arange(count + 1)
        before = self._before[starts] / scale
        late = np.flatnonzero(self._due[starts])
        cuts = _Cuts(*map(np.concatenate, zip(*self._cuts, strict=True)))
        cut = np.arange(len(cuts.cycles))
        # The first rows of each family. Row 0 opens the path.
        flow, rise, top, bottom, line = np.cumsum([1, count, count, arcs, len(late)])
        blocks = [
            (0, first, 1.0),
            (flow + starts, arc, 1.0),
            (flow + ends[inner], arc[inner], -1.0),
            (flow + period, first[:-1], -1.0),
            (rise + starts, level, 1.0),
            (rise + starts, arc, before),
            (rise + ends[inner], level[inner], -1.0),
            (rise + ends[inner], arc[inner], -before[inner]),
            (rise + period, first[:-1], -self._opening / scale),
            (top + arc, arc, self._highest / scale - before),
            (top + arc, level, -1.0),
            (bottom + np.arange(len(late)), level[late], 1.0),
            (bottom + np.arange(len(late)), late, -self._due[starts[late]] / scale),
            (line + cut, cost[cuts.cycles], 1.0),
            (line + cut, level[cuts.cycles], -cuts.slopes),
            (line + cut, cuts.cycles, -cuts.intercepts / scale),
        ]
        entries = [np.broadcast_arrays(*block) for block in blocks]
        rows, columns, factors = (np.concatenate(part) for part in zip(*entries, strict=True))
        lows, tops = np.zeros(line + len(cut)), np.full(line + len(cut), np.inf)
        lows[0], tops[0], tops[flow:rise] = 1.0, 1.0, 0.0
        return highs.Matrix(rows, columns, factors, lows, tops)

    def read(self, values: Floats) -> tuple[tuple[Review, ...], float]:
        """The plan, and what it is undercharged. Each cycle that is gets all of its lines."""
        arcs, plan, undercharge = len(self._starts), [], 0.0
        for cycle in np.flatnonzero(values[:arcs] > 0.5).tolist():
            start = int(self._starts[cycle])
            level, charged = values[[arcs + cycle, 2 * arcs + cycle]] * self._scale
            row = cycle - self._firsts[start]
            lines = Lines(*(part[row : row + 1] for part in self._pieces.cycle_lines(start)))
            lacking = float(lines.at(level)[0] - charged)
            if lacking > 1e-7 * (1 + charged) and cycle not in self._complete:
                self._complete.add(cycle)
                slopes, kept = np.unique(lines.slopes[0], return_index=True)
                self._cuts.append(
                    _Cuts(np.full(len(kept), cycle), slopes, lines.intercepts[0, kept])
                )
                undercharge += lacking
            steps = max(0, int(level - self._due[start] + 0.5 + 1e-9))
            plan.append(Review(start + 1, quantity(steps, self._instance.unit_size)))
        return tuple(plan), undercharge
