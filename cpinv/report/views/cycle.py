"""Views of cycle plans."""

import math
from collections.abc import Iterator
from functools import partial

from cpinv.core.reviews import Review
from cpinv.cycle.min_max_rows import MinMax
from cpinv.cycle.results import CycleEvaluation, CycleSimulation, is_min_max
from cpinv.report.sentences import (
    itemised,
    order_facts,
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


def _facts(result: CycleEvaluation) -> Iterator[tuple[str, str]]:
    """Yield the labelled lines that stand between the headline and the table."""
    yield from proof_facts(result)
    yield "Expected cost", itemised(result.cost, result.costs)
    yield "Worst service", percent(result.worst_service)
    lowest = [r.service_from_lowest for r in result.periods if r.service_from_lowest is not None]
    if lowest:
        yield "From the lowest position", f"{percent(min(lowest))}, which the target binds"
    if result.fill_rate_target is not None:
        worst = percent(result.key_figures["worst_fill_rate"])
        yield "Worst fill rate", f"{worst} (target {percent(result.fill_rate_target)})"
    yield from order_facts(result.lead_time, result.pack_size, result.min_order)
    if result.step != 1:
        yield "Step", exact(result.step)


def _plan(result: CycleEvaluation) -> View:
    rows, amount = result.periods, partial(units, decimals=_decimals(result.step))
    reviewed = {review.period for review in result.plan}
    chances = [percent(row.order_chance if row.period in reviewed else None) for row in rows]
    lowest = any(row.service_from_lowest is not None for row in rows)
    priced = rows[0].expected_backlog is not None
    columns = {
        "Period": [str(row.period) for row in rows],
        "Demand": [amount(row.expected_demand) for row in rows],
        **_plan_columns(result.plan, len(rows)),
        "Chance": chances * is_min_max(result.plan),
        "Mean order": [amount(r.expected_order if r.period in reviewed else None) for r in rows],
        "Safety stock": [amount(row.safety_stock) for row in rows],
        "Closing stock": [amount(row.expected_stock) for row in rows],
        "Backlog": [amount(row.expected_backlog) for row in rows if priced],
        "Service": [percent(row.service_level) for row in rows],
        "From lowest": [percent(row.service_from_lowest) for row in rows if lowest],
        "Target": [percent(row.target) for row in rows] * (result.has_target or not priced),
        "Fill rate": [percent(row.fill_rate) for row in rows],
    }
    return View(_headline(result), tuple(_facts(result)), (Table.of_columns(columns.items()),))


def _plan_columns(plan: tuple[Review, ...], periods: int) -> dict[str, list[str]]:
    """The cells of the reorder points, if the plan has any, and of the levels."""
    levels = {review.period: review.level for review in plan}
    points = {row.period: row.reorder_point for row in plan if isinstance(row, MinMax)}
    return {
        "Reorder at": [exact(points.get(t + 1)) for t in range(periods) if points],
        "Order up to": [exact(levels.get(t + 1)) for t in range(periods)],
    }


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
    rows, lowest = result.periods, result.periods[-1].service_from_lowest is not None
    columns = (
        ("Period", [str(row.period) for row in rows]),
        *_plan_columns(result.plan, len(rows)).items(),
        ("Service", [percent(row.service_level) for row in rows]),
        ("95% interval", [" to ".join(map(percent, row.service_level_interval)) for row in rows]),
        ("Computed", [percent(row.computed_service_level) for row in rows]),
        ("From lowest", [percent(row.service_from_lowest) for row in rows if lowest]),
        ("Computed", [percent(row.computed_service_from_lowest) for row in rows if lowest]),
        ("Fill rate", [percent(row.fill_rate) for row in rows]),
        ("Computed", [percent(row.computed_fill_rate) for row in rows]),
    )
    return View(simulation_headline(result), tables=(Table.of_columns(columns),))
