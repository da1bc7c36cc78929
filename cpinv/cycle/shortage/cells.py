"""The range of positions that a backward recursion covers, and the size of its cells.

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
COARSE_CELLS, FINEST_CELLS = 4000, 250_000
MOST_CELLS = 4_000_000  # at the user's own step


@dataclass(frozen=True)
class Cells:
    """Amounts are in the instance's steps. Above `ceiling`, stock covers all that may be asked."""

    bottom: float
    top: float
    ceiling: float
    count: int | None  # the cells of a coarse grid, or None to keep to the user's step

    @property
    def size(self) -> int:
        """The steps in one cell."""
        span = self.top - self.bottom
        if self.count is None or span <= max(MOST_WHOLE_CELLS, self.count):
            return 1
        return math.ceil(span / self.count)

    @property
    def low(self) -> int:
        return math.floor(self.bottom / self.size)

    def __len__(self) -> int:
        # The opening stock may be cut to the last cell but one, so that must reach the top.
        return math.ceil(self.top / self.size) - self.low + 1 + (self.size > 1)

    def wider(self) -> Self | None:
        """None if there is nothing more to cover, or no room for it."""
        top = max(self.top, min(2 * self.top, self.ceiling))
        bottom = min(self.bottom, max(2 * self.bottom, -self.ceiling))
        wider = replace(self, bottom=bottom, top=top)
        return wider if wider != self and len(wider) <= MOST_CELLS else None

    def finer(self) -> Self | None:
        if self.count is None or self.size == 1 or self.count >= FINEST_CELLS:
            return None
        return replace(self, count=min(4 * self.count, FINEST_CELLS))


def still_due(instance: CycleInstance) -> Floats:
    """In steps, the open orders that arrive after each period."""
    return np.asarray(np.round(np.divide(instance.pending, instance.unit_size)))


def opening_position(instance: CycleInstance) -> int:
    """In steps, the stock before period 1 and all open orders."""
    return round(instance.supply / instance.unit_size)


def first_cells(instance: CycleInstance, needed: float = 0.0, backlogs: bool = False) -> Cells:
    """Room for the opening stock, an economic order on top of safe stock, and `needed` steps.

    Costs are linear in a backlog at a review, so only min-max rows need cells for `backlogs`.
    """
    step, demand = instance.unit_size, Distributions(instance.demand)
    means, sds = demand.means / step, demand.sds / step
    window = np.ones(instance.lead_time + 1)
    holding = max(step * sum(instance.holding_costs) / instance.periods, 1e-300)
    economic = math.sqrt(2 * max(instance.order_costs) / holding * means.max())
    safe = np.convolve(means, window) + 3 * np.sqrt(np.convolve(sds**2, window))
    extra = sum(instance.lots) if instance.in_lots else 0
    due, opening = still_due(instance)[instance.lead_time], opening_position(instance)
    ceiling = float(np.ceil(demand.highs / step).sum() + due + extra + 2)
    top = due + safe.max() + min(1.1 * economic, means.sum()) + extra
    top = max(min(ceiling, max(top, 1.1 * opening) + 8), needed + extra + 2)
    bottom = -(1.5 * safe.max() + 2) if backlogs else 0.0
    if backlogs and extra:  # what is ordered then depends on the size of an opening backlog
        bottom = max(bottom + min(0, opening), -10 * top)
    cells = Cells(bottom, top, max(top, ceiling), COARSE_CELLS if instance.step is None else None)
    if len(cells) > MOST_CELLS:
        raise InputError(
            f"positions span {len(cells):.3g} steps of {step:g}, past the limit of "
            f"{MOST_CELLS:.3g}: set a larger step, or leave it out"
        )
    return cells
