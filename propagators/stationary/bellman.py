"""The Bellman operator, with no transition matrix.

With a lead time, the order q does not affect how stock ages. So for one pipeline of orders, let
W(c)[q] be the cost of ordering q plus the discounted value of carrying c overnight, and take the
expectation of whole rows W(c). Let p be the masses of demand, and |y| the units in y.

Once y is gone, only the total u of opening stock matters:

    K_0[u] = sum over d >= u of p[d] W(u - d),     which is P(D >= u) W(0) if sales are lost.

Oldest first, demand takes the t expiring units and then walks from y to its parent, and so on:

    K_y[u] = K_parent(y)[u] + p[u - |y|] W(y),     E(y, t) = K_y[|y| + t] + P(D < t) W(y).

Counting y upwards visits the tree depth first, so one K for each digit is all that is kept.
Freshest first, the walk from y does not involve t, and is summed once for all t.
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
    """What one period costs."""

    ordering: Floats  # by q
    stocked: Floats  # by |y| and t
    owing: Floats  # by opening backlog, deepest first
    discount: float


class Choice(NamedTuple):
    """Each state takes the first order, from its `least` up, that is within `tie` of the best.

    If `enough` is finite it takes the first whose value is at most that, or else the last.
    """

    orders: Orders  # by state; empty if only values are wanted
    least: Orders  # by state; empty if any order will do
    tie: float
    enough: float


class Scratch(NamedTuple):
    rows: Floats  # W, by carried stock and q
    sums: Floats  # K, by slot, u and q
    walk: Floats  # by q
    offers: Floats  # by t and q


@inlined
def _choose(choice: Choice, first: int, offers: Floats, out: Floats, known: bool) -> None:
    """Give the states from `first` on the best of their rows of `offers`, and note its order.

    If `known`, `out` already holds the best of each whole row.
    """
    orders, leasts, last = choice.orders, choice.least, offers.shape[1] - 1
    for row in range(len(offers)):
        state = np.uint64(first + row)
        least, best = leasts[state] if len(leasts) else 0, out[state]
        if least or not known:
            best = np.inf
            for q in range(np.uint64(least), np.uint64(last + 1)):
                best = offers[row, q] if offers[row, q] < best else best
            out[state] = best
        if len(orders):
            limit = choice.enough if choice.enough < np.inf else best + choice.tie
            order = max(orders[state], least)
            # The last sweep's order nearly always stands, which saves the search.
            if offers[row, order] > limit or (order > least and offers[row, order - 1] <= limit):
                order = least
                while order < last and offers[row, order] > limit:
                    order += 1
            orders[state] = order


@kernel
def gather(
    shelf: Shelf, stage: Stage, values: Floats, pipeline: int, radix: int, rows: Floats
) -> None:
    """W for one pipeline. The order joins it in front, and its oldest entry arrives."""
    backlog = shelf.backlog
    size = backlog + len(shelf.tree) * shelf.oldest
    pipelines = len(values) // size
    for start in range(0, len(rows), 256):  # a piece of `rows` that stays in the cache
        for q in range(len(stage.ordering)):
            later, arrival = divmod(q * pipelines + pipeline, max(radix, 1))
            for c in range(start, min(start + 256, len(rows))):
                state = (
                    later * size + backlog + opening(shelf, c - backlog, arrival) if radix else c
                )
                rows[c, q] = stage.ordering[q] + stage.discount * values[state]


@kernel
def sum_root(shelf: Shelf, rows: Floats, root: Floats, first: int, stop: int) -> None:
    """K_0, from row `first` to `stop`. A backlog past the deepest counts as the deepest."""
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
    units, row, offers = shelf.tree[y, UNITS], scratch.rows[shelf.backlog + y], scratch.offers
    first = shelf.backlog + units
    before = scratch.sums[shelf.tree[shelf.tree[y, PARENT], SLOT], first:]
    after = scratch.sums[shelf.tree[y, SLOT], first:]
    for t in range(shelf.oldest):
        chance, untouched = shelf.mass[t] if y else 0.0, 1 - shelf.tail[t]
        best = np.inf
        for q in range(len(row)):
            total = before[t, q] + chance * row[q]
            offer = total + untouched * row[q]
            after[t, q], offers[t, q], best = total, offer, offer if offer < best else best
        out[state + t] = best
    _choose(choice, state, offers, out, True)
    for t in range(shelf.oldest, shelf.tree[y, REACH] - units + 1):
        chance = shelf.mass[t]
        for q in range(len(row)):
            after[t, q] = before[t, q] + chance * row[q]


@inlined
def _sum_walk(tree: NDArray[np.int32], mass: Floats, rows: Floats, y: int, walk: Floats) -> None:
    """The sum of p[d] W(y less d units), over the demands d that leave some of y."""
    for q in range(len(walk)):
        walk[q] = 0.0
    steps = min(tree[y, UNITS], len(mass))
    # Four steps at a time, as rows are often so short that starting a loop costs the most.
    for d in range(0, steps, 4):
        second = tree[y, PARENT]
        third = tree[second, PARENT]
        fourth = tree[third, PARENT]
        a, b = mass[d], mass[d + 1] if d + 1 < steps else 0.0
        c, e = mass[d + 2] if d + 2 < steps else 0.0, mass[d + 3] if d + 3 < steps else 0.0
        if a + b + c + e > 0:
            for q in range(len(walk)):
                near = a * rows[y, q] + b * rows[second, q]
                walk[q] += near + c * rows[third, q] + e * rows[fourth, q]
        y = tree[fourth, PARENT]


@inlined
def _freshest_first(
    shelf: Shelf, choice: Choice, scratch: Scratch, y: int, state: int, out: Floats
) -> None:
    units, walk, offers = shelf.tree[y, UNITS], scratch.walk, scratch.offers
    _sum_walk(
        shelf.tree, shelf.mass[: shelf.most_demand + 1], scratch.rows[shelf.backlog :], y, walk
    )
    # If sales are lost, the expiring units have no bearing on any later period.
    distinct, empty = shelf.oldest if shelf.backlog else 1, scratch.rows[shelf.backlog]
    for t in range(distinct):
        chance = shelf.tail[units] - shelf.tail[units + t]
        root = scratch.sums[ROOT, shelf.backlog + units + t]
        for q in range(len(walk)):
            offers[t, q] = walk[q] + chance * empty[q] + root[q]
    _choose(choice, state, offers[:distinct], out, False)
    for t in range(distinct, shelf.oldest):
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
    rooted: bool,
    first: int,
    stop: int,
) -> None:
    """Update the states of the pairs (pipeline, y) from `first` to `stop`, to be taken in turn.

    A pipeline's entries are digits in `radix`. A radix of 0 stands for no lead time: `values` are
    then those of carried stock, and `out` gets those of opening stock, for `order_at_once`.
    If `rooted`, the pairs share one pipeline, for which the caller has run `gather` and `sum_root`.
    """
    size = shelf.backlog + len(shelf.tree) * shelf.oldest
    for pair in range(first, stop):
        pipeline, y = divmod(pair, len(shelf.tree))
        if y == 0:
            if not rooted:
                gather(shelf, stage, values, pipeline, radix, scratch.rows)
                sum_root(shelf, scratch.rows, scratch.sums[ROOT], 0, scratch.sums.shape[1])
            _choose(choice, pipeline * size, scratch.sums[ROOT, : shelf.backlog], out, False)
            for index in range(shelf.backlog):
                out[pipeline * size + index] += stage.owing[index]
        state = pipeline * size + shelf.backlog + y * shelf.oldest
        if shelf.fifo:
            _oldest_first(shelf, choice, scratch, y, state, out)
        else:
            _freshest_first(shelf, choice, scratch, y, state, out)
        costs, updated = stage.stocked[shelf.tree[y, UNITS]], out[state:]
        for t in range(shelf.oldest):
            updated[t] += costs[t]


@kernel
def order_at_once(
    shelf: Shelf,
    ordering: Floats,
    choice: Choice,
    offers: Floats,
    opened: Floats,
    out: Floats,
    first: int,
    stop: int,
) -> None:
    """With no lead time, choose the order for each carried stock from the values it opens with."""
    for state in range(first, stop):
        for q in range(len(ordering)):
            stock = opening(shelf, state - shelf.backlog, q)
            offers[0, q] = ordering[q] + opened[shelf.backlog + stock]
        _choose(choice, state, offers, out, False)


@kernel
def advance(
    values: Floats, updated: Floats, share: float, anchor: int
) -> tuple[float, float, float]:
    """Move `values` a share of the way to `updated`, holding that of `anchor` still.

    Returns the least and greatest change that the sweep made, and the size of the largest value.
    """
    low, high, largest = np.inf, -np.inf, 0.0
    drift = updated[anchor] - values[anchor]
    for state in range(len(values)):
        change = updated[state] - values[state]
        low, high, largest = min(low, change), max(high, change), max(largest, abs(updated[state]))
        values[state] += share * (change - drift)
    return low, high, largest
