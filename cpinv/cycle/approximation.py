"""The approximate model of Tarim and Kingsman (2004), which two methods solve.

These are equations 8 to 13 in Rossi et al. (2008). The model approximates in three ways. Each cycle
gets the level that would meet its target if no stock were carried over. Expected inventory is
charged as if it were all stock on hand. And expected orders may not be negative.

Amounts are in steps. The *supply* of a period is the opening stock plus all expected orders up to
that period, so its expected inventory is its supply less the mean demand to date.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import Review, quantity
from cpinv.cycle.evaluate import evaluation_fields
from cpinv.cycle.grid import choose_grid, running_totals
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import CycleResult, no_plan
from cpinv.demand.masses import tabulate
from propagators.numerics.arrays import Floats

MAX_PERIODS = 500  # the model has a binary for every pair of periods
OPENING = -1  # the start of an arc that stands for the periods before the first review


class Approximation:
    """The model's data, as a graph in which each path is a schedule.

    There is an arc for every cycle, and one from OPENING to each period that the opening stock can
    last until. Periods count from 0. The constructor raises OutOfTimeError at the limit.

    Attributes:
        starts: The period of each arc's review, or OPENING. Arcs are sorted by it.
        ends: The period of the review that follows each arc.
        supplies: The least supply with which each arc meets its targets.
        demand: The mean demand before each period, and in all.
        order: The order cost of each period.
        rates: The cost of a unit of supply in each period.
        constant: What must be added to the costs of orders and supply to give the model's cost.
    """

    def __init__(self, instance: CycleInstance, method: str, clock: Clock) -> None:
        check_length(instance, method, MAX_PERIODS)
        self._instance, self._clock, step = instance, clock, instance.unit_size
        self.periods, self.opening_stock = instance.periods, round(instance.initial_stock / step)
        self.demand = np.concatenate([[0.0], np.cumsum(instance.demand.means)]) / step
        self.order = np.array(instance.order_costs)
        # What a unit of supply costs in each period; the last also pays for the unit itself.
        self.rates = np.array(instance.holding_costs) * step
        self.constant = -float(self.rates @ self.demand[1:])
        self.rates[-1] += instance.costs.unit * step
        self.constant -= instance.costs.unit * step * self.opening_stock

        self._grid = choose_grid(instance)
        if instance.demand.distribution == "normal":
            self._z = np.array([round(NormalDist().inv_cdf(p), 3) for p in instance.targets])
            self._variances = np.square(instance.demand.sds)
        else:
            self._masses = tabulate(instance.demand, self._grid.step)
        self._by_start = levels = [self._levels(start) for start in range(self.periods)]
        lasts = 1 + int((levels[0] <= self.opening_stock).sum())
        starts, ends = np.triu_indices(self.periods + 1, 1)
        self.starts = np.concatenate([np.full(lasts, OPENING), starts])
        self.ends = np.concatenate([np.arange(lasts), ends])
        needed = np.concatenate(levels) + self.demand[starts]
        self.supplies = np.concatenate([np.full(lasts, float(self.opening_stock)), needed])

    def _levels(self, start: int) -> Floats:
        """Return the level of each cycle that begins in `start`, from the shortest to the longest.

        A level must meet the target in every period of its cycle, so a longer cycle's is no lower.
        """
        instance, step = self._instance, self._instance.unit_size
        means = self.demand[start + 1 :] - self.demand[start]
        if instance.demand.distribution == "normal":
            levels = means + self._z[start:] * np.sqrt(np.cumsum(self._variances[start:])) / step
        else:
            levels = self._quantiles(start)
        # Equation 12 keeps expected inventory from being negative. Halves round up.
        return np.maximum.accumulate(np.floor(np.maximum(levels, means) + 0.5 + 1e-9))

    def _quantiles(self, start: int) -> Floats:
        """Return the target quantile of the total demand from `start` to each later period."""
        self._clock.check()
        totals, levels = running_totals(self._masses, start, self.periods), []
        for (low, total), target in zip(totals, self._instance.targets[start:], strict=True):
            steps = low + int(np.searchsorted(total.cumsum(), target - TOLERANCE))
            levels.append(self._grid.level(steps) if self._grid.coarse else steps)
        return np.array(levels, float)

    def result(self, reviews: Sequence[int] | None, proven: bool) -> CycleResult:
        """Return the plan on this schedule, with both the model's cost and its true cost.

        `reviews` is None if the solver found no schedule. `proven` says whether the solver
        finished, so that the schedule is the model's optimum, or the model has no solution.
        """
        if reviews is None and proven:
            return no_plan(self._instance, "unknown", "the method's model has no solution")
        if reviews is None:
            return unsolved(self._instance, self._clock)
        supply, plan = np.full(self.periods, float(self.opening_stock)), []
        for start, end in zip(reviews, [*reviews[1:], self.periods], strict=False):
            needed = self._by_start[start][end - start - 1] + self.demand[start]
            supply[start:] = max(supply[start], needed)
            level = math.floor(supply[start] - self.demand[start] + 0.5 + 1e-9)
            plan.append(Review(start + 1, quantity(level, self._instance.unit_size)))
        promised = self.order[list(reviews)].sum() + self.rates @ supply + self.constant
        return approximate(self._instance, tuple(plan), float(promised), proven)


def check_length(instance: CycleInstance, method: str, most: int) -> None:
    """Raise InputError if the instance has more periods than the `most` that `method` takes."""
    if instance.periods > most:
        raise InputError(
            f"{method} takes at most {most} periods, not {instance.periods}: use the exact method"
        )


def approximate(
    instance: CycleInstance, plan: tuple[Review, ...], model_cost: float, proven: bool
) -> CycleResult:
    """Return a model's plan at its true cost. `proven` says that it is the model's optimum."""
    fields = evaluation_fields(instance, plan)
    if not proven:
        fields["warnings"] += ("the model was stopped before it reached its own optimum",)
    return CycleResult(**fields, status="approximate", model_cost=model_cost)


def unsolved(instance: CycleInstance, clock: Clock) -> CycleResult:
    """Return the result of a method that was stopped before it had any plan."""
    cause = "interrupted" if clock.interrupted else "the time limit ran out"
    return no_plan(instance, "unknown", f"{cause} before any plan")
