"""The true expected cost and service of a cycle plan.

`measure` propagates the distribution of stock through the periods, and `assess` turns its figures
into costs, a verdict on the targets and warnings. Every method's plan is priced here.
"""

import math
from collections.abc import Sequence
from itertools import repeat
from operator import mul
from typing import Any

import numpy as np

from cpinv.core.notices import Notice, When
from cpinv.core.options import Options
from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import Review, quantity
from cpinv.core.safety_stock import low_service_warnings, mean_positions, safety_stocks
from cpinv.cycle.grid import choose_grid
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.min_max_rows import MinMax
from cpinv.cycle.results import CostParts, Cycle, CycleEvaluation, Period
from cpinv.demand.masses import shift_warnings, tabulate
from propagators.cycle.evaluation import DEMAND, ORDER, SERVICE, STOCK, follow_plan
from propagators.cycle.problem import NO_DEMAND
from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import Masses

_MISSED = "service is below its target{}"
_MISSED_FROM_LOWEST = (
    _MISSED + " from the lowest position that the rows can leave: a min-max policy must meet it "
    "from every position, so raise the reorder point"
)
_UNFILLED = "the fill rate is below its target{}"
_IN_STEPS = (
    "the figures hold for demand that comes in steps of {:g}; "
    "if it comes in single units, leave step out"
)
_UNSURE = (
    "service{} is too near its target to call at this volume, so it does not count as met: "
    "raise the level a little"
)


def evaluate(
    instance: CycleInstance, plan: tuple[Review, ...], options: Options | None = None
) -> CycleEvaluation:
    """Return the cost and service of a checked plan of reviews or of min-max rows."""
    if rows := tuple(row for row in plan if isinstance(row, MinMax)):
        from cpinv.cycle.shortage.evaluation import min_max_fields

        return CycleEvaluation(**min_max_fields(instance, rows))
    return CycleEvaluation(**evaluation_fields(instance, plan))


def evaluation_fields(
    instance: CycleInstance, plan: tuple[Review, ...], masses: Masses | None = None
) -> dict[str, Any]:
    """Return the fields of the `CycleEvaluation` of a plan of reviews.

    `masses` saves tabulating demand again. Without them, a volume too high to tabulate unit by unit
    goes to the evaluator in `whole_units/`.
    """
    if masses is not None or not choose_grid(instance).coarse:
        return assess(instance, plan, measure(instance, plan, masses))
    from cpinv.cycle.whole_units.levels import evaluate_plan

    return assess(instance, plan, *evaluate_plan(instance, plan))


def measure(
    instance: CycleInstance, plan: tuple[Review, ...], masses: Masses | None = None
) -> Floats:
    """Return the plan's figures in the user's units, with a column for each period.

    The rows are the service level, the means of closing stock, unmet demand and the order, the 5th
    and 95th percentiles of closing stock, and mean demand. Every step of demand is tabulated.
    """
    step = instance.unit_size
    masses = masses or tabulate(instance.demand, step)
    levels = np.full(instance.periods, -1, np.int64)
    for review in plan:
        levels[review.period - 1] = round(review.level / step)
    open_orders = [round(due / step) for due in instance.open_orders]
    stock = round(instance.initial_stock / step)
    figures = follow_plan(masses, levels, instance.lead_time, stock, open_orders, *instance.lots)
    figures[1:] *= step
    return figures


def fill_rate(unmet: float, demand: float, step: float = 1.0) -> float:
    """Return the share of `demand` that is served from stock, which is 1 if there is none."""
    if demand < NO_DEMAND * step or unmet <= 0:
        return 1.0
    return 1.0 - unmet / demand if unmet < demand else 0.0


