"""Bounds and plans for one node of the search, from the propagators."""

import math
from collections.abc import Callable, Iterator, Sequence

from cpinv.core.clock import Clock
from cpinv.core.rules import Rules
from cpinv.cycle.branch_and_bound.passes import Finding, Refinement, Tuning
from cpinv.cycle.branch_and_bound.refinement import priced
from cpinv.cycle.branch_and_bound.runner import Runner
from propagators.cycle.bounds.envelope import bound_cycles
from propagators.cycle.bounds.filtering import Paths, fewest_reviews, filter_cycles, shortest_paths
from propagators.cycle.bounds.purchases import Purchases, least_purchases, raise_last_stocks
from propagators.cycle.domain import Domain, all_plans
from propagators.cycle.pricing import Plan, opening, price
from propagators.cycle.problem import Problem
from propagators.cycle.workspace import StoppedError, Workspace
from propagators.numerics.arrays import Floats

__all__ = ["Finding", "Relaxation", "Tuning"]


class Relaxation:
    exhaustive = True  # whether branching far enough always closes the gap

    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        clock: Clock,
        tuning: Tuning,
        passes: Floats | None = None,
    ) -> None:
        self.problem, self._rules, self.tuning = problem, rules, tuning
        self.runner = Runner(Workspace(problem), clock)
        self.opening = opening(self.runner.space, passes)
        self.max_reviews = rules.max_orders
        if self.max_reviews is not None and self.max_reviews >= problem.reviewable:
            self.max_reviews = None
        self.purchases: Purchases | None = None  # known once a unit cost has called for them

    def reuse(self, rules: Rules, order_costs: Floats, clock: Clock) -> None:
        """Take other rules on schedules and other order costs, which no envelope depends on."""
        self._rules, self.runner = rules, Runner(self.runner.space, clock)
        self.problem.periods["order"][: len(order_costs)] = order_costs

    def root(self) -> Domain:
        rules = self._rules
        closed, forced = ([p - 1 for p in ps] for ps in (rules.no_order_in, rules.order_in))
        return all_plans(
            self.problem, self.opening, closed, forced, rules.min_cycle, rules.max_cycle
        )

    def price(self, reviews: Sequence[int], floors: Sequence[int] | None = None) -> Plan | None:
        """The schedule's plan, or None if it breaks a rule or no levels can serve it."""
        periods = [review + 1 for review in reviews]
        if any(self._rules.breaches(periods, (), self.problem.reviewable)):
            return None
        return self.runner.run(lambda: self._priced(reviews, floors))

    def _priced(self, reviews: Sequence[int], floors: Sequence[int] | None) -> Plan | None:
        return price(self.runner.space, self.opening, reviews, floors)

    def within(self, domain: Domain, cutoff: float) -> Domain:
        """The plans that may cost `cutoff` or less, each cycle with its envelope."""
        paths = shortest_paths(domain)
        domain = filter_cycles(self.problem, domain, paths, cutoff)
        if cutoff < math.inf:
            self.tighten(domain, 0.0, cutoff - paths.length)
        return filter_cycles(self.problem, domain, shortest_paths(domain), cutoff)

    def tighten(self, domain: Domain, multiplier: float, margin: float) -> Paths:
        """Give an envelope to every cycle within `margin` of the best from its start."""
        space, cycles = self.runner.space, domain.cycles
        self.runner.run(lambda: bound_cycles(space, self.opening, cycles, multiplier, margin))
        return shortest_paths(domain, multiplier)

    def findings(
        self, domain: Domain, cutoff: Callable[[], float], gap: float = 0.0
    ) -> Iterator[Finding]:
        """Ever tighter findings. It ends when the node is too wide to sweep, and must branch.

        No work is spent on raising a bound that is well within the relative `gap` of the cutoff.
        """
        try:
            paths, finding = self.runner.quickly(lambda: self._shortest(domain, 0.0))
        except StoppedError:
            # A large instance: have some plan in hand before anything that the clock may stop.
            yield self._shortest(domain, -math.inf)[1]
            paths, finding = self.runner.run(lambda: self._shortest(domain, 0.0))
        yield finding
        if finding.bound < math.inf:
            yield from self._refined(paths, finding, cutoff, gap)

    def _refined(
        self, paths: Paths, first: Finding, cutoff: Callable[[], float], gap: float
    ) -> Iterator[Finding]:
        return Refinement(self, paths, first, cutoff, gap).findings()

    def bound(self, domain: Domain, multiplier: float, margin: float) -> None:
        """Raise the cycles' bounds as `tighten` does, and the last ones' by what must be bought."""
        space = self.runner.space
        if priced(self.problem) and margin > -math.inf:
            self.purchases = self.purchases or least_purchases(space)
        if self.purchases is not None:
            raise_last_stocks(self.problem, self.purchases, domain.cycles)
        bound_cycles(space, self.opening, domain.cycles, multiplier, margin)

    def _shortest(self, domain: Domain, margin: float) -> tuple[Paths, Finding]:
        """The shortest-path bound, and the plan on the best schedule within the limit."""
        multiplier, limit = 0.0, self.max_reviews
        for _ in range(50):
            self.bound(domain, multiplier, margin)
            paths = allowed = shortest_paths(domain, multiplier)
            if limit is None or paths.length == math.inf:
                break
            if fewest_reviews(domain).length > limit:
                return paths, Finding(math.inf, None, domain)
            paths, allowed = best_multiplier(domain, limit)
            # A new multiplier favours other cycles, whose bounds may not be tight yet.
            multiplier, before = paths.toll, multiplier
            if math.isclose(multiplier, before, rel_tol=1e-3) or margin < 0:
                break
        if paths.length == math.inf:
            return paths, Finding(math.inf, None, domain)
        plan = self._priced(allowed.reviews, None)
        return paths, Finding(paths.length - multiplier * (limit or 0), plan, domain)


def best_multiplier(domain: Domain, limit: int) -> tuple[Paths, Paths]:
    """Paths at the multiplier that bounds best, and paths whose shortest keeps to `limit` reviews.

    Any gives a valid bound. The best is where a path above the limit ties with one within it.
    """
    over = under = shortest_paths(domain)
    multiplier = max(under.length, 1e-6) / max(1, len(under.reviews)) / 8
    while len(under.reviews) > limit:
        over, under, multiplier = under, shortest_paths(domain, multiplier), 4 * multiplier
    for _ in range(20 if over is not under else 0):
        lines = [(p.length - p.toll * len(p.reviews), len(p.reviews)) for p in (over, under)]
        multiplier = max(0.0, (lines[1][0] - lines[0][0]) / (lines[0][1] - lines[1][1]))
        tied = shortest_paths(domain, multiplier)
        if tied.length >= (lines[0][0] + multiplier * lines[0][1]) * (1 - 1e-9):
            return tied, under
        over, under = (tied, under) if len(tied.reviews) > limit else (over, tied)
    return under, under
