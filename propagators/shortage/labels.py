"""The backward search over schedules.

A *label* of a period stands for schedules from that period on. Its cost to go lies nowhere above
that of any of them, and it names one, which gives a plan. Two labels merge into their pointwise
least, so no schedule is ever lost, and whichever are merged the least label is a bound. The guide,
the margin and the tolerance only choose merges that are likely to cost that bound nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.numerics.arrays import Flags, Floats, Records
from propagators.runtime.jit import inner, kernel
from propagators.shortage.schedule import Levels, review
from propagators.shortage.stages import Scratch, Stages, prepare, step_back

LABEL = np.dtype(
    [
        ("row", "i8"),  # of its costs
        ("slope", "f8"),
        ("next", "i8"),  # its first review, or the number of periods
        ("count", "i8"),  # its reviews, where they are limited
        ("link", "i8"),  # to the schedule that it names, or -1 if that has no review
        ("behind", "i8"),  # for how many periods running a review has looked better
        ("flat", "f8"),  # its cost with a review now, from no stock
        ("guided", "f8"),  # the same from the guide's positions
    ]
)
LINK = np.dtype([("period", "i8"), ("link", "i8")])  # a review, and the link to those after it
# Rows of `Pool.by_count`.
BEST_FLAT, BEST_GUIDED, KEPT, REST = range(4)


class Calendar(NamedTuple):
    """The rules on schedules. `max_orders` is -1 if there is no limit."""

    closed: Flags
    forced: Flags
    min_cycle: int
    max_cycle: int
    max_orders: int


class Merging(NamedTuple):
    guide: Floats  # by period, the likely positions before a review: see `add_guide`
    stride: int
    spread: float  # the weight of every entry of a guide, beside its own, in the loss of a merge
    tolerance: float  # the most loss at which a review merges into a kept one
    margin: float  # a label that looks costlier than the best by more than this joins a rest
    width: int  # the most reviews kept in a period, for each count


class Pool(NamedTuple):
    costs: Floats  # [period % 2, row, cell]
    labels: Records  # of the period reached
    waiting: Records  # scratch: the labels that do not review in the period in hand
    reviewing: Records  # and those that do
    links: Records
    by_count: Floats


@kernel
def search_back(
    stages: Stages,
    allowed: Levels,
    calendar: Calendar,
    merging: Merging,
    scratch: Scratch,
    pool: Pool,
    period: int,
    size: int,
    links: int,
    work: float,
) -> tuple[int, int, int]:
    """Take `size` labels back from `period` until the `work` is done or the pool is too small.

    Returns the period reached, its number of labels, and the number of links in use.
    """
    while period > 0 and work > 0:
        if 2 * size > len(pool.labels) or links + size > len(pool.links):
            break
        period -= 1
        own_slope, step_work = prepare(stages, period, scratch)
        work -= step_work * (1 + size)
        after, costs = pool.costs[(period + 1) % 2], pool.costs[period % 2]
        for index in range(size):
            label = pool.labels[index]
            step_back(stages, period, after[label["row"]], label["slope"], scratch, costs[index])
            label["row"] = index
            label["slope"] += own_slope
        waiting, reviewing = _branch(stages, allowed, calendar, merging, pool, period, size)
        size = _merge_reviews(merging, pool, period, reviewing)
        for index in range(size):
            label = pool.labels[index]
            pool.links[links]["period"], pool.links[links]["link"] = period, label["link"]
            label["link"] = links
            links += 1
        size = _merge_waits(calendar, merging.margin, pool, period, waiting, size)
    return period, size, links


@inner
def _branch(
    stages: Stages,
    allowed: Levels,
    calendar: Calendar,
    merging: Merging,
    pool: Pool,
    period: int,
    size: int,
) -> tuple[int, int]:
    """Each label without a review in this period and with one, as far as the rules allow."""
    costs, periods, order = pool.costs[period % 2], len(stages.order), stages.order[period]
    guide, waiting, reviewing = merging.guide[period], 0, 0
    for index in range(size):
        label, cost, reviewed = pool.labels[index], costs[index], costs[size + index]
        review(cost, order, allowed.lowest[period], allowed.highest[period], reviewed)
        guided = 0.0
        for k in range(len(guide)):
            guided += guide[k] * reviewed[k * merging.stride]
        label["flat"], label["guided"] = reviewed[0], guided
        count = label["count"]
        may_wait = not calendar.forced[period]
        may_wait &= label["next"] - max(0, period - 1) <= calendar.max_cycle
        may_review = not calendar.closed[period] and count != calendar.max_orders
        may_review &= label["next"] == periods or label["next"] - period >= calendar.min_cycle
        # Each earlier period holds at most one review, so counts with room for that are alike.
        fewest = max(0, calendar.max_orders - period)
        if may_wait:
            pool.waiting[waiting] = label
            wait = pool.waiting[waiting]
            wait["count"] = max(count, fewest)
            wait["flat"] -= order
            wait["guided"] -= order
            waiting += 1
        # A review that is nowhere cheaper than waiting is of no use, unless `max_cycle` needs it.
        if may_wait and calendar.max_cycle >= periods and label["slope"] >= 0:
            may_review &= _undercuts(reviewed, cost)
        if may_review:
            # By insertion, so that the reviews that look best come first.
            place = reviewing
            while place > 0 and pool.reviewing[place - 1]["guided"] > guided:
                pool.reviewing[place] = pool.reviewing[place - 1]
                place -= 1
            pool.reviewing[place] = label
            new = pool.reviewing[place]
            new["row"], new["slope"], new["next"], new["behind"] = size + index, 0.0, period, 0
            new["count"] = max(count + 1, fewest) if calendar.max_orders >= 0 else 0
            reviewing += 1
    return waiting, reviewing


@inner
def _merge_reviews(merging: Merging, pool: Pool, period: int, reviewing: int) -> int:
    """Merge the labels that review now, write those that are left, and return their number."""
    costs, by_count, size = pool.costs[period % 2], pool.by_count, 0
    for count in range(by_count.shape[1]):
        by_count[BEST_FLAT, count] = by_count[BEST_GUIDED, count] = math.inf
        by_count[KEPT, count], by_count[REST, count] = 0, -1
    for index in range(reviewing):
        label = pool.reviewing[index]
        for count in range(label["count"], by_count.shape[1]):
            by_count[BEST_FLAT, count] = min(by_count[BEST_FLAT, count], label["flat"])
            by_count[BEST_GUIDED, count] = min(by_count[BEST_GUIDED, count], label["guided"])
    for index in range(reviewing):
        label = pool.reviewing[index]
        cost, count, host = costs[label["row"]], label["count"], -1
        for other in range(size):
            # A label with no more reviews may follow all that this one may.
            kept = pool.labels[other]
            if kept["count"] <= count and _harmless(costs[kept["row"]], cost, merging, period):
                host = other
                break
        if host < 0:
            excess = min(
                label["flat"] - by_count[BEST_FLAT, count],
                label["guided"] - by_count[BEST_GUIDED, count],
            )
            if excess <= merging.margin and by_count[KEPT, count] < merging.width:
                by_count[KEPT, count] += 1
            elif by_count[REST, count] < 0:
                by_count[REST, count] = size
            else:
                host = int(by_count[REST, count])
        if host < 0:
            pool.labels[size] = label
            size += 1
        else:
            _lower(costs[pool.labels[host]["row"]], cost)
    return size


@inner
def _merge_waits(
    calendar: Calendar, margin: float, pool: Pool, period: int, waiting: int, size: int
) -> int:
    """Add the labels that wait to the `size` that review, and return the number of all.

    Those whose cycle has grown too long to pay share one rest for each count. So no cycle is cut
    off, and yet the number of labels does not grow with the horizon.
    """
    costs, by_count, periods = pool.costs[period % 2], pool.by_count, len(calendar.closed)
    for count in range(by_count.shape[1]):
        by_count[REST, count] = -1
    for index in range(waiting):
        label = pool.waiting[index]
        count = label["count"]
        flat, guided = by_count[BEST_FLAT, count], by_count[BEST_GUIDED, count]
        if flat < math.inf:
            excess = min(label["flat"] - flat, label["guided"] - guided)
            label["behind"] = label["behind"] + 1 if excess > margin and label["slope"] < 0 else 0
        free = label["next"] == periods or label["next"] - period + 1 >= calendar.min_cycle
        if free and label["behind"] >= calendar.min_cycle:
            if by_count[REST, count] >= 0:
                rest = pool.labels[int(by_count[REST, count])]
                _lower(costs[rest["row"]], costs[label["row"]])
                # Below the first cell, the line with the larger slope is the lower.
                rest["slope"] = max(rest["slope"], label["slope"])
                # `min_cycle` binds neither, and `max_cycle` allows more before the earlier review.
                if label["next"] < rest["next"]:
                    rest["next"], rest["link"] = label["next"], label["link"]
                continue
            by_count[REST, count] = size
        pool.labels[size] = label
        size += 1
    return size


@inner
def _harmless(kept: Floats, cost: Floats, merging: Merging, period: int) -> bool:
    """Whether lowering `kept` to `cost` looks to take no more than the tolerance off the bound."""
    guide, loss = merging.guide[period], 0.0
    for k in range(len(guide)):
        cell = k * merging.stride
        loss += (guide[k] + merging.spread) * max(0.0, kept[cell] - cost[cell])
    return loss <= merging.tolerance


@inner
def _undercuts(cost: Floats, other: Floats) -> bool:
    cheaper = False
    for cell in range(len(cost)):
        cheaper |= cost[cell] < other[cell]
    return cheaper


@inner
def _lower(cost: Floats, other: Floats) -> None:
    for cell in range(len(cost)):
        cost[cell] = min(cost[cell], other[cell])


def pool_for(labels: int, links: int, cells: int, calendar: Calendar) -> Pool:
    return Pool(
        np.empty((2, labels, cells)),
        np.zeros(labels, LABEL),
        np.zeros(labels, LABEL),
        np.zeros(labels, LABEL),
        np.zeros(links, LINK),
        np.empty((4, max(0, calendar.max_orders) + 1)),
    )


def schedule_of(pool: Pool, link: int, periods: int) -> Flags:
    reviews = np.zeros(periods, np.bool_)
    while link >= 0:
        period, link = pool.links[link].item()
        reviews[period] = True
    return reviews
