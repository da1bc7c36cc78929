"""Ever closer sweeps over one node, until its bound meets its best plan."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cpinv.cycle.branch_and_bound.cost_to_go import ending_start, level_guide, scaled_guide
from cpinv.cycle.branch_and_bound.refinement import (
    MARGIN,
    Stretch,
    Trace,
    coarsened,
    first_focus,
    local_reach,
    path_errors,
    sharpened,
    weak_stretches,
)
from propagators.cycle.bounds.filtering import Paths, filter_cycles, shortest_paths
from propagators.cycle.decision_diagram.bands import Resolution
from propagators.cycle.decision_diagram.diagram import Diagram, DiagramFullError
from propagators.cycle.decision_diagram.forward_pass import (
    Outcome,
    Terms,
    build_diagram,
    outcome_of,
)
from propagators.cycle.domain import Domain
from propagators.cycle.pricing import Plan

if TYPE_CHECKING:
    from cpinv.cycle.branch_and_bound.relaxation import Relaxation


@dataclass(frozen=True)
class Tuning:
    """The first sweep's resolution, and how many may follow before the search branches.

    `reach` and `grain` are in units of the gap that the shortest path leaves on each cycle.
    `nodes` is the first budget of the backward search, which doubles with each sweep.
    """

    reach: float = 4.0
    blur: float = 1.2
    grain: float = 0.02
    width: int = 64
    sweeps: int = 40
    nodes: int = 512


@dataclass(frozen=True)
class Finding:
    """No plan of the node costs less than `bound`, and `domain` has all that beat the cutoff."""

    bound: float
    plan: Plan | None
    domain: Domain


class Refinement:
    def __init__(
        self,
        relaxation: "Relaxation",
        paths: Paths,
        first: Finding,
        cutoff: Callable[[], float],
        gap: float,
    ) -> None:
        self._relaxation, self._cutoff, self._gap = relaxation, cutoff, gap
        self._paths, self._domain, self._bound = paths, first.domain, first.bound
        errors, tuning = path_errors(relaxation.problem, paths, first.plan), relaxation.tuning
        if errors is None:
            count = max(1, len(paths.reviews))
            errors = [min(cutoff() - first.bound, 1 + abs(first.bound)) / count] * count
        self._error = error = sum(errors) / len(errors)
        reach = local_reach(paths, errors, tuning.reach * error)
        self._focus = first_focus(reach, tuning.blur, tuning.grain * error, tuning.width)
        self._first_plan = first.plan
        self._labels = 0  # a guess at the size of the next diagram
        self._swept = 0
        self._hopeful = True  # that a restricted sweep may find a better plan

    def findings(self) -> Iterator[Finding]:
        relaxation = self._relaxation
        for number in range(relaxation.tuning.sweeps):
            terms = self._terms(number)
            try:
                diagram, outcome = self._sweep(terms)
            except DiagramFullError:
                if self._swept or self._focus.width == 1:
                    return
                # A better plan filters more, and a coarse bound is worth more than a branch.
                yield from self._better_plan(terms)
                self._focus = coarsened(self._focus)
                continue
            self._domain, self._labels = outcome.domain, 8 * outcome.labels
            trace = Trace(outcome.reviews, outcome.levels, outcome.arcs)
            plan = self._plan_of(trace) if outcome.bound < math.inf else None
            # The sweep keeps every plan within the cutoff, so the optimum is on it or above that.
            yield self._found(min(outcome.bound, terms.cutoff), plan)
            terms = self._filtered(diagram, terms)
            if relaxation.purchases is None or self._cutoff() == math.inf:
                yield from self._restricted(terms)
                weak = self._weak(trace, plan)
            else:
                weak = yield from self._backward(diagram, terms, trace, plan)
            self._filtered(diagram, terms)
            del diagram
            self._focus = sharpened(self._focus, weak, outcome.crowded)
            self._swept += 1

    def _found(self, bound: float, plan: Plan | None) -> Finding:
        self._bound = max(self._bound, bound)
        return Finding(self._bound, plan, self._domain)

    def _plan_of(self, trace: Trace) -> Plan | None:
        known = self._first_plan
        if known and [*known.reviews] == trace.reviews and [*known.levels] == trace.levels:
            return known
        return self._relaxation.price(trace.reviews, trace.levels)

    def _terms(self, number: int) -> Terms:
        """Give envelopes to the cycles that may come within reach, filter, and choose a guide."""
        relaxation, cutoff = self._relaxation, self._cutoff()
        priced = relaxation.purchases is not None
        if number or priced:
            margin = (4 if priced else 2) * float(self._focus.reach.max())
            margin = min(cutoff - self._bound, margin)
            self._paths = relaxation.tighten(self._domain, self._paths.toll, margin)
        paths, limit = self._paths, relaxation.max_reviews
        most = cutoff + paths.toll * (limit or 0)
        self._domain = filter_cycles(relaxation.problem, self._domain, paths, most)
        terms = Terms(self._domain, paths, paths.after, self._focus, cutoff, limit)
        if priced:
            first = ending_start(paths, self._swept)
            # The unit cost is the backward search's to settle, until that has failed several times.
            share = min(1.0, 4.0 ** (self._swept - 6)) if self._swept > 2 else 0.0
            return terms._replace(
                guide=level_guide(paths, first), kept_from=first, unit_share=share
            )
        return terms._replace(guide=scaled_guide(paths, most))

    def _sweep(self, terms: Terms) -> tuple[Diagram, Outcome]:
        runner = self._relaxation.runner
        diagram = runner.run(lambda: build_diagram(runner.space, terms, self._labels))
        return diagram, outcome_of(runner.space.problem, diagram, terms)

    def _filtered(self, diagram: Diagram, terms: Terms) -> Terms:
        """Filter by the same diagram again, if a better plan has lowered the cutoff."""
        if self._cutoff() < terms.cutoff:
            terms = terms._replace(cutoff=self._cutoff())
            self._domain = outcome_of(self._relaxation.problem, diagram, terms).domain
        return terms

    def _restricted(self, terms: Terms) -> Iterator[Finding]:
        cutoff = self._cutoff()
        # A restricted sweep that found nothing is seldom worth repeating at once.
        if self._hopeful and cutoff - self._bound > 0.2 * self._error:
            paths = shortest_paths(self._domain, terms.paths.toll)
            yield from self._better_plan(
                terms._replace(domain=self._domain, paths=paths, cutoff=cutoff)
            )
            self._hopeful = self._cutoff() < cutoff or not self._swept
        else:
            self._hopeful = True

    def _better_plan(self, terms: Terms) -> Iterator[Finding]:
        """A plan below the cutoff, if a restricted sweep finds one."""
        with suppress(DiagramFullError):
            found = self._sweep(terms._replace(relaxed=False))[1]
            if found.bound < terms.cutoff:
                yield self._found(-math.inf, self._relaxation.price(found.reviews, found.levels))

    def _backward(
        self, diagram: Diagram, terms: Terms, trace: Trace, plan: Plan | None
    ) -> Generator[Finding, None, list[Stretch]]:
        """Search from the end, for this sweep's budget. Returns where the next should be closer."""
        from cpinv.cycle.branch_and_bound.last_cycles import Ending

        relaxation = self._relaxation
        assert relaxation.purchases is not None
        ending = Ending(relaxation.runner, relaxation.purchases, diagram, terms, self._domain)
        most = relaxation.tuning.nodes << self._swept
        for nodes in (most // 4, most // 2, most):
            cutoff = self._cutoff()
            tolerance = self._gap * abs(cutoff + relaxation.problem.constant) / 2
            bound, better = ending.advance(cutoff, tolerance, nodes)
            if better is not None:
                trace, plan = better, self._plan_of(better)
            yield self._found(bound, plan)
            if ending.over:
                return self._weak(trace, plan)
        if self._swept > 1 or plan is None or plan.cost > 2 * self._cutoff() - self._bound:
            # Where stock is carried far, the search reaches few whole plans: look from the front.
            tuning, gap = relaxation.tuning, self._cutoff() - self._bound
            grain = tuning.grain * self._error
            wide = Resolution(gap, tuning.blur / 2 ** (self._swept + 1), grain, self._focus.width)
            plain = terms._replace(guide=terms.paths.after, resolution=wide, unit_share=1.0)
            yield from self._restricted(plain)
        first = 0 if self._swept > 1 else terms.kept_from
        return [Stretch(slice(first, None), self._cutoff() - self._bound, True)]

    def _weak(self, trace: Trace, plan: Plan | None) -> list[Stretch]:
        gap = self._cutoff() - self._bound
        return weak_stretches(trace, plan, self._paths.toll, gap, MARGIN + self._swept)
