"""Builds a problem on a coarse grid whose optimum gives a lower bound for whole units.

On a grid of 100 units, a demand of 1,234 is rounded down to 12 steps, with a remainder of 34 units.
Since demand only falls, every plan in whole units has a rounded plan on the grid that meets the
same service constraints. The rounded plan goes on holding the remainders, which the true plan has
sold, and an allowance covers the cost of that.

docs/algorithm.md has the proof, under "The bound from a coarse grid".
"""

import math
from typing import NamedTuple

import numpy as np

from cpinv.cycle.grid import SLACK
from cpinv.cycle.instance import CycleInstance
from cpinv.demand.masses import Distributions, tabulate
from propagators.cycle.problem import NO_DEMAND, NO_LIMIT, Problem
from propagators.numerics.arrays import Flags, Floats
from propagators.numerics.distributions import Masses

MOST_DISCOUNT = 0.25  # the share of a period's holding cost that may go to the allowance


class Rounded(NamedTuple):
    """A problem on a coarse grid, with what is needed to turn its bounds into true ones.

    No plan in whole units costs less than the optimum of `problem`, less `allowance`.
    """

    problem: Problem
    allowance: float
    remainders: Floats  # each period's mean remainder, in units


def rounded_down(instance: CycleInstance, step: int) -> Rounded:
    """Return the instance on a grid of `step` units, with its demand rounded down."""
    dists = Distributions(instance.demand)
    means = np.array([dists.whole_mean(period) for period in range(instance.periods)])
    masses = tabulate(instance.demand, step, down=True)
    kept, fill_rate = np.ones(instance.periods, bool), 0.0
    if instance.fill_rate:
        kept, fill_rate = _eased_fill_rate(instance, means, step * masses.moments()[0], step)
        masses = _only_in(masses, kept)
    grid_means, grid_sds = (step * moment for moment in masses.moments())
    remainders = np.maximum(means - grid_means, 0.0) + 1e-12 * means

    # A position that is rounded down still has no backlog where the true one has none. But a fill
    # rate counts every unit, so under one it is rounded up, which adds at most `extra` units.
    extra = step - 1 if instance.fill_rate else 0

    def steps(amount: float) -> int:
        """Round a position or a level to the grid: down, or up under a fill rate."""
        return (math.floor(amount) + extra) // step

    # Open orders that are still to come after the lead time are rounded down. So until they
    # arrive, the rounded plan holds `early` units more.
    lead, pending = instance.lead_time, np.array(instance.pending).round().astype(np.int64)
    position, late = steps(round(instance.supply)), pending // step
    arrived = (round(instance.supply) - pending[:lead] + extra) // step
    late[:lead] = np.maximum(late[lead], position - arrived)
    early = np.maximum(0, pending - step * late) * (pending[lead] > 0)
    # A remainder and the stock that is left depend on the same demand. Their covariance is at most
    # the product of their deviations, and at most what ignoring that demand would add.
    deviations = np.where(kept, (step - 1) / 2, 0.0)
    covariances = np.minimum(deviations * grid_sds, remainders * grid_means)
    floors = np.where(kept, dists.means - step + 0.5, 0.0)
    holding, allowance = _cost_of_remainders(instance, remainders, covariances, floors, dists.sds)
    allowance += float(early @ np.array(instance.holding_costs))
    allowance += extra * math.fsum(instance.holding_costs)
    price = instance.costs.unit - instance.costs.salvage
    allowance += price * (extra + instance.supply - step * position)
    limit = instance.rules.max_level
    problem = Problem.of(
        masses,
        instance.costs.order,
        holding * step,
        np.maximum(np.subtract(instance.service_level or 0.0, SLACK), 0.0),
        fill_rate=fill_rate,
        unit_cost=price * step,
        lead_time=instance.lead_time,
        initial_stock=position - int(late[0]),
        open_orders=(0, *(-np.diff(late)).tolist()) if late[0] else (),
        # A level is rounded together with what is pending, which may carry a step more.
        max_level=NO_LIMIT if limit is None else steps(limit) + bool(pending[lead]),
    )
    constant = instance.costs.salvage * (float(means.sum()) - instance.supply)
    return Rounded(problem._replace(constant=constant), allowance, remainders)


