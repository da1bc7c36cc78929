"""Bounds and plans for one node of the search, from the propagators."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from cpinv.core.clock import Clock
from cpinv.core.rules import Rules
from cpinv.cycle.focus import MARGIN, coarsened, even_focus, sharpened, weak_stretches
from propagators.arrays import Floats
from propagators.diagram import DiagramFullError
from propagators.domain import Domain, all_plans
from propagators.envelope import bound_cycles
from propagators.filtering import Paths, fewest_reviews, filter_cycles, shortest_paths
from propagators.pricing import Plan, opening, price
from propagators.problem import Problem
from propagators.sweep import Focus, Outcome, sweep
from propagators.workspace import StoppedError, Workspace

T = TypeVar("T")

QUICK_WORK = 3e7  # about 30 ms: what a kernel may do before it needs a thread of its own


@dataclass(frozen=True)
class Tuning:
    """The first sweep's resolution, and how many may follow before the search branches.

    `reach` and `grain` are in units of the gap that the shortest path leaves on each cycle.
    """

    reach: float = 5.0
    blur: float = 3.0
    grain: float = 0.01
    width: int = 64
    sweeps: int = 40


@dataclass(frozen=True)
class Finding:
    """No plan of the node costs less than `bound`, and `domain` has all that beat the cutoff."""

    bound: float
    plan: Plan | None
    domain: Domain


class Relaxation:
    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        clock: Clock,
        tuning: Tuning,
        passes: Floats | None = None,
    ) -> None:
        self.problem, self._rules, self._clock, self._tuning = problem, rules, clock, tuning
        self._space = Workspace(problem)
        self.opening = opening(self._space, passes)
        self.max_reviews = rules.max_orders
        if self.max_reviews is not None and self.max_reviews >= problem.reviewable:
            self.max_reviews = None
        self._slow = False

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
        return self._run(lambda: price(self._space, self.opening, reviews, floors))

    def within(self, domain: Domain, cutoff: float) -> Domain:
        """The plans that may cost `cutoff` or less, each cycle with its envelope."""
        paths = shortest_paths(domain)
        domain = filter_cycles(self.problem, domain, paths, cutoff)
        if cutoff < math.inf:
            self._tighten(domain, 0.0, cutoff - paths.length)
        return filter_cycles(self.problem, domain, shortest_paths(domain), cutoff)

    def findings(self, domain: Domain, cutoff: Callable[[], float]) -> Iterator[Finding]:
        """Ever tighter findings. It ends when the node is too wide to sweep, and must branch."""
        self._space.allow(QUICK_WORK)
        try:
            paths, finding = self._shortest(domain, 0.0)
        except StoppedError:
            # A large instance: have some plan in hand before anything that the clock may stop.
            self._space.allow(math.inf)
            self._slow = True
            yield self._shortest(domain, -math.inf)[1]
            paths, finding = self._run(lambda: self._shortest(domain, 0.0))
        yield finding
        if finding.bound < math.inf:
            yield from self._sweeps(domain, paths, finding.bound, cutoff)

    def _shortest(self, domain: Domain, margin: float) -> tuple[Paths, Finding]:
        """The shortest-path bound, and the plan on the best schedule within the limit."""
        toll, limit = 0.0, self.max_reviews
        for _ in range(50):
            bound_cycles(self._space, self.opening, domain.cycles, toll, margin)
            paths = allowed = shortest_paths(domain, toll)
            if limit is None or paths.length == math.inf:
                break
            if fewest_reviews(domain).length > limit:
                return paths, Finding(math.inf, None, domain)
            paths, allowed = best_toll(domain, limit)
            # A new toll favours other cycles, whose bounds may not be tight yet.
            toll, before = paths.toll, toll
            if math.isclose(toll, before, rel_tol=1e-3) or margin < 0:
                break
        if paths.length == math.inf:
            return paths, Finding(math.inf, None, domain)
        plan = price(self._space, self.opening, allowed.reviews)
        return paths, Finding(paths.length - toll * (limit or 0), plan, domain)

    def _sweeps(
        self, domain: Domain, paths: Paths, bound: float, cutoff: Callable[[], float]
    ) -> Iterator[Finding]:
        tuning, refund = self._tuning, paths.toll * (self.max_reviews or 0)
        gap = min(cutoff() - bound, 1 + abs(bound)) / max(1, len(paths.reviews))
        focus = even_focus(
            len(paths.after), tuning.reach * gap, tuning.blur, tuning.grain * gap, tuning.width
        )
        guide, room, swept, hopeful = paths.after, 0, 0, True
        for number in range(tuning.sweeps):
            limit = cutoff()
            if number:
                paths = self._tighten(domain, paths.toll, 2 * float(focus.reach.max()))
                guide = _guide(paths, limit + refund)
            domain = filter_cycles(self.problem, domain, paths, limit + refund)
            try:
                outcome = self._sweep(domain, paths, guide, focus, limit, True, room)
            except DiagramFullError:
                if swept or focus.width == 1:
                    return
                # A better plan filters more, and a coarse bound is worth more than a branch.
                yield from self._better_plan(domain, paths, guide, focus, bound, limit, room)
                focus = coarsened(focus)
                continue
            # The sweep keeps every plan within the limit, so the optimum is on it or above that.
            bound = min(outcome.bound, limit)
            plan = self.price(outcome.reviews, outcome.levels) if outcome.bound < math.inf else None
            domain, room = outcome.domain, 8 * outcome.labels
            yield Finding(bound, plan, domain)
            paths, limit = shortest_paths(domain, paths.toll), cutoff()
            # A restricted sweep that found nothing is seldom worth repeating at once.
            if hopeful and limit - bound > 0.2 * gap:
                yield from self._better_plan(domain, paths, guide, focus, bound, limit, room)
                hopeful = cutoff() < limit or not swept
            else:
                hopeful = True
            weak = weak_stretches(outcome, plan, paths.toll, cutoff() - bound, MARGIN + swept)
            focus, swept = sharpened(focus, weak, outcome.crowded), swept + 1

    def _better_plan(
        self,
        domain: Domain,
        paths: Paths,
        guide: Floats,
        focus: Focus,
        bound: float,
        limit: float,
        room: int,
    ) -> Iterator[Finding]:
        """A plan below `limit`, if a restricted sweep finds one."""
        with suppress(DiagramFullError):
            found = self._sweep(domain, paths, guide, focus, limit, False, room)
            if found.bound < limit:
                yield Finding(bound, self.price(found.reviews, found.levels), domain)

    def _tighten(self, domain: Domain, toll: float, margin: float) -> Paths:
        """Give an envelope to every cycle within `margin` of the best from its start."""
        self._run(lambda: bound_cycles(self._space, self.opening, domain.cycles, toll, margin))
        return shortest_paths(domain, toll)

    def _sweep(
        self,
        domain: Domain,
        paths: Paths,
        guide: Floats,
        focus: Focus,
        cutoff: float,
        relaxed: bool,
        room: int,
    ) -> Outcome:
        space, limit = self._space, self.max_reviews
        return self._run(
            lambda: sweep(space, domain, paths, guide, focus, cutoff, limit, relaxed, room)
        )

    def _run(self, work: Callable[[], T]) -> T:
        """Run kernels here if they are quick, and else where the clock and Ctrl-C can stop them."""
        if self._clock.expired:
            raise StoppedError
        if not self._slow:
            self._space.allow(QUICK_WORK)
            try:
                return work()
            except StoppedError:
                self._slow = True
        self._space.allow(math.inf)
        return self._clock.run(work, self._space.stop)


def _guide(paths: Paths, cost: float) -> Floats:
    """A guess at the cost still to come: its bound, scaled to the cost of the best plan."""
    known = 0 < paths.length < math.inf and cost < math.inf
    return paths.after * (cost / paths.length) if known else paths.after


def best_toll(domain: Domain, limit: int) -> tuple[Paths, Paths]:
    """Paths at the toll that bounds best, and paths whose shortest keeps to `limit` reviews.

    Any toll gives a valid bound. The best is where a path above the limit ties with one within.
    """
    over = under = shortest_paths(domain)
    toll = max(under.length, 1e-6) / max(1, len(under.reviews)) / 8
    while len(under.reviews) > limit:
        over, under, toll = under, shortest_paths(domain, toll), 4 * toll
    for _ in range(20 if over is not under else 0):
        lines = [(p.length - p.toll * len(p.reviews), len(p.reviews)) for p in (over, under)]
        toll = max(0.0, (lines[1][0] - lines[0][0]) / (lines[0][1] - lines[1][1]))
        tied = shortest_paths(domain, toll)
        if tied.length >= (lines[0][0] + toll * lines[0][1]) * (1 - 1e-9):
            return tied, under
        over, under = (tied, under) if len(tied.reviews) > limit else (over, tied)
    return under, under
