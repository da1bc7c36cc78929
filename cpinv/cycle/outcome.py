"""From a plan on the search's grid to its evaluated figures in the user's units."""

from collections.abc import Callable, Sequence
from typing import Any

from cpinv.core.reviews import Review, quantity
from cpinv.cycle.evaluate import assess, evaluation_fields
from cpinv.cycle.grid import Grid
from cpinv.cycle.instance import CycleInstance
from propagators.pricing import Plan
from propagators.problem import Problem


def evaluated(
    instance: CycleInstance,
    grid: Grid,
    problem: Problem,
    plan: Plan,
    floor: Callable[[Sequence[Review]], int] | None = None,
) -> dict[str, Any]:
    """The fields of the plan's result, by the plain evaluator.

    On a coarse grid each level becomes the least whole one that passes, from its own up, or from
    what `floor` gives for the reviews before it.
    """
    floors = problem.periods["floor"].tolist()
    steps = zip(plan.reviews, plan.levels, strict=True)
    levels = [grid.level(level - floors[period]) for period, level in steps]
    reviews = tuple(map(Review, [period + 1 for period in plan.reviews], levels))
    if not grid.coarse:
        return evaluation_fields(instance, reviews, problem.masses)
    from cpinv.cycle.high_volume import settle

    floor = floor or (lambda before: int(levels[len(before)]))
    fields = assess(instance, *settle(instance, reviews, floor, int(grid.step)))
    return fields | {"step": quantity(1, grid.step)}