def _eased_fill_rate(
    instance: CycleInstance, means: Floats, grid_means: Floats, step: int
) -> tuple[Flags, float]:
    """Lower the fill rate so that every cycle may leave as many units unmet as in whole units.

    For example, 95% of a mean demand of 1,000 leaves 50 units unmet. If rounding makes the mean
    950, the rate on the grid must be 1 - 50/950.

    One rate serves all cycles, so a small period that loses much of its demand would lower it for
    all. Such periods may lose all of their demand instead. Any choice of them is valid, and the one
    that does the least harm by a rough measure is taken.

    Returns a flag for each period that keeps its demand, and the lowered rate.
    """
    allowed, lead = 1 - (instance.fill_rate or 0.0) + SLACK, instance.lead_time
    before = np.concatenate([[0.0], means[lead:].cumsum()])
    choices = []
    for least in (NO_DEMAND / instance.periods, *4.0 ** np.arange(-1, 6)):
        kept = grid_means >= least * step
        at = np.flatnonzero(kept[lead:])
        # A ratio of sums is at most the largest ratio of its terms. Each term here is a kept
        # period, with all the emptied ones on either side of it.
        around = before[np.append(at, len(before) - 1)[1:]] - before[np.append(0, at + 1)[:-1]]
        ratio = float((around / grid_means[lead:][at]).max(initial=1.0))
        eased = min(1.0, allowed * max(1.0, ratio))
        harm = 5 * (eased - allowed) * means.sum() + means[~kept].sum()
        choices.append((harm, kept, 1 - eased))
    return min(choices, key=lambda choice: choice[0])[1:]


def _only_in(masses: Masses, kept: Flags) -> Masses:
    """Return `masses` with a demand of 0 in every period that is not `kept`."""
    rows = [masses.row(period) if keep else np.ones(1) for period, keep in enumerate(kept)]
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return Masses(np.concatenate(rows), starts, masses.lows * kept)


def _cost_of_remainders(
    instance: CycleInstance, remainders: Floats, covariances: Floats, floors: Floats, sds: Floats
) -> tuple[Floats, float]:
    """Bound what it costs the rounded plan to hold the remainders of demand.

    Each period's remainder is charged as if it were surely held until a period s, which is the
    first one, a lead time or more later, whose holding cost is not small. After s it is held only
    while the stock of period s lasts, which costs at most a linear function of that stock. Open
    orders that are still to come make the stock last longer, and count as part of it.

    Args:
        instance: The item.
        remainders: Each period's mean remainder.
        covariances: Bounds on the covariance of each remainder with the stock that is left.
        floors: Lower bounds on the mean demands, as `_holding_lines` needs them.
        sds: The standard deviations of demand.

    Returns:
        The holding costs, less the slopes of those linear functions, and a constant for all the
        rest.
    """
    holding, periods = np.array(instance.holding_costs), np.arange(instance.periods)
    costly = np.union1d(np.flatnonzero(holding >= 0.1 * holding.mean()), periods[-1:])
    charged = costly[np.searchsorted(costly, np.minimum(periods + instance.lead_time, periods[-1]))]
    loads = np.bincount(charged, remainders, len(periods))
    steepest = MOST_DISCOUNT * holding / np.maximum(loads, 1e-9)
    pending = np.array(instance.pending)
    usual_stock = np.array(instance.demand.means) / 2 + 2 * sds + pending
    constants, slopes = _holding_lines(holding, floors, sds, usual_stock, steepest)
    constants += slopes * pending
    before = np.concatenate([[0.0], holding.cumsum()])
    surely = before[charged + 1] - before[:-1]
    allowance = remainders @ (surely + constants[charged]) + covariances @ slopes[charged]
    return holding - loads * slopes, float(allowance)


def _holding_lines(
    holding: Floats, floors: Floats, sds: Floats, stock: Floats, steepest: Floats
) -> tuple[Floats, Floats]:
    """Bound the cost of holding one more unit for as long as a stock of x units lasts.

    Returns a constant and a slope for each period. The holding costs of the later periods that x
    units outlast add up to a mean of at most constant + slope * x. Of a range of slopes up to
    `steepest`, each period gets the one whose line is lowest at x = `stock`.

    The bound needs demand that is never negative, and whose lower tail is no heavier than that of a
    normal distribution with mean `floors` and deviation `sds`.
    """
    constants = holding[::-1].cumsum()[::-1] - holding  # as if it outlasted them all
    slopes = np.zeros(len(holding))
    rates = (holding / np.maximum(floors, 1.0))[(floors > 0) & (holding > 0)]
    if not len(rates):
        return constants, slopes
    count = min(48, 8 + int(4 * math.log(rates.max() / rates.min())))
    trials = np.geomspace(rates.min() / 2, 4 * rates.max(), count)[:, None]
    periods = np.arange(len(holding))
    for scale in holding.mean() * 2.0 ** np.arange(-3, 5):
        # The running sum of holding - slope x demand exceeds that of these drifts by at most a
        # random walk W, for which exp(W / scale) is a supermartingale. By Ville's inequality, the
        # peak of W has a mean of at most `scale`.
        drifts = holding + np.minimum(0.0, (trials * sds) ** 2 / (2 * scale) - trials * floors)
        sums = drifts.cumsum(axis=1)
        peaks = np.maximum.accumulate(sums[:, ::-1], axis=1)[:, ::-1] - sums + scale
        heights = np.where(trials <= steepest, peaks + trials * stock, math.inf)
        best = heights.argmin(axis=0)
        lower = heights[best, periods] < constants + slopes * stock
        constants = np.where(lower, peaks[best, periods], constants)
        slopes = np.where(lower, trials[best, 0], slopes)
    return constants, slopes
