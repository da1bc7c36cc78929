"""An item that the exact search counts unit by unit. It keeps its tables between solves."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.core.results import Result
from cpinv.core.rules import Rules
from cpinv.cycle.branch_and_bound.relaxation import Relaxation, Tuning
from cpinv.cycle.branch_and_bound.search import Search
from cpinv.cycle.branch_and_bound.searcher import Searcher
from cpinv.cycle.grid import build_problem, choose_grid
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.outcome import evaluated
from cpinv.cycle.results import CycleResult
from cpinv.suppliers.members import Found, Member
from cpinv.suppliers.network import Estimate
from propagators.cycle.pricing import Plan
from propagators.cycle.workspace import StoppedError
from propagators.numerics.arrays import Flags, Floats


class Tabulated(Member):
    """Its envelopes are always kept, and its sums of demand if they fit in `memory` bytes."""

    instance: CycleInstance

    def __init__(
        self, instance: CycleInstance, alone: Result, options: Options, memory: float
    ) -> None:
        super().__init__(instance, alone, options)
        self._grid = choose_grid(instance)
        searcher = Searcher(instance, options, Clock(), Tuning())
        self._relaxation = searcher.relaxation(build_problem(instance, self._grid), instance.rules)
        self._seen: dict[tuple[int, int], float] = {}  # each cycle's cost in the last plan with it
        self._memory, self._pool_size, self._rough = memory, 0, False
        self._put_away()

    def _put_away(self) -> None:
        space = self._relaxation.runner.space
        self._pool_size = len(space.tables.pool)
        if space.tables.pool.nbytes > self._memory:
            space.new_pool(0)

    @contextmanager
    def _tables(self, rules: Rules, order_costs: Floats, clock: Clock) -> Iterator[Relaxation]:
        space = self._relaxation.runner.space
        if not len(space.tables.pool):
            space.new_pool(self._pool_size)
        self._relaxation.reuse(rules, order_costs, clock)
        try:
            yield self._relaxation
        finally:
            self._put_away()
            if clock.interrupted:
                raise KeyboardInterrupt

    def estimate(self, longest: int, share: float | None, clock: Clock) -> Estimate | None:
        """An item whose cycles take too much time or memory keeps to the rough estimate."""
        if not self._rough:
            with suppress(StoppedError, MemoryError):
                return self._from_bounds(longest, share, clock)
        self._rough = True
        return super().estimate(longest, share, clock)

    def _from_bounds(self, longest: int, share: float | None, clock: Clock) -> Estimate:
        """The cycles' bounds, raised by what they have fallen short of true costs so far."""
        rules, end = self.instance.rules, self.reviewable
        with self._tables(rules, np.array(self.instance.order_costs), clock) as relaxation:
            domain, margin = relaxation.root(), -math.inf if share is None else share
            relaxation.runner.run(lambda: relaxation.bound(domain, share or 0.0, margin))
        costs = np.full((end, end + 1), math.inf)
        costs[domain.cycles["start"], domain.cycles["end"]] = domain.cycles["bound"]
        if self._seen:
            (starts, ends), true = np.array([*self._seen]).T, np.array([*self._seen.values()])
            errors, last = true - costs[starts, ends], ends == end
            costs[:, :end] += 0.0 if last.all() else np.median(errors[~last])
            costs[:, end] += np.median(errors[last])
            costs[starts, ends] = true
        starts = np.arange(end)[:, None]
        ends = starts + np.arange(1, longest + 1)
        cycles = np.where(ends < end, costs[starts, np.minimum(ends, end)], math.inf)
        return Estimate(domain.openings, cycles, costs[:, end])

    def _solve(self, shares: Floats, closed: Flags, gap: float, clock: Clock) -> Found:
        with self._tables(self._rules(closed), self._with(shares), clock) as relaxation:
            found = Search(relaxation, clock, gap).run()
        self.refuted |= found.refuted
        if (plan := found.plan) is None:
            return Found(found.bound)
        cycles = pairwise([*plan.reviews, self.reviewable])
        for cycle, cost in zip(cycles, plan.cycle_costs, strict=False):
            self._seen[cycle] = cost - shares[cycle[0]]
        return Found(found.checked_bound, found.cost, plan.reviews, plan)

    def result(self, found: Found) -> Result:
        if not isinstance(found.plan, Plan):
            return super().result(found)
        fields = evaluated(self.instance, self._grid, self._relaxation.problem, found.plan)
        if not fields["meets_target"]:
            raise RuntimeError("the evaluator rejects the search's plan, which is a fault in cpinv")
        fields |= {"name": self.instance.name, "method": "exact", "engine": "shortest-path"}
        return self._judged(CycleResult(**fields, status="feasible"), found.bound)
