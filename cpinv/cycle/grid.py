"""The grid that a search counts in, and an instance as arrays on it."""

import math
from dataclasses import dataclass

import numpy as np

from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import quantity
from cpinv.cycle.instance import HIGH_VOLUME, CycleInstance
from cpinv.demand.masses import Distributions, tabulate
from propagators.arrays import Floats
from propagators.problem import NO_LIMIT, Problem

# Work is counted in units of demand: see `_work`. Whole units are searched up to either figure.
CHEAP_WORK, CHEAP_WORK_A_PERIOD = 50_000, 1400
# A coarse grid has this much work, counted in its steps, or this much for each period if more.
GRID_WORK, GRID_WORK_A_PERIOD = 4500, 60
MOST_STEPS, MOST_STEPS_IN_ALL = 50_000, 4_000_000  # to the top of one period's demand, and of all
FINEST_STEPS = 1_000_000  # in place of MOST_STEPS, where the first grid leaves a wide gap

# A hair inside the tolerance, so that rounding cannot make the evaluator reject a plan.
SLACK = 0.9995 * TOLERANCE


@dataclass(frozen=True)
class Grid:
    """A `coarse` grid stands in for whole units, and k steps then stand for less than k + 1/2."""

    step: float
    coarse: bool = False

    def level(self, steps: int) -> float:
        if self.coarse:
            return math.ceil((steps + 0.5) * self.step) - 1
        return quantity(steps, self.step)

    def steps(self, amount: float) -> int:
        if self.coarse:
            return math.floor(amount / self.step + 0.5)
        return math.floor(amount / self.step * (1 + math.copysign(1e-14, amount)) + 1e-6)


def choose_grid(instance: CycleInstance) -> Grid:
    """The user's step, or whole units, or a coarse grid where those would be slow to search."""
    return Grid(instance.step) if instance.step is not None else first_grid(instance)


def first_grid(instance: CycleInstance) -> Grid:
    """The grid to search first for a plan in whole units."""
    if max(instance.demand.means) <= HIGH_VOLUME or instance.demand.pmf is not None:
        return Grid(1.0)
    dists, periods = Distributions(instance.demand), instance.periods
    work = _work(dists)
    if work <= max(CHEAP_WORK, CHEAP_WORK_A_PERIOD * periods) and dists.highs.max() <= FINEST_STEPS:
        return Grid(1.0)
    step = work / max(GRID_WORK, GRID_WORK_A_PERIOD * periods)
    return _coarse(max(step, dists.highs.max() / MOST_STEPS, dists.highs.sum() / MOST_STEPS_IN_ALL))


def finer_grid(instance: CycleInstance, grid: Grid, factor: float) -> Grid | None:
    """A grid up to `factor` times finer, or None if not even half the step can be afforded."""
    highs = Distributions(instance.demand).highs
    least = max(highs.max() / FINEST_STEPS, highs.sum() / MOST_STEPS_IN_ALL)
    finer = _coarse(max(grid.step / factor, least))
    return finer if finer.step <= grid.step / 2 else None


def _work(dists: Distributions) -> float:
    """Convolutions grow with the spread of demand, and a cycle's cost table with its mean."""
    return float(dists.sds.sum() + dists.means.sum() / 12)


def _coarse(step: float) -> Grid:
    rounded = math.floor(float(f"{step:.2g}"))
    return Grid(rounded, coarse=True) if rounded > 1 else Grid(1.0)


def build_problem(instance: CycleInstance, grid: Grid) -> Problem:
    step, max_level = grid.step, instance.rules.max_level
    open_orders = tuple(round(due / step) for due in instance.open_orders)
    return Problem.of(
        tabulate(instance.demand, step),
        instance.costs.order,
        np.multiply(instance.costs.holding, step),
        np.maximum(np.subtract(instance.service_level or 0.0, SLACK), 0.0),
        fill_rate=max(0.0, (instance.fill_rate or 0.0) - SLACK),
        unit_cost=instance.costs.unit * step,
        lead_time=instance.lead_time,
        initial_stock=grid.steps(instance.position) - sum(open_orders),
        open_orders=open_orders,
        max_level=NO_LIMIT if max_level is None else grid.steps(max_level),
    )


def opening_passes(instance: CycleInstance, grid: Grid) -> Floats | None:
    """On a coarse grid, whether the opening stock lasts to each first review in whole units.

    No level can fix that stretch afterwards, and the grid may round its demand to nothing.
    """
    if not grid.coarse:
        return None
    from cpinv.cycle.high_volume import lasting

    return lasting(instance)
