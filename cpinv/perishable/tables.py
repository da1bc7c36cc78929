"""Each period's demand as a table, which is a `Pmf` whose `cdf` ends at exactly 1.

A table has a point for every whole unit. Where those are too many it has one for every `grain`
units, exact at the points and linear between them.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.notices import InPeriod, Notice
from cpinv.demand.keys import Demand
from cpinv.demand.masses import Distributions, tabulate
from cpinv.demand.pmf import Pmf

MAX_POINTS = 12_000_000  # over all periods
MAX_POINTS_A_PERIOD = 2**17
MAX_TOTAL = 1e15
POINTS_A_DEVIATION = 50  # linear between so many points, a normal table is right to 1e-5


def demand_tables(demand: Demand) -> list[Pmf]:
    dists = Distributions(demand)
    if dists.highs.sum() > MAX_TOTAL:
        raise InputError(f"demand comes to over {MAX_TOTAL:g} units: count it in a larger unit")
    most = min(MAX_POINTS_A_PERIOD, MAX_POINTS // demand.periods)
    if demand.pmf is None and (dists.highs - dists.lows).max() > most:
        return [_coarse(dists, period, most) for period in range(demand.periods)]
    masses = tabulate(demand)
    sums = (masses.row(period).cumsum() for period in range(demand.periods))
    return [Pmf.from_cdf(int(low), s / s[-1]) for s, low in zip(sums, masses.lows, strict=True)]


def _coarse(dists: Distributions, period: int, most: int) -> Pmf:
    low, high = math.floor(dists.lows[period]), math.ceil(dists.highs[period])
    grain, sd = max(1, math.ceil((high - low) / most)), dists.sds[period]
    if grain > max(1, sd / POINTS_A_DEVIATION):
        form = (
            f"demand in {{period}}, with mean {dists.means[period]:g} and sd {sd:g}, has too long "
            "a tail to tabulate: check the spread, or plan fewer periods"
        )
        raise InputError(Notice(form, period=InPeriod(period + 1)))
    cdf = dists.cdf(period, np.arange(low, high + grain, grain) + 0.5)
    cdf[-1] = 1.0
    return Pmf.from_cdf(low, np.maximum.accumulate(cdf), grain)


def needs(tables: Sequence[Pmf], targets: Sequence[float]) -> Iterator[int]:
    """For each period in turn, the least fresh stock that meets its target with no more orders.

    The answers are exact on tables of whole units, and otherwise within a grain for each period.
    """
    grain, used = 1, Pmf.point(0)
    for table, target in zip(tables, targets, strict=True):
        if table.grain > grain:
            used, grain = Pmf(used.low * grain, used.mass, grain).rounded(table.grain), table.grain
        used = used.plus(table.rounded(grain))
        yield used.quantile(target) * grain + grain // 2
