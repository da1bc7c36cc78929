"""How the Bellman operator numbers stock.

Stock by age is a number whose digits, freshest first, each run from 0 to `top`. A backlog of b is
the number -b. Opening stock is s = y * oldest + t, where t units expire tonight and y is the rest.
What demand leaves of y is carried overnight, and an arrival becomes its new leading digit. Without
a shelf life, s and y are both just the count of units.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import inner, kernel

# Columns of `Shelf.tree`, which has a row for each y.
UNITS = 0  # how many units y holds
PARENT = 1  # y after one unit is issued
SLOT = 2  # oldest first: the place of y's last digit above 0, counted from 1
REACH = 3  # oldest first: the most opening units among y and all that descends from it


class Shelf(NamedTuple):
    tree: NDArray[np.int32]
    mass: Floats  # P(D = u), as far as any opening stock or demand goes
    tail: Floats  # P(D >= u), as far
    most_demand: int
    oldest: int  # how many values t takes
    stride: int  # what one arriving unit adds to the number
    top: int
    backlog: int  # the deepest that is told apart
    fifo: bool


@inner
def opening(shelf: Shelf, carried: int, arrival: int) -> int:
    """The stock that an arrival makes. It fills the backlog first, and is cut off at `top`."""
    if carried < 0:
        arrival, carried = arrival + carried, 0
        if arrival < 0:
            return arrival
    last = len(shelf.tree) * shelf.oldest - 1
    return min(min(arrival, shelf.top) * shelf.stride + carried, last)


@kernel
def grow_tree(tree: NDArray[np.int32], digits: int, top: int, fifo: bool) -> None:
    """Fill in the row of every y with this many digits."""
    tree[0, UNITS], tree[0, PARENT], tree[0, SLOT], tree[0, REACH] = 0, 0, 0, 0
    freshest = 1
    for y in range(1, len(tree)):
        if y == freshest * (top + 1):
            freshest = y
        oldest, slot = 1, digits
        while y // oldest % (top + 1) == 0:
            oldest, slot = oldest * (top + 1), slot - 1
        parent = y - (oldest if fifo else freshest)
        units = tree[parent, UNITS] + 1
        tree[y, UNITS], tree[y, PARENT], tree[y, SLOT] = units, parent, slot
        tree[y, REACH] = units - y // oldest % (top + 1) + top * (digits - slot + 2)
