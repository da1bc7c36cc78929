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
    """A clock for each item of a pass, so that a hard one leaves time for the rest."""
    whole = clock.part(share)
    for left in range(count, 0, -1):
        yield whole.part(GREED / (left + GREED - 1))


def dates_of(reviews: Flags) -> Flags:
    return np.asarray(reviews.any(axis=1))


class Group:
    """The `incumbent` has a plan for each item, and its cost includes that of their dates.

    Once one set of dates has been tried, the time runs out `reserve` seconds before the `clock`.
    """

    def __init__(
        self, members: Sequence[Member], order_cost: float, gap: float, clock: Clock, reserve: float
    ) -> None:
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
        assert self.incumbent.plan is not None
        return self.incumbent.plan

    @property
    def cost(self) -> float:
        return self.incumbent.cost

    @property
    def dates(self) -> Flags:
        return dates_of(self.reviews(self.best))

    def reviews(self, plans: Sequence[Found]) -> Flags:
        """By period and item."""
        marks = np.zeros((self.periods, len(plans)), np.bool_)
        for item, found in enumerate(plans):
            marks[list(found.reviews), item] = True
        return marks

    def check_time(self) -> None:
        """Raise OutOfTimeError at the limit. It is called once for each small step of work."""
        self.clock.count(STEP_SECONDS)
        self.clock.check()

    def each(self) -> Iterator[tuple[int, Member, Clock]]:
        for item, turn in enumerate(turns(self.clock, len(self.members))):
            self.check_time()
            yield item, self.members[item], turn

    def under_shares(self, shares: Floats, closed: Flags, gap: float) -> list[Found]:
        """An item without a bound pays no share, and stands with its plan alone."""
        self.solves += len(self.members)
        return [
            member.solve(shares[:, item], closed, gap, turn) if member.has_bound else member.alone
            for item, member, turn in self.each()
        ]

    def has_tried(self, dates: Flags, gap: float = math.inf) -> bool:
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
        """Prove each item's plan on the best dates, as far as time allows."""
        closed, free = ~self.dates, np.zeros(self.periods)
        for item, turn in enumerate(turns(clock, len(self.members), 0.5)):
            known, member = self.best[item], self.members[item]
            if member.has_bound and relative_gap(known.cost, known.bound) > gap and turn.remaining:
                found = member.solve(free, closed, gap, turn)
                better = found if found.cost < known.cost else known
                self.best[item] = better._replace(bound=max(known.bound, found.bound))
        self._offer(self.best)

    def _offer(self, plans: list[Found]) -> bool:
        dates = {review for found in plans for review in found.reviews}
        cost = math.fsum(found.cost for found in plans) + self.order_cost * len(dates)
        return self.incumbent.offer(plans, cost)
