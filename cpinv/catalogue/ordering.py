"""What a planner reads off an item's plan: today's order, arrivals, safety stock and stock-outs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import Review, quantity, round_to_packs, safety_stocks
from cpinv.files.request import Item

if TYPE_CHECKING:
    from cpinv.cycle.instance import CycleInstance


def add_order_figures(document: dict[str, Any], instance: Any, item: Item) -> None:
    """Into the result of a cycle or perishable `instance`, as a dict with its dates."""
    reviews, lead = document["plan"], getattr(instance, "lead_time", 0)
    starts = [review["period"] - 1 for review in reviews]
    for review, start in zip(reviews, starts, strict=True):
        if "safety_stock" not in document["periods"][start]:
            _add_safety_stocks(document, instance)
        review["arrival_date"] = arrival_date(item, start + lead + 1)
        review["safety_stock"] = document["periods"][start]["safety_stock"]
    if document.get("cost") is None:
        document["order_now"] = None
    elif starts[:1] != [0] or _waits(instance, reviews[0]):
        document["order_now"] = 0
    elif instance.model == "cycle":
        document["order_now"] = _first_order(instance, reviews[0]["level"])
    else:
        document["order_now"] = round(document["periods"][0]["expected_order"])
    document["runs_out"] = _stockout(document.get("periods", [])[:lead], instance)


def _add_safety_stocks(document: dict[str, Any], instance: Any) -> None:
    """A resume file of release 0.1 holds results without them, and without packs or minimums."""
    plan = [Review(row["period"], row["level"]) for row in document["plan"]]
    stocks = safety_stocks(plan, instance.demand.means, instance.lead_time, instance.open_orders)
    for review in plan:
        document["periods"][review.period - 1]["safety_stock"] = stocks[review.period - 1]


def arrival_date(item: Item, period: int) -> str | None:
    """The first day of the period, where the forecast has dates."""
    return (item.first_days or item.dates)[period - 1] if item.dates else None


def _waits(instance: "CycleInstance", row: Mapping[str, Any]) -> bool:
    return "reorder_point" in row and round(instance.position - row["reorder_point"], 9) > 0


def _first_order(instance: "CycleInstance", level: float) -> float:
    """Certain, since the position is known: stock, and what comes no later than this order."""
    lacking = round((level - instance.position) / instance.unit_size)
    return quantity(int(round_to_packs(lacking, *instance.lots)), instance.unit_size)


def _stockout(early: list[Mapping[str, Any]], instance: Any) -> dict[str, Any] | None:
    """Of the periods before an order can arrive, the first that is likelier to run out than not.
    Failing that, the worst of those that miss their target.
    """
    if not early:
        return None
    unbound = 0.0 if instance.fill_rate else 0.5  # under a shortage cost alone
    missed = [
        row
        for row, target in zip(early, instance.targets, strict=False)
        if row["service_level"] < (target or unbound) - TOLERANCE
        or row["fill_rate"] < (instance.fill_rate or 0) - TOLERANCE
    ]
    if not missed:
        return None
    worst = min(missed, key=lambda row: row["service_level"])
    row = next((row for row in missed if row["service_level"] < 0.5), worst)
    return {"period": row["period"], "date": row["date"], "probability": 1 - row["service_level"]}
