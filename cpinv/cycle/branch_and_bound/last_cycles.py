"""Close the gap that a high unit cost leaves, by the search over the last cycles.

This runs `propagators/cycle/last_cycles/` under the clock, and turns its results into bounds on
costs and into whole plans.
"""

import math
from functools import partial

import numpy as np

from cpinv.core.incumbent import ROUNDING
from cpinv.cycle.branch_and_bound.refinement import Proposal
from cpinv.cycle.branch_and_bound.runner import Runner
from propagators.cycle.bounds.purchases import Purchases
from propagators.cycle.decision_diagram.diagram import Diagram, path_to
from propagators.cycle.decision_diagram.forward_pass import PassSpec
from propagators.cycle.domain import Domain
from propagators.cycle.last_cycles.joining import prefixes_of
from propagators.cycle.last_cycles.search import BackwardSearch


class LastCycles:
    """The search over the last cycles, on the diagram of one relaxed pass."""

    def __init__(
        self, runner: Runner, purchases: Purchases, diagram: Diagram, spec: PassSpec, domain: Domain
    ) -> None:
        """`diagram` was built with `spec`, and `domain` is what its filtering has left."""
        self._runner, self._diagram, self._spec, self._domain = runner, diagram, spec, domain
        prefixes = prefixes_of(diagram, spec)
        self._search = BackwardSearch(runner.space, domain.cycles, prefixes, purchases)
        self._estimate = math.inf
        self.finished = False  # whether more nodes cannot raise the bound

    def advance(self, cutoff: float, tolerance: float, nodes: int) -> tuple[float, Proposal | None]:
        """Search until there are this many `nodes`, or the bound is within `tolerance` of the best.

        Returns a lower bound, and the plan that now looks best if that has changed. The plan is a
        shortest path in the diagram up to some state, followed by the search's last cycles.
        """
        search, refund = self._search, self._spec.refund
        # Without this margin, rounding could lose the incumbent, and look like a wrong bound.
        margin = ROUNDING * abs(cutoff + refund)
        work = partial(search.advance, cutoff + refund + margin, tolerance + margin, nodes)
        bound, self.finished = self._runner.run(work)
        # The search does not cover the plan that has no review.
        bound = min(bound - refund, float(self._domain.openings[-1]))
        if not search.estimate < self._estimate:
            return bound, None
        self._estimate = search.estimate
        state, reviews, levels = search.likely_plan()
        path = np.empty(len(self._domain.openings), np.int64)
        arcs = self._diagram.arcs[path[: path_to(self._diagram, state, path)][::-1]]
        starts = self._spec.domain.cycles["start"][arcs["cycle"]]
        return bound, Proposal(starts.tolist() + reviews, arcs["low"].tolist() + levels, arcs)
