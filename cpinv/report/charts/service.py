"""A plan's service against its targets."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from cpinv.core.results import TOLERANCE
from cpinv.report.charts.canvas import BAD, FAINT, INK, MAIN, Canvas, Chart
from cpinv.report.charts.timeline import Timeline
from propagators.numerics.arrays import Floats


def service_charts(plan: Mapping[str, Any], timeline: Timeline) -> Iterator[Chart]:
    """The fill rate, if it has a target, and the service level."""
    if plan.get("fill_rate_target") is not None:
        caption = "The share of demand served from stock, from one order's arrival to the next."
        paint = partial(_paint_fill_rate, plan, timeline)
        yield Chart("fill-rate", "Fill rate against the target", caption, paint, 180)
    caption = "The chance that a period ends without a stock-out."
    if "service_from_lowest" in plan["periods"][-1]:
        caption += " It is taken from the lowest position that the rows can leave."
    if timeline.block > 1:
        caption += f" Each mark is the tightest of {timeline.block} periods."
    bound = not np.isnan(timeline.columns["target"]).all()
    title = "Service against the target" if bound else "Service by period"
    yield Chart("service", title, caption, partial(_paint_service, plan, timeline), 180)


def _paint_service(plan: Mapping[str, Any], timeline: Timeline, canvas: Canvas) -> None:
    shown = timeline.tightest()
    service, target = (timeline.columns[name][shown] for name in ("service_level", "target"))
    _against(canvas, plan, timeline.edges, service, target, "Service")
    timeline.frame(canvas, "Service", percent=True)


def _paint_fill_rate(plan: Mapping[str, Any], timeline: Timeline, canvas: Canvas) -> None:
    cycles = plan["cycles"]
    edges = np.array([cycles[0]["first_period"] - 1, *(c["last_period"] for c in cycles)]) + 0.5
    rates = np.array([cycle["fill_rate"] for cycle in cycles])
    targets = np.full(len(rates), plan["fill_rate_target"])
    _against(canvas, plan, edges, rates, targets, "Each cycle")
    timeline.frame(canvas, "Fill rate", percent=True)


def _against(
    canvas: Canvas,
    plan: Mapping[str, Any],
    edges: Floats,
    shares: Floats,
    targets: Floats,
    label: str,
) -> None:
    axes, x = canvas.axes, (edges[1:] + edges[:-1]) / 2
    size = 5.5 if len(x) <= (16 if canvas.narrow else 60) else 2.5
    axes.plot(x, shares, "o", color=MAIN, markersize=size, label=label, zorder=3)
    if len(x) <= 120:
        axes.plot(x, shares, color=MAIN, linewidth=0.8, alpha=0.45)
    if not np.isnan(targets).all():
        axes.stairs(targets, edges, baseline=None, color=INK, ls="--", lw=1, label="Target")
    # A sampled plan can meet its target with a figure that is a hair below it.
    missed = (shares < targets - TOLERANCE) & (not plan["meets_target"])
    if missed.any():
        axes.plot(x[missed], shares[missed], "X", color=BAD, ms=size + 3, label="Missed", zorder=4)
    if lead := plan.get("lead_time"):
        axes.axvspan(0.5, lead + 0.5, color=FAINT, alpha=0.4, lw=0, label="Lead time")
    lowest = min(shares.min(), np.fmin.reduce(targets, initial=1))
    span = (1 - lowest) if lowest < 1 - 1e-6 else 0.01
    axes.set_ylim(max(1 - 1.25 * span, -0.04), 1 + 0.07 * span)
