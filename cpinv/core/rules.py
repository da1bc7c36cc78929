"""The `[rules]` table: which review schedules and levels a planner allows.

A cycle runs from one review to the next. Methods that take indices count periods from 0, and
`reviewable` is the number of periods in which an order can still arrive in time.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from cpinv.core.errors import listed
from cpinv.core.fields import NonNegative, Section, whole
from cpinv.core.notices import KeyName, joined

Periods = Annotated[tuple[int, ...], whole(1).each("entry")]
Length = Annotated[int, whole(1)]


class Rules(Section):
    """Limits on reviews and levels."""

    no_order_in: Periods = Field((), description="Periods that cannot be reviews")
    order_in: Periods = Field((), description="Periods that must be reviews")
    max_orders: Annotated[int, whole(0)] | None = Field(None, description="The most reviews")
    max_level: NonNegative | None = Field(None, description="The highest order-up-to level")
    min_cycle: Length | None = Field(None, description="The fewest periods between two reviews")
    max_cycle: Length | None = Field(None, description="The most periods without a new review")

    def in_use(self) -> list[str]:
        return [key for key, value in self if value is not None and value != ()]

    def named(self) -> str:
        """The rules in use for a message, such as 'rules.max_orders and rules.min_cycle'."""
        return joined((KeyName(f"rules.{key}") for key in self.in_use()), " and ")

    def check_periods(self, periods: int) -> None:
        """Raise ValueError if a rule names a period past the horizon."""
        for key in ("no_order_in", "order_in"):
            last = max(getattr(self, key), default=0)
            if last > periods:
                raise ValueError(f"rules.{key} has period {last}: use periods 1 to {periods}")

    def first_reviews(self, reviewable: int) -> list[int]:
        """Indices at which the first review may fall; `reviewable` stands for none at all."""
        latest = min((*(p - 1 for p in self.order_in), self.max_cycle or reviewable, reviewable))
        closed = set(self.no_order_in)
        return [t for t in range(latest + 1) if t == reviewable or t + 1 not in closed]

    def cycle_ends(self, start: int, reviewable: int) -> list[int]:
        """Indices of the reviews that may follow one at `start`; `reviewable` ends the plan."""
        closed = set(self.no_order_in)
        if start + 1 in closed:
            return []
        forced = (p - 1 for p in self.order_in if p - 1 > start)
        latest = min((*forced, start + (self.max_cycle or reviewable), reviewable))
        return [
            end
            for end in range(start + 1, latest + 1)
            if end == reviewable or (end - start >= (self.min_cycle or 1) and end + 1 not in closed)
        ]

    def breaches(
        self, reviews: Sequence[int], levels: Sequence[float], reviewable: int
    ) -> Iterator[str]:
        """How a plan with reviews in these periods, counted from 1, breaks the rules."""
        if closed := sorted(set(reviews) & set(self.no_order_in)):
            yield f"the plan breaks rules.no_order_in: it reviews in {listed(closed)}"
        if missed := sorted(set(self.order_in) - set(reviews)):
            yield f"the plan breaks rules.order_in: it has no review in {listed(missed)}"
        if self.max_orders is not None and len(reviews) > self.max_orders:
            yield f"the plan breaks rules.max_orders: it has {len(reviews)} reviews"
        if self.max_level is not None and max(levels, default=0) > self.max_level:
            yield f"the plan breaks rules.max_level: it has a level of {max(levels):g}"
        if short := [a for a, b in pairwise(reviews) if b - a < (self.min_cycle or 1)]:
            yield f"the plan breaks rules.min_cycle after {listed(short)}"
        marks = [1, *reviews, reviewable + 1]
        if long := [a for a, b in pairwise(marks) if b - a > (self.max_cycle or reviewable)]:
            yield f"the plan breaks rules.max_cycle from {listed(long)}"
