"""The backward search over schedules, which gives a lower bound and one schedule.

A *state* of a period stands for some schedules from that period on. It has a cost to go that lies
nowhere above that of any of them, and it records one of them, from which a plan can be made. In
each period, every state branches into one that reviews and one that waits.

To keep the states few, two can merge into their pointwise minimum. For example, costs of (5, 3) and
(4, 6) merge into (4, 3). No schedule is lost in that way, so the cheapest state of the first period
is a lower bound whichever states merge. `Merging` only chooses merges that are likely to leave that
bound as it is. States that look too costly to matter share a *coarse state*, however they differ.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.numerics.arrays import Flags, Floats, Records
from propagators.runtime.jit import inner, kernel
from propagators.shortage.schedule import Levels, review
from propagators.shortage.stages import Scratch, Stages, prepare, step_back

STATE = np.dtype(
    [
        ("row", "i8"),  # the row of `Pool.costs` that holds its cost to go
        ("slope", "f8"),  # the slope of that cost below the first cell
        ("next", "i8"),  # the period of its first review, or the number of periods if it has none
        ("count", "i8"),  # the reviews that it counts against `max_orders`, or 0 without that rule
        ("link", "i8"),  # the first link of the schedule that it records, or -1 without a review
        ("behind", "i8"),  # for how many periods in a row it has looked worse than a review
        # Two estimates by which states are compared. Both suppose that the position is raised to
        # its best level now, and only a state that does review now pays the order cost in them.
        ("at_zero", "f8"),  # the cost at the first cell, which is a position of 0
        ("weighted", "f8"),  # the mean cost under `Merging.weights`
    ]
)
# Schedules are linked lists that share their ends. A link holds the period of one review, and the
# index of the link of the next review, or -1.
LINK = np.dtype([("period", "i8"), ("link", "i8")])
# The rows of `Pool.by_count`: the least of each estimate over the states that review now and have
# at most this count, how many of this count are kept apart, and its coarse state's index or -1.
BEST_AT_ZERO, BEST_WEIGHTED, KEPT, COARSE = range(4)


class Calendar(NamedTuple):
    """The rules that say which schedules are allowed."""

    closed: Flags  # by period, whether a review is forbidden
    forced: Flags  # by period, whether a review is required
    min_cycle: int  # the fewest periods from one review to the next
    max_cycle: int  # the most periods between reviews, or before the first, or from the last on
    max_orders: int  # the most reviews, or -1 if there is no limit


class Merging(NamedTuple):
    """Which states merge. It changes how tight the bound is, and never whether it is valid."""

    weights: Floats  # [period, k]: how likely cell k * stride is before a review: see `add_weights`
    stride: int  # the cells for each entry of `weights`
    base_weight: float  # added to each weight in the loss of a merge, so that no position is missed
    tolerance: float  # a state that reviews merges into a kept one if the loss is at most this
    margin: float  # a state whose estimates both exceed the best by more joins a coarse state
    width: int  # the most states that review in a period and are kept apart, for each count


class Pool(NamedTuple):
    """The memory of a search, which holds all that it needs to go on after a pause."""

    costs: Floats  # [period % 2, row, cell]: the costs to go of this period and of the one after
    states: Records  # the states of the period that the search has reached
    waiting: Records  # scratch: the states that do not review in the current period, unmerged
    reviewing: Records  # scratch: those that do
    links: Records  # the schedules that the states record
    by_count: Floats  # [row, count]: scratch for merging, with the rows that are named above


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
    """Take the first `size` states of the pool back from `period`, one period at a time.

    The first `links` links of the pool are in use. The call stops at period 0, when it has done its
    `work`, or when the pool might not hold the next period. It returns the period reached, the
    number of states there and the number of links in use, so that another call can go on from them.
    """
    while period > 0 and work > 0:
        if 2 * size > len(pool.states) or links + size > len(pool.links):
            break
        period -= 1
        own_slope, step_work = prepare(stages, period, scratch)
        work -= step_work * (1 + size)
        after, costs = pool.costs[(period + 1) % 2], pool.costs[period % 2]
        order = stages.order[period]
        lowest, highest = allowed.lowest[period], allowed.highest[period]
        for index in range(size):
            state = pool.states[index]
            step_back(stages, period, after[state["row"]], state["slope"], scratch, costs[index])
            review(costs[index], order, lowest, highest, costs[size + index])
            state["row"] = index
            state["slope"] += own_slope
        waiting, reviewing = _branch(calendar, merging, pool, period, size, order)
        size = _merge_reviews(merging, pool, period, reviewing)
        for index in range(size):
            state = pool.states[index]
            pool.links[links]["period"], pool.links[links]["link"] = period, state["link"]
            state["link"] = links
            links += 1
        size = _merge_waits(calendar, merging.margin, pool, period, waiting, size)
    return period, size, links


@inner
def _branch(
    calendar: Calendar, merging: Merging, pool: Pool, period: int, size: int, order: float
) -> tuple[int, int]:
    """Branch each of `size` states into one that waits and one that reviews, as the rules allow.

    The period's costs hold `size` rows for waiting, and then as many for a review that costs
    `order`.

    The new states go to `pool.waiting` and `pool.reviewing`, the latter in rising order of their
    weighted estimate. Returns how many there are of each.
    """
    costs, periods = pool.costs[period % 2], len(calendar.closed)
    weights, waiting, reviewing = merging.weights[period], 0, 0
    for index in range(size):
        state, cost, reviewed = pool.states[index], costs[index], costs[size + index]
        weighted = 0.0
        for k in range(len(weights)):
            weighted += weights[k] * reviewed[k * merging.stride]
        state["at_zero"], state["weighted"] = reviewed[0], weighted
        count = state["count"]
        may_wait = not calendar.forced[period]
        may_wait &= state["next"] - max(0, period - 1) <= calendar.max_cycle
        may_review = not calendar.closed[period] and count != calendar.max_orders
        may_review &= state["next"] == periods or state["next"] - period >= calendar.min_cycle
        # Each earlier period holds at most one review. A count up to `fewest` leaves room for all
        # of those, so such counts allow the same schedules and need not be told apart.
        fewest = max(0, calendar.max_orders - period)
        if may_wait:
            pool.waiting[waiting] = state
            wait = pool.waiting[waiting]
            wait["count"] = max(count, fewest)
            wait["at_zero"] -= order
            wait["weighted"] -= order
            waiting += 1
        # A review that is nowhere cheaper than waiting is dominated, unless `max_cycle` needs it.
        # With a negative slope, it is always cheaper from a large enough backlog.
        if may_wait and calendar.max_cycle >= periods and state["slope"] >= 0:
            may_review &= _undercuts(reviewed, cost)
        if may_review:
            # An insertion sort puts the reviews that look best first.
            place = reviewing
            while place > 0 and pool.reviewing[place - 1]["weighted"] > weighted:
                pool.reviewing[place] = pool.reviewing[place - 1]
                place -= 1
            pool.reviewing[place] = state
            new = pool.reviewing[place]
            new["row"], new["slope"], new["next"], new["behind"] = size + index, 0.0, period, 0
            new["count"] = max(count + 1, fewest) if calendar.max_orders >= 0 else 0
            reviewing += 1
    return waiting, reviewing


@inner
def _merge_reviews(merging: Merging, pool: Pool, period: int, reviewing: int) -> int:
    """Merge the states that review now into the head of `pool.states`, and return how many remain.

    Each state, the best first, merges into the first remaining one with which that loses little.
    Failing that, it is kept apart if it is within the margin and the width allows. Otherwise it
    joins the coarse state of its count. A merged state records the schedule of its first member.
    """
    costs, by_count, size = pool.costs[period % 2], pool.by_count, 0
    for count in range(by_count.shape[1]):
        by_count[BEST_AT_ZERO, count] = by_count[BEST_WEIGHTED, count] = math.inf
        by_count[KEPT, count], by_count[COARSE, count] = 0, -1
    for index in range(reviewing):
        state = pool.reviewing[index]
        for count in range(state["count"], by_count.shape[1]):
            by_count[BEST_AT_ZERO, count] = min(by_count[BEST_AT_ZERO, count], state["at_zero"])
            by_count[BEST_WEIGHTED, count] = min(by_count[BEST_WEIGHTED, count], state["weighted"])
    for index in range(reviewing):
        state = pool.reviewing[index]
        cost, count, into = costs[state["row"]], state["count"], -1
        for other in range(size):
            # A state with no more reviews than this one allows every earlier schedule that it does.
            kept = pool.states[other]
            if kept["count"] <= count and _loses_little(costs[kept["row"]], cost, merging, period):
                into = other
                break
        if into < 0:
            excess = min(
                state["at_zero"] - by_count[BEST_AT_ZERO, count],
                state["weighted"] - by_count[BEST_WEIGHTED, count],
            )
            if excess <= merging.margin and by_count[KEPT, count] < merging.width:
                by_count[KEPT, count] += 1
            elif by_count[COARSE, count] < 0:
                by_count[COARSE, count] = size
            else:
                into = int(by_count[COARSE, count])
        if into < 0:
            pool.states[size] = state
            size += 1
        else:
            _take_least(costs[pool.states[into]["row"]], cost)
    return size


@inner
def _merge_waits(
    calendar: Calendar, margin: float, pool: Pool, period: int, waiting: int, size: int
) -> int:
    """Append the states that wait to the `size` that review, and return the number of all.

    A waiting state is *behind* when its cycle has grown so long that a review now looks cheaper by
    more than the `margin`. Those that have been behind for `min_cycle` periods merge into one
    coarse state for each count. So no cycle is cut off, and yet the number of states does not grow
    with the horizon.
    """
    costs, by_count, periods = pool.costs[period % 2], pool.by_count, len(calendar.closed)
    for count in range(by_count.shape[1]):
        by_count[COARSE, count] = -1
    for index in range(waiting):
        state = pool.waiting[index]
        count = state["count"]
        at_zero, weighted = by_count[BEST_AT_ZERO, count], by_count[BEST_WEIGHTED, count]
        if at_zero < math.inf:  # some state reviews now, so there is one to compare with
            excess = min(state["at_zero"] - at_zero, state["weighted"] - weighted)
            state["behind"] = state["behind"] + 1 if excess > margin and state["slope"] < 0 else 0
        # A state may merge only once `min_cycle` allows a review in every earlier period.
        free = state["next"] == periods or state["next"] - period + 1 >= calendar.min_cycle
        if free and state["behind"] >= calendar.min_cycle:
            if by_count[COARSE, count] >= 0:
                coarse = pool.states[int(by_count[COARSE, count])]
                _take_least(costs[coarse["row"]], costs[state["row"]])
                # Below the first cell, the line with the larger slope is the lower.
                coarse["slope"] = max(coarse["slope"], state["slope"])
                # Keep the earlier first review, since `max_cycle` allows more schedules before it.
                if state["next"] < coarse["next"]:
                    coarse["next"], coarse["link"] = state["next"], state["link"]
                continue
            by_count[COARSE, count] = size
        pool.states[size] = state
        size += 1
    return size


@inner
def _loses_little(kept: Floats, cost: Floats, merging: Merging, period: int) -> bool:
    """Say whether the loss from merging `cost` into `kept` is within the tolerance.

    The loss is the amount by which `cost` lies under `kept`, summed over the weighted positions.
    """
    weights, loss = merging.weights[period], 0.0
    for k in range(len(weights)):
        cell = k * merging.stride
        loss += (weights[k] + merging.base_weight) * max(0.0, kept[cell] - cost[cell])
    return loss <= merging.tolerance


@inner
def _undercuts(cost: Floats, other: Floats) -> bool:
    """Say whether `cost` is below `other` in any cell."""
    cheaper = False
    for cell in range(len(cost)):
        cheaper |= cost[cell] < other[cell]
    return cheaper


@inner
def _take_least(cost: Floats, other: Floats) -> None:
    """Replace `cost` by the pointwise minimum of itself and `other`."""
    for cell in range(len(cost)):
        cost[cell] = min(cost[cell], other[cell])


def pool_for(states: int, links: int, cells: int, calendar: Calendar) -> Pool:
    """Allocate a pool with room for this many states and links, and for costs over `cells`."""
    return Pool(
        np.empty((2, states, cells)),
        np.zeros(states, STATE),
        np.zeros(states, STATE),
        np.zeros(states, STATE),
        np.zeros(links, LINK),
        np.empty((4, max(0, calendar.max_orders) + 1)),
    )


def schedule_of(pool: Pool, link: int, periods: int) -> Flags:
    """Return, for each period, whether the schedule that starts at this link has a review."""
    reviews = np.zeros(periods, np.bool_)
    while link >= 0:
        period, link = pool.links[link].item()
        reviews[period] = True
    return reviews
