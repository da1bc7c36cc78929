"""Branch and bound over a supplier's order dates.

The bound. Share each date's order cost among the items in any way. A joint plan pays for a date in
full if any item reviews on it, which is no less than the shares of those that do. So it costs at
least the sum of what each item pays at best when its shares are added to its own order costs.

A node closes some dates, so that no item may review on them, and buys others. A bought date is paid
for once and is free to the items. A plan that does not use it is in the node that closes it.
"""

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from cpinv.core.clock import OutOfTimeError
from cpinv.core.results import relative_gap
from cpinv.suppliers.group import Group, dates_of
from cpinv.suppliers.guide import Guide
from cpinv.suppliers.shares import ascent, shared_out
from propagators.numerics.arrays import Flags, Floats

NEAR = 1e-3  # the gap within which a search may give up
GAIN = 0.2  # unless it closes this share of the gap
PATIENCE_PASSES, PATIENCE_PERIODS = 4, 7200  # within so many passes, or solves of so many periods
STEP_GAIN = 0.04  # of a node's gap: a step that closes less has gained nothing
ROOT_STEPS, NODE_STEPS = 8, 2  # such steps in a row, before a node is split
LESSONS = 12  # the most rounds in which the estimates choose the shares
ITEM_GAP = 0.03  # of the whole gap: what the items' own solves may leave open
MOMENTUM = 0.5


class _EnoughError(Exception):
    """The search is near enough, and no longer gaining."""


@dataclass(order=True)
class Node:
    """The joint plans that use no `closed` date and every `bought` one. Nodes sort by bound."""

    bound: float
    serial: int
    closed: Flags = field(compare=False)
    bought: Flags = field(compare=False)
    shares: Floats = field(compare=False)  # the best so far, by period and item
    value: float = field(compare=False, default=-math.inf)  # of the items' plans under them


