"""What a perishable plan orders, given the stock by age."""

import math

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.results import Advice
from cpinv.core.reviews import Review, quantity
from cpinv.perishable.allowance import Allowance
from cpinv.perishable.instance import PerishableInstance, check_stock


def advise(
    instance: PerishableInstance,
    plan: tuple[Review, ...],
    stock: tuple[float, ...],
    in_transit: tuple[float, ...],
    period: int,
) -> Advice:
    _check(instance, stock, in_transit, period)
    position = quantity(round(math.fsum(stock), 9))
    level, reason = _level(instance, plan, stock, period)
    periods, levels = [review.period for review in plan], [review.level for review in plan]
    return Advice(
        model="perishable",
        period=period,
        order=0 if level is None else quantity(max(0, round(level - position, 9))),
        position=position,
        level=level,
        reason=reason if level is None else f"{reason}, and stock is {position:,.15g}",
        warnings=tuple(instance.rules.breaches(periods, [*levels, level or 0], instance.periods)),
    )


def _level(
    instance: PerishableInstance, plan: tuple[Review, ...], stock: tuple[float, ...], period: int
) -> tuple[float | None, str]:
    """What to order up to, if this period has a review, and why."""
    review = next((review for review in plan if review.period >= period), None)
    if review is None or review.period > period:
        later = "none is left" if review is None else f"the next is in period {review.period}"
        return None, f"period {period} has no review, and {later}"
    level = review.level
    reason = f"the level in period {period} is {level:,.15g}"
    if rule := Allowance.of(review, cache=1000):
        life = instance.shelf_life
        shelf = {life - 2 - age: np.array([max(0, units)]) for age, units in enumerate(stock)}
        level = quantity(float(rule.levels(level, shelf, 0, 1)[0]))
        if level > review.level:
            reason += f", plus {level - review.level:,.15g} for stock that may expire unsold"
    return level, reason


def _check(
    instance: PerishableInstance,
    stock: tuple[float, ...],
    in_transit: tuple[float, ...],
    period: int,
) -> None:
    if period > instance.periods:
        raise InputError(f"period is {period}: use one from 1 to {instance.periods}")
    if not stock:
        raise InputError("stock is empty: give the stock on hand by age, even if it is 0")
    if any(in_transit):
        raise InputError(
            "in_transit cannot be used with the perishable model, where orders arrive at once: "
            "leave it out"
        )
    try:
        check_stock("stock", stock, instance.shelf_life)
    except ValueError as error:
        raise InputError(str(error)) from None
