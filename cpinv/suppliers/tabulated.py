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
from cpinv.cycle.incumbent import checked_result
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.outcome import evaluated
from cpinv.suppliers.members import Found, Member
from cpinv.suppliers.network import Estimate
from propagators.cycle.pricing import Plan
from propagators.cycle.workspace import StoppedError
from propagators.numerics.arrays import Flags, Floats


class Tabulated(Member):
    """An item that is solved by the branch and bound directly, on tables that it keeps.

    Its envelopes are always kept, and its sums of demand if they fit in `memory` bytes.
    """

    instance: CycleInstance

    def __init__(
        self, instance: CycleInstance, alone: Result, options: Options, memory: float
    ) -> None:
        """Build the relaxation that all the item's solves share."""
        super().__init__(instance, alone, options)
        self._grid = choose_grid(instance)
        searcher = Searcher(instance, options, Clock(), Tuning())
        self._relaxation = searcher.relaxation(build_problem(instance, self._grid), instance.rules)
        self._seen: dict[tuple[int, int], float] = {}  # each cycle's cost in the last plan with it
        self._memory, self._pool_size, self._rough = memory, 0, False
        self._put_away()

    def _put_away(self) -> None:
        """Free the sums of demand if they take too much memory, and note the room they need."""
        space = self._relaxation.runner.space
        self._pool_size = len(space.tables.pool)
        if space.tables.pool.nbytes > self._memory:
            space.new_pool(0)

    @contextmanager
    def _tables(self, rules: Rules, order_costs: Floats, clock: Clock) -> Iterator[Relaxation]:
        """Lend the relaxation for one solve, under these rules, order costs and clock.

        A search swallows Ctrl-C, so it is raised again here, to stop the whole supplier.
        """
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
        """Estimate from the cycles' bounds, or roughly once those take too much time or memory."""
        if not self._rough:
            with suppress(StoppedError, MemoryError):
                return self._from_bounds(longest, share, clock)
        self._rough = True
        return super().estimate(longest, share, clock)

    def _from_bounds(self, longest: int, share: float | None, clock: Clock) -> Estimate:
        """Estimate each cycle by its bound, plus what bounds have so far fallen short by.

        A cycle that some solve has used gets the cost that it had there.
        """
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
        """Search on the kept tables, and remember what the plan's cycles cost for `estimate`."""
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
        """Evaluate a plan from `_solve`, and give it its status on the dates of that solve."""
        if not isinstance(found.plan, Plan):
            return super().result(found)
        fields = evaluated(self.instance, self._grid, self._relaxation.problem, found.plan)
        fields |= {"name": self.instance.name, "method": "exact", "engine": "shortest-path"}
        return self._judged(checked_result(fields), found.bound)