class Search:
    """A best-first search over dates. It leaves the best plan in the group's incumbent.

    After `run`, no plan costs less than `bound`. A `patient` search never gives up early.
    """

    def __init__(self, group: Group, patient: bool) -> None:
        """Start with one node, in which no date is closed or bought."""
        self._group, self._patient = group, patient
        self._closes = group.incumbent.closed_by
        self._paying = np.array([member.has_bound for member in group.members])
        self._provable = not any(member.obstacle for member in group.members)
        none = np.zeros(group.periods, np.bool_)
        # Without any shares, the items' bounds are those that they have alone.
        apart = math.fsum(member.alone.bound for member in group.members)
        self._open = [Node(apart, 0, none, none, np.zeros(0))]
        self._ended = math.inf  # the least bound among the nodes that are done with
        self._last_gain = math.inf, 0  # the gap then, and the count of solves

    @property
    def bound(self) -> float:
        """The least bound of any node, whether it is open or done with.

        The best plan belongs to some node, so this is above its cost only if a bound is wrong. The
        first node's bound may have risen in the heap, and the next least is one of the two behind
        it.
        """
        return min([self._ended, *(node.bound for node in self._open[:3])])

    def run(self) -> None:
        """Search until no node is left, time is up, or a small gap has stopped closing."""
        with suppress(OutOfTimeError, _EnoughError):
            if not self._closes(self.bound):
                self._learn(self._open[0])
            while self._open:
                node = self._open[0]  # it stays there meanwhile, so a stop loses no bound
                children = self._explore(node)
                heapq.heappop(self._open)
                if not children:
                    self._ended = min(self._ended, node.bound)
                for child in children:
                    heapq.heappush(self._open, child)

    def _item_gap(self, node: Node) -> float:
        """Return the gap to solve each item to, which narrows with the gap at this node."""
        gap = relative_gap(self._group.cost, max(node.bound, node.value))
        return max(self._group.incumbent.gap / 4, ITEM_GAP * min(gap, 0.01))

    def _learn(self, root: Node) -> None:
        """Take dates and shares from the estimates, which the exact solves then correct."""
        group, guide = self._group, Guide(self._group, self._paying)
        self._scales, idle = guide.scales, 0
        for _ in range(LESSONS):
            before = group.cost - root.value
            group.try_dates(guide.dates(), self._item_gap(root))
            self._price(root, guide.shares)
            idle = 0 if group.cost - root.value < (1 - STEP_GAIN) * before else idle + 1
            if self._closes(root.bound):
                return
            if idle == 2 or self._closes(root.value):
                break
            guide.learn()
        while any(group.try_dates(dates, self._item_gap(root)) for dates in guide.nearby()):
            guide.learn()

    def _price(self, node: Node, shares: Floats) -> tuple[float, Flags]:
        """Solve every item under these shares, and raise the node's bound by the result.

        Returns the cost of the items' plans and the bought dates, which is the bound if all are
        proven, and the reviews of the items that pay shares.
        """
        group = self._group
        plans = group.under_shares(shares, node.closed, self._item_gap(node))
        bought = group.order_cost * int(node.bought.sum())
        node.bound = max(node.bound, bought + math.fsum(found.bound for found in plans))
        value = bought + math.fsum(found.cost for found in plans)
        if node.value < value < math.inf or not len(node.shares):
            node.shares, node.value = shares, value if value < math.inf else node.value
        return value, group.reviews(plans) & self._paying

    def _explore(self, node: Node) -> list[Node]:
        """Raise the node's bound by subgradient steps until it closes, or return its children."""
        group, is_root = self._group, node.serial == 0
        if self._closes(node.bound) or not self._paying.all():
            return []
        free = ~node.closed & ~node.bought
        shares, direction = node.shares, np.zeros_like(node.shares)
        length, idle, steps = 0.3 if is_root else 1.0, 0, 0
        paid = np.zeros(group.periods)  # how much of each date the items have paid, on average
        while idle < (ROOT_STEPS if is_root else NODE_STEPS):
            self._check_gain()
            best = node.value
            value, reviews = self._price(node, shares)
            if self._closes(node.bound):
                return []
            steps += 1
            paid += ((shares * reviews).sum(axis=1) / group.order_cost - paid) / min(steps, 4)
            rise = ascent(shares, reviews, self._scales) * free[:, None]
            if not rise.any():  # the items agree, so their dates are the node's best
                group.try_dates(dates_of(reviews), self._item_gap(node))
            gained = node.value - best > STEP_GAIN * (group.cost - node.value)
            idle = 0 if gained and node.value < group.cost else idle + 1
            length *= 1.1 if value >= best else 0.8
            direction = rise + MOMENTUM * direction
            if value < group.cost and (size := float((direction**2 * self._scales).sum())) > 1e-12:
                moves = length * (group.cost - value) / size * direction * self._scales
                shares = shares.copy()
                for period in np.flatnonzero(moves.any(axis=1)):
                    wishes = shares[period] + moves[period]
                    shares[period] = shared_out(wishes, self._scales, group.order_cost)
        group.try_dates(node.bought | (paid > 0.5), self._item_gap(node))
        if not self._provable or self._closes(node.bound) or not free.any():
            return []
        return self._split(node, int(np.where(free, abs(paid - 0.5), np.inf).argmin()))

    def _split(self, node: Node, period: int) -> list[Node]:
        """Return the node's two children: one closes this date, and the other buys it."""
        date, serial = np.arange(self._group.periods) == period, -2 * self._group.solves
        shares = node.shares * ~date[:, None]
        return [
            Node(node.bound, serial, node.closed | date, node.bought, shares),
            Node(node.bound, serial - 1, node.closed, node.bought | date, shares),
        ]

    def _check_gain(self) -> None:
        """Raise _EnoughError if the gap is small and has hardly closed for many solves."""
        group, (before, solves) = self._group, self._last_gain
        gap = relative_gap(group.cost, self.bound)
        patience = max(PATIENCE_PERIODS / group.periods, PATIENCE_PASSES * len(group.members))
        if gap < (1 - GAIN) * before:
            self._last_gain = gap, group.solves
        elif not self._patient and gap <= NEAR and group.solves > solves + patience:
            raise _EnoughError
