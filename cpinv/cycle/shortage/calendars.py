"""The rules on schedules as arrays for the kernels, and the reason if they allow no schedule."""

import math

import numpy as np

from cpinv.core.rules import Rules
from cpinv.cycle.branch_and_bound import conflicts
from cpinv.cycle.instance import CycleInstance
from propagators.numerics.arrays import Flags
from propagators.shortage.states import Calendar


def flags(periods: tuple[int, ...], count: int) -> Flags:
    """Mark these `periods`, which count from 1, in an array of the first `count` periods."""
    marked = np.zeros(count, np.bool_)
    marked[[period - 1 for period in periods if period <= count]] = True
    return marked


def calendar_of(rules: Rules, count: int) -> Calendar:
    """Return the rules as the kernels take them, for `count` periods that can have a review."""
    unlimited = rules.max_orders is None or rules.max_orders >= count
    return Calendar(
        flags(rules.no_order_in, count),
        flags(rules.order_in, count),
        min(rules.min_cycle or 1, count),
        min(rules.max_cycle or count, count),
        -1 if unlimited else rules.max_orders or 0,
    )


def conflict(instance: CycleInstance) -> str | None:
    """Return a sentence on why the rules allow no plan, or None if they allow one.

    Under a shortage cost any levels are feasible, so only the rules on schedules can conflict.
    """
    rules, count = instance.rules, instance.reviewable
    if not rules.order_in and rules.max_cycle is None:
        return None  # a plan may be empty
    if reason := conflicts.plain_conflict(rules, count, instance.lead_time):
        return reason
    if _obstacle(rules, count) is None:
        return None
    rules = conflicts.fewest_rules(rules, lambda fewer: _obstacle(fewer, count) is not None)
    return f"with {conflicts.named_rules(rules)}, {_obstacle(rules, count)}"


def _obstacle(rules: Rules, count: int) -> str | None:
    """Say what stops every schedule over `count` periods, or return None if one is allowed.

    This finds a shortest path through the periods, in which each allowed cycle is an arc of length
    1.
    """
    reviews = np.full(count + 1, math.inf)  # the fewest reviews before one here, or before the end
    reviews[rules.first_reviews(count)] = 0
    for start in range(count):
        if reviews[start] < math.inf:
            ends = rules.cycle_ends(start, count)
            reviews[ends] = np.minimum(reviews[ends], reviews[start] + 1)
    return conflicts.schedule_obstacle(reviews, rules.max_orders)
