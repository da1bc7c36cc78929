"""Bounds and plans for one node of the search, from the propagators.

The *cutoff* is the highest cost that is still of interest, normally just above the incumbent's. A
node's first bound is the shortest path over its cycles' bounds, and `passes.py` tightens it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from cpinv.core.clock import Clock
from cpinv.core.rules import Rules
from cpinv.cycle.branch_and_bound.passes import Finding, Passes, Tuning
from cpinv.cycle.branch_and_bound.refinement import has_high_unit_cost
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
    """The problem under the user's rules, but without the constraints that only CP-SAT knows.

    One object serves all the nodes of a search, so that they share its tables and envelopes.
    """

    exhaustive = True  # whether branching far enough always closes the gap
    barred: frozenset[tuple[int, int]] = frozenset()  # cycles (start, end) that no plan may have

    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        clock: Clock,
        tuning: Tuning,
        passes: Floats | None = None,
    ) -> None:
        """`passes` may say whether the opening stock lasts to each first review: see `opening`."""
        self.problem, self._rules, self.tuning = problem, rules, tuning
        self.runner = Runner(Workspace(problem), clock)
        self.opening = opening(self.runner.space, passes)
        self.max_reviews = rules.max_orders
        if self.max_reviews is not None and self.max_reviews >= problem.reviewable:
            self.max_reviews = None
        self.purchases: Purchases | None = None  # known once a unit cost has called for them

    def reuse(self, rules: Rules, order_costs: Floats, clock: Clock) -> None:
        """Take other rules on schedules, other order costs and another clock.

        The envelopes are kept, since they depend on none of these.
        """
        self._rules, self.runner = rules, Runner(self.runner.space, clock)
        self.problem.periods["order"][: len(order_costs)] = order_costs

    def root(self) -> Domain:
        """Return all the plans that the rules allow, apart from the limit on reviews."""
        rules = self._rules
        closed, forced = ([p - 1 for p in ps] for ps in (rules.no_order_in, rules.order_in))
        openings, cycles = all_plans(
            self.problem, self.opening, closed, forced, rules.min_cycle, rules.max_cycle
        )
        for start, end in self.barred:
            cycles = cycles[(cycles["start"] != start) | (cycles["end"] != end)]
        return Domain(openings, cycles)

    def price(self, reviews: Sequence[int], floors: Sequence[int] | None = None) -> Plan | None:
        """Return a plan for these reviews, or None if they break a rule or cannot be served.

        `floors` holds a least level for each review.
        """
        periods, end = [review + 1 for review in reviews], self.problem.reviewable
        barred = self.barred.intersection(pairwise([*reviews, end]))
        if barred or any(self._rules.breaches(periods, (), end)):
            return None
        return self.runner.run(lambda: self._price_levels(reviews, floors))

    def _price_levels(self, reviews: Sequence[int], floors: Sequence[int] | None) -> Plan | None:
        """Do the work of `price`, for a schedule that is known to keep the rules."""
        return price(self.runner.space, self.opening, reviews, floors)

    def within(self, domain: Domain, cutoff: float) -> Domain:
        """Return the plans of `domain` that may cost `cutoff` or less.

        If the cutoff is finite, the cycles that come near it are given their envelopes first.
        """
        paths = shortest_paths(domain)
        domain = filter_cycles(self.problem, domain, paths, cutoff)
        if cutoff < math.inf:
            self.tighten(domain, 0.0, cutoff - paths.length)
        return filter_cycles(self.problem, domain, shortest_paths(domain), cutoff)

    def tighten(self, domain: Domain, multiplier: float, margin: float) -> Paths:
        """Give an envelope to every cycle within `margin` of the best from its start.

        This raises the bounds in `domain`. Returns the new shortest paths under this `multiplier`.
        """
        space, cycles = self.runner.space, domain.cycles
        self.runner.run(lambda: bound_cycles(space, self.opening, cycles, multiplier, margin))
        return shortest_paths(domain, multiplier)

    def findings(
        self, domain: Domain, cutoff: Callable[[], float], gap: float = 0.0
    ) -> Iterator[Finding]:
        """Yield ever tighter findings on the plans of `domain`, for as long as the caller asks.

        `cutoff` is called for its current value, which the caller lowers as plans are found. No
        work is spent on raising a bound that is well within the relative `gap` of the cutoff.

        The findings end if the node has no plan, if its diagram does not fit in memory, or after
        the last pass that `Tuning` allows. A node that is still open must then be split.
        """
        try:
            paths, finding = self.runner.quickly(lambda: self._first_finding(domain, 0.0))
        except StoppedError:
            # The instance is large. Get some plan without tables, before the clock can stop us.
            yield self._first_finding(domain, -math.inf)[1]
            paths, finding = self.runner.run(lambda: self._first_finding(domain, 0.0))
        yield finding
        if finding.bound < math.inf:
            yield from self._tighter_findings(paths, finding, cutoff, gap)

    def _tighter_findings(
        self, paths: Paths, first: Finding, cutoff: Callable[[], float], gap: float
    ) -> Iterator[Finding]:
        """Yield the findings that follow the `first`, which came from the shortest `paths`."""
        return Passes(self, paths, first, cutoff, gap).findings()

    def bound(self, domain: Domain, multiplier: float, margin: float) -> None:
        """Raise the cycles' bounds as `tighten` does, but outside the runner.

        Under a high unit cost, the last cycles' bounds also rise by what every plan must buy.
        """
        space = self.runner.space
        if has_high_unit_cost(self.problem) and margin > -math.inf:
            self.purchases = self.purchases or least_purchases(space)
        if self.purchases is not None:
            raise_last_stocks(self.problem, self.purchases, domain.cycles)
        bound_cycles(space, self.opening, domain.cycles, multiplier, margin)

    def _first_finding(self, domain: Domain, margin: float) -> tuple[Paths, Finding]:
        """Return the shortest paths, and a finding with their bound and the plan on the best one.

        Under a limit on reviews, the multiplier and the cycles' bounds are improved in turn, and
        the plan comes from a path that keeps to the limit.
        """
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
        plan = self._price_levels(allowed.reviews, None)
        return paths, Finding(paths.length - multiplier * (limit or 0), plan, domain)


def best_multiplier(domain: Domain, limit: int) -> tuple[Paths, Paths]:
    """Find the Lagrange multiplier that gives the best bound under a `limit` on reviews.

    Returns the paths at that multiplier, and paths whose shortest keeps to the limit. Some path of
    the domain must keep to it.

    Any multiplier gives a valid bound. The best is where a path above the limit ties with one
    within it. Each path's length is a line in the multiplier, so this intersects the lines of two
    such paths until no other path is shorter there.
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
