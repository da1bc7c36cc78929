"""The (R,S) problem as plain arrays.

Periods count from 0. With lead time L, a cycle (start, end) is a review in period `start` whose
stock must last through periods start + L to end + L - 1. The next review is in period `end`, and
an `end` equal to `Problem.reviewable` closes the plan.

Positions and levels here count every open order from the start, however late it is due. So only
demand lowers a position, and a period's stock is the position less demand and less what is pending.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from propagators.cycle.packs import residues_of
from propagators.numerics.arrays import Floats, Records
from propagators.numerics.distributions import Masses, demand_in
from propagators.runtime.jit import kernel

NO_LIMIT = 2**60
NO_DEMAND = 1e-9  # a stretch with less mean demand has none, and passes any fill rate

PERIOD = np.dtype(
    [
        ("order", "f8"),
        ("holding", "f8"),
        ("target", "f8"),  # the least service level; 0 for none
        ("mean", "f8"),
        ("sd", "f8"),
        ("pending", "i8"),  # open orders that arrive after this period
        ("floor", "i8"),  # what a level of 0 in this period comes to: see also `packs.py`
        ("lag", "f8"),  # the most by which the mean position after a review is below its level
        # Sums over all earlier periods. One more row, after the last period, closes them.
        ("mean_before", "f8"),
        ("holding_before", "f8"),
        ("drain_before", "f8"),  # of holding x (mean demand up to and with that period + pending)
        ("drift_before", "f8"),  # of the fall in a ceiling: see `rests.py`
    ]
)


class Problem(NamedTuple):
    masses: Masses
    periods: Records
    reviewable: int
    lead_time: int
    unit_cost: float
    fill_rate: float  # 0 for none
    position: int  # stock plus open orders, before the first period
    max_level: int
    decay: float  # of the survival above a ceiling
    headroom: int = 0  # the most by which an order can take a position above `max_level`
    pack: int = 1
    min_order: int = 0  # in whole packs, and 0 unless it is more than one
    residues: Floats | None = None  # see `packs.py`; None too where a `min_order` is searched
    constant: float = 0.0  # what every plan costs beside what the kernels count

    @classmethod
    def of(
        cls,
        masses: Masses,
        order: ArrayLike,
        holding: ArrayLike,
        target: ArrayLike = 0.0,
        *,
        fill_rate: float = 0.0,
        unit_cost: float = 0.0,
        lead_time: int = 0,
        initial_stock: int = 0,
        open_orders: tuple[int, ...] = (),
        max_level: int = NO_LIMIT,
        pack_size: int = 1,
        min_order: int = 0,
        salvage: float = 0.0,
    ) -> Self:
        """Costs and targets are one number, or one for each period."""
        count = len(masses.lows)
        periods = np.zeros(count + 1, PERIOD)
        rows, sums = periods[:-1], periods[1:]
        rows["order"], rows["holding"], rows["target"] = order, holding, target
        means, sds, drifts = moments = np.empty((3, count))
        decay = _describe(masses, moments)
        position, residues = initial_stock + sum(open_orders), None
        min_order = -(-min_order // pack_size) * pack_size if min_order > pack_size else 0
        for period, due in enumerate(open_orders):
            rows["pending"][:period] += due
        if len(open_orders) > lead_time + 1:
            rows["floor"][: count - lead_time] = rows["pending"][lead_time:]
        if pack_size > 1 and not min_order:
            residues, (drifts, rows["lag"]) = residues_of(masses, position, pack_size, decay)
            rows["floor"] += pack_size - 1
        rows["mean"], rows["sd"], sums["drift_before"] = means, sds, drifts.cumsum()
        sums["mean_before"] = rows["mean"].cumsum()
        sums["holding_before"] = rows["holding"].cumsum()
        sums["drain_before"] = (rows["holding"] * (sums["mean_before"] + rows["pending"])).cumsum()
        return cls(
            masses,
            periods,
            count - lead_time,
            lead_time,
            # What is left at the end is the opening position, plus all orders, less all demand.
            float(unit_cost - salvage),
            float(fill_rate),
            position,
            min(max_level, NO_LIMIT),
            decay,
            int(periods["floor"][0]) + max(0, min_order - 1),
            pack_size,
            min_order,
            residues,
            salvage * (float(periods["mean_before"][-1]) - position),
        )


@kernel
def _describe(masses: Masses, moments: Floats) -> float:
    """Write each period's mean, standard deviation and drift, and return the decay.

    The drift is -log E exp(-decay x demand) / decay, which is a little below the mean.
    """
    spread = 0.0
    for period in range(len(masses.lows)):
        row = demand_in(masses, period).masses
        mean = variance = 0.0
        for k in range(len(row)):
            mean += k * row[k]
        for k in range(len(row)):
            variance += (k - mean) * (k - mean) * row[k]
        moments[0, period], moments[1, period] = masses.lows[period] + mean, math.sqrt(variance)
        spread += math.sqrt(variance) / len(masses.lows)
    decay = 1.0 / max(spread, 0.7)
    ratio = math.exp(-decay)
    for period in range(len(masses.lows)):
        total = 0.0
        for k in range(masses.starts[period + 1] - 1, masses.starts[period] - 1, -1):
            total = total * ratio + masses.values[k]
        moments[2, period] = masses.lows[period] - math.log(total) / decay
    return decay
