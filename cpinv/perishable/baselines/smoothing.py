"""The bound and the nonlinear program of Hendrix et al. (2013) for one timing of the reviews."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.perishable.baselines.enumeration import Timing
from cpinv.perishable.problem import Problem
from cpinv.perishable.stock_models.scenarios import SEARCH, lattice
from propagators.numerics.arrays import Floats
from propagators.perishable.smoothed import smoothed

PATHS = 1021  # the lattice nearest to the paper's 1,000 paths
_STEP = 0.15  # of a difference quotient: wide enough to span many paths
_COST, _SLACKS = 0, slice(1, None)  # places among the figures of a point


class Sample:
    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, instance = problem, problem.instance
        self._fresh_level = cache(problem.fresh_level)
        paths = lattice(problem.tables, PATHS, 1, seed, SEARCH)
        self._demand = np.array([paths.demand(t) for t in range(problem.periods)])
        # Smoothing needs paths without ties, so each whole unit is spread over its width.
        varied = np.ptp(self._demand, axis=1, keepdims=True) > 0
        blur = np.random.default_rng(seed).uniform(-0.5, 0.5, self._demand.shape)
        self._demand += blur * varied
        self._life = min(problem.life, problem.periods + len(instance.shelf) + 1)
        self._supply = np.zeros((self._life + problem.periods, PATHS))
        for age in range(len(instance.shelf)):
            self._supply[self._life - 1 - age] = sum(instance.shelf[age:])
        self._prices = np.column_stack(
            [
                np.array(problem.order_costs) * (not instance.charge_empty_orders),
                problem.unit_costs,
                problem.holding_costs,
                problem.waste_costs,
            ]
        )
        self._backlog, self._targets = float(instance.backlog), np.array(problem.targets)

    def _fixed_cost(self, timing: Timing) -> float:
        return sum(self._problem.order_cost(start, 0.0) for start in timing[:-1])

    def lower_bound(self, timing: Timing) -> float:
        """The paper's: reviews, mean demand, and what a period without a review must open with."""
        problem, instance = self._problem, self._problem.instance
        bought = max(0.0, sum(problem.means) + instance.backlog - sum(instance.shelf))
        unreviewed = set(range(1, problem.periods)) - set(timing)
        held = sum(problem.holding_costs[t - 1] * self._fresh_level(t, t + 1) for t in unreviewed)
        return self._fixed_cost(timing) + problem.least_price * bought + held

    def best_levels(self, timing: Timing, clock: Clock) -> tuple[float, list[float]]:
        """The sample's cost, infinite if it misses the target, and the levels."""
        problem, cycles = self._problem, list(pairwise(timing))
        if any(max(problem.cycle_targets(*cycle)) > 1 for cycle in cycles):
            return math.inf, []
        fresh = np.full(problem.periods, -math.inf)
        fresh[list(timing[:-1])] = [min(self._fresh_level(*c), problem.max_level) for c in cycles]
        free = list(self._free(timing))
        starts, marks = [start for start, _ in free], np.array(free, dtype=int).ravel()
        # The variables are the free levels, as deviations of demand above the fresh ones.
        scales = np.zeros((len(free), problem.periods))
        scales[range(len(free)), starts] = [max(1.0, problem.spread(*cycle)) for cycle in free]

        def figures(point: Floats) -> Floats:
            used, services = np.full(PATHS, self._backlog), np.zeros(problem.periods + 1)
            run = (self._prices, self._supply, used, services)
            cost = smoothed(self._demand, fresh + point @ scales, *run)
            services[:-1] -= self._targets
            return np.append(cost, np.minimum.reduceat(services, marks)[::2])

        points = [np.zeros(len(free))]
        if free:
            sizes = scales.sum(axis=1)
            limits = Bounds(-fresh[starts] / sizes, (problem.max_level - fresh[starts]) / sizes)
            price = max(problem.unit_costs) + max(problem.holding_costs)
            with suppress(OutOfTimeError):
                points.append(_minimise(figures, limits, max(1e-9, price * sizes.mean()), clock))
            # Where the target is flat in the levels the solver is lost, and higher ones must do.
            points += [np.minimum(rise, limits.ub) for rise in (0.5, 1, 2)]
        tried = [(figures(point), point) for point in points]
        met = [
            (found[_COST], point) for found, point in tried if (found[_SLACKS] > -2 / PATHS).all()
        ]
        if not met:
            return math.inf, []
        cost, point = min(met, key=lambda pair: pair[0])
        levels = (fresh + point @ scales)[list(timing[:-1])].clip(0, problem.max_level)
        return float(cost + self._fixed_cost(timing)), levels.tolist()

    def _free(self, timing: Timing) -> Iterator[tuple[int, int]]:
        """The cycles that may open with stock. The others keep their level for an empty shelf."""
        latest = -1 if self._problem.instance.shelf else -math.inf
        for start, end in pairwise(timing):
            if start - latest < self._problem.life:
                yield start, end
            latest = start


def _minimise(
    figures: Callable[[Floats], Floats], limits: Bounds, cost_scale: float, clock: Clock
) -> Floats:
    """SLSQP from the origin. `figures` gives the cost, and then the slack in each target."""
    count = len(limits.lb)
    weights = np.array([1 / cost_scale] + [10.0] * count)

    @cache
    def values(*point: float) -> Floats:
        clock.check()
        return np.asarray(weights * figures(np.array(point)))

    def slopes(point: Floats) -> Floats:
        steps = [values(*moved) for moved in point + _STEP * np.eye(count)]
        return np.asarray((np.array(steps) - values(*point)).T / _STEP, order="C")

    solver: Any = minimize  # its stubs allow a constraint only one value
    found = solver(
        lambda x: values(*x)[_COST],
        np.zeros(count),
        jac=lambda x: slopes(x)[_COST],
        method="SLSQP",
        bounds=limits,
        constraints={
            "type": "ineq",
            "fun": lambda x: values(*x)[_SLACKS],
            "jac": lambda x: slopes(x)[_SLACKS],
        },
        options={"ftol": 0.02, "maxiter": 25},
    )
    return np.asarray(found.x)
