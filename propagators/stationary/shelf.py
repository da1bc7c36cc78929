"""How the Bellman operator numbers the states of the stock.

Stock by age is written as the digits of one number, freshest first. With up to 9 units of each age
and a shelf life of 3, the number 402 is 4 fresh units and 2 that expire tonight. In general a digit
runs from 0 to `max_units`. A backlog of b units is the number -b.

The last digit is called t and the number before it y, so here t is 2 and y is 40. What demand
leaves of y is carried overnight, and the next delivery becomes its leading digit. Without a shelf
life t is always 0, and y is simply the count of units.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import inner, kernel

# Columns of `Shelf.tree`, which has a row for each y.
UNITS = 0  # how many units y holds
PARENT = 1  # y after one unit is issued
SLOT = 2  # if the oldest sells first: the place of y's last nonzero digit, counted from 1
REACH = 3  # if the oldest sells first: the most opening stock with y or a descendant of it


class Shelf(NamedTuple):
    """The numbering of the stock, together with the distribution of one period's demand D."""

    tree: NDArray[np.int32]
    mass: Floats  # P(D = u), padded with zeros past any opening stock
    tail: Floats  # P(D >= u), padded likewise
    most_demand: int
    expiring_values: int  # how many values t takes
    stride: int  # what one arriving unit adds to the number
    max_units: int  # of one age
    backlog: int  # the deepest backlog that has a state of its own
    fifo: bool


@inner
def opening(shelf: Shelf, carried: int, arrival: int) -> int:
    """Return the number of the opening stock, once `arrival` units join the `carried` stock.

    The delivery fills any backlog first. Units beyond `max_units` are dropped.
    """
    if carried < 0:
        arrival, carried = arrival + carried, 0
        if arrival < 0:
            return arrival
    last = len(shelf.tree) * shelf.expiring_values - 1
    return min(min(arrival, shelf.max_units) * shelf.stride + carried, last)


@kernel
def grow_tree(tree: NDArray[np.int32], digits: int, max_units: int, fifo: bool) -> None:
    """Fill in the row of `tree` for every y of this many `digits`.

    The parent of y has one unit fewer: of the oldest age in stock if `fifo`, and else of the
    freshest.
    """
    tree[0, UNITS], tree[0, PARENT], tree[0, SLOT], tree[0, REACH] = 0, 0, 0, 0
    freshest = 1
    for y in range(1, len(tree)):
        if y == freshest * (max_units + 1):
            freshest = y
        oldest, slot = 1, digits
        while y // oldest % (max_units + 1) == 0:
            oldest, slot = oldest * (max_units + 1), slot - 1
        parent = y - (oldest if fifo else freshest)
        units = tree[parent, UNITS] + 1
        tree[y, UNITS], tree[y, PARENT], tree[y, SLOT] = units, parent, slot
        tree[y, REACH] = units - y // oldest % (max_units + 1) + max_units * (digits - slot + 2)
