"""Plans under a minimum order, from ever wider beams.

Less stock can then lead to more, so no sweep is valid. What still holds are the cycles' own bounds,
which ask nothing of the stock that they inherit.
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

WORK_A_PERIOD = 6e6  # for all beams of the first node: about 6 ms
WIDTHS = (4, 16, 64, 256)
WIDEST = 200_000  # partial plans in all periods, in the search for a proof


class MinimumRelaxation(Relaxation):
    exhaustive = False
    _nodes = 0

    def _priced(self, reviews: Sequence[int], floors: Sequence[int] | None) -> Plan | None:
        (openings, cycles), marks = self.root(), [*reviews, self.problem.reviewable]
        following = np.full(len(openings), -1)
        following[marks[:-1]] = marks[1:]
        first = np.where(np.arange(len(openings)) == marks[0], openings, math.inf)
        domain = Domain(first, cycles[following[cycles["start"]] == cycles["end"]])
        beam = Beam(WIDTHS[0], self._cell(WIDTHS[0]), math.inf)
        return search_beam(self.runner.space, domain, shortest_paths(domain), beam, math.inf).plan

    def _refined(
        self, paths: Paths, first: Finding, cutoff: Callable[[], float], gap: float
    ) -> Iterator[Finding]:
        domain, bound, horizon = first.domain, first.bound, self.problem.reviewable
        self._nodes += 1
        budget = WORK_A_PERIOD * max(horizon, 26) / self._nodes

        def search(beam: Beam) -> tuple[Found, Finding]:
            nonlocal bound
            most, space = cutoff(), self.runner.space
            work = partial(search_beam, space, domain, paths, beam, most, self.max_reviews)
            found = self.runner.run(work)
            # Any plan is above the cutoff, or was dropped, or is no cheaper than the one found.
            bound = max(bound, min(found.bound, most if found.plan is None else found.plan.cost))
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
        spread = float(self.problem.periods["sd"].mean())
        return (self.problem.min_order + 2 * spread) / (2 * width)

    def _reach(self, paths: Paths) -> float:
        """About what one more review and one more minimum order cost."""
        periods, minimum = self.problem.periods[:-1], self.problem.min_order
        lasts = min(len(periods), 1 + minimum / max(float(periods["mean"].mean()), 1e-9))
        holding = float(periods["holding"].mean()) * minimum * lasts / 2
        return float(periods["order"].mean()) + paths.toll + holding
