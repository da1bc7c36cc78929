"""What a planner reads off an item's plan: today's order, arrivals, safety stock and stock-outs."""

from typing import Any

from cpinv.catalogue.instances import Stocked
from cpinv.catalogue.plans import DatedReview, Stockout
from cpinv.core.results import TOLERANCE, Evaluation, as_json
from cpinv.core.reviews import quantity, round_to_packs
from cpinv.files.request import Item


def order_figures(result: Evaluation, instance: Stocked, item: Item) -> dict[str, Any]:
    """The `plan`, `order_now` and `runs_out` of an `ItemPlan`."""
    plan = tuple(
        DatedReview(
            review.period,
            as_json(review.level),
            item.date(review.period),
            as_json(result.periods[review.period - 1].expected_order),
            arrival_date(item, review.period + instance.lead_time),
            as_json(result.periods[review.period - 1].safety_stock),
            as_json(getattr(review, "reorder_point", None)),
        )
        for review in result.plan
    )
    order_now = None if result.cost is None else _first_order(plan, instance)
    return {"plan": plan, "order_now": order_now, "runs_out": _stockout(result, instance, item)}


def arrival_date(item: Item, period: int) -> str | None:
    """The first day of the period, where the forecast has dates."""
    return (item.first_days or item.dates)[period - 1] if item.dates else None


def _first_order(plan: tuple[DatedReview, ...], instance: Stocked) -> float:
    """Certain, since the position is known: stock, and what comes no later than this order."""
    if not plan or (first := plan[0]).period > 1:
        return 0
    if instance.model == "perishable":
        return round(first.expected_order)
    if first.reorder_point is not None and round(instance.position - first.reorder_point, 9) > 0:
        return 0
    lacking = round((first.level - instance.position) / instance.unit_size)
    return quantity(int(round_to_packs(lacking, *instance.lots)), instance.unit_size)


def _stockout(result: Evaluation, instance: Stocked, item: Item) -> Stockout | None:
    """Of the periods before an order can arrive, the first that is likelier to run out than not.
    Failing that, the worst of those that miss their target.
    """
    unbound = 0.0 if instance.fill_rate else 0.5  # under a shortage cost alone
    missed = [
        row
        for row, target in zip(result.periods[: instance.lead_time], instance.targets, strict=False)
        if row.service_level < (target or unbound) - TOLERANCE
        or row.fill_rate < (instance.fill_rate or 0) - TOLERANCE
    ]
    if not missed:
        return None
    worst = min(missed, key=lambda row: row.service_level)
    row = next((row for row in missed if row.service_level < 0.5), worst)
    return Stockout(row.period, item.date(row.period), 1 - float(row.service_level))
