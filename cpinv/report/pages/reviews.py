"""The page of any plan that is a list of reviews."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

from cpinv.core.results import TOLERANCE, Evaluation
from cpinv.core.reviews import Review, quantity
from cpinv.report.charts.periods import plan_charts
from cpinv.report.page import KeyFigure, Page, cost_figure
from cpinv.report.view import Table, counted, exact, percent, roughly, view_of

_SHORT = 26  # past this many periods, the reviews get a table of their own
_KEY = (
    "Demand, orders and stock are expected values, and an order also covers any backlog. The fill "
    "rate is the share of demand that is served from stock. Safety stock is the {} less the mean "
    "demand until the next order arrives."
)
_CHANCE = "The chance is that of an order in the period."
_LOWEST = (
    "Service is a mean over all positions. The target binds the service from the lowest position "
    "that the rows can leave."
)
LEAD_NOTE = "Worst service leaves out the periods before a new order can arrive."
_OF_A_REVIEW = ("Period", "Reorder at", "Order up to", "Mean order", "Safety stock")


def review_page(kind: str, result: Evaluation, own_figure: KeyFigure, note: str = "") -> Page:
    view = view_of(result)
    min_max = "Reorder at" in view.tables[0].columns
    rounded = getattr(result, "pack_size", None) or getattr(result, "min_order", None)
    level = "level, with what rounding up the orders adds to it on average," if rounded else "level"
    key = _KEY.format("reorder point" if min_max else level)
    lowest, lead = "From lowest" in view.tables[0].columns, bool(getattr(result, "lead_time", 0))
    notes = key, _CHANCE * min_max, _LOWEST * lowest, LEAD_NOTE * lead, note
    tables = [replace(view.tables[0], title="Period by period", note=" ".join(filter(None, notes)))]
    if len(result.periods) > _SHORT and result.plan:
        brief = view.tables[0].only(_OF_A_REVIEW)
        rows = tuple(brief.rows[review.period - 1] for review in result.plan)
        tables.insert(0, Table("Reviews", brief.columns, rows))
    orders = result.key_figures["orders"]  # a mean, where stock decides when to order
    reviews = f"{round(orders, 1):,}", f"in {counted(len(result.periods), 'period')}"
    figures = (cost_figure(result), KeyFigure("Orders", *reviews), _service(result), own_figure)
    view, charts = replace(view, tables=tuple(tables)), plan_charts(result.to_dict())
    return Page(kind, view, figures, charts, action=tuple(_action(result)))


def _action(result: Evaluation) -> Iterator[str]:
    """The order of period 1 is certain, since the stock is known. Later ones are estimates."""
    lead, pack = getattr(result, "lead_time", 0), getattr(result, "pack_size", None)
    step = min(getattr(result, "step", 1), 1)  # a coarse grid's plan still orders whole units
    now = quantity(round(result.periods[0].expected_order / step), step)
    if now:
        packs = f": {counted(round(now / pack), 'pack')} of {exact(pack)}" if pack else ""
        yield f"Order {exact(now)} now{packs}."
        if lead:
            yield f"It arrives in period {1 + lead}."
    else:
        yield "Order nothing now."
    review = next((review for review in result.plan if review.period > 1), None)
    if review is None:
        yield f"No {'other ' * bool(now)}order is planned."
    elif (point := getattr(review, "reorder_point", None)) is not None:
        yield (
            f"In period {review.period}, order up to {exact(review.level)} if stock and open "
            f"orders come to {exact(point)} or less."
        )
    else:
        mean = roughly(result.periods[review.period - 1].expected_order)
        level = f", up to a level of {exact(review.level)}" * (type(review) is Review)
        yield f"The next order is in period {review.period}: {mean}{level}."


def _service(result: Evaluation) -> KeyFigure:
    bound = [row for row in result.periods if row.target]
    if not bound:
        return KeyFigure("Worst service", percent(result.worst_service), "no target")
    lowest = getattr(bound[0], "service_from_lowest", None) is not None
    judged = attrgetter("service_from_lowest" if lowest else "service_level")
    row = min(bound, key=lambda row: judged(row) - row.target)
    missed = not result.meets_target and judged(row) < row.target - TOLERANCE
    alike = len({row.target for row in bound}) == 1
    note = f"target {percent(row.target)}" + ("" if alike else f" in period {row.period}")
    label = "Worst service" if alike else "Tightest service"
    note += ", from the lowest position" * lowest
    return KeyFigure(label, percent(judged(row)), note, missed)
