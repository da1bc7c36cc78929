"""Demand over one or more periods, in whole units."""

import math

from cpinv.core.errors import InputError
from cpinv.demand import masses
from cpinv.demand.pmf import Pmf
from cpinv.stationary.instance import SteadyDemand

MAX_UNITS = 1_000_000


def period_demand(demand: SteadyDemand) -> Pmf:
    """One period's demand. Its masses start at 0 units, as the kernels expect."""
    forecast = demand.one_period()
    _check_size(float(masses.Distributions(forecast).highs[0]), 1)
    rounded = Pmf(0, masses.tabulate(forecast).pmf(0))
    if 0 < rounded.mean < 1e-6:
        key = "mean" if demand.pmf is None else "pmf"
        raise InputError(
            f"demand.{key} leaves under a millionth of a whole unit a period, too little to "
            "plan for: write 0, or count demand in a smaller unit or over longer periods"
        )
    return rounded


def total_demand(demand: Pmf, periods: int) -> Pmf:
    """The demand of this many periods together, given that of one."""
    if periods <= 1:
        return demand if periods else Pmf.point(0)
    # The sum lies below this but for a negligible chance, as one period's is at most `high`.
    reach = periods * demand.mean + 9 * math.sqrt(periods * demand.variance) + 3 * demand.high
    size = min(periods * demand.high, math.ceil(reach)) + 1
    _check_size(size, periods)
    return demand.sum_of(periods, size)


def _check_size(units: float, periods: int) -> None:
    if units > MAX_UNITS:
        span = "a period" if periods == 1 else f"the {periods:,} periods that an order covers"
        raise InputError(
            f"demand can come to {units:.3g} units in {span}, past the limit of {MAX_UNITS:,}: "
            "count it in a larger unit, such as cases"
        )


def shift_warnings(demand: SteadyDemand, rounded: Pmf) -> tuple[str, ...]:
    if demand.mean is None or math.isclose(demand.mean, rounded.mean, rel_tol=masses.NOTABLE_SHIFT):
        return ()
    return (masses.SHIFTED.format(f" (from {demand.mean:.4g} to {rounded.mean:.4g})"),)
