"""What a cycle plan orders in a given state."""

import math

from cpinv.core.errors import InputError
from cpinv.core.lead_times import lot_words, on_their_way, review_in
from cpinv.core.results import Advice
from cpinv.core.reviews import Review, order_quantity, quantity
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.min_max_rows import MinMax


def advise(
    instance: CycleInstance,
    plan: tuple[Review, ...],
    stock: tuple[float, ...],
    in_transit: tuple[float, ...],
    period: int,
) -> Advice:
    """Return the order that the plan places in `period`, counted from 1, and the reason for it.

    The entries of `stock` and `in_transit` add up to the inventory position.
    """
    row, reason = review_in(plan, period, instance.periods)
    if not stock:
        raise InputError("stock is empty: give the stock on hand, even if it is 0")
    in_transit, notes = on_their_way(instance.lead_time, instance.open_orders, in_transit, period)
    warnings = (*instance.breaches(plan), *notes)
    if len(stock) > 1:  # perhaps 1,200 was meant as one number
        total = math.fsum(stock)
        warnings += (f"stock has {len(stock):,} entries, which are added up to {total:.15g}",)
    position = quantity(round(math.fsum((*stock, *in_transit)), 9))
    level = None if row is None else row.level
    point = row.reorder_point if isinstance(row, MinMax) else None
    order = 0.0
    if point is not None and position > point:
        reason = (
            f"stock plus orders on their way is {position:,.15g}, "
            f"above the reorder point of {point:,.15g} in period {period}"
        )
    elif level is not None:
        order = order_quantity(level, position, instance.pack_size, _minimum(instance))
        reason += f", and stock plus orders on their way is {position:,.15g}"
        reason += lot_words(order, level - position, instance.pack_size, instance.min_order)
        if point is not None:
            reason += f"; the reorder point is {point:,.15g}"
    return Advice(
        model="cycle",
        period=period,
        order=quantity(order),
        position=position,
        level=level,
        reorder_point=point,
        reason=reason,
        warnings=warnings,
    )


def _minimum(instance: CycleInstance) -> float:
    """Return the minimum order, rounded up to whole steps and packs as when the plan was priced.

    A minimum of one step or less never bound there, so it is left as it was given.
    """
    least = instance.lots[1]
    return quantity(least, instance.unit_size) if least > 1 else instance.min_order
