"""The range of positions that a backward recursion covers, and the size of its cells.

A cell is one step of the instance, unless the range is too wide for that. For example, a range of
400,000 units becomes a coarse grid of about 4,000 cells of 100 units each.

Any range gives a valid bound. So the first is a guess, and a search widens it if the bound is weak.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cpinv.core.errors import InputError
from cpinv.cycle.instance import CycleInstance
from cpinv.demand.masses import Distributions
from propagators.numerics.arrays import Floats

MOST_WHOLE_CELLS = 50_000  # past this many units, a coarse grid stands in for them
COARSE_CELLS, FINEST_CELLS = 4000, 250_000  # the cells of the first coarse grid, and of the finest
MOST_CELLS = 4_000_000  # the most that a range may hold, which a step set by the user can reach


@dataclass(frozen=True)
class Cells:
    """A range of positions, in the instance's steps, and how finely it is divided."""

    bottom: float  # the lowest position, which is never above 0
    top: float  # the highest position
    useful_top: float  # a position that covers all possible demand, so no range need go higher
    count: int | None  # the cells of a coarse grid, or None to keep to the user's step

    @property
    def size(self) -> int:
        """The number of steps in one cell. It is above 1 only on a coarse grid."""
        span = self.top - self.bottom
        if self.count is None or span <= max(MOST_WHOLE_CELLS, self.count):
            return 1
        return math.ceil(span / self.count)

    @property
    def low(self) -> int:
        """The position of the first cell, counted in cells."""
        return math.floor(self.bottom / self.size)

    def __len__(self) -> int:
        """Return the number of cells."""
        # The opening stock may be cut to the last cell but one, so that must reach the top.
        return math.ceil(self.top / self.size) - self.low + 1 + (self.size > 1)

    def wider(self) -> Self | None:
        """Return a range up to twice as wide, or None if none is of use or fits `MOST_CELLS`."""
        top = max(self.top, min(2 * self.top, self.useful_top))
        bottom = min(self.bottom, max(2 * self.bottom, -self.useful_top))
        wider = replace(self, bottom=bottom, top=top)
        return wider if wider != self and len(wider) <= MOST_CELLS else None

    def finer(self) -> Self | None:
        """Return this range with up to four times the cells, or None if it cannot be finer."""
        if self.count is None or self.size == 1 or self.count >= FINEST_CELLS:
            return None
        return replace(self, count=min(4 * self.count, FINEST_CELLS))


def still_due(instance: CycleInstance) -> Floats:
    """Return, for each period, the open orders that arrive after it, in steps."""
    return np.asarray(np.round(np.divide(instance.pending, instance.unit_size)))


def opening_position(instance: CycleInstance) -> int:
    """Return the stock before period 1 plus all open orders, in steps."""
    return round(instance.supply / instance.unit_size)


def first_cells(instance: CycleInstance, needed: float = 0.0, backlogs: bool = False) -> Cells:
    """Guess a range that holds the best levels. Raise InputError if it has too many cells.

    The range has room for the opening position, for a position of `needed` steps, and for an
    economic order quantity on top of the demand through a lead time and its safety stock.

    A review raises every backlog to its level, so the cost of a schedule is linear below 0, and the
    range starts there. A reorder point can be negative, so with `backlogs` it starts lower.
    """
    step, demand = instance.unit_size, Distributions(instance.demand)
    means, sds = demand.means / step, demand.sds / step
    window = np.ones(instance.lead_time + 1)
    holding = max(step * sum(instance.holding_costs) / instance.periods, 1e-300)
    # If holding is free, this may be infinite, and the total demand caps it below. Python's floats
    # overflow in silence, where NumPy's would print a warning.
    peak = float(means.max())
    economic = math.sqrt(2 * max(instance.order_costs) / holding * peak) if peak else 0.0
    safe = np.convolve(means, window) + 3 * np.sqrt(np.convolve(sds**2, window))
    extra = sum(instance.lots) if instance.in_lots else 0
    due, opening = still_due(instance)[instance.lead_time], opening_position(instance)
    useful_top = float(np.ceil(demand.highs / step).sum() + due + extra + 2)
    top = due + safe.max() + min(1.1 * economic, means.sum()) + extra
    top = max(min(useful_top, max(top, 1.1 * opening) + 8), needed + extra + 2)
    bottom = -(1.5 * safe.max() + 2) if backlogs else 0.0
    if backlogs and extra:  # what is ordered then depends on the size of an opening backlog
        bottom = max(bottom + min(0, opening), -10 * top)
    count = COARSE_CELLS if instance.step is None else None
    cells = Cells(bottom, top, max(top, useful_top), count)
    if (length := cells.__len__()) > MOST_CELLS:  # `len` would overflow past 2**63
        raise InputError(
            f"positions span {length:.3g} steps of {step:g}, past the limit of "
            f"{MOST_CELLS:.3g}: set a larger step, or leave it out"
        )
    return cells
