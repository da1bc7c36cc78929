"""The (R,S) problem as plain arrays.

Periods count from 0. With lead time L, a cycle (start, end) is a review in period `start` whose
stock must last through periods start + L to end + L - 1. The next review is in period `end`, and
an `end` equal to `Problem.reviewable` closes the plan.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from propagators.arrays import Floats, Records
from propagators.distributions import Masses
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
        # Sums over all earlier periods. One more row, after the last period, closes them.
        ("mean_before", "f8"),
        ("holding_before", "f8"),
        ("drain_before", "f8"),  # of holding x (mean demand up to and with that period)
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
    ) -> Self:
        """Costs and targets are one number, or one for each period."""
        count = len(masses.lows)
        periods = np.zeros(count + 1, PERIOD)
        rows, sums = periods[:-1], periods[1:]
        rows["order"], rows["holding"], rows["target"] = order, holding, target
        means, sds, drifts = moments = np.empty((3, count))
        decay = _describe(masses, moments)
        rows["mean"], rows["sd"], sums["drift_before"] = means, sds, drifts.cumsum()
        sums["mean_before"] = rows["mean"].cumsum()
        sums["holding_before"] = rows["holding"].cumsum()
        sums["drain_before"] = (rows["holding"] * sums["mean_before"]).cumsum()
        for period, due in enumerate(open_orders):
            rows["pending"][:period] += due
        return cls(
            masses,
            periods,
            count - lead_time,
            lead_time,
            float(unit_cost),
            float(fill_rate),
            initial_stock + sum(open_orders),
            min(max_level, NO_LIMIT),
            decay,
        )


@kernel
def _describe(masses: Masses, moments: Floats) -> float:
    """Write each period's mean, standard deviation and drift, and return the decay.

    The drift is -log E exp(-decay x demand) / decay, which is a little below the mean.
    """
    spread = 0.0
    for period in range(len(masses.lows)):
        row = masses.values[masses.starts[period] : masses.starts[period + 1]]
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
