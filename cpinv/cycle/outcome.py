"""From a plan on the search's grid to its evaluated figures in the user's units."""

from collections.abc import Callable, Sequence
from typing import Any

from cpinv.core.clock import Clock
from cpinv.core.reviews import Review, order_quantity, quantity
from cpinv.cycle.evaluate import assess, evaluation_fields
from cpinv.cycle.grid import Grid
from cpinv.cycle.instance import CycleInstance
from propagators.cycle.pricing import Plan
from propagators.cycle.problem import Problem


def evaluated(
    instance: CycleInstance,
    grid: Grid,
    problem: Problem,
    plan: Plan,
    floor: Callable[[Sequence[Review]], int] | None = None,
    clock: Clock | None = None,
) -> dict[str, Any]:
    """The fields of the plan's result, by the plain evaluator.

    On a coarse grid each level becomes the least whole one that passes, from its own up, or from
    what `floor` gives for the reviews before it.
    """
    floors = problem.periods["floor"].tolist()
    steps = zip(plan.reviews, plan.levels, strict=True)
    levels = [grid.level(level - floors[period]) for period, level in steps]
    if instance.in_lots and plan.reviews[:1] == (0,):
        levels[0] = _reached(instance, grid, levels[0])
    reviews = tuple(map(Review, [period + 1 for period in plan.reviews], levels))
    if not grid.coarse:
        return evaluation_fields(instance, reviews, problem.masses)
    from cpinv.cycle.whole_units.levels import settle

    floor = floor or (lambda before: int(levels[len(before)]))
    fields = assess(instance, *settle(instance, reviews, floor, int(grid.step), clock))
    return fields | {"step": quantity(1, grid.step)}


def _reached(instance: CycleInstance, grid: Grid, level: float) -> float:
    """The position in period 1 is known, so many levels give one order. This is the highest, which
    is the position that the order reaches, and still orders if the stock was counted a little low.
    """
    pack, minimum = instance.lots
    position, limit = grid.steps(instance.position), instance.rules.max_level
    order = int(order_quantity(grid.steps(level), position, pack, minimum))
    if not order:
        return level
    return grid.level(
        position + order if limit is None else min(position + order, grid.steps(limit))
    )