def assess(
    instance: CycleInstance,
    plan: tuple[Review, ...],
    figures: Floats,
    unsure: Sequence[int] = (),
    chances: Sequence[float] | None = None,
    from_lowest: Sequence[float | None] | None = None,
) -> dict[str, Any]:
    """Return the fields of a `CycleEvaluation`, from figures as `measure` gives them.

    Cycles that begin in an `unsure` period are nearer to a target than the figures are exact.
    Min-max rows come with the `chances` of an order in each period. Their service level is
    judged on `from_lowest`, the service from the lowest position that they can leave.
    """
    lead, step = instance.lead_time, instance.unit_size
    service, stock, unmet, order, lows, highs, demand = figures.tolist()
    fills = map(fill_rate, unmet, demand, repeat(step))
    targets = [None] * lead + [target or None for target in instance.targets[lead:]]
    numbers, ranges = range(1, instance.periods + 1), zip(lows, highs, strict=True)
    backlog = None if instance.costs.shortage is None else _backlog(instance, figures)
    opening, due = instance.initial_stock, instance.open_orders
    positions = mean_positions(opening, due, lead, order, demand) if instance.in_lots else None
    safety = safety_stocks(plan, instance.demand.means, lead, due, positions)
    extras = backlog or repeat(None), chances or repeat(None), safety, from_lowest or repeat(None)
    periods = tuple(
        map(Period, numbers, service, fills, stock, order, demand, targets, ranges, *extras)
    )

    cycles = tuple(
        Cycle(a + 1, b, fill_rate(sum(unmet[a:b]), sum(demand[a:b]), step))
        for a, b in instance.cycles(plan)
    )
    order_costs, ordered = instance.order_costs, math.fsum(order)
    salvage = instance.costs.salvage
    costs = CostParts(
        order=math.fsum(
            map(mul, chances, order_costs) if chances else [order_costs[r.period - 1] for r in plan]
        ),
        holding=math.fsum(map(float.__mul__, stock, instance.holding_costs)),
        unit=instance.costs.unit * ordered,
        shortage=math.fsum(map(mul, backlog, instance.shortage_costs)) if backlog else None,
        salvage=salvage * (math.fsum(demand) - instance.supply - ordered) if salvage else None,
    )
    judged = zip(numbers, from_lowest or service, targets, strict=True)
    missed = [t for t, chance, target in judged if target and (chance or 0) < target - TOLERANCE]
    below = _MISSED_FROM_LOWEST if from_lowest else _MISSED
    unfilled = [
        cycle.first_period
        for cycle in cycles
        if cycle.fill_rate < (instance.fill_rate or 0) - TOLERANCE
    ]
    return {
        "cost": costs.order
        + costs.holding
        + (costs.shortage or 0.0)
        + costs.unit
        + (costs.salvage or 0.0),
        "meets_target": not missed and not unfilled and not unsure,
        "plan": plan,
        "periods": periods,
        "cycles": cycles,
        "costs": costs,
        "step": quantity(1, step),
        "lead_time": lead,
        "fill_rate_target": instance.fill_rate,
        "pack_size": instance.pack_size and quantity(instance.pack_size),
        "min_order": quantity(instance.min_order) or None,
        "warnings": (
            *([Notice(below, When(missed))] if missed else []),
            *([Notice(_UNFILLED, When(unfilled, "from"))] if unfilled else []),
            *([Notice(_UNSURE, When(unsure, "from"))] if unsure else []),
            *instance.breaches(plan),
            *low_service_warnings(instance, periods, cycles),
            *([_IN_STEPS.format(step)] if step > 1 else []),
            *shift_warnings(instance.demand, demand),
        ),
    }


def _backlog(instance: CycleInstance, figures: Floats) -> list[float]:
    """Return each period's mean closing backlog, which is stock on hand less net stock."""
    flow, lead = -figures[DEMAND], instance.lead_time
    flow[lead:] += figures[ORDER, : instance.reviewable]
    due = instance.open_orders[: instance.periods]
    flow[: len(due)] += due
    backlog = figures[STOCK] - instance.initial_stock - flow.cumsum()
    # The difference of two large means leaves rounding error where there is no backlog.
    return list(np.where(figures[SERVICE] > 1 - 1e-13, 0.0, np.maximum(backlog, 0.0)).tolist())
