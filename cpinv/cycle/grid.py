"""The grid that a search counts in, and an instance as arrays on it."""

import math
from dataclasses import dataclass

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import quantity
from cpinv.cycle.instance import HIGH_VOLUME, CycleInstance
from cpinv.demand.masses import MAX_POINTS, Distributions, tabulate
from propagators.cycle.problem import NO_LIMIT, Problem
from propagators.numerics.arrays import Floats

# Work is counted in units of demand: see `_work`. Whole units are searched up to either figure.
CHEAP_WORK, CHEAP_WORK_A_PERIOD = 50_000, 1400
# A coarse grid has this much work, counted in its steps, or this much for each period if more.
GRID_WORK, GRID_WORK_A_PERIOD = 4500, 60
MOST_STEPS, MOST_STEPS_IN_ALL = 50_000, 4_000_000  # to the top of one period's demand, and of all
FINEST_STEPS = 1_000_000  # in place of MOST_STEPS, where the first grid leaves a wide gap
LOT_STEPS, LOT_STEPS_IN_ALL = 400_000, 6_000_000  # the same, with packs or a minimum order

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
    if instance.in_lots:  # every unit moves the next order
        _check_lots_fit(instance)
        return Grid(1.0)
    dists, periods = Distributions(instance.demand), instance.periods
    work = _work(dists)
    if work <= max(CHEAP_WORK, CHEAP_WORK_A_PERIOD * periods) and dists.highs.max() <= FINEST_STEPS:
        return Grid(1.0)
    step = work / max(GRID_WORK, GRID_WORK_A_PERIOD * periods)
    return _coarse(max(step, dists.highs.max() / MOST_STEPS, dists.highs.sum() / MOST_STEPS_IN_ALL))


def _check_lots_fit(instance: CycleInstance) -> None:
    highs = Distributions(instance.demand).highs
    excess = max(highs.max() / LOT_STEPS, highs.sum() / LOT_STEPS_IN_ALL)
    if excess <= 1 or instance.step is not None:
        return
    pack, step = instance.lots[0], 10 ** math.ceil(math.log10(5 * excess))
    amounts = "initial_stock and open_orders"
    if pack % step == 0 or pack == 1:
        fix = f"set step = {step}"
    elif pack >= excess:
        step = min(size for size in range(min(step, pack), pack + 1) if pack % size == 0)
        fix = f"set step = {step}"
    else:
        step = pack * math.ceil(step / pack)
        fix = f"set step = {step} and pack_size = {step}"
    keys = " and ".join(key for key in ("pack_size", "min_order") if getattr(instance, key))
    raise InputError(
        f"{keys} cannot be followed unit by unit at this volume: {fix}, "
        f"with {amounts} rounded down to multiples of that"
    )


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
    pack, minimum = instance.lots if instance.in_lots else (1, 0)
    if pack * instance.periods > MAX_POINTS:
        raise InputError(f"pack_size is {pack:,} steps, too many to follow: set a larger step")
    return Problem.of(
        tabulate(instance.demand, step),
        instance.costs.order,
        np.multiply(instance.costs.holding, step),
        np.maximum(np.subtract(instance.service_level or 0.0, SLACK), 0.0),
        fill_rate=max(0.0, (instance.fill_rate or 0.0) - SLACK),
        unit_cost=instance.costs.unit * step,
        lead_time=instance.lead_time,
        initial_stock=grid.steps(instance.supply) - sum(open_orders),
        open_orders=open_orders,
        max_level=NO_LIMIT if max_level is None else grid.steps(max_level),
        pack_size=pack,
        min_order=minimum,
        salvage=instance.costs.salvage * step,
    )


def opening_passes(instance: CycleInstance, grid: Grid) -> Floats | None:
    """On a coarse grid, whether the opening stock lasts to each first review in whole units.

    No level can fix that stretch afterwards, and the grid may round its demand to nothing.
    """
    if not grid.coarse:
        return None
    from cpinv.cycle.whole_units.levels import lasting

    return lasting(instance)
