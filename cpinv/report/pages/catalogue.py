"""The page of a catalogue: its totals, the items that need attention, and then the rest."""

from collections.abc import Iterator

from cpinv.catalogue.results import Catalogue
from cpinv.files.forecasts.request import some
from cpinv.report.attention import CONCERNS, RUNS_SHORT, Audit, audit
from cpinv.report.calibration import caveats
from cpinv.report.charts.canvas import Chart
from cpinv.report.charts.catalogue import catalogue_charts, item_charts
from cpinv.report.charts.periods import plan_charts
from cpinv.report.charts.rows import cost_chart
from cpinv.report.page import KeyFigure, Page
from cpinv.report.view import Table, View, counted, exact, money, percent, units
from cpinv.report.views.catalogue import summary

_MOST_REVIEWS = 2000  # with more, the page gives each item's first review only
_MOST_CONCERNS = 200
_MOST_DUE = 200


def page(catalogue: Catalogue) -> Page:
    found, totals = audit(catalogue), summary(catalogue)
    ranked = sorted((i for i in catalogue.items if i.has_plan), key=lambda i: -(i.cost or 0))
    orders, flagged = sum(len(item.plan) for item in ranked), len(found.gravest)
    failed = len(catalogue.items) - len(ranked)
    figures = (
        KeyFigure("Expected cost", money(catalogue.cost), "of all plans"),
        KeyFigure("Items planned", f"{len(ranked):,}", f"of {len(catalogue.items):,}"),
        KeyFigure("Orders", f"{orders:,}", "over all periods"),
        KeyFigure("Need attention", f"{flagged:,}", f"{failed:,} without a plan", flagged > 0),
    )
    urgent = [_attention(found)] if flagged else []
    due = [_order_list(catalogue)] if any(item.order_now for item in ranked) else []
    tables = [*urgent, *due, _items(catalogue, found)]
    if 0 < orders <= _MOST_REVIEWS:
        tables.append(_orders(catalogue))
    charts: tuple[Chart, ...] = ()
    if len(ranked) == 1:
        charts = plan_charts(ranked[0].to_dict())
    elif ranked:
        costs = cost_chart(found.costs, "Expected cost over all items.")
        charts = (*catalogue_charts(ranked), *costs, *item_charts(ranked))
    need = f"{counted(flagged, 'item') if flagged else 'No item'} need{'s' * (flagged < 2)}"
    facts = (*_targets(found), *totals.facts, *(("Forecast", note) for note in catalogue.notes))
    whole = View(f"{totals.headline} {need} attention.", facts, tuple(tables))
    return Page("Catalogue plan", whole, figures, charts, len(urgent), caveats(catalogue))


def _targets(found: Audit) -> Iterator[tuple[str, str]]:
    kinds = {"Service target": found.service_targets, "Fill rate target": found.fill_rate_targets}
    for label, targets in kinds.items():
        if targets:
            yield label, " to ".join(map(percent, sorted({min(targets), max(targets)})))


def _attention(found: Audit) -> Table:
    """Labelled lines rather than columns, so that a phone shows each reason whole."""
    rows = [(some(names), f"{kind}: {reason}.") for (kind, reason), names in found.concerns.items()]
    if len(rows) > _MOST_CONCERNS:
        more = counted(len(rows) - _MOST_CONCERNS, "more concern")
        rows[_MOST_CONCERNS:] = [(more, "The table of items marks them. --out gives each reason.")]
    return Table("Items that need attention", ("", ""), tuple(rows), words=("",))


def _order_list(catalogue: Catalogue) -> Table:
    header, rows = catalogue.order_rows()
    columns = tuple("Arrives" if name == "arrival_date" else name.title() for name in header)
    cells = tuple(
        tuple(c if isinstance(c, str) else exact(c) for c in row) for row in rows[:_MOST_DUE]
    )
    note = f"The first {_MOST_DUE} of {len(rows):,}. --order-list gives them all." * (
        len(rows) > _MOST_DUE
    )
    return Table("What to order now", columns, cells, ("Item", "Supplier"), note).trimmed()


def _items(catalogue: Catalogue, found: Audit) -> Table:
    """Those that need attention come first, so that they are never cut off."""
    rows, ranks = [], {name: CONCERNS.index(kind) for name, kind in found.gravest.items()}
    for item in sorted(catalogue.items, key=lambda item: ranks.get(item.name, len(CONCERNS))):
        first = item.plan[0] if item.plan else None
        rows.append(
            (
                item.name,
                found.gravest.get(item.name, "").lower() or item.status,
                money(item.cost),
                percent(item.worst_service),
                str(len(item.plan)) if item.has_plan else "",
                (first.date or str(first.period)) if first else "",
                exact(first.level) if first else "",
            )
        )
    columns = ("Item", "Status", "Cost", "Worst service", "Orders", "First order", "Up to")
    late = any(kind == RUNS_SHORT for kind, _ in found.concerns)
    note = "Worst service leaves out the periods before a new order can arrive." * late
    return Table("Every item", columns, tuple(rows), ("Item", "Status"), note)


def _orders(catalogue: Catalogue) -> Table:
    """Each row names its item, since a table that scrolls or spans pages is read from anywhere."""
    rows = tuple(
        (
            item.name,
            review.date or str(review.period),
            exact(review.reorder_point),
            exact(review.level),
            units(review.expected_order),
            units(review.safety_stock),
            review.arrival_date or "",
        )
        for item in catalogue.items
        for review in item.plan
    )
    when = "Date" if any(item.dates for item in catalogue.items) else "Period"
    columns = ("Item", when, "Reorder at", "Order up to", "Mean order", "Safety stock", "Arrives")
    return Table("Every order", columns, rows, ("Item",)).trimmed()
