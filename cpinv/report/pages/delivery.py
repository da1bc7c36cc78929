"""The page of opening stocks for interval deliveries."""

from dataclasses import replace

from cpinv.core.results import TOLERANCE
from cpinv.delivery.results import DeliveryEvaluation
from cpinv.report.charts.delivery import delivery_charts
from cpinv.report.charts.rows import cost_chart
from cpinv.report.page import KeyFigure, Page, cost_figure
from cpinv.report.view import exact, percent, view_of
from cpinv.report.views.delivery import amounts, stock_table


def page(result: DeliveryEvaluation) -> Page:
    missed = (result.worst_service or 0) < result.target - TOLERANCE
    target = f"target {percent(result.target)}"
    figures = [
        cost_figure(result),
        KeyFigure("Worst service", percent(result.worst_service), target, missed),
    ]
    if all(row.true_service_level is not None for row in result.scenarios):
        worst = result.key_figures["worst_true_service"]
        below = worst < result.target - TOLERANCE
        figures.append(KeyFigure("True service", percent(worst), "with real deliveries", below))
    limit = "no limit" if result.space is None else f"of {exact(result.space)}"
    figures.append(KeyFigure("Space used", amounts(result.space_used or 0)[0], limit))

    view = view_of(result)
    # A terminal has no room for every stock of a large plan, but a page has.
    tables = (
        replace(stock_table(result.items), title="Opening stocks"),
        *(replace(table, title="Scenarios") for table in view.tables[1:]),
    )
    costs = cost_chart(vars(result.costs), "Expected cost over all scenarios.")
    charts = (*delivery_charts(result), *costs)
    view, action = replace(view, tables=tables), (_action(result),)
    return Page("Interval deliveries", view, tuple(figures), charts, action=action, leading=1)


def _action(result: DeliveryEvaluation) -> str:
    if len(result.scenarios) > 1:
        return "Once the scenario is known, top up to its stocks below."
    if len(result.items) > 1:
        return "Open with the stocks below."
    return f"Open with a stock of {amounts(result.items[0].stock[0])[0]}."
