"""A problem on a coarse grid whose optimum bounds the optimum in whole units.

Demand is rounded down, so every plan in whole units has an image on the grid that passes the same
tests. The image holds the units that rounding took from demand, and an allowance covers their cost.
docs/algorithm.md has the argument, under "The bound from a coarse grid".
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
    """No plan in whole units costs less than the optimum of `problem`, less `allowance`."""

    problem: Problem
    allowance: float
    losses: Floats  # the mean demand that rounding takes from each period, in units


def rounded_down(instance: CycleInstance, step: int) -> Rounded:
    dists = Distributions(instance.demand)
    means = np.array([dists.whole_mean(period) for period in range(instance.periods)])
    masses = tabulate(instance.demand, step, down=True)
    kept, fill_rate = np.ones(instance.periods, bool), 0.0
    if instance.fill_rate:
        kept, fill_rate = _eased_fill_rate(instance, means, step * masses.moments()[0], step)
        masses = _only(masses, kept)
    grid_means, grid_sds = (step * moment for moment in masses.moments())
    losses = np.maximum(means - grid_means, 0.0) + 1e-12 * means

    # Rounding a position down keeps it from a backlog just as well. A fill rate counts every unit,
    # so there it is rounded up, which adds up to `extra` units.
    extra = step - 1 if instance.fill_rate else 0

    def steps(amount: float) -> int:
        return (math.floor(amount) + extra) // step

    # What is pending after the lead time is rounded down, so the image has `early` units more.
    lead, pending = instance.lead_time, np.array(instance.pending).round().astype(np.int64)
    position, late = steps(round(instance.supply)), pending // step
    arrived = (round(instance.supply) - pending[:lead] + extra) // step
    late[:lead] = np.maximum(late[lead], position - arrived)
    early = np.maximum(0, pending - step * late) * (pending[lead] > 0)
    # A loss and the stock that is left depend on the same demand. Their covariance is at most the
    # product of their deviations, and at most what ignoring that demand would add.
    deviations = np.where(kept, (step - 1) / 2, 0.0)
    covariances = np.minimum(deviations * grid_sds, losses * grid_means)
    floors = np.where(kept, dists.means - step + 0.5, 0.0)
    holding, allowance = _cost_of_losses(instance, losses, covariances, floors, dists.sds)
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
    return Rounded(problem._replace(constant=constant), allowance, losses)


def _eased_fill_rate(
    instance: CycleInstance, means: Floats, grid_means: Floats, step: int
) -> tuple[Flags, float]:
    """The periods that keep their demand, and a fill rate that allows every cycle as many unmet
    units as it may have in whole units.

    A period that loses much of its demand would ease the rate for all, so the smallest may lose
    all of theirs instead. Any choice is valid: this one is the least harm by a rough measure.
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


def _only(masses: Masses, kept: Flags) -> Masses:
    """`masses` with no demand in the other periods."""
    rows = [masses.row(period) if keep else np.ones(1) for period, keep in enumerate(kept)]
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return Masses(np.concatenate(rows), starts, masses.lows * kept)


def _cost_of_losses(
    instance: CycleInstance, losses: Floats, covariances: Floats, floors: Floats, sds: Floats
) -> tuple[Floats, float]:
    """Lower holding costs and a constant, which between them cover the holding of all losses.

    A loss is held for sure until a period at least a lead time on. After that it is held only while
    that period's stock lasts, which costs at most a line in that stock. The line's slope comes off
    that period's holding cost. Open orders that are still to come make the stock last as well.
    """
    holding, periods = np.array(instance.holding_costs), np.arange(instance.periods)
    payers = np.union1d(np.flatnonzero(holding >= 0.1 * holding.mean()), periods[-1:])
    payer = payers[np.searchsorted(payers, np.minimum(periods + instance.lead_time, periods[-1]))]
    loads = np.bincount(payer, losses, len(periods))
    steepest = MOST_DISCOUNT * holding / np.maximum(loads, 1e-9)
    pending = np.array(instance.pending)
    usual_stock = np.array(instance.demand.means) / 2 + 2 * sds + pending
    constants, slopes = _lines(holding, floors, sds, usual_stock, steepest)
    constants += slopes * pending
    before = np.concatenate([[0.0], holding.cumsum()])
    surely = before[payer + 1] - before[:-1]
    allowance = losses @ (surely + constants[payer]) + covariances @ slopes[payer]
    return holding - loads * slopes, float(allowance)


def _lines(
    holding: Floats, floors: Floats, sds: Floats, stock: Floats, steepest: Floats
) -> tuple[Floats, Floats]:
    """For each period, a constant and a slope up to `steepest`, such that the holding costs of the
    later periods that x units outlast have a mean of at most constant + slope x.

    Each is the lowest at `stock` of a ladder. Demand is never negative, and has a lower tail no
    heavier than that of a normal law with mean `floors` and deviation `sds`.
    """
    constants = holding[::-1].cumsum()[::-1] - holding  # as if it outlasted them all
    slopes = np.zeros(len(holding))
    rates = (holding / np.maximum(floors, 1.0))[(floors > 0) & (holding > 0)]
    if not len(rates):
        return constants, slopes
    rungs = min(48, 8 + int(4 * math.log(rates.max() / rates.min())))
    ladder = np.geomspace(rates.min() / 2, 4 * rates.max(), rungs)[:, None]
    periods = np.arange(len(holding))
    for scale in holding.mean() * 2.0 ** np.arange(-3, 5):
        # Holding less slope x demand, summed, exceeds the sum of these drifts by a walk whose
        # exponential at this scale is a supermartingale. So its peak has a mean of `scale` at most.
        drifts = holding + np.minimum(0.0, (ladder * sds) ** 2 / (2 * scale) - ladder * floors)
        sums = drifts.cumsum(axis=1)
        peaks = np.maximum.accumulate(sums[:, ::-1], axis=1)[:, ::-1] - sums + scale
        heights = np.where(ladder <= steepest, peaks + ladder * stock, math.inf)
        best = heights.argmin(axis=0)
        lower = heights[best, periods] < constants + slopes * stock
        constants = np.where(lower, peaks[best, periods], constants)
        slopes = np.where(lower, ladder[best, 0], slopes)
    return constants, slopes
