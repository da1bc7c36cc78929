"""Estimates by the normal approximation, for items whose cycles have no tables.

Those are the items with a shortage cost, a shelf life or a very high volume.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, ndtri

from cpinv.cycle.instance import CycleInstance
from cpinv.demand.masses import Distributions
from cpinv.suppliers.network import Estimate
from propagators.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from cpinv.perishable.instance import PerishableInstance


def rough_estimate(
    instance: "CycleInstance | PerishableInstance", alone: tuple[int, ...], longest: int
) -> Estimate:
    """Estimate the item's cycles of up to `longest` periods, as if demand were normal.

    `alone` holds the reviews of the item's own plan. The first review may come no later than there.
    """
    lead, demand = instance.lead_time, Distributions(instance.demand)
    count, holding = instance.periods - lead, float(np.mean(instance.holding_costs))
    means, variances = (np.append(0.0, sums.cumsum()) for sums in (demand.means, demand.sds**2))
    starts = np.arange(count)[:, None]
    ends = np.minimum(starts + np.arange(1, longest + 1), count)
    ends = np.append(ends, np.full_like(starts, count), axis=1)

    def demand_until(stops: Ints) -> tuple[Floats, Floats]:
        """The mean and deviation of demand from each start to a lead time past its stop."""
        until = np.minimum(stops + lead, instance.periods)
        return means[until] - means[starts], np.sqrt(variances[until] - variances[starts])

    factor, held, safety = _terms(instance, holding)
    mean, sd = demand_until(ends)
    drained = means.cumsum()
    stock = (ends - starts) * means[ends + lead] - (drained[ends + lead] - drained[starts + lead])
    costs = np.array(instance.order_costs)[starts] + held * stock + safety * sd * (ends - starts)
    price = float(np.mean(instance.costs.unit))
    costs[:, -1] += price * max(0.0, factor) * sd[:, -1]
    if not isinstance(instance, CycleInstance):
        sold, spread = demand_until(starts + instance.shelf_life)
        left = _surplus(mean + factor * sd - sold, spread) * (starts + instance.shelf_life <= count)
        costs += max(0.0, price + float(np.mean(instance.waste_costs))) * left
        costs[(ends - starts > instance.shelf_life) & (mean > sold)] = math.inf
    costs[:, :-1][ends[:, :-1] == count] = math.inf
    costs[[period - 1 for period in instance.rules.no_order_in if period <= count]] = math.inf
    first = np.where(np.arange(count + 1) <= (*alone, count)[0], 0.0, math.inf)
    return Estimate(first, costs[:, :-1], costs[:, -1])


def _terms(
    instance: "CycleInstance | PerishableInstance", holding: float
) -> tuple[float, float, float]:
    """Return the safety factor, and a period's cost of a unit of cycle stock and of spread."""
    if isinstance(instance, CycleInstance) and instance.costs.shortage is not None:
        both = holding + float(np.mean(instance.shortage_costs))
        ratio = float(np.clip(1 - holding / max(both, 1e-300), 1e-6, 1 - 1e-6))
        factor = float(ndtri(ratio))
        return factor, holding * ratio, both * float(_density(np.array(factor)))
    target = max(*instance.targets, 2 * (instance.fill_rate or 0.0) - 1, 0.5)
    factor = float(ndtri(target))
    return factor, holding, holding * factor


def _surplus(mean: Floats, sd: Floats) -> Floats:
    """The mean of the positive part of a normal amount."""
    ratio = mean / np.maximum(sd, 1e-9)
    surplus: Floats = mean * ndtr(ratio) + sd * _density(ratio)
    return surplus


def _density(x: Floats) -> Floats:
    """The density of the standard normal distribution."""
    return np.exp(-(x**2) / 2) / math.sqrt(math.tau)
