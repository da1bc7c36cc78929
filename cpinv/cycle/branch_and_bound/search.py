"""Branch and bound over the schedule and the levels together.

A node is a set of plans, held as a `Domain`. The relaxation bounds the node's cost, and finds its
best plan under the rules. Most instances end at the first node, because the two meet.

Where the user has added constraints, CP-SAT is the *master*: it bounds the node too and proposes a
schedule, and a plan counts only if CP-SAT accepts it. A node that stays open is split in two, on
whether some period has a review or on the range of some level.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.incumbent import Incumbent
from cpinv.cycle.branch_and_bound.relaxation import Relaxation
from propagators.cycle.domain import Domain
from propagators.cycle.pricing import Plan
from propagators.cycle.workspace import StoppedError

if TYPE_CHECKING:
    from cpinv.cycle.branch_and_bound.master import Master

SUM_ERROR = 1e-10  # the relative error that sums of floats may carry

Report = Callable[[float, float, str], object]  # takes the best cost, the bound and a note


@dataclass(order=True)
class Node:
    """A set of plans that is still to be searched. Nodes sort by their bound."""

    bound: float  # on its plans that cost no more than the incumbent; infinite if it has none
    serial: int  # of two equal bounds, the newer node goes first
    domain: Domain = field(compare=False)
    fixed: Mapping[int, bool] = field(compare=False)  # the periods branched on: review or not


class Search:
    """A best-first search. After `run`, `incumbent` has the cheapest plan found and the bound.

    The incumbent's cost and bound include the problem's `constant`. Those of plans and nodes leave
    it out, as the kernels do.

    No node's bound is cut down to the incumbent's cost. The incumbent is itself a plan of some
    node, so the least of the nodes' bounds lies above its cost only if a bound is wrong.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        clock: Clock,
        gap: float,
        master: "Master | None" = None,
        report: Report | None = None,
    ) -> None:
        self._relaxation, self._clock, self._master = relaxation, clock, master
        self._report, problem = report or clock.report, relaxation.problem
        self._constant = problem.constant
        self._noise = 1e-11 * (float(problem.periods["holding_before"][-1]) + problem.unit_cost)
        self.incumbent = Incumbent[Plan](gap, self._noise + SUM_ERROR * abs(self._constant))
        self._open = [Node(0.0, 0, relaxation.root(), {})]
        self._closed = math.inf  # the least bound among closed nodes
        self.nodes = 0

    def run(self) -> Incumbent[Plan]:
        """Search until the gap is closed, time is up or Ctrl-C comes. Returns the incumbent."""
        with suppress(StoppedError), self._clock.interruptible():
            while self._open:
                # The node stays in the queue while it is worked on, so a stop loses no bound.
                node = self._open[0]
                children = [] if self._closes(node.bound) else self._explore(node)
                if children:
                    heapq.heapreplace(self._open, children.pop())
                else:
                    self._closed = min(self._closed, node.bound)
                    heapq.heappop(self._open)
                for child in children:
                    heapq.heappush(self._open, child)
                if self._clock.expired:
                    break
        self.incumbent.raise_bound(self._bound())
        return self.incumbent

    def offer(self, plan: Plan | None) -> None:
        """Make this plan the incumbent if it is cheaper, and the master has nothing against it."""
        if plan is None or plan.cost + self._constant >= self.incumbent.cost:
            return
        if self._master is None or self._master.accepts(plan.reviews):
            self.incumbent.offer(plan, plan.cost + self._constant)

    def _bound(self) -> float:
        """The least bound of any node. That of the first in the heap may have risen since it was
        put there, and the next least is then one of the two behind it."""
        return min([self._closed, *(node.bound for node in self._open[:3])]) + self._constant

    def _closes(self, bound: float) -> bool:
        """Whether no plan with this bound can beat the incumbent by more than the gap."""
        return self.incumbent.closed_by(bound + self._constant)

    def _cutoff(self, *others: Plan | None) -> float:
        """The cost above which a plan cannot beat the incumbent, or one of these other plans."""
        costs = (plan.cost for plan in (self.incumbent.plan, *others) if plan is not None)
        return min(costs, default=math.inf) * (1 + SUM_ERROR) + self._noise

    def _explore(self, node: Node) -> list[Node]:
        """Raise the node's bound until it closes, or else return its children."""
        self.nodes += 1
        incumbent, consulted = self.incumbent, self._master is None
        # The node's best plan, whether the master accepts it or not.
        own = Incumbent[Plan](incumbent.gap, incumbent.noise)
        findings = self._relaxation.findings(
            node.domain, lambda: self._cutoff(own.plan), incumbent.gap
        )
        for finding in findings:
            if own.cost < incumbent.cost:
                # Plans were filtered against one that the master rejects. So the bound says only
                # that the others cost more than that one, and the children need the domain whole.
                node.bound = max(node.bound, min(finding.bound, self._cutoff(own.plan)))
            else:
                node.bound, node.domain = max(node.bound, finding.bound), finding.domain
            if finding.plan is not None:
                own.offer(finding.plan, finding.plan.cost + self._constant)
                self.offer(finding.plan)
            if not consulted and node.bound < math.inf:
                consulted = True
                self._consult(node, own.plan)
            incumbent.raise_bound(self._bound())
            self._report(incumbent.cost, incumbent.checked_bound, f"node {self.nodes:,}")
            if self._closes(node.bound) or own.closed_by(node.bound + self._constant):
                break
        if self._closes(node.bound):
            return []
        if self._master is not None and own.plan is not None and own.cost < incumbent.cost:
            return self._branch_by_master(self._master, node, own.plan)
        return list(self._split(node)) if self._relaxation.exhaustive else []

    def _consult(self, node: Node, own: Plan | None) -> None:
        """Take the master's bound for the node, and price the schedule that it proposes."""
        master, relaxation = self._master, self._relaxation
        assert master is not None
        if self.incumbent.plan is None and own is not None:
            near = master.nearest(own.reviews, node.fixed)
            if near is None:  # the user's constraints leave the node no schedule
                node.bound = math.inf
                return
            self.offer(relaxation.price(near))
        bound, schedule = master.propose(relaxation.within(node.domain, self._cutoff()))
        if schedule is not None:
            self.offer(relaxation.price(schedule))
        node.bound = max(node.bound, bound)

    def _branch_by_master(self, master: "Master", node: Node, rejected: Plan) -> list[Node]:
        """Branch where the nearest schedule that the master accepts departs from `rejected`."""
        if self.nodes == 1:
            # Teach the relaxation what it can hold of the user's constraints, and try again.
            self._relaxation.max_reviews = master.most_reviews()
            domain = self._relaxation.within(node.domain, self._cutoff())
            return [Node(node.bound, -1, master.supported(domain), node.fixed)]
        near = master.nearest(rejected.reviews, node.fixed)
        if near is None:  # the user's constraints leave the node no schedule
            node.bound = math.inf
            return []
        self.offer(self._relaxation.price(near))
        return list(self._split_on_review(node, min(set(near) ^ set(rejected.reviews))))

    def _split(self, node: Node) -> Iterator[Node]:
        """Branch on the most central undecided review, or else on the widest range of levels."""
        cycles, openings = node.domain.cycles, node.domain.openings
        horizon = len(openings) - 1
        skipped = np.zeros(horizon + 1, np.int64)  # differences of how many cycles pass over
        np.add.at(skipped, cycles["start"] + 1, 1)
        np.add.at(skipped, cycles["end"], -1)
        optional = skipped.cumsum() > 0
        optional[: np.flatnonzero(openings < math.inf).max(initial=0)] = True
        undecided = [t for t in np.unique(cycles["start"]).tolist() if optional[t]]
        if undecided:
            yield from self._split_on_review(node, undecided[len(undecided) // 2])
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
        # Either way the node has nothing cheaper than the incumbent, once that plan is offered.
        plan = self._relaxation.price(cycles["start"].tolist(), cycles["low"].tolist())
        self.offer(plan)
        node.bound = plan.cost if plan is not None and self._closes(plan.cost) else math.inf

    def _split_on_review(self, node: Node, period: int) -> Iterator[Node]:
        """The node's plans without a review in this period, and those with one."""
        for review in (False, True):
            domain = node.domain.with_review(period, review)
            yield Node(node.bound, -2 * self.nodes - review, domain, {**node.fixed, period: review})
