"""Close the gap that a unit cost leaves at the end of the horizon, by the backward search."""

import math
from functools import partial

import numpy as np

from cpinv.cycle.branch_and_bound.refinement import Trace
from cpinv.cycle.branch_and_bound.runner import Runner
from propagators.cycle.bounds.purchases import Purchases
from propagators.cycle.decision_diagram.diagram import Diagram, path_to
from propagators.cycle.decision_diagram.forward_pass import Terms
from propagators.cycle.domain import Domain
from propagators.cycle.last_cycles.joining import prefixes_of
from propagators.cycle.last_cycles.search import Backward


class Ending:
    """The backward search over what one relaxed sweep has left."""

    def __init__(
        self, runner: Runner, purchases: Purchases, diagram: Diagram, terms: Terms, left: Domain
    ) -> None:
        self._runner, self._diagram, self._terms, self._left = runner, diagram, terms, left
        self._search = Backward(runner.space, left.cycles, prefixes_of(diagram, terms), purchases)
        self._estimate = math.inf
        self.over = False

    def advance(self, cutoff: float, tolerance: float, nodes: int) -> tuple[float, Trace | None]:
        """Search up to this many nodes. Returns a bound, and any plan that now looks best."""
        search, refund = self._search, self._terms.refund
        bound, self.over = self._runner.run(
            partial(search.advance, cutoff + refund, tolerance, nodes)
        )
        bound = min(bound - refund, float(self._left.openings[-1]))  # or no review at all
        if not search.estimate < self._estimate:
            return bound, None
        self._estimate = search.estimate
        label, reviews, levels = search.likely_plan()
        path = np.empty(len(self._left.openings), np.int64)
        arcs = self._diagram.arcs[path[: path_to(self._diagram, label, path)][::-1]]
        starts = self._terms.domain.cycles["start"][arcs["cycle"]]
        return bound, Trace(starts.tolist() + reviews, arcs["low"].tolist() + levels, arcs)
