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
    """Return the fields of a result for a plan that a search found on its `grid`.

    The figures come from the evaluator, which shares nothing with the search. A level on a coarse
    grid may miss its target in whole units, so each becomes the least whole level that meets it.
    The search for that level starts from the plan's own, or, if `floor` is given, from what that
    returns for the reviews before it.
    """
    floors = problem.periods["floor"].tolist()
    steps = zip(plan.reviews, plan.levels, strict=True)
    levels = [grid.level(level - floors[period]) for period, level in steps]
    if instance.in_lots and plan.reviews[:1] == (0,):
        levels[0] = _position_after_first_order(instance, grid, levels[0])
    reviews = tuple(map(Review, [period + 1 for period in plan.reviews], levels))
    if not grid.coarse:
        return evaluation_fields(instance, reviews, problem.masses)
    from cpinv.cycle.whole_units.levels import set_levels

    floor = floor or (lambda before: int(levels[len(before)]))
    fields = assess(instance, *set_levels(instance, reviews, floor, int(grid.step), clock))
    return fields | {"step": quantity(1, grid.step)}


def _position_after_first_order(instance: CycleInstance, grid: Grid, level: float) -> float:
    """Return the level to report for a review in period 1, under packs or a minimum order.

    With 10 in stock and packs of 24, every level from 11 to 34 orders one pack. The highest is the
    one to report: it is the position that the order reaches, and it still orders the pack if the
    stock was counted a little low.
    """
    pack, minimum = instance.lots
    position, limit = grid.steps(instance.position), instance.rules.max_level
    order = int(order_quantity(grid.steps(level), position, pack, minimum))
    if not order:
        return level
    return grid.level(
        position + order if limit is None else min(position + order, grid.steps(limit))
    )
