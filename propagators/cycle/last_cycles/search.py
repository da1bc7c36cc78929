"""Branch and bound backwards from the end of the horizon, where a unit cost is paid.

The last cycle pays the unit cost on all of its position. So there a fraction of a unit of inherited
stock outweighs whole cycles of holding, and a forward pass would have to track every plan closely.
This search fixes the last cycles and their levels instead, until what they inherit no longer
matters much. The states of a relaxed diagram stand for the periods before them.
"""

import math

import numpy as np

from propagators.cycle.bounds.filtering import cost_line
from propagators.cycle.bounds.purchases import Purchases
from propagators.cycle.decision_diagram.diagram import NONE
from propagators.cycle.last_cycles.joining import ESTIMATE, Prefixes
from propagators.cycle.last_cycles.suffix_tree import NODE, NODES, Tree, TreeFullError, grow
from propagators.cycle.problem import Problem
from propagators.cycle.workspace import WINDOW, Workspace
from propagators.numerics.arrays import Floats, Ints, Records, resized
from propagators.runtime.jit import kernel

MAX_VALUES = 30_000_000  # floats in all suffixes: 240 MB
MAX_NODES = 200_000


class BackwardSearch:
    """A search over the last cycles, which can be taken further in steps.

    All its costs and bounds include the multipliers on reviews, with no refund.
    """

    def __init__(
        self, space: Workspace, cycles: Records, prefixes: Prefixes, purchases: Purchases
    ) -> None:
        """Start with the last cycles among `cycles` as the roots of the tree."""
        self._space, self._prefixes = space, prefixes
        horizon = space.problem.reviewable
        cycles = cycles[np.argsort(cycles["end"], kind="stable")]
        end_offsets = np.searchsorted(cycles["end"], np.arange(horizon + 2))
        roots, bounds = _roots(space.problem, cycles[end_offsets[horizon] :], prefixes, purchases)
        count = 2048 + 4 * horizon
        self._tree = Tree(
            resized(roots, count),
            np.empty(2 * count, WINDOW),
            np.empty(400_000),
            np.array([len(roots), 0, 0]),
            resized(bounds, count),
            resized(np.argsort(bounds, kind="stable"), count),
            np.array([(math.inf, NONE, 0, 0, NONE)], ESTIMATE),
            cycles,
            end_offsets,
        )

    @property
    def estimate(self) -> float:
        """The estimated cost of `likely_plan`, which is infinite until there is one."""
        return float(self._tree.estimate["cost"][0])

    @property
    def nodes(self) -> int:
        """The number of nodes that the search has made."""
        return int(self._tree.used[NODES])

    def advance(self, cutoff: float, tolerance: float, nodes: int) -> tuple[float, bool]:
        """Search until the tree has this many `nodes`. Returns a bound, and whether it is final.

        The bound holds for the plans that have a review and cost less than `cutoff`, and is
        infinite if there are none. It is final if it is within `tolerance` of `cutoff` or of the
        estimate, if the search has reached states that no longer have their stocks, or if memory
        has run out.
        """
        while True:
            try:
                done = self._space.call(grow, self._tree, self._prefixes, cutoff, tolerance, nodes)
                break
            except TreeFullError:
                if done := not self._enlarge():
                    break
        least = self._tree.bounds[: self.nodes].min(initial=math.inf)
        return min(float(least), self.estimate), done

    def likely_plan(self) -> tuple[int, list[int], list[int]]:
        """Return the plan that looks best: a state, and the reviews and levels that follow it."""
        _, state, start, level, index = self._tree.estimate[0].tolist()
        reviews, levels = [start], [level]
        while index != NONE:
            node = self._tree.nodes[index]
            reviews.append(int(node["start"]))
            levels.append(int(node["low"]))
            index = int(node["successor"])
        return state, reviews, levels

    def _enlarge(self) -> bool:
        """Enlarge the arrays that are filling up. Returns False if they are at their limit."""
        tree = self._tree
        nodes, constraints, values = tree.used
        needs_nodes = 2 * nodes > len(tree.nodes) or 2 * constraints > len(tree.constraints)
        if len(tree.nodes) >= MAX_NODES if needs_nodes else len(tree.values) >= MAX_VALUES:
            return False
        if needs_nodes:
            count = min(4 * len(tree.nodes), MAX_NODES)
            self._tree = tree._replace(
                nodes=resized(tree.nodes[:nodes], count),
                constraints=resized(tree.constraints[:constraints], 2 * count),
                bounds=resized(tree.bounds[:nodes], count),
                heap=resized(tree.heap[:nodes], count),
            )
        else:
            count = min(4 * len(tree.values), MAX_VALUES)
            self._tree = tree._replace(values=resized(tree.values[:values], count))
        return True


def _roots(
    problem: Problem, last: Records, prefixes: Prefixes, purchases: Purchases
) -> tuple[Records, Floats]:
    """Return the first nodes of the tree and their bounds, from the `last` cycles.

    Each cycle gives up to two nodes. The levels that `purchases.py` calls too low get their own,
    because a stronger bound holds for them.
    """
    starts, too_low = last["start"], purchases.too_low[last["start"]]
    nodes = np.zeros((2, len(last)), NODE)
    for name in ("start", "end", "low", "high"):
        nodes[name] = last[name]
    nodes["least"] = last["bound"] + prefixes.multiplier
    nodes["successor"] = NONE
    nodes["reviews"] = 1
    nodes["low"][0] = np.maximum(last["low"], too_low + 1)
    nodes["high"][1] = np.minimum(last["high"], too_low)
    bounds = prefixes.cheapest[starts] + nodes["least"]
    own, means = np.empty(len(last)), purchases.least_mean
    _bound_too_low(problem, starts.copy(), prefixes.cheapest, prefixes.multiplier, means, own)
    bounds[1] = np.maximum(bounds[1], own)
    kept = nodes["low"] <= nodes["high"]
    roots = nodes[kept]
    roots["index"] = np.arange(len(roots))
    return roots, bounds[kept]


@kernel
def _bound_too_low(
    problem: Problem, starts: Ints, cheapest: Floats, multiplier: float, means: Floats, out: Floats
) -> None:
    """Write to `out` a bound on the plans whose last review is in each of `starts` and too low.

    An earlier review, or the opening stock, then supplies the last period. Its least mean position
    gives a cost line from that review to the end, and what is left of it gives one for the last
    cycle. Both are bounds. The review is not known, so the least over all of them is taken.

    `means` is `Purchases.least_mean`, and `cheapest` holds the least cost of a state by period.
    """
    periods, horizon = problem.periods, problem.reviewable
    for index in range(len(starts)):
        start = starts[index]
        rate, constant = cost_line(problem, start, horizon)
        constant += cheapest[start] + multiplier - rate * periods[start]["mean_before"]
        opening_suffices = problem.position >= means[0] - 1e-6
        bound = rate * problem.position + constant if opening_suffices else math.inf
        for source in range(start):
            its_rate, its_constant = cost_line(problem, source, horizon)
            position = means[source] - periods[source]["mean_before"]
            reviews = periods[start]["order"] + 2 * multiplier
            whole = cheapest[source] + its_rate * position + its_constant + reviews
            bound = min(bound, max(whole, rate * means[source] + constant))
        out[index] = bound
