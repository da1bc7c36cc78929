"""Branch and bound over the schedule and the levels together.

A node is a domain of plans. The relaxation bounds it and finds its best plan under the rules.
With a master, CP-SAT bounds it too and proposes a schedule, and a plan counts only if CP-SAT
accepts it. A node that stays open is split on a review, or on a level.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from cpinv.core.clock import Clock
from cpinv.cycle.branch_and_bound.relaxation import Relaxation
from propagators.cycle.domain import Domain
from propagators.cycle.pricing import Plan
from propagators.cycle.workspace import StoppedError

if TYPE_CHECKING:
    from cpinv.cycle.branch_and_bound.master import Master

ROUNDING = 1e-10  # the relative error that sums of floats may carry


@dataclass(order=True)
class Node:
    bound: float
    serial: int  # the newest of equals goes first
    domain: Domain = field(compare=False)
    fixed: Mapping[int, bool] = field(compare=False)


class Search:
    """After `run`, `best` is the cheapest plan found, and no plan costs less than `bound`.

    Both leave out the problem's `constant`, which counts in the gap and in progress reports.
    """

    def __init__(
        self, relaxation: Relaxation, clock: Clock, gap: float, master: "Master | None" = None
    ) -> None:
        self._relaxation, self._clock, self._master = relaxation, clock, master
        self._gap = max(gap, 10 * ROUNDING)
        periods, self._constant = relaxation.problem.periods, relaxation.problem.constant
        self._noise = 1e-11 * (float(periods["holding_before"][-1]) + relaxation.problem.unit_cost)
        self._open = [Node(0.0, 0, relaxation.root(), {})]
        self._closed = math.inf  # the least bound among closed nodes
        self.best: Plan | None = None
        self.nodes = 0

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    @property
    def bound(self) -> float:
        return min(self.cost, self._closed, *(node.bound for node in self._open[:3]))

    @property
    def proven(self) -> bool:
        return self._closes(self.bound, self.cost)

    def run(self) -> None:
        try:
            while self._open:
                # The node stays in the queue while it is worked on, so a stop loses no bound.
                node = self._open[0]
                children = [] if self._closes(node.bound, self.cost) else self._explore(node)
                if children:
                    heapq.heapreplace(self._open, children.pop())
                else:
                    self._closed = min(self._closed, node.bound)
                    heapq.heappop(self._open)
                for child in children:
                    heapq.heappush(self._open, child)
                if self._open and self._clock.expired and not self.proven:
                    return
        except StoppedError:
            pass
        except KeyboardInterrupt:
            self._clock.interrupted = True

    def _closes(self, bound: float, cost: float) -> bool:
        """Whether nothing with this bound can beat `cost` by more than the gap."""
        if cost == math.inf:
            return bound == math.inf
        return (
            bound
            >= cost
            - self._gap * abs(cost + self._constant)
            - ROUNDING * abs(self._constant)
            - self._noise
        )

    def _offer(self, plan: Plan | None) -> None:
        if plan is None or plan.cost >= self.cost:
            return
        if self._master is None or self._master.accepts(plan.reviews):
            self.best = plan

    def _cutoff(self, cost: float) -> float:
        return cost * (1 + ROUNDING) + self._noise

    def _explore(self, node: Node) -> list[Node]:
        """Raise the node's bound until it closes, or return its children."""
        self.nodes += 1
        own: Plan | None = None  # the node's best plan, whether the master accepts it or not
        consulted = self._master is None

        def target() -> float:
            return self.cost if own is None else min(self.cost, own.cost)

        for finding in self._relaxation.findings(
            node.domain, lambda: self._cutoff(target()), self._gap
        ):
            # A domain that was cut down to beat a rejected plan is too small for the children.
            if target() >= self.cost:
                node.domain = finding.domain
            if finding.plan is not None and finding.plan.cost < target():
                own = finding.plan
                self._offer(own)
            node.bound = max(node.bound, finding.bound)
            if not consulted and node.bound < math.inf:
                consulted = True
                self._consult(node, own)
            figures = self.cost + self._constant, self.bound + self._constant
            self._clock.report(*figures, f"node {self.nodes:,}")
            if self._closes(node.bound, target()):
                break
        if self._closes(node.bound, self.cost):
            return []
        if self._master is not None and own is not None and own.cost < self.cost:
            return self._steer(self._master, node, own)
        return list(self._split(node)) if self._relaxation.exhaustive else []

    def _consult(self, node: Node, own: Plan | None) -> None:
        """Take the master's bound for the node, and price the schedule that it proposes."""
        master, relaxation = self._master, self._relaxation
        assert master is not None
        if self.best is None and own is not None:
            near = master.nearest(own.reviews, node.fixed)
            if near is None:
                node.bound = math.inf
                return
            self._offer(relaxation.price(near))
        cutoff = self._cutoff(self.cost)
        bound, schedule = master.propose(relaxation.within(node.domain, cutoff))
        if schedule is not None:
            self._offer(relaxation.price(schedule))
        node.bound = max(node.bound, min(bound, cutoff))

    def _steer(self, master: "Master", node: Node, rejected: Plan) -> list[Node]:
        """Branch where the nearest schedule that the master accepts departs from `rejected`."""
        if self.nodes == 1:
            # Teach the relaxation what it can hold of the user's constraints, and try again.
            self._relaxation.max_reviews = master.most_reviews()
            domain = self._relaxation.within(node.domain, self._cutoff(self.cost))
            return [Node(node.bound, -1, master.supported(domain), node.fixed)]
        near = master.nearest(rejected.reviews, node.fixed)
        if near is None:
            node.bound = math.inf
            return []
        self._offer(self._relaxation.price(near))
        return list(self._on_review(node, min(set(near) ^ set(rejected.reviews))))

    def _split(self, node: Node) -> Iterator[Node]:
        """Branch on the most central open review, or else on the widest range of levels."""
        cycles, openings = node.domain.cycles, node.domain.openings
        horizon = len(openings) - 1
        skipped = np.zeros(horizon + 1, np.int64)  # differences of how many cycles pass over
        np.add.at(skipped, cycles["start"] + 1, 1)
        np.add.at(skipped, cycles["end"], -1)
        optional = skipped.cumsum() > 0
        optional[: np.flatnonzero(openings < math.inf).max(initial=0)] = True
        undecided = [t for t in np.unique(cycles["start"]).tolist() if optional[t]]
        if undecided:
            yield from self._on_review(node, undecided[len(undecided) // 2])
            return
        ranges = cycles["high"] - cycles["low"]
        if ranges.max(initial=0) > 0:
            start, _, low, high, *_ = cycles[ranges.argmax()].tolist()
            middle = (low + high) // 2
            for side, (a, b) in enumerate([(middle + 1, high), (low, middle)]):
                domain = node.domain.with_level(start, a, b)
                yield Node(node.bound, -2 * self.nodes - side, domain, node.fixed)
            return
        # One plan is left. If it fails, pricing raises a level and gives a plan of another node.
        self._offer(self._relaxation.price(cycles["start"].tolist(), cycles["low"].tolist()))
        node.bound = math.inf

    def _on_review(self, node: Node, period: int) -> Iterator[Node]:
        for review in (False, True):
            domain = node.domain.with_review(period, review)
            yield Node(node.bound, -2 * self.nodes - review, domain, {**node.fixed, period: review})
