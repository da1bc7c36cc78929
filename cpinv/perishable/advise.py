"""What a perishable plan orders, given the stock by age."""

import math

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.lead_times import lot_words, on_their_way, review_in
from cpinv.core.results import Advice
from cpinv.core.reviews import Review, order_quantity, quantity
from cpinv.perishable.allowance import Allowance
from cpinv.perishable.instance import PerishableInstance, check_stock


def advise(
    instance: PerishableInstance,
    plan: tuple[Review, ...],
    stock: tuple[float, ...],
    in_transit: tuple[float, ...],
    period: int,
) -> Advice:
    """Return the order that the plan places in `period`, counted from 1, and the reason for it.

    `stock` goes by age, freshest first. Under a yq plan, old stock raises the level.
    """
    review, reason = review_in(plan, period, instance.periods)
    if not stock:
        raise InputError("stock is empty: give the stock on hand by age, even if it is 0")
    check_stock("stock", stock, instance)
    in_transit, notes = on_their_way(instance.lead_time, instance.open_orders, in_transit, period)
    position = quantity(round(math.fsum((*stock, *in_transit)), 9))
    level, order = None, 0.0
    if review is not None:
        level = _level(instance, review, stock)
        if level > review.level:
            reason += f", plus {level - review.level:,.15g} for stock that may expire unsold"
        minimum = instance.lots[1] if instance.lots[1] > 1 else 0
        order = order_quantity(level, position, instance.pack_size, minimum)
        counted = "stock plus orders on their way" if instance.lead_time or in_transit else "stock"
        reason += f", and {counted} is {position:,.15g}"
        reason += lot_words(order, level - position, instance.pack_size, instance.min_order)
    return Advice(
        model="perishable",
        period=period,
        order=quantity(order),
        position=position,
        level=level,
        reason=reason,
        warnings=(*instance.breaches(plan, level or 0), *notes),
    )


def _level(instance: PerishableInstance, review: Review, stock: tuple[float, ...]) -> float:
    """What the review orders up to: its own level, and any allowance for stock that may expire."""
    if (rule := Allowance.of(review, cache=1000)) is None:
        return review.level
    life = instance.shelf_life
    shelf = {life - 2 - age: np.array([max(0, units)]) for age, units in enumerate(stock)}
    return quantity(float(rule.levels(review.level, shelf, 0, 1)[0]))
