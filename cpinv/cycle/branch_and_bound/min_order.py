"""Plans under a minimum order, from ever wider beam searches.

Less stock can then lead to more, so the decision diagram is not valid. The cycles' own bounds still
are, because they assume nothing about the stock that a cycle inherits.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from cpinv.cycle.branch_and_bound.passes import Finding
from cpinv.cycle.branch_and_bound.relaxation import Relaxation
from propagators.cycle.bounds.filtering import Paths, shortest_paths
from propagators.cycle.domain import Domain
from propagators.cycle.min_order.beam_search import Beam, Found, search_beam
from propagators.cycle.pricing import Plan

WORK_A_PERIOD = 6e6  # the work for each period, in all beams of the first node: about 6 ms
WIDTHS = (4, 16, 64, 256)  # the widths of the beams that look for plans
WIDEST = 200_000  # partial plans in all periods, in the search for a proof


class MinimumRelaxation(Relaxation):
    """The relaxation under a minimum order, which may end with a gap that it cannot close."""

    exhaustive = False
    _nodes = 0  # how many nodes have been searched; each gets less work than the one before

    def _price_levels(self, reviews: Sequence[int], floors: Sequence[int] | None) -> Plan | None:
        """Return a good plan for these reviews, from a narrow beam. `floors` is not used."""
        (openings, cycles), boundaries = self.root(), [*reviews, self.problem.reviewable]
        successors = np.full(len(openings), -1)
        successors[boundaries[:-1]] = boundaries[1:]
        first = np.where(np.arange(len(openings)) == boundaries[0], openings, math.inf)
        domain = Domain(first, cycles[successors[cycles["start"]] == cycles["end"]])
        beam = Beam(WIDTHS[0], self._cell(WIDTHS[0]), math.inf)
        return search_beam(self.runner.space, domain, shortest_paths(domain), beam, math.inf).plan

    def _tighter_findings(
        self, paths: Paths, first: Finding, cutoff: Callable[[], float], gap: float
    ) -> Iterator[Finding]:
        """Yield a finding for each beam, until the node's budget of work is spent.

        The budget counts work and not time, so results repeat. A last beam tries to drop no plan at
        all, which gives a proof on short horizons.
        """
        domain, bound, horizon = first.domain, first.bound, self.problem.reviewable
        self._nodes += 1
        budget = WORK_A_PERIOD * max(horizon, 26) / self._nodes

        def search(beam: Beam) -> tuple[Found, Finding]:
            """Run one beam, raise the node's bound by it, and return both views of the result."""
            nonlocal bound
            max_cost, space = cutoff(), self.runner.space
            work = partial(search_beam, space, domain, paths, beam, max_cost, self.max_reviews)
            found = self.runner.run(work)
            # Any plan within the cutoff was dropped, or is no cheaper than the one found.
            cost = math.inf if found.plan is None else found.plan.cost
            bound = max(bound, min(found.bound, cost))
            return found, Finding(bound, found.plan, domain)

        for width in WIDTHS:
            reach = self._reach(paths) if cutoff() < math.inf or width == WIDTHS[0] else math.inf
            found, finding = search(Beam(width, self._cell(width), reach))
            yield finding
            budget -= found.work
            if 4 * found.work > budget and cutoff() < math.inf:
                break
        yield search(Beam(WIDEST // horizon, 0.0, math.inf, max(budget, WORK_A_PERIOD)))[1]

    def _cell(self, width: int) -> float:
        """Return the distance within which positions count as alike, for a beam of this `width`."""
        spread = float(self.problem.periods["sd"].mean())
        return (self.problem.min_order + 2 * spread) / (2 * width)

    def _reach(self, paths: Paths) -> float:
        """Return a beam's reach: about the cost of one more review and of holding its order."""
        periods, minimum = self.problem.periods[:-1], self.problem.min_order
        lasts = min(len(periods), 1 + minimum / max(float(periods["mean"].mean()), 1e-9))
        holding = float(periods["holding"].mean()) * minimum * lasts / 2
        return float(periods["order"].mean()) + paths.toll + holding
