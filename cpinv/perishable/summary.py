"""A plan's result, from the figures of its periods."""

from collections.abc import Iterator, Sequence

import numpy as np

from cpinv.core.notices import Notice, When
from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import Review
from cpinv.core.safety_stock import low_service_warnings, mean_positions, safety_stocks
from cpinv.demand.masses import shift_warnings
from cpinv.perishable.problem import Problem
from cpinv.perishable.results import CostParts, Cycle, Period, PerishableEvaluation, echoed_keys
from cpinv.perishable.stock_models.scenarios import standard_error
from cpinv.perishable.stock_models.stock import Figures
from propagators.numerics.arrays import Floats

_UNSURE = "{} is below the target by less than the error of sampling, and is counted as meeting it"
MARGIN = 4.5  # standard errors: a sampled service level nearer its target than this is in doubt


def summary(
    problem: Problem, plan: tuple[Review, ...], figures: list[Figures]
) -> PerishableEvaluation:
    instance = problem.instance
    parts = _cost_parts(problem, plan, figures)
    costs = CostParts(*parts.mean(axis=1).tolist())
    periods = tuple(_periods(problem, plan, figures))
    cycles = tuple(_cycles(problem, plan, figures)) if instance.fill_rate else ()
    services = [
        (row.period, row.target - row.service_level, row.service_level_standard_error)
        for row in periods
        if row.target
    ]
    fills = [
        (row.first_period, (instance.fill_rate or 0) - row.fill_rate, row.fill_rate_standard_error)
        for row in cycles
    ]
    warnings = shift_warnings(instance.demand, problem.means)
    warnings += instance.breaches(plan)
    meets_target = True
    for subject, word, gaps in (("service", "in", services), ("the fill rate", "from", fills)):
        short = {
            period: gap < MARGIN * (error or 0) for period, gap, error in gaps if gap > TOLERANCE
        }
        meets_target &= all(short.values())
        if doubtful := [period for period, in_doubt in short.items() if in_doubt]:
            warnings.append(Notice(subject + _UNSURE, When(doubtful, word)))
    return PerishableEvaluation(
        cost=costs.order + costs.holding + costs.unit + costs.waste,
        cost_standard_error=_error(parts.sum(axis=0)),
        meets_target=meets_target,
        plan=plan,
        periods=periods,
        cycles=cycles or None,
        costs=costs,
        warnings=(*warnings, *low_service_warnings(instance, periods, cycles)),
        **echoed_keys(instance),
    )


def _error(means: Floats) -> float | None:
    return standard_error(means) if len(means) > 1 else None


def _cost_parts(problem: Problem, plan: Sequence[Review], figures: list[Figures]) -> Floats:
    """Orders, holding, units and waste, in each copy of the sample."""
    ordering, placed = np.zeros(len(figures[0].service)), figures[problem.lead :]
    for review in plan:
        chances = placed[review.period - 1].order_chance
        ordering += [problem.order_cost(review.period - 1, chance) for chance in chances]
    holding = np.array(problem.holding_costs) @ np.array([row.carried for row in figures])
    ordered = np.array([row.ordered for row in placed])
    premiums = np.array(problem.unit_costs[: len(placed)]) - problem.least_price
    buying = problem.least_price * ordered.sum(axis=0) + premiums @ ordered
    waste = np.array(problem.waste_costs) @ np.array([row.wasted for row in figures])
    return np.array([ordering, holding, buying, waste])


def _periods(problem: Problem, plan: Sequence[Review], figures: list[Figures]) -> Iterator[Period]:
    lead, ages, targets = problem.lead, problem.instance.ages, problem.instance.targets
    orders = [float(row.ordered.mean()) for row in figures[lead:]] + [0.0] * lead
    instance, positions = problem.instance, None
    if problem.lots[1] > 1:
        used = [
            demand + float(row.wasted.mean()) - row.backlog * problem.lost
            for row, demand in zip(figures, problem.means, strict=True)
        ]
        opening = sum(instance.shelf) - instance.backlog
        positions = mean_positions(opening, instance.open_orders, lead, orders, used)
    safety = safety_stocks(plan, instance.demand.means, lead, instance.open_orders, positions)
    for t, (row, demand) in enumerate(zip(figures, problem.means, strict=True)):
        by_age = [0.0] * ages
        for age, units in row.by_age.items():
            if age < ages:
                by_age[age] = max(0.0, units)
        yield Period(
            period=t + 1,
            service_level=min(1.0, max(0.0, float(row.service.mean()))),
            service_level_standard_error=_error(row.service),
            fill_rate=1 - row.backlog / demand if demand else 1.0,
            expected_stock=float(row.carried.mean()),
            expected_stock_by_age=tuple(by_age),
            stock_range=row.stock_range,
            expected_order=orders[t],
            expected_waste=float(row.wasted.mean()),
            expected_demand=demand,
            target=(targets[t] or None) if t >= lead else None,
            safety_stock=safety[t],
            expected_lost_sales=row.backlog if problem.lost else None,
        )


def _cycles(problem: Problem, plan: Sequence[Review], figures: list[Figures]) -> Iterator[Cycle]:
    unmet = np.array([row.unmet for row in figures])
    for first, stop in problem.instance.cycles(plan):
        start, end = first - problem.lead, stop - problem.lead
        fills = problem.filled(unmet[first:stop].sum(axis=0), start, end)
        yield Cycle(first + 1, stop, float(fills.mean()), _error(fills))
