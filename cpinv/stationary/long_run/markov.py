"""Where a chain spends its time, starting from its first state.

Each pass plays out about one order cycle (see `propagators.stationary.visits`). Once passes visit
the states in the same proportions, so does all the time that is left. After the first few, a pass
holds back some of the mass, so that they converge even where cycles alternate. A chain that still
converges slowly is factorised instead.
"""

from typing import NamedTuple

import numpy as np

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.stationary.long_run.chain import UnwieldyError
from propagators.numerics.arrays import Floats, Ints
from propagators.stationary import visits
from propagators.stationary.chain import Graph
from propagators.stationary.visits import CONVERGED

MOVE = 0.8  # the share of the mass that a later pass moves
BRISK_PASSES = 12
PATIENCE = 300  # passes before factorising is tried
ALMOST_ONE = 1 - 1e-9  # a discount that stands in for the long run
MAX_CORE = 4000  # states that all reach each other, past which the factors may fill up
STEPS_A_SECOND = 1.5e9  # of factorising
MAX_WORK = 2e10  # moves, over all passes


class Shares(NamedTuple):
    """Of time in each state. Without a discount, the two are the same."""

    long_run: Floats
    discounted: Floats


class Resolvent:
    """Solves with I - discount P."""

    def __init__(self, graph: Graph, discount: float, order: np.ndarray) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        moves = sparse.csr_array((graph.chances, graph.targets, graph.starts), (len(order),) * 2)
        matrix = sparse.eye_array(len(order)) - discount * moves[order][:, order]
        # The diagonal dominates, so it is safe not to pivot, and `order` is kept.
        self._factors = splu(sparse.csc_array(matrix), permc_spec="NATURAL", diag_pivot_thresh=0)
        self._order = order

    @classmethod
    def of(cls, graph: Graph, discount: float, clock: Clock | None) -> "Resolvent | None":
        """None if the factors might not fit. It cannot be stopped, so it starts only with time."""
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

        size = len(graph.states)
        links = graph.chances, graph.targets, graph.starts
        moves = sparse.csr_array(links, (size, size), copy=True)
        moves.sum_duplicates()
        _, labels = connected_components(moves, connection="strong")
        cores = np.bincount(labels)
        if cores.max() > MAX_CORE and not _narrow(graph):
            return None
        if clock is not None:
            filled = np.bincount(labels, graph.orders > 0)
            steps = filled.max() * len(graph.targets) + filled**2 @ cores / 3
            if steps > STEPS_A_SECOND * (clock.remaining + 0.2):
                raise OutOfTimeError
        # Classes come downstream last. In each, the clock and the position fall until an order
        # lifts them. The matrix is then nearly triangular, so its factors stay sparse.
        keys = graph.states[:, 1:].sum(axis=1), graph.states[:, 0], labels
        return cls(graph, discount, np.lexsort(keys)[::-1])

    def total(self, figure: Floats) -> Floats:
        """The discounted sum of `figure` from each state on."""
        return self._solve(figure, "N")

    def occupancy(self, start: Floats) -> Floats:
        visits = self._solve(start, "T")
        return np.asarray(visits / visits.sum())

    def _solve(self, right: Floats, transpose: str) -> Floats:
        solution = np.empty(len(right))
        solution[self._order] = self._factors.solve(right[self._order], transpose)  # type: ignore[call-overload]
        return solution


def _narrow(graph: Graph) -> bool:
    """Whether a state is a clock and one number, of so few values that the factors surely fit."""
    states = graph.states
    if states.shape[1] > 2:
        return False
    # Only a state that orders, or that winds the clock up, fills its row of the factors.
    filled = np.ptp(states[:, 1]) if states[:, 0].any() else np.count_nonzero(graph.orders)
    return int(filled) * len(states) <= 10 * MAX_CORE**2


def shares(graph: Graph, discount: float, clock: Clock | None = None) -> Shares:
    # Between orders the position falls. Where it holds, the clock runs down and stock ages.
    order = np.lexsort((*graph.states.T[::-1], graph.states[:, 1:].sum(axis=1)))[::-1].copy()
    leaving = np.empty(len(order))
    visits.leaving_chances(graph, leaving)
    long_run = _occupancy(graph, order, leaving, 1.0, clock)
    if discount == 1:
        return Shares(long_run, long_run)
    return Shares(long_run, _occupancy(graph, order, leaving, discount, clock))


def _occupancy(
    graph: Graph, order: Ints, leaving: Floats, discount: float, clock: Clock | None
) -> Floats:
    flow = visits.Flow(order, leaving, *np.zeros((5, len(order))))
    flow.pending[0] = weight = 1.0
    patience = PATIENCE // 4 if len(graph.targets) > 5000 and _narrow(graph) else PATIENCE
    most, taken, tried = max(1, min(patience, 30_000_000 // len(graph.targets))), 0, False
    while True:
        share, passes = (1.0, min(most, BRISK_PASSES)) if taken < BRISK_PASSES else (MOVE, most)
        weight, change = visits.run_passes(graph, flow, discount, weight, share, passes)
        if change <= CONVERGED:
            return _by_class(graph, flow) if discount == 1 else flow.seen + weight * flow.visits
        if clock is not None:
            clock.check()
        taken += passes
        if taken >= patience and not tried:
            tried = True
            if (solved := _factorised(graph, discount, clock)) is not None:
                return solved
        if taken * len(graph.targets) > MAX_WORK and taken > 10 * PATIENCE:
            raise UnwieldyError(
                f"the policy's {len(order):,} states converge too slowly to work out its cost: "
                "count demand in a larger unit, or time in longer periods"
            )


def _by_class(graph: Graph, flow: visits.Flow) -> Floats:
    """The visits, scaled so that each closed class has the chance of ending up in it.

    A pass may take more periods in one class than in another, which must not weigh.
    """
    labels, queue = np.zeros((2, len(flow.visits)), np.int64)
    long_run, unclaimed = np.zeros(len(labels)), flow.visits.copy()
    while unclaimed.sum() > 10 * CONVERGED:
        members = queue[: visits.claim(graph, int(unclaimed.argmax()), labels, queue)]
        own = flow.visits[members]
        long_run[members], unclaimed[members] = own * (flow.pending[members].sum() / own.sum()), 0
    return np.asarray(long_run / long_run.sum())


def _factorised(graph: Graph, discount: float, clock: Clock | None) -> Floats | None:
    resolvent = Resolvent.of(graph, ALMOST_ONE if discount == 1 else discount, clock)
    if resolvent is None:
        return None
    time = np.eye(1, len(graph.states))[0]
    # Without a discount, a solve leaves 1e-9 times the mixing time of what is not yet stationary.
    for _ in range(3 if discount == 1 else 1):
        time = resolvent.occupancy(time)
    return np.asarray(np.maximum(time, 0))
