"""Branch and bound backwards from the end of the horizon, where a unit cost is paid.

The last cycle pays the unit cost on all of its position. So there a fraction of a unit of inherited
stock outweighs whole cycles of holding, and a forward sweep would have to follow everything. This
search fixes the last cycles and levels instead, until what they inherit no longer matters much,
and leaves the periods before them to the labels of a relaxed diagram.
"""

import math

import numpy as np

from propagators.cycle.bounds.filtering import cost_line
from propagators.cycle.bounds.purchases import Purchases
from propagators.cycle.decision_diagram.diagram import NONE
from propagators.cycle.last_cycles.joining import ESTIMATE, Prefixes
from propagators.cycle.last_cycles.suffix_tree import NODE, NODES, TESTS, Tree, TreeFullError, grow
from propagators.cycle.problem import Problem
from propagators.cycle.workspace import WINDOW, Workspace
from propagators.numerics.arrays import Floats, Ints, Records
from propagators.runtime.jit import kernel

MAX_VALUES = 30_000_000  # floats in all suffixes: 240 MB
MAX_NODES = 200_000


class Backward:
    """A search that can be taken further in steps. Its costs include the review multipliers."""

    def __init__(
        self, space: Workspace, cycles: Records, prefixes: Prefixes, purchases: Purchases
    ) -> None:
        self._space, self._prefixes = space, prefixes
        horizon = space.problem.reviewable
        cycles = cycles[np.argsort(cycles["end"], kind="stable")]
        ending = np.searchsorted(cycles["end"], np.arange(horizon + 2))
        roots, bounds = _roots(space.problem, cycles[ending[horizon] :], prefixes, purchases)
        count = 2048 + 4 * horizon
        self._tree = Tree(
            _resized(roots, len(roots), count),
            np.empty(2 * count, WINDOW),
            np.empty(400_000),
            np.array([len(roots), 0, 0]),
            _resized(bounds, len(roots), count),
            _resized(np.argsort(bounds, kind="stable"), len(roots), count),
            np.array([(math.inf, NONE, 0, 0, NONE)], ESTIMATE),
            cycles,
            ending,
        )

    @property
    def estimate(self) -> float:
        return float(self._tree.estimate["cost"][0])

    @property
    def nodes(self) -> int:
        return int(self._tree.used[NODES])

    def advance(self, cutoff: float, tolerance: float, nodes: int) -> tuple[float, bool]:
        """Go on until there are this many nodes. Returns a bound on every plan with a review, and
        whether more nodes cannot raise it: it is within `tolerance` of `cutoff` or of the estimate,
        or the search is out of labels or of memory."""
        while True:
            try:
                over = self._space.call(grow, self._tree, self._prefixes, cutoff, tolerance, nodes)
                break
            except TreeFullError:
                if over := not self._enlarge():
                    break
        least = self._tree.bounds[: self.nodes].min(initial=cutoff)
        return min(float(least), self.estimate), over

    def likely_plan(self) -> tuple[int, list[int], list[int]]:
        """The estimate's label, and the reviews and levels that follow it."""
        _, label, start, level, index = self._tree.estimate[0].tolist()
        reviews, levels = [start], [level]
        while index != NONE:
            node = self._tree.nodes[index]
            reviews.append(int(node["start"]))
            levels.append(int(node["low"]))
            index = int(node["following"])
        return label, reviews, levels

    def _enlarge(self) -> bool:
        tree = self._tree
        crowded = 2 * tree.used[NODES] > len(tree.nodes) or 2 * tree.used[TESTS] > len(tree.tests)
        if len(tree.nodes) >= MAX_NODES if crowded else len(tree.values) >= MAX_VALUES:
            return False
        nodes, tests, values = tree.used
        if crowded:
            count = min(4 * len(tree.nodes), MAX_NODES)
            self._tree = tree._replace(
                nodes=_resized(tree.nodes, nodes, count),
                tests=_resized(tree.tests, tests, 2 * count),
                bounds=_resized(tree.bounds, nodes, count),
                heap=_resized(tree.heap, nodes, count),
            )
        else:
            count = min(4 * len(tree.values), MAX_VALUES)
            self._tree = tree._replace(values=_resized(tree.values, values, count))
        return True


def _resized(array: Records, used: int, size: int) -> Records:
    resized = np.empty(size, array.dtype)
    resized[:used] = array[:used]
    return resized


def _roots(
    problem: Problem, last: Records, prefixes: Prefixes, purchases: Purchases
) -> tuple[Records, Floats]:
    """Nodes and their bounds for the last cycles, with their idle levels apart from the others."""
    starts, idle = last["start"], purchases.idle[last["start"]]
    nodes = np.zeros((2, len(last)), NODE)
    for name in ("start", "end", "low", "high"):
        nodes[name] = last[name]
    nodes["least"] = last["bound"] + prefixes.multiplier
    nodes["following"] = NONE
    nodes["reviews"] = 1
    nodes["low"][0] = np.maximum(last["low"], idle + 1)
    nodes["high"][1] = np.minimum(last["high"], idle)
    bounds = prefixes.cheapest[starts] + nodes["least"]
    floors = np.empty(len(last))
    _bound_idle(
        problem, starts.copy(), prefixes.cheapest, prefixes.multiplier, purchases.supply, floors
    )
    bounds[1] = np.maximum(bounds[1], floors)
    kept = nodes["low"] <= nodes["high"]
    roots = nodes[kept]
    roots["index"] = np.arange(len(roots))
    return roots, bounds[kept]


@kernel
def _bound_idle(
    problem: Problem, starts: Ints, cheapest: Floats, multiplier: float, supply: Floats, out: Floats
) -> None:
    """Bound the plans whose last review is in each of `starts`, and is idle.

    An earlier review, or the opening stock, then supplies the last period. Its mean position gives
    a cost line from that review to the end, and what is left of it gives one for the last cycle.
    """
    periods, horizon = problem.periods, problem.reviewable
    for index in range(len(starts)):
        start = starts[index]
        rate, constant = cost_line(problem, start, horizon)
        constant += cheapest[start] + multiplier - rate * periods[start]["mean_before"]
        bound = (
            rate * problem.position + constant if problem.position >= supply[0] - 1e-6 else math.inf
        )
        for source in range(start):
            its_rate, its_constant = cost_line(problem, source, horizon)
            position = supply[source] - periods[source]["mean_before"]
            reviews = periods[start]["order"] + 2 * multiplier
            whole = cheapest[source] + its_rate * position + its_constant + reviews
            bound = min(bound, max(whole, rate * supply[source] + constant))
        out[index] = bound
