"""Chooses the step in which a search counts demand, and turns an instance into kernel arrays.

An item that sells 50 a week is searched unit by unit. One that sells 5,000,000 would need tables of
millions of entries, so it is searched on a coarse grid, in steps of thousands of units.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import quantity
from cpinv.cycle.instance import HIGH_VOLUME, CycleInstance
from cpinv.demand.masses import MAX_POINTS, Distributions, tabulate
from propagators.cycle.evaluation import convolved
from propagators.cycle.problem import NO_LIMIT, Problem
from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import Masses

# Whole units are searched if `_work` is within the first figure, or within the second per period.
CHEAP_WORK, CHEAP_WORK_A_PERIOD = 50_000, 1400
# Otherwise the step is chosen to bring the work down to the larger of these, in the same way.
GRID_WORK, GRID_WORK_A_PERIOD = 4500, 60
# Limits on the steps up to the highest demand of one period, and on their sum over all periods.
MOST_STEPS, MOST_STEPS_IN_ALL = 50_000, 4_000_000
FINEST_STEPS = 1_000_000  # in place of MOST_STEPS, where the first grid leaves a wide gap
LOT_STEPS, LOT_STEPS_IN_ALL = 400_000, 6_000_000  # the same, with packs or a minimum order

# The search takes this off each target. It is a little less than the evaluator's tolerance, so
# that floating-point error cannot make the evaluator reject a plan that the search accepts.
SLACK = 0.9995 * TOLERANCE


@dataclass(frozen=True)
class Grid:
    """The unit in which a search counts demand and levels.

    Attributes:
        step: The size of that unit.
        coarse: False if the user chose the step, or it is 1: the model then counts in steps too.
            True if the grid only approximates whole units, which are rounded to the nearest step.
    """

    step: float
    coarse: bool = False

    def level(self, steps: int) -> float:
        """Convert a level in steps to the planner's units.

        On a coarse grid it is the highest whole number that rounds to it: 3 steps of 100 give 349.
        """
        if self.coarse:
            return math.ceil((steps + 0.5) * self.step) - 1
        return quantity(steps, self.step)

    def steps(self, amount: float) -> int:
        """Convert an amount to steps: to the nearest on a coarse grid, and otherwise down."""
        if self.coarse:
            return math.floor(amount / self.step + 0.5)
        return math.floor(amount / self.step * (1 + math.copysign(1e-14, amount)) + 1e-6)


def choose_grid(instance: CycleInstance) -> Grid:
    """Return the user's step if there is one, and otherwise the grid of `first_grid`."""
    return Grid(instance.step) if instance.step is not None else first_grid(instance)


def first_grid(instance: CycleInstance) -> Grid:
    """Return the grid on which to start the search for a plan in whole units.

    That is whole units themselves, unless they would be slow to search and a coarse grid can stand
    in for them. It cannot for demand that is given as masses, for packs or for a minimum order.
    """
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
    """Refuse packs or a minimum order at a volume that is too high to count in whole units.

    The error names a step that would fit.
    """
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
    """Return a grid up to `factor` times finer, or None if half the step is already too fine."""
    highs = Distributions(instance.demand).highs
    least = max(highs.max() / FINEST_STEPS, highs.sum() / MOST_STEPS_IN_ALL)
    finer = _coarse(max(grid.step / factor, least))
    return finer if finer.step <= grid.step / 2 else None


def _work(dists: Distributions) -> float:
    """Estimate the work of a search in whole units. A step of q divides it by q.

    Convolutions grow with the spread of demand, and a cycle's table of costs with its mean.
    """
    return float(dists.sds.sum() + dists.means.sum() / 12)


def _coarse(step: float) -> Grid:
    """Return a grid whose step is `step` rounded to two digits, or whole units if that is 1."""
    rounded = math.floor(float(f"{step:.2g}"))
    return Grid(rounded, coarse=True) if rounded > 1 else Grid(1.0)


def build_problem(instance: CycleInstance, grid: Grid) -> Problem:
    """Return the instance as the kernels take it, with all amounts in steps of `grid`."""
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
    """Find the periods in which the first review may come, judged in whole units.

    A coarse grid cannot judge that, since it may round the demand before the first review to
    nothing, and no level can make up for it afterwards. Any other grid can, and gets None.
    """
    if not grid.coarse:
        return None
    from cpinv.cycle.whole_units.levels import first_reviews

    return first_reviews(instance)


def running_totals(masses: Masses, first: int, stop: int) -> Iterator[tuple[int, Floats]]:
    """Yield the total demand from the period `first` to each period before `stop`.

    Each comes as `low, total`, where the demand is `low + k` steps with the chance `total[k]`.
    """
    low, total = 0, masses.row(first)
    for period in range(first, stop):
        if period > first:
            skipped, total = convolved(total, masses.row(period))
            low += skipped
        low += int(masses.lows[period])
        yield low, total
