"""The Bellman operator of value iteration, computed without a transition matrix.

The operator gives each state the least, over all orders q, of the period's cost plus the discounted
mean value of the next state. Summing over all demands for each state and order would repeat most of
the work, since states that differ by one unit can end the period in nearly the same ways.

Opening stock is t units that expire tonight and the rest y, as `shelf.py` describes. Let |y| be the
units in y, and p[d] the chance of a demand of d. The parent of y is y after one more sale.

With a lead time, the order does not affect how today's stock sells or ages. So fix the pipeline of
orders on their way, and let W(c)[q] be the cost of ordering q plus the discounted value of carrying
the stock c overnight. We need E(y, t), the mean of the row W(c) over demand, for all q at once.

If demand uses up all of y, only the total u of the opening stock matters. That part of the mean is

    K_0[u] = sum over d >= u of p[d] W(u - d),     which is P(D >= u) W(0) if sales are lost.

If the oldest stock sells first, demand takes the t expiring units, and then leads from y to its
parent, and so on. Each y thus adds one term to the sum of its parent:

    K_y[u] = K_parent(y)[u] + p[u - |y|] W(y),     E(y, t) = K_y[|y| + t] + P(D < t) W(y).

Counting y upwards visits the tree of parents depth first, so only one K is kept for each age. If
the freshest stock sells first, what demand leaves of y does not depend on t, and is summed once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import kernel
from propagators.stationary.inlining import inlined
from propagators.stationary.shelf import PARENT, REACH, SLOT, UNITS, Shelf, opening

Orders = NDArray[np.int16]
ROOT = 0  # the slot of K_0
DEEPEST = 0  # the row of W for the deepest backlog


class Stage(NamedTuple):
    """The mean costs of one period, and the discount on the next."""

    order_costs: Floats  # by order quantity
    stock_costs: Floats  # of holding, shortage and waste less revenue, by |y| and t
    backlog_costs: Floats  # by opening backlog, deepest first
    discount: float


class Choice(NamedTuple):
    """How each state chooses its order, and where the choice is recorded.

    A state takes the smallest order, from its entry in `min_orders` up, whose value is within `tie`
    of the best. If `threshold` is finite, it takes the smallest whose value is at most that
    instead, or the largest order if there is none. That is how the least order for a service level
    is found.
    """

    orders: Orders  # by state; empty if only values are wanted
    min_orders: Orders  # by state; empty if any order will do
    tie: float
    threshold: float


class Scratch(NamedTuple):
    """Work arrays for one pipeline. W, K and E are defined at the top of this module."""

    rows: Floats  # W, by carried stock and q
    sums: Floats  # K, by slot, u and q
    expected: Floats  # the result of `_sum_over_sales`, by q
    order_values: Floats  # E, by t and q


@inlined
def _choose(choice: Choice, first: int, order_values: Floats, out: Floats, known: bool) -> None:
    """Set `out` to the least value of each state from `first` on, and record the state's order.

    `order_values` has a row for each of these states and a column for each order. If `known`, `out`
    already holds the minimum of each whole row.
    """
    orders, min_orders, last = choice.orders, choice.min_orders, order_values.shape[1] - 1
    for row in range(len(order_values)):
        state = np.uint64(first + row)
        least, best = min_orders[state] if len(min_orders) else 0, out[state]
        if least or not known:
            best = np.inf
            for q in range(np.uint64(least), np.uint64(last + 1)):
                best = order_values[row, q] if order_values[row, q] < best else best
            out[state] = best
        if len(orders):
            limit = choice.threshold if choice.threshold < np.inf else best + choice.tie
            order = max(orders[state], least)
            # The previous iteration's order is nearly always still right, which saves a search.
            if order_values[row, order] > limit or (
                order > least and order_values[row, order - 1] <= limit
            ):
                order = least
                while order < last and order_values[row, order] > limit:
                    order += 1
            orders[state] = order


@kernel
def gather(
    shelf: Shelf, stage: Stage, values: Floats, pipeline: int, radix: int, rows: Floats
) -> None:
    """Fill `rows` with W for one pipeline, by looking up `values` at the next period's states.

    Overnight the order joins the front of the pipeline, and the pipeline's oldest order arrives.
    `radix` is as in `apply_bellman`.
    """
    backlog = shelf.backlog
    size = backlog + len(shelf.tree) * shelf.expiring_values
    pipelines = len(values) // size
    for start in range(0, len(rows), 256):  # a piece of `rows` that stays in the cache
        for q in range(len(stage.order_costs)):
            later, arrival = divmod(q * pipelines + pipeline, max(radix, 1))
            for c in range(start, min(start + 256, len(rows))):
                state = (
                    later * size + backlog + opening(shelf, c - backlog, arrival) if radix else c
                )
                rows[c, q] = stage.order_costs[q] + stage.discount * values[state]


@kernel
def sum_root(shelf: Shelf, rows: Floats, root: Floats, first: int, stop: int) -> None:
    """Fill the rows of `root` from `first` up to `stop` with K_0, given W in `rows`.

    Row 0 of both arrays is the deepest backlog. Any deeper backlog is counted as that one.
    """
    for index in range(first, stop):
        # Demand of `index` or more reaches the deepest backlog.
        for q in range(rows.shape[1]):
            root[index, q] = shelf.tail[index] * rows[DEEPEST, q]
        for demand in range(max(0, index - shelf.backlog), min(index, shelf.most_demand + 1)):
            chance, row = shelf.mass[demand], rows[index - demand]
            if chance:
                for q in range(len(row)):
                    root[index, q] += chance * row[q]


@inlined
def _oldest_first(
    shelf: Shelf, choice: Choice, scratch: Scratch, y: int, state: int, out: Floats
) -> None:
    """Update the states (y, t) for every t, when the oldest stock sells first.

    They are numbered from `state` on. `out` gets their values without the cost of the period's
    stock. K_y is left in `scratch.sums`, for the descendants of y.
    """
    units, row = shelf.tree[y, UNITS], scratch.rows[shelf.backlog + y]
    order_values = scratch.order_values
    first = shelf.backlog + units
    before = scratch.sums[shelf.tree[shelf.tree[y, PARENT], SLOT], first:]
    after = scratch.sums[shelf.tree[y, SLOT], first:]
    for t in range(shelf.expiring_values):
        chance, untouched = shelf.mass[t] if y else 0.0, 1 - shelf.tail[t]
        best = np.inf
        for q in range(len(row)):
            total = before[t, q] + chance * row[q]
            value = total + untouched * row[q]
            after[t, q], order_values[t, q], best = total, value, value if value < best else best
        out[state + t] = best
    _choose(choice, state, order_values, out, True)
    for t in range(shelf.expiring_values, shelf.tree[y, REACH] - units + 1):
        chance = shelf.mass[t]
        for q in range(len(row)):
            after[t, q] = before[t, q] + chance * row[q]


@inlined
def _sum_over_sales(
    tree: NDArray[np.int32], mass: Floats, rows: Floats, y: int, expected: Floats
) -> None:
    """Set `expected` to the sum of p[d] W(y after d sales), over the demands d below |y|."""
    for q in range(len(expected)):
        expected[q] = 0.0
    steps = min(tree[y, UNITS], len(mass))
    # Four steps at a time, as rows are often so short that starting a loop costs the most.
    for d in range(0, steps, 4):
        second = tree[y, PARENT]
        third = tree[second, PARENT]
        fourth = tree[third, PARENT]
        a, b = mass[d], mass[d + 1] if d + 1 < steps else 0.0
        c, e = mass[d + 2] if d + 2 < steps else 0.0, mass[d + 3] if d + 3 < steps else 0.0
        if a + b + c + e > 0:
            for q in range(len(expected)):
                near = a * rows[y, q] + b * rows[second, q]
                expected[q] += near + c * rows[third, q] + e * rows[fourth, q]
        y = tree[fourth, PARENT]


@inlined
def _freshest_first(
    shelf: Shelf, choice: Choice, scratch: Scratch, y: int, state: int, out: Floats
) -> None:
    """Update the states (y, t) for every t, when the freshest stock sells first.

    They are numbered from `state` on. `out` gets their values without the cost of the period's
    stock.
    """
    units, expected, order_values = shelf.tree[y, UNITS], scratch.expected, scratch.order_values
    _sum_over_sales(
        shelf.tree, shelf.mass[: shelf.most_demand + 1], scratch.rows[shelf.backlog :], y, expected
    )
    # If sales are lost, the expiring units have no bearing on any later period.
    distinct, empty = shelf.expiring_values if shelf.backlog else 1, scratch.rows[shelf.backlog]
    for t in range(distinct):
        chance = shelf.tail[units] - shelf.tail[units + t]
        root = scratch.sums[ROOT, shelf.backlog + units + t]
        for q in range(len(expected)):
            order_values[t, q] = expected[q] + chance * empty[q] + root[q]
    _choose(choice, state, order_values[:distinct], out, False)
    for t in range(distinct, shelf.expiring_values):
        out[state + t] = out[state]
        if len(choice.orders):
            choice.orders[state + t] = choice.orders[state]


@kernel
def apply_bellman(
    shelf: Shelf,
    stage: Stage,
    choice: Choice,
    scratch: Scratch,
    values: Floats,
    out: Floats,
    radix: int,
    root_ready: bool,
    first: int,
    stop: int,
) -> None:
    """Apply the Bellman operator to `values`, and write the new values of some states to `out`.

    Those are the states of the pairs (pipeline, y) numbered from `first` up to `stop`. A pair
    reuses the sums of earlier ones, so successive calls must take the pairs in order.

    A pipeline is a number whose digits, in base `radix`, are its orders. A radix of 0 means that
    there is no lead time. Then `values` are those of carried stock, `out` gets those of opening
    stock, and `order_at_once` completes the step.

    With `root_ready`, all the pairs have one pipeline, and the caller has run `gather` and
    `sum_root` for it.
    """
    size = shelf.backlog + len(shelf.tree) * shelf.expiring_values
    for pair in range(first, stop):
        pipeline, y = divmod(pair, len(shelf.tree))
        if y == 0:
            if not root_ready:
                gather(shelf, stage, values, pipeline, radix, scratch.rows)
                sum_root(shelf, scratch.rows, scratch.sums[ROOT], 0, scratch.sums.shape[1])
            _choose(choice, pipeline * size, scratch.sums[ROOT, : shelf.backlog], out, False)
            for index in range(shelf.backlog):
                out[pipeline * size + index] += stage.backlog_costs[index]
        state = pipeline * size + shelf.backlog + y * shelf.expiring_values
        if shelf.fifo:
            _oldest_first(shelf, choice, scratch, y, state, out)
        else:
            _freshest_first(shelf, choice, scratch, y, state, out)
        costs, updated = stage.stock_costs[shelf.tree[y, UNITS]], out[state:]
        for t in range(shelf.expiring_values):
            updated[t] += costs[t]


@kernel
def order_at_once(
    shelf: Shelf,
    order_costs: Floats,
    choice: Choice,
    order_values: Floats,
    opened: Floats,
    out: Floats,
    first: int,
    stop: int,
) -> None:
    """Choose the orders of the states from `first` up to `stop`, when there is no lead time.

    A state is the stock that was carried overnight, and `opened` holds the values of the stock
    after the order has arrived. `out` gets each state's least value. `order_values` is one row of
    scratch.
    """
    for state in range(first, stop):
        for q in range(len(order_costs)):
            stock = opening(shelf, state - shelf.backlog, q)
            order_values[0, q] = order_costs[q] + opened[shelf.backlog + stock]
        _choose(choice, state, order_values, out, False)


@kernel
def advance(
    values: Floats, updated: Floats, share: float, anchor: int
) -> tuple[float, float, float]:
    """Move `values` this `share` of the way to `updated`, holding the value of `anchor` fixed.

    Returns the least and the greatest entry of `updated - values`, which bound the best cost of a
    period, and the largest magnitude in `updated`, which sets the size of rounding errors.
    """
    low, high, largest = np.inf, -np.inf, 0.0
    anchor_change = updated[anchor] - values[anchor]
    for state in range(len(values)):
        change = updated[state] - values[state]
        low, high, largest = min(low, change), max(high, change), max(largest, abs(updated[state]))
        values[state] += share * (change - anchor_change)
    return low, high, largest
