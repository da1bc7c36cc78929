"""Sets up the branch and bound for one instance, on any grid and with either engine."""

from dataclasses import dataclass, field

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.core.rules import Rules
from cpinv.cycle.branch_and_bound.relaxation import Relaxation, Tuning
from cpinv.cycle.branch_and_bound.search import Report, Search
from cpinv.cycle.instance import CycleInstance
from propagators.cycle.problem import NO_LIMIT, Problem
from propagators.numerics.arrays import Floats


@dataclass
class Searcher:
    """What all the searches of one instance share, as they move from one grid to the next.

    `passes` and `barred` hold what has been decided in whole units, since a coarse grid is too
    rough to tell it.
    """

    instance: CycleInstance
    options: Options
    clock: Clock
    tuning: Tuning
    passes: Floats | None = None  # whether the opening stock lasts to each first review
    barred: set[tuple[int, int]] = field(default_factory=set)  # cycles that max_level cannot serve

    @property
    def engine(self) -> str:
        """The engine in use. Only CP-SAT can judge a plan by the user's own constraints."""
        with_master = self.options.engine == "cp-sat" or self.options.constraints is not None
        return "cp-sat" if with_master else "shortest-path"

    def relaxation(self, problem: Problem, rules: Rules) -> Relaxation:
        """The source of bounds and plans that is valid for this problem under these rules."""
        if rules.max_level is None:
            problem = problem._replace(max_level=NO_LIMIT)
        if problem.min_order:
            from cpinv.cycle.branch_and_bound.min_order import MinimumRelaxation

            return MinimumRelaxation(problem, rules, self.clock, self.tuning, self.passes)
        relaxation = Relaxation(problem, rules, self.clock, self.tuning, self.passes)
        if rules.max_level is not None:  # it is only that rule that bars a cycle
            relaxation.barred = frozenset(self.barred)
        return relaxation

    def prepare(
        self, problem: Problem, gap: float, report: Report | None = None
    ) -> tuple[Search, Relaxation]:
        """A search that is ready to run. `report` takes its progress, in place of the clock."""
        rules, master = self.instance.rules, None
        if self.engine == "cp-sat":
            from cpinv.cycle.branch_and_bound.master import Master

            master = Master(problem, rules, self.options.constraints, self.clock)
        relaxation = self.relaxation(problem, rules)
        return Search(relaxation, self.clock, gap, master, report), relaxation

    def why_infeasible(self, problem: Problem) -> str:
        """Which rules leave no plan, once a search has proven that there is none."""
        from cpinv.cycle.branch_and_bound.conflicts import explain

        return explain(
            lambda rules: self.relaxation(problem, rules),
            self.instance.rules,
            self.clock,
            self.options.constraints is not None,
        )
