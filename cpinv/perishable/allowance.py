"""The YQ rule (Hendrix et al. 2013): how far above its level a review orders, given stock by age.

The allowance is what the cycle needs from this stock, less what it needs from an empty shelf.
In a cycle of up to seven periods it is exact where each period's demand spans at most POINTS units.
Wider demand is counted in grains.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np

from cpinv.core.reviews import Review
from cpinv.demand.pmf import Pmf
from cpinv.perishable.plan import AgedReview, Forecast
from cpinv.perishable.problem import SLACK
from cpinv.perishable.tables import demand_tables
from propagators.numerics.arrays import Floats, Ints
from propagators.numerics.distributions import Masses
from propagators.perishable import needs

POINTS, _FEWEST_POINTS = 256, 32
_TAIL = 1e-10
_CHUNK = 1024  # paths between two looks at Ctrl-C


class Allowance:
    """`cache` is how many numbers it may keep, to save computing a need twice."""

    def __init__(
        self, tables: Sequence[Pmf], targets: Sequence[float], max_level: float, cache: int
    ) -> None:
        self.periods, self.max_level, self._cache_size = len(targets), max_level, cache
        ends = [table.quantiles(np.array([_TAIL, 1 - _TAIL])) for table in tables]
        width = max(high - low for low, high in ends)
        # A need takes about periods^1.5 x points^2 steps, which this holds level past a week.
        points = max(_FEWEST_POINTS, POINTS * min(1.0, 7 / self.periods) ** 0.75)
        self._grain = grain = max(1, math.ceil(width / points))
        pmfs = [
            table.rounded(grain).at_least(int(low // grain)).at_most(int(-(-high // grain)))
            for table, (low, high) in zip(tables, ends, strict=True)
        ]
        starts = np.cumsum([0, *(len(pmf.mass) for pmf in pmfs)])
        lows = np.array([pmf.low for pmf in pmfs])
        self._cycle = needs.CycleDemand(
            Masses(np.concatenate([pmf.mass for pmf in pmfs]), starts, lows),
            np.array(targets),
            np.array([float(total.quantile(_TAIL)) for total in accumulate(pmfs, Pmf.plus)]),
            fine_stride=2 if grain > 1 else 1,
            coarse_stride=8 if grain > 1 else max(1, int(width) // 32),
            smooth=grain > 1,
            work=np.empty((2, starts[-1])),
        )
        self.fresh_need = grain * needs.need(self._cycle, np.zeros(0, np.int64))

    @classmethod
    def of(cls, review: Review, cache: int = 400_000) -> Self | None:
        """The rule of a review in a plan, if it has one."""
        if not isinstance(review, AgedReview):
            return None
        forecast = Forecast(**review.by_age)
        cap = math.inf if forecast.max_level is None else forecast.max_level
        targets = [target - SLACK for target in forecast.service_level]
        return cls(demand_tables(forecast.demand), targets, cap, cache)

    @cached_property
    def _cache(self) -> tuple[Ints, Floats]:
        slots = self._cache_size // self.periods | 1
        return np.zeros((slots, self.periods - 1), np.int64), np.zeros(slots)

    def levels(self, level: float, shelf: Mapping[int, Floats], period: int, size: int) -> Floats:
        """What to order up to in `period`. `shelf` has each batch by its last period of sale."""
        expiring = np.zeros((size, self.periods - 1))
        for last, batch in shelf.items():
            expiring[:, last - period :] += batch[:, np.newaxis]
        return np.asarray(np.minimum(level + self.extra(expiring), self.max_level))

    def extra(self, expiring: Floats) -> Floats:
        """The allowance for each row of `expiring`, which has a column for all but the last period.

        Column j holds the stock that expires by the end of the cycle's period j, unless it is sold.
        A column that repeats the one before may be left at 0.
        """
        found = np.zeros(len(expiring))
        grains = expiring / self._grain
        risky = np.flatnonzero((grains > self._cycle.surely_sold[:-1]).any(axis=1))
        node, fractions = np.empty(self.periods - 1, np.int64), np.empty(self.periods - 1)
        for first in range(0, len(risky), _CHUNK):
            rows = risky[first : first + _CHUNK]
            need = np.empty(len(rows))
            needs.interpolate(self._cycle, grains[rows], *self._cache, node, fractions, need)
            found[rows] = np.maximum(np.rint(need * self._grain - self.fresh_need), 0.0)
        return found
