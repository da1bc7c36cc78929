"""A supplier's items, solved one after another within its time, and the best plan for them all."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.incumbent import ROUNDING, Incumbent
from cpinv.core.results import relative_gap
from cpinv.suppliers.members import Found, Member
from propagators.numerics.arrays import Flags, Floats

PASS_SHARE = 0.25  # of the time that is left, for one pass over the items
STEP_SECONDS = 3e-4  # what a clock that counts work is charged between two looks at it
GREED = 4.0  # how many times its even share of a pass an item may take


def turns(clock: Clock, count: int, share: float = PASS_SHARE) -> Iterator[Clock]:
    """Yield a clock for each of `count` items, which together get this `share` of the time left.

    An item's clock has only part of what remains of that, so a hard item leaves time for the rest.
    """
    whole = clock.part(share)
    for left in range(count, 0, -1):
        yield whole.part(GREED / (left + GREED - 1))


def dates_of(reviews: Flags) -> Flags:
    """Mark the periods in which any item has a review. `reviews` is by period and item."""
    return np.asarray(reviews.any(axis=1))


class Group:
    """Solves a supplier's items in turn, and keeps the cheapest joint plan in `incumbent`.

    The incumbent has a plan for each item, and its cost includes that of their dates. Once one set
    of dates has been tried, the time runs out `reserve` seconds before the `clock` does.
    """

    def __init__(
        self, members: Sequence[Member], order_cost: float, gap: float, clock: Clock, reserve: float
    ) -> None:
        """Start with the plans that the items have alone as the incumbent."""
        self.members, self.order_cost, self.clock = members, order_cost, clock
        self._shorter = clock.shifted(-reserve)
        self.periods = max(member.reviewable for member in members)
        noise = math.fsum(member.noise for member in members)
        self.incumbent = Incumbent[list[Found]](max(gap, ROUNDING / 2), noise)
        self._offer([member.alone for member in members])
        self.solves = 0
        self._tried: dict[bytes, float] = {}  # sets of dates, with the gap that they were solved to

    @property
    def best(self) -> list[Found]:
        """Each item's part of the best joint plan."""
        assert self.incumbent.plan is not None
        return self.incumbent.plan

    @property
    def cost(self) -> float:
        """The cost of the best joint plan, with that of its dates."""
        return self.incumbent.cost

    @property
    def dates(self) -> Flags:
        """Marks the periods in which the best joint plan has a review."""
        return dates_of(self.reviews(self.best))

    def reviews(self, plans: Sequence[Found]) -> Flags:
        """Mark the reviews of these plans, in an array by period and item."""
        marks = np.zeros((self.periods, len(plans)), np.bool_)
        for item, found in enumerate(plans):
            marks[list(found.reviews), item] = True
        return marks

    def check_time(self) -> None:
        """Raise OutOfTimeError at the limit. It is called once for each small step of work."""
        self.clock.count(STEP_SECONDS)
        self.clock.check()

    def each(self) -> Iterator[tuple[int, Member, Clock]]:
        """Yield each item's index, the item, and the clock for its turn in one pass over them."""
        for item, turn in enumerate(turns(self.clock, len(self.members))):
            self.check_time()
            yield item, self.members[item], turn

    def under_shares(self, shares: Floats, closed: Flags, gap: float) -> list[Found]:
        """Solve each item to this `gap`, with its `shares` and no review on a `closed` date.

        `shares` is by period and item. An item without a bound pays no share and is not solved
        again: its plan alone is returned.
        """
        self.solves += len(self.members)
        return [
            member.solve(shares[:, item], closed, gap, turn) if member.has_bound else member.alone
            for item, member, turn in self.each()
        ]

    def has_tried(self, dates: Flags, gap: float = math.inf) -> bool:
        """Say whether the items have been planned on these dates, to this `gap` or a finer one."""
        return self._tried.get(dates.tobytes(), math.nan) <= gap

    def try_dates(self, dates: Flags, gap: float) -> bool:
        """Plan every item on these dates, and say whether that gives a new best plan.

        An item that they cannot serve adds the dates that it likes best.
        """
        if self.has_tried(dates, 10 * gap):
            return False
        self._tried[dates.tobytes()] = gap
        self.solves += len(self.members)
        closed, free, plans = ~dates, np.zeros(self.periods), []
        for _, member, turn in self.each():
            found = member.solve(free, closed, gap, turn)
            if found.plan is None:
                extra = np.where(closed, self.order_cost, 0.0)
                wish = member.solve(extra, np.zeros_like(closed), gap, turn)
                closed = closed & ~self.reviews([wish])[:, 0]
                found = member.solve(free, closed, gap, turn)
            if found.plan is None:
                return False
            plans.append(found)
        self.clock = self._shorter
        # An item's bound must hold for the dates that later items have added too.
        if (closed != ~dates).any():
            plans = [found._replace(bound=-math.inf) for found in plans]
        return self._offer(plans)

    def polish(self, gap: float, clock: Clock) -> None:
        """Solve each item again on the best dates, until its own `gap` is closed or time is up."""
        closed, free = ~self.dates, np.zeros(self.periods)
        for item, turn in enumerate(turns(clock, len(self.members), 0.5)):
            known, member = self.best[item], self.members[item]
            if member.has_bound and relative_gap(known.cost, known.bound) > gap and turn.remaining:
                found = member.solve(free, closed, gap, turn)
                better = found if found.cost < known.cost else known
                self.best[item] = better._replace(bound=max(known.bound, found.bound))
        self._offer(self.best)

    def _offer(self, plans: list[Found]) -> bool:
        """Offer these plans, one for each item, and say whether they are the new incumbent."""
        dates = {review for found in plans for review in found.reviews}
        cost = math.fsum(found.cost for found in plans) + self.order_cost * len(dates)
        return self.incumbent.offer(plans, cost)
