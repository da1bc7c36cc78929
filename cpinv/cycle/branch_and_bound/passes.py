"""Ever finer forward passes over one node, until its bound meets its best plan.

Each round filters the domain, and runs a relaxed pass for a bound and a plan. It then looks for a
better plan by a restricted pass or, under a high unit cost, searches over the last cycles. Lastly
it refines the resolution where the bound was weak.
"""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cpinv.cycle.branch_and_bound import cost_to_go
from cpinv.cycle.branch_and_bound.refinement import (
    MARGIN,
    Proposal,
    Undercharge,
    coarsened,
    find_undercharges,
    first_refinement,
    local_reach,
    path_errors,
    refined,
)
from propagators.cycle.bounds.filtering import Paths, filter_cycles, shortest_paths
from propagators.cycle.decision_diagram.diagram import Diagram, DiagramFullError
from propagators.cycle.decision_diagram.forward_pass import (
    Outcome,
    PassSpec,
    Resolution,
    build_diagram,
    outcome_of,
)
from propagators.cycle.domain import Domain
from propagators.cycle.pricing import Plan

if TYPE_CHECKING:
    from cpinv.cycle.branch_and_bound.relaxation import Relaxation


@dataclass(frozen=True)
class Tuning:
    """The first pass's `Resolution`, and the limits on the work that follows.

    `reach` and `grain` are in units of the mean error that the shortest path makes on a cycle.
    """

    reach: float = 4.0  # this and the next three are as in `Resolution`
    blur: float = 1.2
    grain: float = 0.02
    width: int = 64
    max_passes: int = 40  # the most relaxed passes over a node, before the search splits it
    nodes: int = 512  # the first budget of the search over the last cycles; each pass doubles it


@dataclass(frozen=True)
class Finding:
    """What the relaxation has learned of a node so far.

    `bound` covers only those plans of the node that cost no more than the cutoff, and may be
    infinite if there are none. It is not cut down to the cutoff, so that the search can notice a
    bound that lies above the cost of a known plan.
    """

    bound: float  # no plan within the cutoff costs less
    plan: Plan | None  # a plan that this step has found, which need not be the best so far
    domain: Domain  # it holds every plan of the node that costs no more than the cutoff


