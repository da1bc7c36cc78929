"""Views of cycle plans."""

import math

from cpinv.cycle.results import CycleEvaluation, CycleSimulation
from cpinv.report.sentences import itemised, review_headline, simulation_headline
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
    decimals = _decimals(result.step)
    rows = tuple(
        (
            str(row.period),
            units(row.expected_demand, decimals),
            exact(levels.get(row.period)),
            units(row.expected_order if row.period in levels else None, decimals),
            units(row.expected_stock, decimals),
            percent(row.service_level),
            percent(row.target),
            percent(row.fill_rate),
        )
        for row in result.periods
    )
    columns = ("Period", "Demand", "Order up to", "Mean order", "Closing stock", "Service")
    table = Table("", (*columns, "Target", "Fill rate"), rows)
    return View(review_headline(result), tuple(facts), (table,))


def _simulation(result: CycleSimulation) -> View:
    levels = {review.period: review.level for review in result.plan}
    rows = tuple(
        (
            str(row.period),
            exact(levels.get(row.period)),
            percent(row.service_level),
            " to ".join(map(percent, row.service_level_interval)),
            percent(row.computed_service_level),
            percent(row.fill_rate),
            percent(row.computed_fill_rate),
        )
        for row in result.periods
    )
    columns = ("Period", "Order up to", "Service", "95% interval", "Computed")
    return View(
        simulation_headline(result),
        tables=(Table("", (*columns, "Fill rate", "Computed"), rows),),
    )
