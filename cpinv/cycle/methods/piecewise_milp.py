"""The model of Rossi, Kilic and Tarim (2015) on HiGHS, in the form of Tunc et al. (2018).

Each possible cycle has a binary, a level and a cost. The chosen cycles form a path through the
periods, along which no expected order is negative. A cycle's cost must lie above each of the lines
of `shortage/pieces.py`, of which most never bind. So the model starts with four lines for each
cycle. If a solution charges a cycle too little, that cycle gets all its lines as cuts, and the
model is solved again.
"""

from typing import NamedTuple

import numpy as np

from cpinv.core import highs
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.core.reviews import Review, quantity
from cpinv.cycle.approximation import approximate, check_length, unsolved
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import CycleResult, no_plan
from cpinv.cycle.shortage.cells import opening_position, still_due
from cpinv.cycle.shortage.pieces import Lines, Pieces
from propagators.numerics.arrays import Floats, Ints

MAX_PERIODS = 200  # the model has three variables for every pair of periods


class _Cuts(NamedTuple):
    """Lines that the costs of cycles must lie above. Each array has an entry for each line."""

    cycles: Ints  # the index of the cycle whose cost each line bounds
    slopes: Floats  # the cost for each step of that cycle's level
    intercepts: Floats  # the cost at a level of 0


def solve(instance: CycleInstance, options: Options, clock: Clock) -> CycleResult:
    """Return the model's plan at its true cost, with the model's own figure as `model_cost`."""
    if instance.costs.shortage is None:
        raise InputError("piecewise-milp needs costs.shortage: under a target use tarim-kingsman")
    if instance.service_level is not None:
        raise InputError("piecewise-milp cannot honour service_level: use the min-max method")
    check_length(instance, "piecewise-milp", MAX_PERIODS)
    try:
        found = best_plan(instance, options.gap, clock)
    except highs.FailedError as error:
        return no_plan(instance, "unknown", str(error))
    return unsolved(instance, clock) if found is None else approximate(instance, *found)


def best_plan(
    instance: CycleInstance, gap: float, clock: Clock
) -> tuple[tuple[Review, ...], float, bool] | None:
    """Solve the model to within `gap`, adding cuts until no chosen cycle is charged too little.

    Returns the plan, its cost in the model, and whether it is proven to be the model's optimum.
    Returns None if the time limit or Ctrl-C comes before any plan.
    """
    model, found = _Model(instance), None
    for start in range(instance.reviewable):
        if start and start % 8 == 0 and clock.expired:
            return None
        model.add_first_cuts(start)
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
        # HiGHS does not look at the clock while it loads a model, so a round needs time to start.
        if proven or clock.remaining <= (clock.seconds - started) / 2:
            return found


class _Model:
    """The mixed-integer program, with the cuts that it has been given so far.

    The columns are each cycle's binary, then each cycle's level, then each cycle's cost. Last comes
    a binary for each period of the first review, and one for having no review. Levels and cycles'
    costs are divided by a `scale` of about a period's demand, so that HiGHS meets no large
    coefficient.
    """

    def __init__(self, instance: CycleInstance) -> None:
        """List the cycles, and work out the constant cost and the cost before the first review."""
        self._instance, self._pieces = instance, Pieces(instance)
        count, lead, step = instance.reviewable, instance.lead_time, instance.unit_size
        self._starts, self._ends = np.triu_indices(count + 1, 1)
        self._firsts = np.searchsorted(self._starts, np.arange(count))  # each start's first cycle
        self._before = np.append(0.0, self._pieces.means.cumsum())  # mean demand before a period
        self._scale = max(1.0, float(self._pieces.means.max()))
        self._opening, self._due = opening_position(instance), still_due(instance)[lead:]
        self._highest = np.zeros(len(self._starts))  # by cycle, a limit on level plus `_before`
        self._cuts: list[_Cuts] = []
        self._complete: set[int] = set()  # the cycles that have all their lines
        # All that is bought is the last level, and the demand before it, less the opening position.
        self._net_unit_cost = (instance.costs.unit - instance.costs.salvage) * step
        self.constant = instance.costs.salvage * step * (self._before[-1] - self._opening)
        self.constant -= self._net_unit_cost * self._opening
        # By period of the first review, the cost until its order arrives.
        self._opening_costs = np.append(0.0, self._pieces.lines(0, 0).at(self._opening))[lead:]
        self._opening_costs[-1] += self._net_unit_cost * self._opening

    def add_first_cuts(self, start: int) -> None:
        """Give four lines to each cycle that begins in `start`, and limit the levels from there.

        They are the first line, the last, and the two that meet where the cycle's cost is least.
        """
        slopes, intercepts = self._pieces.cycle_lines(start)
        rows, last = np.arange(len(slopes)), slopes.shape[1] - 1
        rising = np.minimum((slopes < 0).sum(axis=1), last)
        for column in (0, np.maximum(rising - 1, 0), rising, last):
            cycles = self._firsts[start] + rows
            self._cuts.append(_Cuts(cycles, slopes[rows, column], intercepts[rows, column]))
        # Costs only rise past the last breakpoint of a cycle that runs to the horizon's end. So no
        # level need exceed what is left of that, from here or earlier, or of the opening position.
        rise = np.diff(slopes[-1])
        breakpoints = -np.diff(intercepts[-1])[rise > 0] / rise[rise > 0]
        self._highest[self._starts >= start] = np.maximum(
            self._highest[self._starts >= start],
            max(self._opening, self._before[start] + breakpoints.max(initial=self._due[start])),
        )

    def variables(self) -> highs.Variables:
        """Return each column's cost, its limits, and whether it must be whole."""
        arcs, count = len(self._starts), self._instance.reviewable
        price = self._net_unit_cost * (self._ends == count)
        orders = np.array(self._instance.order_costs)[self._starts]
        binaries = orders + price * self._before[self._starts]
        costs = np.r_[
            binaries, price * self._scale, np.full(arcs, self._scale), self._opening_costs
        ]
        whole = np.r_[np.ones(arcs), np.zeros(2 * arcs), np.ones(count + 1)] > 0
        return highs.Variables.mixed(costs, whole)

    def matrix(self) -> highs.Matrix:
        """Return the constraints. Row 0 chooses one first review, and five families follow it.

        - `flow`: a cycle starts in a period exactly if one ends there or the first review is there.
        - `rise`: a level is at least the expected position before it, so no order is negative.
        - `top`: a level is at most its limit, and is 0 if its cycle is not chosen.
        - `bottom`: a level, less the open orders that are still due, is not negative.
        - `line`: a cycle's cost lies above each of its cuts.
        """
        starts, ends, scale = self._starts, self._ends, self._scale
        arcs, count = len(starts), self._instance.reviewable
        arc, period, inner = np.arange(arcs), np.arange(count), ends < count
        level, cost, first = arcs + arc, 2 * arcs + arc, 3 * arcs + np.arange(count + 1)
        before = self._before[starts] / scale
        late = np.flatnonzero(self._due[starts])
        cuts = _Cuts(*map(np.concatenate, zip(*self._cuts, strict=True)))
        cut = np.arange(len(cuts.cycles))
        # Each of these is the first row of its family.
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
        lows, tops = np.zeros(line + len(cut)), np.full(line + len(cut), np.inf)
        lows[0], tops[0], tops[flow:rise] = 1.0, 1.0, 0.0
        return highs.Matrix(blocks, lows, tops)

    def read(self, values: Floats) -> tuple[tuple[Review, ...], float]:
        """Return a solution's plan, and the amount by which its cycles are charged too little.

        Each chosen cycle that is charged too little gets all its lines, for the next solve.
        """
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
