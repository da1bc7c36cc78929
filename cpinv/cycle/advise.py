"""What a cycle plan orders in a given state."""

import math

from cpinv.core.errors import InputError
from cpinv.core.results import Advice
from cpinv.core.reviews import Review, quantity
from cpinv.cycle.instance import CycleInstance


def advise(
    instance: CycleInstance,
    plan: tuple[Review, ...],
    stock: tuple[float, ...],
    in_transit: tuple[float, ...],
    period: int,
) -> Advice:
    if period > instance.periods:
        raise InputError(f"period is {period}: use one from 1 to {instance.periods}")
    if not stock:
        raise InputError("stock is empty: give the stock on hand, even if it is 0")
    periods, levels = [review.period for review in plan], [review.level for review in plan]
    warnings = tuple(instance.rules.breaches(periods, levels, instance.reviewable))
    if any(in_transit) and not instance.lead_time:
        raise InputError(
            "in_transit cannot be used with a lead_time of 0, where orders arrive at once: "
            "add it to stock, or set lead_time"
        )
    if instance.lead_time and not in_transit:
        warnings += ("in_transit was not given, so no order is taken to be on its way",)
    if len(stock) > 1:  # perhaps 1,200 was meant as one number
        total = math.fsum(stock)
        warnings += (f"stock has {len(stock):,} entries, which are added up to {total:.15g}",)
    position = quantity(round(math.fsum((*stock, *in_transit)), 9))
    level = next((review.level for review in plan if review.period == period), None)
    if level is None:
        later = next((review.period for review in plan if review.period > period), None)
        order = 0.0
        reason = f"period {period} has no review, and " + (
            "none is left" if later is None else f"the next is in period {later}"
        )
    else:
        order = max(0, round(level - position, 9))
        reason = (
            f"the level in period {period} is {level:,.15g}, "
            f"and stock plus orders on their way is {position:,.15g}"
        )
    return Advice(
        model="cycle",
        period=period,
        order=quantity(order),
        position=position,
        level=level,
        reason=reason,
        warnings=warnings,
    )
