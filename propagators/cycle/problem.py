"""The (R,S) problem as plain arrays.

Periods count from 0. With lead time L, a cycle (start, end) is a review in period `start` whose
stock must last through periods start + L to end + L - 1. The next review is in period `end`, and an
`end` equal to `Problem.reviewable` closes the plan.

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
from propagators.runtime.jit import inner, kernel

NO_LIMIT = 2**60  # the `max_level` of a problem that has none
NO_DEMAND = 1e-9  # periods whose mean demand sums to less have none, and meet any fill rate

PERIOD = np.dtype(
    [
        ("order", "f8"),  # the fixed cost of a review in this period
        ("holding", "f8"),  # the cost of each unit on hand at the end of the period
        ("target", "f8"),  # the least service level; 0 for none
        ("mean", "f8"),  # of the period's demand
        ("sd", "f8"),  # the standard deviation of that demand
        ("pending", "i8"),  # the units on open orders that arrive after this period
        # The kernels' level for a planner's level of 0. It counts the open orders that arrive after
        # this review's own order, plus the pack size less 1 (see `packs.py`).
        ("floor", "i8"),
        # With packs, the most by which the mean position after a review can be below its level.
        ("below_level", "f8"),
        # The other fields are sums over all earlier periods.
        ("mean_before", "f8"),  # of mean demand
        ("holding_before", "f8"),  # of the holding cost of one unit
        # The sum of holding x (mean demand up to and including that period + pending). It is the
        # holding cost that is saved because those units are not on hand: see `cost_line`.
        ("saving_before", "f8"),
        ("shift_before", "f8"),  # of tail shifts: see `decision_diagram/coarse_states.py`
    ]
)


class Problem(NamedTuple):
    """One item's demand, costs and targets, in the form that kernels take. Build it with `of`."""

    masses: Masses  # the demand of each period
    periods: Records  # a PERIOD for each period, and one more that holds the totals
    reviewable: int  # how many periods can have a review whose order arrives in time
    lead_time: int  # in periods
    unit_cost: float  # the price of a unit, less its salvage value
    fill_rate: float  # the least share of each cycle's demand to serve from stock; 0 for none
    position: int  # stock plus open orders, before the first period
    max_level: int  # the highest level that a plan may use, or NO_LIMIT
    decay: float  # the rate in the tail bound: see `decision_diagram/coarse_states.py`
    headroom: int = 0  # the most by which an order can take a position above `max_level`
    pack: int = 1  # every order is a multiple of this
    min_order: int = 0  # in units, rounded up to whole packs; 0 unless it is more than one pack
    residues: Floats | None = None  # see `packs.py`; None without packs or with a `min_order`
    constant: float = 0.0  # a cost of every plan that kernels leave out; it comes from salvage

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
        """Build a problem from the demand of each period and the planner's figures.

        `order`, `holding` and `target` are each one number, or one for each period.
        `open_orders[t]` is the quantity that arrives in period t.
        """
        count = len(masses.lows)
        periods = np.zeros(count + 1, PERIOD)
        rows, sums = periods[:-1], periods[1:]
        rows["order"], rows["holding"], rows["target"] = order, holding, target
        means, sds, shifts = moments = np.empty((3, count))
        decay = _describe(masses, moments)
        position, residues = initial_stock + sum(open_orders), None
        min_order = -(-min_order // pack_size) * pack_size if min_order > pack_size else 0
        for period, due in enumerate(open_orders):
            rows["pending"][:period] += due
        if len(open_orders) > lead_time + 1:
            rows["floor"][: count - lead_time] = rows["pending"][lead_time:]
        if pack_size > 1 and not min_order:
            residues, figures = residues_of(masses, position, pack_size, decay)
            shifts, rows["below_level"] = figures
            rows["floor"] += pack_size - 1
        rows["mean"], rows["sd"], sums["shift_before"] = means, sds, shifts.cumsum()
        sums["mean_before"] = rows["mean"].cumsum()
        sums["holding_before"] = rows["holding"].cumsum()
        sums["saving_before"] = (rows["holding"] * (sums["mean_before"] + rows["pending"])).cumsum()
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


@inner
def highest_position(problem: Problem) -> int:
    """Return a position that no plan exceeds: the opening one, or the most that an order gives."""
    return max(problem.max_level + problem.headroom, problem.position)


@kernel
def _describe(masses: Masses, moments: Floats) -> float:
    """Fill the rows of `moments` with each period's mean, standard deviation and tail shift.

    Returns the decay of the tail bound. Any positive decay is valid, and this takes 1 over the mean
    standard deviation, within a limit. The tail shift is -log E exp(-decay x demand) / decay, which
    is a little below the mean.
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
