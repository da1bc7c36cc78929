"""The plan of one item of a catalogue, and that of one supplier."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from cpinv.catalogue.compact import CompactResult
from cpinv.catalogue.instances import Stocked, instance_of
from cpinv.core.notices import Notice, When
from cpinv.core.results import FORMAT, OPTIONAL, Status, as_json, restore
from cpinv.core.reviews import Review
from cpinv.files.request import Item


@dataclass(frozen=True, slots=True)
class DatedReview(Review):
    """`date` is an ISO date, or else the table's own label; None where that is just `period`."""

    date: str | None
    expected_order: float
    arrival_date: str | None = None
    safety_stock: float | None = None  # the level, less the mean demand that it covers
    reorder_point: float | None = None  # of a min-max row, whose safety stock is counted from it

    __setstate__ = restore  # opens the pickles of releases that had fewer fields


@dataclass(frozen=True)
class Stockout:
    """A period that stock and open orders do not cover, before any new order can arrive."""

    period: int
    date: str | None
    probability: float

    @property
    def is_likely(self) -> bool:
        return self.probability > 0.5

    def warning(self, dates: tuple[str, ...]) -> Notice:
        verb = "will run out" if self.is_likely else "may run out"
        chance = f"({self.probability:.0%} likely)" * (self.probability < 0.995)
        when = When([self.period]).text(dates)
        return Notice(f"{verb} {when}{{}}, before any order can arrive", chance)


@dataclass(frozen=True, kw_only=True, slots=True)
class ItemPlan:
    """One item of a catalogue, with its plan.

    Attributes:
        status: As in a `Result`, or `error` for bad input.
        plan: Its reviews, with their dates and safety stocks.
        reason: Why it has no plan.
        order_now: The quantity to order in the first period.
        runs_out: A stock-out that is in view before any order can arrive.
    """

    name: str
    status: Status | Literal["error"]
    model: str | None = None
    cost: float | None = None
    gap: float | None = None
    worst_service: float | None = None
    plan: tuple[DatedReview, ...] = ()
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    _item: Item = field(repr=False, compare=False)
    # A plan from a resume file or an old pickle keeps its result as it was saved: compressed JSON.
    _packed: bytes = field(default=b"", repr=False, compare=False)
    order_now: float | None = None  # in the first period; None without a plan
    runs_out: Stockout | None = None
    _result: CompactResult | None = field(default=None, repr=False, compare=False)
    # The periods that are not among its supplier's dates.
    _closed: tuple[int, ...] = field(default=(), repr=False, compare=False)

    __setstate__ = restore  # opens the pickles of releases that had fewer fields

    @property
    def supplier(self) -> str | None:
        return self._item.supplier

    @property
    def parameters(self) -> Mapping[str, Any]:
        """What the flags and tables gave this item. One that changes by period is an array."""
        return self._item.parameters

    @property
    def periods(self) -> int:
        return self._item.periods

    @property
    def spread_factor(self) -> float | None:
        """By which a history has scaled the spread of the forecast."""
        return self._item.calibration.factor if self._item.calibration else None

    @property
    def past_errors(self) -> int | None:
        """How many of the item's own errors are behind its `spread_factor`."""
        return self._item.calibration.errors if self._item.calibration else None

    @property
    def packs(self) -> int | None:
        """How many packs `order_now` is, for an item that comes in packs."""
        size = self._item.parameters.get("pack_size")
        return round(self.order_now / size) if size and self.order_now is not None else None

    @property
    def has_plan(self) -> bool:
        return self.status not in ("infeasible", "unknown", "error")

    @property
    def dates(self) -> tuple[str, ...]:
        """The date of every period, unless periods are only numbered."""
        return self._item.dates

    @property
    def instance(self) -> Stocked:
        """The problem that was solved, for `simulate`, `advise` or a `solve` of your own."""
        return instance_of(self._item, self._closed)

    def to_json(self) -> bytes:
        if self._packed:
            return zlib.decompress(self._packed)
        return json.dumps(self.to_dict(), allow_nan=False).encode()

    def to_dict(self) -> dict[str, Any]:
        """The whole result as `solve` gives it, with dates and without `seconds`."""
        if self._packed:
            return dict(json.loads(self.to_json()))
        if self._result is not None:
            return self._with_own_figures(self._result.to_dict())
        head = {"format": FORMAT, "name": self.name, "status": self.status, "reason": self.reason}
        nothing: dict[str, Any] = {"cost": None, "plan": [], "order_now": None, "runs_out": None}
        return head | nothing | {"warnings": as_json(self.warnings)}

    def _with_own_figures(self, result: dict[str, Any]) -> dict[str, Any]:
        """Add to a model's `result` what only a catalogue knows, such as the dates."""
        result.pop("seconds", None)  # so that the same input gives the same bytes
        result["warnings"] = as_json(self.warnings)
        if self.spread_factor is not None:
            result |= {"spread_factor": self.spread_factor, "past_errors": self.past_errors}
        if self.reason is not None:
            result["reason"] = self.reason
        for row in result["periods"]:
            row["date"] = self._item.date(row["period"])
        for row, review in zip(result["plan"], self.plan, strict=True):
            row |= {"date": review.date, "arrival_date": review.arrival_date}
            row["safety_stock"] = review.safety_stock
            result["periods"][review.period - 1]["safety_stock"] = review.safety_stock
        return result | {"order_now": self.order_now, "runs_out": as_json(self.runs_out)}


@dataclass(frozen=True, kw_only=True)
class SupplierPlan:
    """The order dates that a supplier's items share, and what is proven about their joint plan.

    Attributes:
        status: `optimal` if no other dates and levels cost less, and otherwise `feasible`.
        reason: Says that time ran out, or names the items that can have no proof.
        items: Those of its items that have a plan. The figures here are for these.
        order_cost: Paid once for each of the `periods`.
        dates: Those periods' dates, where the forecast has dates.
        cost: The items' expected costs and the supplier's own.
        lower_bound: No dates and levels cost less. Like `gap`, it is None only where `reason`
            reports a fault in the bound.
        cost_apart: What the items would cost if each were planned alone, and every date were paid.
    """

    name: str
    status: Status
    reason: str | None = field(default=None, metadata=OPTIONAL)
    cost: float
    lower_bound: float | None
    gap: float | None
    cost_apart: float
    order_cost: float
    periods: tuple[int, ...]
    dates: tuple[str, ...]
    items: tuple[str, ...]

    @property
    def shared_cost(self) -> float:
        return self.order_cost * len(self.periods)

    @property
    def saving(self) -> float:
        """Over planning apart."""
        return self.cost_apart - self.cost

    def to_dict(self) -> dict[str, Any]:
        return {**as_json(self), "shared_cost": self.shared_cost, "saving": self.saving}
