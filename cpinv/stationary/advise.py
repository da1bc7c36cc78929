"""What a stationary policy orders in a given state."""

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.results import Advice
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.policies.rows import read_state
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.policies.table import LEFT_OUT, Table
from cpinv.stationary.results import state_words
from propagators.numerics.arrays import Ints


def advise(
    instance: StationaryInstance,
    plan: Rule | Table,
    stock: tuple[float, ...],
    in_transit: tuple[float, ...],
    period: int,
) -> Advice:
    """`period` is the calendar for a rule with R, and the periods since the last order with T."""
    if not stock and (instance.shelf_life, instance.lead_time) != (1, 0):
        raise InputError("stock is empty: give the stock on hand, even if it is 0")
    by_age = isinstance(plan, Table) or plan.foresight(instance) > 0
    due, held = read_state(instance, stock, in_transit, by_age)
    state = np.array([due], np.int64), np.array([held], np.int64)
    order = int(plan.orders(instance, *state, period, np.array([period]))[0])
    position, warnings = sum(due) + sum(held), []
    if due and not in_transit:
        warnings.append("in_transit was not given, so no order is taken to be on its way")
    if isinstance(plan, Rule):
        level, reason = plan.parameters.get("S"), _why(instance, plan, *state, period)
    else:
        words = state_words(instance, due, held)
        if order == LEFT_OUT:
            raise InputError(f"the plan has no order for {words}: add that row")
        level, reason = None, f"that is the policy's order at {words}"
        most = position if instance.pooled else max(held)
        listed = 0 if instance.pooled or held[0] < 0 else max(due, default=0)
        if most > plan.box.most_stock or listed > plan.box.most_in_transit:
            warnings.append(f"{words} is past the policy's table, so its nearest state is used")
    if order == instance.max_order:
        reason += f", and max_order is {order:,}"
    return Advice(
        model="stationary",
        period=period,
        order=order,
        position=position,
        level=level,
        reason=reason,
        warnings=tuple(warnings),
    )


def _why(instance: StationaryInstance, rule: Rule, transit: Ints, stock: Ints, period: int) -> str:
    given = rule.parameters
    if wait := (1 - period) % given.get("R", 1):
        return f"period {period} has no review, and the next is in period {period + wait}"
    reason = f"stock plus orders on their way is {int(transit.sum() + stock.sum()):,}"
    if rule.foresight(instance):
        reason += f", of which {rule.expected_waste(instance, transit, stock)[0]:,.1f} may expire"
    if "T" in given:
        reason += f", and periods since the last order (the period given) come to {period}"
    terms = ", ".join(f"{key} = {value}" for key, value in given.items())
    return f"{reason}, under {rule.rule} with {terms}"
