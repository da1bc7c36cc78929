"""The page of a stationary policy."""

from collections.abc import Sequence
from dataclasses import replace

from cpinv.report.charts.policy import policy_charts
from cpinv.report.charts.rows import cost_chart
from cpinv.report.page import KeyFigure, Page
from cpinv.report.view import Table, money, percent, units, view_of
from cpinv.report.views.stationary import standard_error
from cpinv.stationary.results import State, StationaryEvaluation

_MOST_STATES = 300


def page(result: StationaryEvaluation) -> Page:
    assert result.cost is not None
    span = "a period" if result.discount is None else "discounted, over all periods"
    target = "of periods" if result.target is None else f"target {percent(result.target)}"
    stock = KeyFigure("Mean stock", units(result.expected_stock), "closing, in units")
    if result.waste and result.expected_order:
        stock = KeyFigure("Waste", percent(result.waste / result.expected_order, 1), "of orders")
    note = f"{span}, {standard_error(result)}" if result.simulated_periods else span
    figures = (
        KeyFigure("Profit" if result.cost < 0 else "Cost", money(abs(result.cost)), note),
        KeyFigure("Service level", percent(result.service_level), target, not result.meets_target),
        KeyFigure("Fill rate", percent(result.fill_rate), "of demand"),
        stock,
    )
    caption = "The mean of a period." if result.discount is None else f"Amounts are {span}."
    costs = cost_chart(vars(result.costs), caption)
    view = view_of(result)
    tables = [replace(table, title="The order", note=f"{table.title}.") for table in view.tables]
    if tables and any(row.least_order < row.greatest_order for row in result.positions):
        # The headline points to a table, so the one that settles the order comes first.
        tables = [_by_state(result.distribution), replace(tables[0], title="The order in brief")]
    charts = (*policy_charts(result), *costs)
    view = replace(view, tables=tuple(tables))
    return Page("Standing order policy", view, figures, charts, leading=len(tables[:1]))


def _by_state(distribution: Sequence[State]) -> Table:
    """The likeliest states, which come first in `distribution`, in an order to look them up by."""
    states = sorted(distribution[:_MOST_STATES], key=lambda s: (s.stock or (), s.in_transit or ()))
    columns = {
        "Stock": [", ".join(map(str, state.stock or ())) for state in states],
        "In transit": [", ".join(map(str, state.in_transit or ())) for state in states],
        "Order": [f"{state.order:,}" for state in states],
        "Share of periods": [percent(state.probability) for state in states],
    }
    share = percent(sum(state.probability or 0 for state in states))
    note = (
        "Stock is listed by age, freshest first, and what is in transit newest first. "
        f"These states cover {share} of periods."
    )
    table = Table.of_columns(columns.items())
    return replace(table, title="The order in each state", words=("Stock", "In transit"), note=note)
