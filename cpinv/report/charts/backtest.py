"""The charts of a backtest: each policy's promise against its outcome, and stock against sales."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from cpinv.backtests.results import CALIBRATED, Backtest, ItemBacktest, Trace
from cpinv.report.charts.canvas import ACCENT, BAD, FAINT, MAIN, MUTED, Canvas, Chart
from cpinv.report.charts.rows import BAR, height_of, mark_promises, name_rows, scale
from cpinv.report.charts.timeline import Timeline
from cpinv.report.view import counted, money, percent
from cpinv.report.views.backtest import by_fill_rate, judged

_MOST_ITEMS = 4


def policy_charts(backtest: Backtest) -> Iterator[Chart]:
    if not backtest.policies:
        return
    height = height_of(len(backtest.policies)) + 12
    caption = "The share of cycles that ended without a backlog, with its 95% interval."
    if by_fill_rate(backtest):
        caption = "The share of demand that was served from stock."
    yield Chart("service", "Service", caption, partial(_service, backtest), height)
    caption = "Of all windows together. A backlog costs nothing here, so poor service looks cheap."
    yield Chart("cost", "Cost", caption, partial(_cost, backtest), height)


def _service(backtest: Backtest, canvas: Canvas) -> None:
    policies, axes = backtest.policies, canvas.axes
    real, said = zip(*(judged(backtest, policy) for policy in policies), strict=True)
    rows = range(len(policies))
    if not by_fill_rate(backtest):
        lows, highs = zip(*(policy.cycle_service_interval for policy in policies), strict=True)
        axes.hlines(rows, lows, highs, MAIN, linewidth=3, alpha=0.4)
    axes.plot(real, rows, "o", color=MAIN, markersize=8, label="Achieved")
    mark_promises(canvas, said, rows)
    name_rows(canvas, [policy.name for policy in policies], [percent(x, 1) for x in real])
    low, high = axes.get_xlim()
    axes.set_xlim(min(low, high - 0.02), min(high, 1.002))
    scale(canvas, "Fill rate" if by_fill_rate(backtest) else "Cycle service", percent=True)


def _cost(backtest: Backtest, canvas: Canvas) -> None:
    policies = backtest.policies
    rows, costs = range(len(policies)), [policy.cost for policy in policies]
    canvas.axes.barh(rows, costs, BAR, color=MAIN, label="Achieved")
    mark_promises(canvas, [policy.promised.cost for policy in policies], rows)
    name_rows(canvas, [policy.name for policy in policies], list(map(money, costs)))
    scale(canvas, "Cost")


def stock_charts(short: Sequence[ItemBacktest]) -> Iterator[Chart]:
    """For the first items that fall short, the window with the most periods in backlog."""
    for rank, item in enumerate(short[:_MOST_ITEMS], 1):
        trace = max(item.traces, key=lambda own: np.less(own.stock[CALIBRATED], 0).sum())
        caption = f"The worst of its {counted(item.windows, 'window')}. " * (item.windows > 1)
        caption += "Stock is at the end of each period, and below zero is a backlog." * (rank == 1)
        title = f"Stock and sales of {item.name}"
        yield Chart(f"stock-{rank}", title, caption.strip(), partial(_stock, trace), 220)


def _stock(trace: Trace, canvas: Canvas) -> None:
    timeline, axes = Timeline({"sales": np.array(trace.sales)}, trace.dates), canvas.axes
    x, stock = timeline.middles, np.array(trace.stock[CALIBRATED])
    axes.bar(x, trace.sales, 0.7, color=FAINT, label="Sales")
    axes.stairs(trace.forecast, timeline.edges, baseline=None, color=MUTED, lw=1, label="Forecast")
    other = next(name for name in trace.stock if name != CALIBRATED)
    axes.plot(x, trace.stock[other], "--", color=ACCENT, linewidth=1.2, label=f"Stock, {other}")
    axes.plot(x, stock, color=MAIN, label="Stock, calibrated")
    axes.plot(x[stock < 0], stock[stock < 0], "X", color=BAD, markersize=7, mew=0, label="Backlog")
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.use_sticky_edges = False
    timeline.frame(canvas, "Units")
