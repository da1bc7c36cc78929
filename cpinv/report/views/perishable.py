"""Views of plans for perishable stock."""

from collections.abc import Iterator

from cpinv.core.reviews import Review
from cpinv.perishable.plan import AgedReview
from cpinv.perishable.results import PerishableEvaluation, PerishableSimulation
from cpinv.report.sentences import itemised, order_facts, review_headline, simulation_headline
from cpinv.report.view import Table, View, counted, exact, money, percent, proof_facts, units


def view(document: PerishableEvaluation | PerishableSimulation) -> View:
    return _simulation(document) if isinstance(document, PerishableSimulation) else _plan(document)


def _levels(plan: tuple[Review, ...]) -> dict[int, str]:
    """Return the level of each review by its period. A plus marks one that rises with old stock."""
    return {row.period: exact(row.level) + "+" * isinstance(row, AgedReview) for row in plan}


def _facts(result: PerishableEvaluation) -> Iterator[tuple[str, str]]:
    """Yield the labelled lines that stand between the headline and the table."""
    totals = result.key_figures
    yield from proof_facts(result)
    yield "Expected cost", itemised(result.cost, result.costs)
    yield "Worst service", percent(result.worst_service)
    if result.cycles:
        worst = percent(totals["worst_fill_rate"])
        yield "Worst fill rate", f"{worst} (target {percent(result.fill_rate_target)})"
    freshest = ", and the freshest sells first" if result.issuing == "lifo" else ""
    yield "Shelf life", counted(result.shelf_life, "period") + freshest
    yield from order_facts(result.lead_time, result.pack_size, result.min_order)
    waste = f"{units(totals['expected_waste'])} units"
    if ordered := totals["expected_order"]:
        share = percent(totals["expected_waste"] / ordered, 1)
        waste += f", against {units(ordered)} ordered ({share})"
    yield "Expected waste", waste
    if result.unmet_demand == "lost":
        yield "Lost sales", f"{units(totals['expected_lost_sales'])} units"
    if result.cost_standard_error is not None:
        yield "Sampled", f"the cost's standard error is {money(result.cost_standard_error)}"
    if any(isinstance(review, AgedReview) for review in result.plan):
        yield "Levels with +", "rise with old stock: for the order, run cpinv advise"


def _plan(result: PerishableEvaluation) -> View:
    rows, levels = result.periods, _levels(result.plan)
    columns = {
        "Period": [str(row.period) for row in rows],
        "Demand": [units(row.expected_demand) for row in rows],
        "Order up to": [levels.get(row.period, "") for row in rows],
        "Mean order": [units(row.expected_order) if row.period in levels else "" for row in rows],
        "Safety stock": [units(row.safety_stock) for row in rows],
        "Closing stock": [units(row.expected_stock) for row in rows],
        "Waste": [units(row.expected_waste) for row in rows],
        "Lost": [units(row.expected_lost_sales) for row in rows if result.unmet_demand == "lost"],
        "Service": [percent(row.service_level) for row in rows],
        "Target": [percent(row.target) for row in rows],
        "Fill rate": [percent(row.fill_rate) for row in rows],
    }
    table = Table.of_columns(columns.items())
    return View(review_headline(result), tuple(_facts(result)), (table,))


def _simulation(result: PerishableSimulation) -> View:
    rows, levels = result.periods, _levels(result.plan)
    columns = (
        ("Period", [str(row.period) for row in rows]),
        ("Order up to", [levels.get(row.period, "") for row in rows]),
        ("Service", [percent(row.service_level) for row in rows]),
        ("95% interval", [" to ".join(map(percent, row.service_level_interval)) for row in rows]),
        ("Computed", [percent(row.computed_service_level) for row in rows]),
        ("Waste", [units(row.expected_waste) for row in rows]),
        ("Computed", [units(row.computed_expected_waste) for row in rows]),
    )
    fills = [cycle.fill_rate for cycle in result.cycles or ()]
    facts = (("Worst fill rate", percent(min(fills))),) if fills else ()
    return View(simulation_headline(result), facts, (Table.of_columns(columns),))
