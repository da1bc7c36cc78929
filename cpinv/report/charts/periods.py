"""The charts of a plan over time, with or without a shelf life."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from cpinv.report.charts.canvas import ACCENT, BAND, FAINT, MAIN, MUTED, Canvas, Chart
from cpinv.report.charts.rows import cost_chart
from cpinv.report.charts.service import service_charts
from cpinv.report.charts.timeline import Timeline
from cpinv.report.view import counted, exact

_LONG, _CLOSE_UP = 60, 28  # a plan of more periods than the first gets a close-up of the second


def plan_charts(plan: Mapping[str, Any]) -> tuple[Chart, ...]:
    """`plan` is the JSON form of a cycle or perishable result."""
    timeline = Timeline.of(plan)
    charts = [stock_chart(plan)]
    if len(timeline) > _LONG:
        paint = partial(_paint_stock, timeline.start(_CLOSE_UP))
        title = f"The first {_CLOSE_UP} periods"
        charts.append(Chart("stock-start", title, "The start of the plan, close up.", paint, 240))
    charts += service_charts(plan, timeline.in_blocks())
    if "shelf_life" in plan:
        life = counted(plan["shelf_life"], "period")
        caption = f"Units expected to pass their shelf life of {life} and be thrown away."
        paint = partial(_paint_waste, timeline.in_blocks())
        charts.append(Chart("waste", "Waste", caption, paint, 160))
    return (*charts, *cost_chart(plan["costs"], "Expected cost over the whole plan."))


def stock_chart(plan: Mapping[str, Any]) -> Chart:
    timeline = Timeline.of(plan).in_blocks()
    min_max = not np.isnan(timeline.columns["reorder_point"]).all()
    when = "Whenever stock is at or below the reorder point" if min_max else "At each review"
    caption = (
        f"{when}, order enough to bring stock up to the level shown. At least nine times "
        "in ten, the period closes with stock inside the band."
    )
    if timeline.columns["low"].min() < 0:
        caption += " Below zero is a backlog."
    if lead := plan.get("lead_time"):
        caption += (
            f" An order arrives {counted(lead, 'period')} later, so a level counts stock and "
            "orders on their way together."
        )
    if timeline.block > 1:
        caption += (
            f" Each mark stands for {timeline.block} periods: their highest level, their mean "
            "stock and demand, and the band at its widest."
        )
    return Chart("stock", "Stock and reviews", caption, partial(_paint_stock, timeline), 250)


def _paint_stock(timeline: Timeline, canvas: Canvas) -> None:
    axes, x, edges = canvas.axes, timeline.middles, timeline.edges
    levels = timeline.gathered("level", np.fmax)
    reviews = ~np.isnan(levels)
    roomy = len(x) <= (16 if canvas.narrow else 40)
    if reviews.any():
        size = 7 if roomy else 3.5 if canvas.narrow else 5
        style: dict[str, Any] = {"color": ACCENT, "markersize": size, "zorder": 4}
        axes.plot(x[reviews], levels[reviews], "v", label="Order up to", **style)
        if timeline.block == 1 and reviews.sum() <= 40:
            axes.vlines(x[reviews], 0, levels[reviews], ACCENT, ":", linewidth=0.9, zorder=2)
        _name_levels(canvas, timeline, x[reviews].tolist(), levels[reviews].tolist())
    points = timeline.gathered("reorder_point", np.fmax)
    if not np.isnan(points).all():
        style = {"color": ACCENT, "linewidth": 1.3, "zorder": 3}
        axes.stairs(points, edges, baseline=None, label="Reorder point", **style)
    stock = timeline.mean("expected_stock")
    axes.plot(x, stock, "o-" if roomy else "-", color=MAIN, ms=4, label="Mean closing stock")
    # The band runs on to both ends, or a plan of one period would have none.
    low, high = timeline.gathered("low", np.fmin), timeline.gathered("high", np.fmax)
    across = np.concatenate([edges[:1], x, edges[-1:]])
    low, high = np.pad(low, 1, "edge"), np.pad(high, 1, "edge")
    axes.fill_between(across, low, high, color=BAND, alpha=0.75, lw=0, label="5% to 95% range")
    demand = timeline.mean("expected_demand")
    style = {"color": MUTED, "alpha": 0.6, "linewidth": 1, "zorder": 1.5}
    axes.stairs(demand, edges, baseline=None, label="Mean demand", **style)
    axes.axhline(0, color=FAINT, linewidth=1, zorder=0.9)
    top = max(np.fmax.reduce(levels, initial=0), high.max(), demand.max(), stock.max()) or 1
    axes.set_ylim(min(0, low.min() - 0.02 * top), 1.13 * top)
    timeline.frame(canvas, "Units")


def _name_levels(canvas: Canvas, timeline: Timeline, x: list[float], levels: list[float]) -> None:
    """Write each level above its mark, unless any two would run into each other."""
    texts = list(map(exact, levels))
    points_a_period = (235 if canvas.narrow else 570) / len(timeline)
    needed = 5.8 * max(map(len, texts)) + 2
    close = np.diff(x) * points_a_period < needed
    alike = np.abs(np.diff(levels)) < 0.08 * max(levels)
    if timeline.block > 1 or (close & alike).any() or close.sum() > 4:
        return
    for period, level, text in zip(x, levels, texts, strict=True):
        canvas.write_above(text, (period, level), 7, color=ACCENT)


def _paint_waste(timeline: Timeline, canvas: Canvas) -> None:
    waste = timeline.mean("expected_waste")
    canvas.axes.bar(timeline.middles, waste, 0.7 * np.diff(timeline.edges), color=ACCENT)
    # Rounding leaves specks of waste where there is none, which must not set the scale.
    least = 0.01 * timeline.mean("expected_demand").max() or 1
    canvas.axes.set_ylim(0, max(1.08 * waste.max(), least))
    timeline.frame(canvas, "Units a period")
