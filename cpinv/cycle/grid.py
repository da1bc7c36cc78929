"""The grid that a search counts in, and an instance as arrays on it."""

import math
from dataclasses import dataclass

import numpy as np

from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import quantity
from cpinv.cycle.instance import CycleInstance
from cpinv.demand.masses import Laws, tabulate
from propagators.arrays import Floats
from propagators.problem import NO_LIMIT, Problem

STEPS_TO_A_DEVIATION = 48
MOST_STEPS = 20_000  # in one period's range of demand
MOST_STEPS_IN_ALL = 4_000_000

# A hair inside the tolerance, so that rounding cannot make the evaluator reject a plan.
_SLACK = 0.9995 * TOLERANCE


@dataclass(frozen=True)
class Grid:
    """A `coarse` grid stands in for whole units, and k steps then stand for less than k + 1/2.

    Amounts that fall between its points are rounded, and `max_level` is then raised by `slack`.
    """

    step: float
    coarse: bool = False
    slack: int = 0

    def level(self, steps: int) -> float:
        if self.coarse:
            return math.ceil((steps + 0.5) * self.step) - 1
        return quantity(steps, self.step)

    def steps(self, amount: float) -> int:
        if self.coarse:
            return math.floor(amount / self.step + 0.5)
        return math.floor(amount / self.step * (1 + math.copysign(1e-14, amount)) + 1e-6)


def choose_grid(instance: CycleInstance) -> Grid:
    """Whole units or the user's step; at high volume, a step that is small beside the spread."""
    if not instance.high_volume or instance.demand.pmf is not None:
        return Grid(instance.unit_size)
    laws = Laws(instance.demand)
    step = max(
        laws.sds.mean() / STEPS_TO_A_DEVIATION,
        laws.highs.max() / MOST_STEPS,
        laws.highs.sum() / MOST_STEPS_IN_ALL,
    )
    rounded = math.floor(float(f"{step:.2g}"))
    return Grid(rounded, coarse=True) if rounded > 1 else Grid(1)


def build_problem(instance: CycleInstance, grid: Grid) -> Problem:
    step, max_level = grid.step, instance.rules.max_level
    open_orders = tuple(round(due / step) for due in instance.open_orders)
    return Problem.of(
        tabulate(instance.demand, step),
        instance.costs.order,
        np.multiply(instance.costs.holding, step),
        np.maximum(np.subtract(instance.service_level or 0.0, _SLACK), 0.0),
        fill_rate=max(0.0, (instance.fill_rate or 0.0) - _SLACK),
        unit_cost=instance.costs.unit * step,
        lead_time=instance.lead_time,
        initial_stock=grid.steps(instance.position) - sum(open_orders),
        open_orders=open_orders,
        max_level=NO_LIMIT if max_level is None else max(0, grid.steps(max_level) + grid.slack),
    )


def opening_passes(instance: CycleInstance, grid: Grid) -> Floats | None:
    """On a coarse grid, whether the opening stock lasts to each first review in whole units.

    No level can mend that stretch afterwards, and the grid may round its demand to nothing.
    """
    if not grid.coarse:
        return None
    from cpinv.cycle.high_volume import lasting

    return lasting(instance)