class Passes:
    """The passes over one node, with what each hands on to the next."""

    def __init__(
        self,
        relaxation: "Relaxation",
        paths: Paths,
        first: Finding,
        cutoff: Callable[[], float],
        gap: float,
    ) -> None:
        """Choose the first resolution, from the errors of the shortest `paths`.

        `first` is the finding of those paths. `Relaxation.findings` explains `cutoff` and `gap`.
        """
        self._relaxation, self._cutoff, self._gap = relaxation, cutoff, gap
        self._paths, self._domain, self._bound = paths, first.domain, first.bound
        errors, tuning = path_errors(relaxation.problem, paths, first.plan), relaxation.tuning
        if errors is None:
            count = max(1, len(paths.reviews))
            errors = [min(cutoff() - first.bound, 1 + abs(first.bound)) / count] * count
        self._error = error = sum(errors) / len(errors)
        reach = local_reach(paths, errors, tuning.reach * error)
        self._refinement = first_refinement(reach, tuning.blur, tuning.grain * error, tuning.width)
        self._first_plan = first.plan
        self._room = 0  # a guess at the number of states in the next diagram
        self._done = 0  # the number of finished rounds
        self._try_restricted = True  # whether a restricted pass seems worth its time

    def findings(self) -> Iterator[Finding]:
        """Yield a finding after each step, until the passes run out or a diagram does not fit.

        If the first diagram does not fit, it is tried again at a coarser resolution.
        """
        relaxation = self._relaxation
        for number in range(relaxation.tuning.max_passes):
            spec = self._next_spec(number)
            try:
                diagram, outcome = self._run_pass(spec)
            except DiagramFullError:
                if self._done or self._refinement.width == 1:
                    return
                # A better plan filters more, and a coarse bound is worth more than a branch.
                yield from self._better_plan(spec)
                self._refinement = coarsened(self._refinement)
                continue
            self._domain, self._room = outcome.domain, 8 * outcome.labels
            proposal = Proposal(outcome.reviews, outcome.levels, outcome.arcs)
            plan = self._plan_of(proposal) if outcome.bound < math.inf else None
            # Every plan within the cutoff follows a path that is no longer than its cost.
            yield self._found(outcome.bound, plan)
            spec = self._filter_again(diagram, spec)
            if relaxation.purchases is None or self._cutoff() == math.inf:
                yield from self._maybe_restricted(spec)
                undercharges = self._undercharges(proposal, plan)
            else:
                undercharges = yield from self._search_last_cycles(diagram, spec, proposal, plan)
            self._filter_again(diagram, spec)
            del diagram
            self._refinement = refined(self._refinement, undercharges, outcome.crowded)
            self._done += 1

    def _found(self, bound: float, plan: Plan | None) -> Finding:
        """Keep `bound` if it is the best so far, and return the finding with `plan`."""
        self._bound = max(self._bound, bound)
        return Finding(self._bound, plan, self._domain)

    def _plan_of(self, proposal: Proposal) -> Plan | None:
        """Return the proposal as an exactly priced plan, with its levels raised where needed."""
        known = self._first_plan
        if known and [*known.reviews] == proposal.reviews and [*known.levels] == proposal.levels:
            return known
        return self._relaxation.price(proposal.reviews, proposal.levels)

    def _next_spec(self, number: int) -> PassSpec:
        """Tighten and filter the domain, and return the settings for the pass with this `number`.

        The cycles that may come within reach get their envelopes first.
        """
        relaxation, cutoff = self._relaxation, self._cutoff()
        high_unit_cost = relaxation.purchases is not None
        if number or high_unit_cost:
            margin = (4 if high_unit_cost else 2) * float(self._refinement.reach.max())
            margin = min(cutoff - self._bound, margin)
            self._paths = relaxation.tighten(self._domain, self._paths.toll, margin)
        paths, limit = self._paths, relaxation.max_reviews
        max_length = cutoff + paths.toll * (limit or 0)
        self._domain = filter_cycles(relaxation.problem, self._domain, paths, max_length)
        spec = PassSpec(self._domain, paths, paths.after, self._refinement, cutoff, limit)
        if high_unit_cost:
            first = cost_to_go.last_cycles_start(paths, self._done)
            # Merging ignores the unit cost, which the search over the last cycles settles. Once
            # that has failed several times, a growing share of it counts.
            share = min(1.0, 4.0 ** (self._done - 6)) if self._done > 2 else 0.0
            estimate = cost_to_go.neutral_estimate(paths, first)
            return spec._replace(cost_to_go=estimate, kept_from=first, unit_share=share)
        return spec._replace(cost_to_go=cost_to_go.scaled_estimate(paths, max_length))

    def _run_pass(self, spec: PassSpec) -> tuple[Diagram, Outcome]:
        """Run one forward pass where the clock can stop it. Returns its diagram and outcome."""
        runner = self._relaxation.runner
        diagram = runner.run(lambda: build_diagram(runner.space, spec, self._room))
        return diagram, outcome_of(runner.space.problem, diagram, spec)

    def _filter_again(self, diagram: Diagram, spec: PassSpec) -> PassSpec:
        """Filter by the same diagram again, if a better plan has lowered the cutoff.

        Returns the settings with the current cutoff.
        """
        if self._cutoff() < spec.cutoff:
            spec = spec._replace(cutoff=self._cutoff())
            self._domain = outcome_of(self._relaxation.problem, diagram, spec).domain
        return spec

    def _maybe_restricted(self, spec: PassSpec) -> Iterator[Finding]:
        """Yield a better plan from a restricted pass, if the gap is wide enough to try one."""
        cutoff = self._cutoff()
        # A restricted pass that found nothing is seldom worth repeating at once.
        if self._try_restricted and cutoff - self._bound > 0.2 * self._error:
            paths = shortest_paths(self._domain, spec.paths.toll)
            spec = spec._replace(domain=self._domain, paths=paths, cutoff=cutoff)
            yield from self._better_plan(spec)
            self._try_restricted = self._cutoff() < cutoff or not self._done
        else:
            self._try_restricted = True

    def _better_plan(self, spec: PassSpec) -> Iterator[Finding]:
        """Run a restricted pass, and yield its plan if that is below the cutoff."""
        with suppress(DiagramFullError):
            found = self._run_pass(spec._replace(relaxed=False))[1]
            if found.bound < spec.cutoff:
                yield self._found(-math.inf, self._relaxation.price(found.reviews, found.levels))

    def _search_last_cycles(
        self, diagram: Diagram, spec: PassSpec, proposal: Proposal, plan: Plan | None
    ) -> Generator[Finding, None, list[Undercharge]]:
        """Search over the last cycles within this round's budget, and yield what that finds.

        `proposal` and `plan` come from the relaxed `diagram`. Returns the periods that the next
        pass should track more closely.
        """
        from cpinv.cycle.branch_and_bound.last_cycles import LastCycles

        relaxation = self._relaxation
        assert relaxation.purchases is not None
        search = LastCycles(relaxation.runner, relaxation.purchases, diagram, spec, self._domain)
        budget = relaxation.tuning.nodes << self._done
        for nodes in (budget // 4, budget // 2, budget):
            cutoff = self._cutoff()
            tolerance = self._gap * abs(cutoff + relaxation.problem.constant) / 2
            bound, better = search.advance(cutoff, tolerance, nodes)
            if better is not None:
                proposal, plan = better, self._plan_of(better)
            yield self._found(bound, plan)
            if search.finished:
                return self._undercharges(proposal, plan)
        if self._done > 1 or plan is None or plan.cost > 2 * self._cutoff() - self._bound:
            # Where stock is carried far, this search reaches few whole plans. So look for one by a
            # restricted pass that has the whole gap as its reach.
            tuning, gap = relaxation.tuning, self._cutoff() - self._bound
            blur, grain = tuning.blur / 2 ** (self._done + 1), tuning.grain * self._error
            wide = Resolution(gap, blur, grain, self._refinement.width)
            plain = spec._replace(cost_to_go=spec.paths.after, resolution=wide, unit_share=1.0)
            yield from self._maybe_restricted(plain)
        first = 0 if self._done > 1 else spec.kept_from
        return [Undercharge(slice(first, None), self._cutoff() - self._bound, True)]

    def _undercharges(self, proposal: Proposal, plan: Plan | None) -> list[Undercharge]:
        """Return the periods in which the diagram undercharged the proposal's `plan`."""
        gap = self._cutoff() - self._bound
        return find_undercharges(proposal, plan, self._paths.toll, gap, MARGIN + self._done)
