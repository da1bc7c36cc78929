"""The safety stock of a plan of reviews, and warnings where its service is low all the same."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

from cpinv.core.notices import TOO_LATE, Notice, When
from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import Review

LOW_BEFORE_RECEIPT = (
    "the fill rate is low{} until an open order arrives, since its target binds only a cycle as "
    "a whole: add a service level to protect each period"
)


def mean_positions(
    stock: float,
    due: Sequence[float],
    lead_time: int,
    orders: Sequence[float],
    used: Sequence[float],
) -> list[float]:
    """The mean inventory position just after each period's order.

    `stock` is the opening stock and `due` the open orders, each of which counts once it is due as
    soon as a new order. By period, `orders` is the mean order and `used` what leaves on average.
    """
    counted = [math.fsum(due[: lead_time + 1]), *due[lead_time + 1 :], *[0.0] * len(orders)]
    changes = zip(orders, counted, [0.0, *used], strict=False)
    return [stock + total for total in accumulate(new + old - out for new, old, out in changes)]


def safety_stocks(
    plan: Sequence[Review],
    means: Sequence[float],
    lead_time: int = 0,
    due: Sequence[float] = (),
    positions: Sequence[float] | None = None,
) -> list[float | None]:
    """The safety stock of each review, by period, with None where there is no review.

    It is what the review provides, less the mean demand until the next review's order arrives.
    A review provides its level, and the open orders in `due` that come between the two arrivals.
    Packs or a minimum carry orders past their levels: the caller then gives the `mean_positions`,
    which take the levels' place. A min-max row counts from its reorder point in either case,
    since it may leave no more than that.
    """
    stocks: list[float | None] = [None] * len(means)
    starts = [review.period - 1 for review in plan]
    for review, (start, end) in zip(plan, pairwise([*starts, len(means)]), strict=True):
        position = getattr(review, "reorder_point", positions[start] if positions else review.level)
        provided = position + sum(due[start + lead_time + 1 : end + lead_time])
        stocks[start] = round(provided - math.fsum(means[start : end + lead_time]), 6)
    return stocks


def low_service_warnings(
    instance: Any, periods: Sequence[Any], cycles: Sequence[Any]
) -> Iterator[str]:
    """Warn of low service that no target forbids, from the `periods` and `cycles` of a result.

    No order can reach the periods within the lead time. And a large open order late in a cycle can
    meet the cycle's fill rate alone, while the periods before it serve nothing.
    """
    fill_rate, due = (instance.fill_rate or 0) - TOLERANCE, instance.open_orders
    low = [
        row
        for row, target in zip(periods[: instance.lead_time], instance.targets, strict=False)
        if row.service_level < target - TOLERANCE or max(0.0, row.fill_rate) < fill_rate
    ]
    if low:
        worst = min(row.service_level for row in low)
        yield Notice(TOO_LATE, When([row.period for row in low]), f"(service down to {worst:.1%})")
    low = []
    for cycle in cycles if instance.fill_rate and due else ():
        receipts = [
            t for t in range(cycle.first_period, min(cycle.last_period, len(due))) if due[t]
        ]
        for start, stop in pairwise([cycle.first_period - 1, *receipts]):
            # Taken together, since the last periods of any cycle may fall below the target.
            rows = periods[start:stop]
            if sum(row.expected_demand * (row.fill_rate - fill_rate) for row in rows) < 0:
                low += [row for row in rows if row.fill_rate < fill_rate]
    if low:
        worst = max(0.0, min(row.fill_rate for row in low))
        yield Notice(
            LOW_BEFORE_RECEIPT, When([row.period for row in low]), f"(down to {worst:.1%})"
        )
