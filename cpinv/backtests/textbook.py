"""The textbook's formulas: mean demand plus z deviations, for a review and for opening stock."""

import math
from functools import reduce

import numpy as np
from scipy import special

from cpinv.backtests.replay import Stocked
from cpinv.core.reviews import Review, quantity
from cpinv.demand.masses import tabulate
from cpinv.demand.pmf import Pmf

_Z = np.linspace(6, -6, 1201)
_LOSS = np.exp(-_Z * _Z / 2) / math.sqrt(2 * math.pi) - _Z * special.ndtr(-_Z)  # which rises
_MOST_TABULATED = 10_000  # steps of demand before the first arrival


def lead_time(instance: Stocked) -> int:
    return getattr(instance, "lead_time", 0)


def textbook_plan(instance: Stocked, interval: int) -> tuple[Review, ...]:
    """A review every `interval` periods, or on the next open day, that covers until the next."""
    lead, closed = lead_time(instance), set(instance.rules.no_order_in)
    last = instance.periods - lead
    opened = [t for t in range(last) if t + 1 not in closed]
    starts = opened[:1]
    for period in opened:
        starts += [period] * (period >= starts[-1] + interval)
    means, sds = np.array(instance.demand.means), np.array(instance.demand.sds)
    reviews = []
    for first, stop in zip(starts, [*starts[1:], last], strict=False):
        covered = slice(first, stop + lead)
        own = means[first + lead : stop + lead].sum()
        level = _level(instance, stop + lead, means[covered].sum(), math.hypot(*sds[covered]), own)
        reviews.append(Review(first + 1, _rounded_up(instance, level)))
    return tuple(reviews)


def opening(instance: Stocked) -> tuple[float, list[float]]:
    """The stock and open orders that meet the target in the periods before any order can arrive."""
    closed, lead = set(instance.rules.no_order_in), lead_time(instance)
    waiting = next(t for t in range(instance.periods + 1) if t + 1 not in closed)
    periods = min(lead + waiting, instance.periods)
    if periods < getattr(instance, "shelf_life", math.inf):
        return _opening_stock(instance, periods, waiting) if periods else 0, []
    # No stock would last so long, so each period has a delivery of its own.
    return 0, [_quantile(instance, period + 1, period) for period in range(periods)]


def _opening_stock(instance: Stocked, periods: int, waiting: int) -> float:
    demand = instance.demand
    mean, sd = math.fsum(demand.means[:periods]), math.hypot(*demand.sds[:periods])
    level = _level(instance, periods, mean, sd, mean)
    if waiting:  # past the lead time a plan must meet its target, which the formula may just miss
        level = max(level, _quantile(instance, periods))
    elif demand.distribution != "normal" and mean < _MOST_TABULATED * _step(instance):
        level = _quantile(instance, periods)
    return _rounded_up(instance, level)


def _level(instance: Stocked, period: int, mean: float, sd: float, cycle_demand: float) -> float:
    """For the service level in `period`, and for any fill rate by the normal loss function."""
    z = float(special.ndtri(instance.targets[period - 1]))  # minus infinity without that target
    if (fill_rate := getattr(instance, "fill_rate", None)) and sd > 0:
        z = max(z, float(np.interp((1 - fill_rate) * cycle_demand / sd, _LOSS, _Z)))
    return max(0.0, mean + z * sd) if sd > 0 else mean


def _quantile(instance: Stocked, periods: int, first: int = 0) -> float:
    """Of the demand from the `first` period up to so many, at the target."""
    step = _step(instance)
    masses = tabulate(instance.demand, step)
    demands = (Pmf(int(masses.lows[t]), masses.row(t)) for t in range(first, periods))
    target = max(*instance.targets[:periods], getattr(instance, "fill_rate", None) or 0)
    return step * float(reduce(Pmf.plus, demands).quantile(target))


def _step(instance: Stocked) -> float:
    return getattr(instance, "step", None) or 1.0


def _rounded_up(instance: Stocked, amount: float) -> float:
    return quantity(math.ceil(amount / _step(instance) - 1e-9), _step(instance))
