"""Views of cycle plans."""

import math

from cpinv.core.reviews import Review
from cpinv.cycle.min_max_rows import MinMax
from cpinv.cycle.results import CycleEvaluation, CycleSimulation, is_min_max
from cpinv.report.sentences import (
    itemised,
    proven_gap,
    review_headline,
    simulation_headline,
    verdict,
)
from cpinv.report.view import Table, View, counted, exact, percent, proof_facts, units


def view(document: CycleEvaluation | CycleSimulation) -> View:
    return _simulation(document) if isinstance(document, CycleSimulation) else _plan(document)


def _decimals(step: float) -> int:
    return 1 + max(0, math.ceil(-math.log10(step)))


def _plan(result: CycleEvaluation) -> View:
    facts = [
        *proof_facts(result),
        ("Expected cost", itemised(result.cost, result.costs)),
        ("Worst service", percent(result.worst_service)),
    ]
    lowest = [r.service_from_lowest for r in result.periods if r.service_from_lowest is not None]
    if lowest:
        facts.append(
            ("From the lowest position", f"{percent(min(lowest))}, which the target binds")
        )
    if result.fill_rate_target is not None:
        worst = percent(min(cycle.fill_rate for cycle in result.cycles))
        facts.append(("Worst fill rate", f"{worst} (target {percent(result.fill_rate_target)})"))
    if result.lead_time:
        facts.append(("Lead time", counted(result.lead_time, "period")))
    if result.pack_size is not None:
        facts.append(("Pack size", exact(result.pack_size)))
    if result.min_order is not None:
        facts.append(("Minimum order", exact(result.min_order)))
    if result.step != 1:
        facts.append(("Step", exact(result.step)))
    levels = {review.period: review.level for review in result.plan}
    decimals, points = _decimals(result.step), _reorder_points(result.plan)
    min_max, priced = bool(points), result.periods[0].expected_backlog is not None
    targets = result.has_target or not priced
    rows = tuple(
        (
            str(row.period),
            units(row.expected_demand, decimals),
            *[exact(points.get(row.period))] * min_max,
            exact(levels.get(row.period)),
            *[percent(row.order_chance if row.period in levels else None)] * min_max,
            units(row.expected_order if row.period in levels else None, decimals),
            units(row.safety_stock, decimals),
            units(row.expected_stock, decimals),
            *[units(row.expected_backlog, decimals)] * priced,
            percent(row.service_level),
            *[percent(row.service_from_lowest)] * bool(lowest),
            *[percent(row.target)] * targets,
            percent(row.fill_rate),
        )
        for row in result.periods
    )
    columns = (
        *("Period", "Demand", *["Reorder at"] * min_max, "Order up to", *["Chance"] * min_max),
        *("Mean order", "Safety stock", "Closing stock", *["Backlog"] * priced, "Service"),
        *["From lowest"] * bool(lowest),
        *["Target"] * targets,
    )
    return View(_headline(result), tuple(facts), (Table("", (*columns, "Fill rate"), rows),))


def _reorder_points(plan: tuple[Review, ...]) -> dict[int, float]:
    return {row.period: row.reorder_point for row in plan if isinstance(row, MinMax)}


def _headline(result: CycleEvaluation) -> str:
    min_max = is_min_max(result.plan) or getattr(result, "method", "") == "min-max"
    if result.has_target and not min_max:
        return review_headline(result)
    action, rivals = "", "plan with a fixed calendar"
    if min_max:
        rivals = "policy that meets it from every position" if result.has_target else "policy"
    if is_min_max(result.plan):
        action = (
            f"Order up to the level whenever the position is at or below the reorder point: about "
            f"{result.expected_orders:,.1f} times in {counted(len(result.periods), 'period')}"
        )
    gap = proven_gap(result)
    ending = [f"This plan {verdict(result)}."] * result.has_target
    if gap is not None:
        ending.append(f"No {rivals} is {f'over {percent(gap, 3)} ' * bool(gap)}cheaper.")
    return review_headline(result, action, " ".join(ending) or "That includes the backlog.")


def _simulation(result: CycleSimulation) -> View:
    points = _reorder_points(result.plan)
    levels = {review.period: review.level for review in result.plan}
    lowest = result.periods[-1].service_from_lowest is not None
    rows = tuple(
        (
            str(row.period),
            *[exact(points.get(row.period))] * bool(points),
            exact(levels.get(row.period)),
            percent(row.service_level),
            " to ".join(map(percent, row.service_level_interval)),
            percent(row.computed_service_level),
            *[percent(row.service_from_lowest), percent(row.computed_service_from_lowest)] * lowest,
            percent(row.fill_rate),
            percent(row.computed_fill_rate),
        )
        for row in result.periods
    )
    columns = (
        "Period",
        *["Reorder at"] * bool(points),
        "Order up to",
        "Service",
        "95% interval",
        "Computed",
        *["From lowest", "Computed"] * lowest,
    )
    return View(
        simulation_headline(result),
        tables=(Table("", (*columns, "Fill rate", "Computed"), rows),),
    )
