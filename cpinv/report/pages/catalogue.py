"""The page of a catalogue: the order list, the items at risk, and what stands behind them."""

from collections.abc import Collection

from cpinv.catalogue.results import Catalogue
from cpinv.files.request import some
from cpinv.report.assumptions import assumptions_table
from cpinv.report.attention import CONCERNS, RISKS, RUNS_OUT, Audit, audit
from cpinv.report.calibration import caveats
from cpinv.report.charts.canvas import Chart
from cpinv.report.charts.catalogue import catalogue_charts, item_charts
from cpinv.report.charts.periods import plan_charts
from cpinv.report.charts.rows import cost_chart
from cpinv.report.orders import action, order_table, orders_of
from cpinv.report.page import KeyFigure, Page
from cpinv.report.pages.reviews import LEAD_NOTE
from cpinv.report.suppliers import item_status, supplier_tables
from cpinv.report.view import Table, View, counted, exact, money, percent, sentence
from cpinv.report.views.catalogue import order_noun, summary

_MOST_CONCERNS = 200
_DATES_A_ROW = 100  # which a cell holds without being cut
_MOST_NAMES = 12  # beside one concern
_SELF_EVIDENT = (*RUNS_OUT, "Warning")  # their reasons need no label


def page(catalogue: Catalogue) -> Page:
    found, totals, orders = audit(catalogue), summary(catalogue), orders_of(catalogue)
    ranked = sorted((i for i in catalogue.items if i.has_plan), key=lambda i: -(i.cost or 0))
    reviews, at_risk = sum(len(item.plan) for item in ranked), found.at_risk
    failed = len(catalogue.items) - len(ranked)
    paid = "with the shared costs" if catalogue.suppliers else "of all plans"
    figures = (
        KeyFigure("Expected cost", money(catalogue.cost), paid),
        KeyFigure("Items planned", f"{len(ranked):,}", f"of {len(catalogue.items):,}"),
        KeyFigure(f"{order_noun(catalogue).capitalize()}s", f"{reviews:,}", "in all"),
        KeyFigure("At risk", f"{at_risk:,}", f"{failed:,} without a plan", at_risk > 0),
    )
    leading = [order_table(catalogue, orders), _concerns("Items at risk", found, RISKS)]
    urgent = [
        *supplier_tables(catalogue.suppliers, _DATES_A_ROW),
        _concerns("Warnings", found, CONCERNS[len(RISKS) :]),
        assumptions_table(catalogue),
    ]
    leading, urgent = ([table for table in part if table.rows] for part in (leading, urgent))
    charts: tuple[Chart, ...] = ()
    if len(ranked) == 1:
        charts = plan_charts(ranked[0].to_dict() | {"costs": found.costs})
    elif ranked:
        costs = cost_chart(found.costs, "Expected cost over all items.")
        charts = (*catalogue_charts(catalogue, ranked), *costs, *item_charts(ranked))
    risk = f"{counted(at_risk, 'item') if at_risk else 'No item'} {'are' if at_risk > 1 else 'is'}"
    facts = (*totals.facts, *(("Forecast", note) for note in catalogue.notes))
    tables = (*leading, *urgent, _items(catalogue, found))
    return Page(
        "Catalogue plan",
        View(f"{totals.headline} {risk} at risk.", facts, tables),
        figures,
        charts,
        urgent=len(leading) + len(urgent),
        caveats=caveats(catalogue),
        action=action(orders) if ranked else (),
        leading=len(leading),
    )


def _concerns(title: str, found: Audit, kinds: Collection[str]) -> Table:
    """Labelled lines rather than columns, so that a phone shows each reason whole."""
    rows = [
        (some(names, _MOST_NAMES), sentence(text if kind in _SELF_EVIDENT else f"{kind}: {text}"))
        for kind, groups in found.concerns.items()
        if kind in kinds
        for text, names in groups
    ]
    if len(rows) > _MOST_CONCERNS:
        more = counted(len(rows) - _MOST_CONCERNS, "more concern")
        rows[_MOST_CONCERNS:] = [(more, "The table of items marks them. --json gives each reason.")]
    return Table.of_pairs(title, rows)


def _items(catalogue: Catalogue, found: Audit) -> Table:
    """Those that need attention come first, so that they are never cut off."""
    ranks = {name: CONCERNS.index(kind) for name, kind in found.gravest.items()}
    rows = []
    for item in sorted(catalogue.grouped, key=lambda item: ranks.get(item.name, len(CONCERNS))):
        status = found.gravest.get(item.name, "").lower() or item_status(catalogue, item)
        totals = exact(item.order_now), money(item.cost), percent(item.worst_service)
        orders = first = ""
        if item.has_plan and not catalogue.min_max:  # a min-max row may come to no order
            orders = str(len(item.plan))
            first = (item.plan[0].date or str(item.plan[0].period)) if item.plan else ""
        rows.append((item.name, status, *totals, orders, first, item.supplier or ""))
    figures = ("Order now", "Cost", "Worst service", "Orders", "First order")
    columns, words = ("Item", "Status", *figures, "Supplier"), ("Item", "Status", "Supplier")
    note = LEAD_NOTE if any(kind in found.concerns for kind in RUNS_OUT) else ""
    return Table("Every item", columns, tuple(rows), words, note).trimmed()
