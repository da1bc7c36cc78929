"""What a lead time and open orders ask of an instance, of a plan of reviews and of advice."""

import math
from collections.abc import Sequence

from cpinv.core.errors import InputError
from cpinv.core.reviews import Review


def check_lead_time(lead_time: int, open_orders: Sequence[float], periods: int) -> None:
    """Raise ValueError unless an order, and every open one, can arrive within the horizon."""
    if lead_time >= periods:
        raise ValueError(
            f"lead_time is {lead_time}, so no order arrives within the {periods} "
            "periods of demand: forecast further ahead"
        )
    for period, due in enumerate(open_orders, 1):
        if due and period > periods:
            raise ValueError(
                f"open_orders has {due:g} due in period {period}, after the last period of "
                f"demand: use periods 1 to {periods}, or forecast further ahead"
            )


def check_arrivals(plan: Sequence[Review], lead_time: int, periods: int) -> None:
    if plan and plan[-1].period > periods - lead_time:
        raise InputError(
            f"the plan reviews in period {plan[-1].period}, but with a lead_time of "
            f"{lead_time} that order arrives after the last period: "
            f"review by period {periods - lead_time}"
        )


def on_their_way(
    lead_time: int, open_orders: Sequence[float], in_transit: tuple[float, ...], period: int
) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """The orders that count in the position at a review, and a warning of what was assumed."""
    if any(in_transit) and not lead_time:
        raise InputError(
            "in_transit cannot be used with a lead_time of 0, where orders arrive at once: "
            "add it to stock, or set lead_time"
        )
    if not any(open_orders[lead_time:]):
        missing = "in_transit was not given, so no order is taken to be on its way"
        return in_transit, (missing,) if lead_time and not in_transit else ()
    last = period + lead_time
    due, later = math.fsum(open_orders[period - 1 : last]), math.fsum(open_orders[last:])
    if not in_transit and (due or lead_time):
        return (due,), (
            f"in_transit was not given, so only the {due:,.15g} of open_orders due by period "
            f"{last} are taken to be on their way, and not yet in stock",
        )
    if in_transit and (due or later):
        return in_transit, (
            f"stock and in_transit are taken to be all that is due by period {last}: they should "
            f"hold the {due:,.15g} of open_orders due by then, and not the {later:,.15g} due later",
        )
    return in_transit, ()


def review_in(plan: Sequence[Review], period: int, periods: int) -> tuple[Review | None, str]:
    """The plan's review in `period`, if it has one, and the words with which advice says so."""
    if period > periods:
        raise InputError(f"period is {period}: use one from 1 to {periods}")
    review = next((review for review in plan if review.period >= period), None)
    if review is None or review.period > period:
        later = "none is left" if review is None else f"the next is in period {review.period}"
        return None, f"period {period} has no review, and {later}"
    return review, f"the level in period {period} is {review.level:,.15g}"


def lot_words(order: float, shortfall: float, pack_size: float | None, min_order: float) -> str:
    """The clause that says what raised an `order` above the `shortfall`, if anything did."""
    if order <= max(0, shortfall) + 1e-9:
        return ""
    minimum = [f"the minimum of {min_order:,.15g}"] * (shortfall < min_order)
    packs = [f"whole packs of {pack_size:,.15g}"] if pack_size else []
    return f"; the shortfall is raised to {' and '.join(minimum + packs) or 'whole steps'}"
