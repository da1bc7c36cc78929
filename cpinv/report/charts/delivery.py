"""The charts of opening stocks: stock and risk, by item and by scenario."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from cpinv.core.results import TOLERANCE
from cpinv.delivery.results import DeliveryEvaluation, ItemFigures
from cpinv.report.charts.canvas import ACCENT, BAD, BAND, INK, MAIN, Canvas, Chart
from cpinv.report.charts.grid import BLUES, ORANGES, shade
from cpinv.report.charts.rows import BAR, bars, height_of, name_rows, scale
from cpinv.report.view import percent
from cpinv.report.views.delivery import amounts
from propagators.numerics.arrays import Floats

_NUMBERED = " The number after a name is the scenario."
_SHADED = " Darker is nearer to the item's largest stock, which stands on the right."
_MOST_ITEMS = 24
_MOST_BARS = 12  # with more stocks than this, scenarios become the columns of a grid


def delivery_charts(result: DeliveryEvaluation) -> Iterator[Chart]:
    several = len(result.scenarios) > 1
    grid = several and len(result.plan) > _MOST_BARS
    by = "by item and scenario" if several else "by item"

    items, cut = _foremost(result.items, lambda item: item.capacity, "largest stocks")
    caption = "The stock to open the period with, so that it lasts until the deliveries come."
    if several:
        caption += _SHADED if grid else _NUMBERED
    paint = partial(_stock_grid if grid else _stock_bars, items)
    yield Chart("stock", f"Opening stock {by}", caption + cut, paint, _height(items, grid))

    items, cut = _foremost(result.items, lambda item: -min(item.service_level), "highest risks")
    caption = "The chance that the item runs out during the period, in the Brownian-bridge model."
    paint = partial(_risk_grid if grid else _risk_bars, items)
    yield Chart("risk", f"Risk {by}", caption + cut, paint, _height(items, grid))

    caption = (
        "The chance that any item runs out. The target binds the Brownian-bridge model, which "
        "treats the lots as a continuous random flow."
    )
    if result.scenarios[0].true_service_level is not None:
        caption += " The true risk is that of the lots as they really come."
    yield Chart("service", "Risk against the target", caption, partial(_joint_risk, result), 180)


def _foremost(
    items: Sequence[ItemFigures], measure: Callable[[ItemFigures], float], what: str
) -> tuple[Sequence[ItemFigures], str]:
    if len(items) <= _MOST_ITEMS:
        return items, ""
    note = f" These are the {_MOST_ITEMS} of {len(items):,} items with the {what}."
    return sorted(items, key=measure, reverse=True)[:_MOST_ITEMS], note


def _height(items: Sequence[ItemFigures], grid: bool) -> float:
    return 40 + height_of(len(items)) if grid else height_of(len(_names(items)))


def _names(items: Sequence[ItemFigures]) -> list[str]:
    if len(items[0].stock) == 1:
        return [item.name for item in items]
    return [f"{item.name}, {u + 1}" for item in items for u in range(len(item.stock))]


def _stock_bars(items: Sequence[ItemFigures], canvas: Canvas) -> None:
    stocks = [stock for item in items for stock in item.stock]
    held = [min(item.initial_stock, stock) for item in items for stock in item.stock]
    rows, label = range(len(stocks)), None
    if any(held):
        canvas.axes.barh(rows, held, BAR, color=BAND, label="On hand")
        label = "Top-up"
    canvas.axes.barh(rows, np.subtract(stocks, held), BAR, held, color=MAIN, label=label)
    canvas.axes.set_xlim(0, 1.02 * max(stocks) or 1)
    figures = [text for item in items for text in amounts(item.capacity, *item.stock)[1:]]
    name_rows(canvas, _names(items), figures)
    scale(canvas, "Units")


def _risk_bars(items: Sequence[ItemFigures], canvas: Canvas) -> None:
    risks = _risks(items).ravel().tolist()
    bars(canvas, _names(items), risks, list(map(percent, risks)), ACCENT)


def _risks(items: Sequence[ItemFigures]) -> Floats:
    return np.array([[1 - service for service in item.service_level] for item in items])


def _stock_grid(items: Sequence[ItemFigures], canvas: Canvas) -> None:
    def cell(row: int, column: int) -> str:
        stock = items[row].stock[column]
        return f"{stock:,.0f}" if stock >= 100 else f"{stock:.3g}"

    shares = np.array([np.divide(item.stock, item.capacity or 1) for item in items])
    shade(canvas, shares, BLUES, "{:.0%}".format, cell, first_column=1)
    _name_grid(canvas, items, [amounts(item.capacity)[0] for item in items])


def _risk_grid(items: Sequence[ItemFigures], canvas: Canvas) -> None:
    def cell(row: int, column: int) -> str:
        return percent(risks[row, column], 1)

    risks = _risks(items)
    shade(canvas, risks, ORANGES, lambda risk: f"{100 * risk:.3g}%", cell, first_column=1)
    _name_grid(canvas, items, ())


def _name_grid(canvas: Canvas, items: Sequence[ItemFigures], figures: Sequence[str]) -> None:
    name_rows(canvas, [item.name for item in items], figures)
    canvas.axes.set_xlabel("Scenario")


def _joint_risk(result: DeliveryEvaluation, canvas: Canvas) -> None:
    axes, rows, allowed = canvas.axes, result.scenarios, 1 - result.target
    x = np.arange(1, len(rows) + 1)
    risks = 1 - np.array([row.service_level for row in rows])
    true = 1 - np.array([row.true_service_level for row in rows], float)
    size = 7 if len(rows) <= 20 else 3
    axes.plot(x, risks, "o", color=MAIN, ms=size, label="Bridge model", zorder=3)
    if not np.isnan(true).all():
        axes.plot(x, true, "D", color=ACCENT, ms=0.75 * size, label="True risk", zorder=3)
    if (missed := risks > allowed + TOLERANCE).any():
        axes.plot(x[missed], risks[missed], "X", color=BAD, ms=size + 3, label="Missed", zorder=4)
    axes.axhline(allowed, color=INK, ls="--", lw=1, label="Most allowed")
    axes.set(xlim=(0.5, len(rows) + 0.5), xlabel="Scenario")
    axes.set_ylim(0, 1.15 * max(allowed, risks.max(), np.fmax.reduce(true, initial=0)))
    canvas.ticks("x", whole=True)
    canvas.scale_y("Risk", percent=True)
