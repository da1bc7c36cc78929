"""The charts of a sweep: the cost, and what lies behind it, against the keys that vary."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

from cpinv.report.charts import curves as plotting
from cpinv.report.charts.canvas import PAPER, Canvas, Chart
from cpinv.report.charts.curves import Curve, Key, Scale
from cpinv.report.sentences import cost_parts
from cpinv.sweeps.labels import described, label_of
from cpinv.sweeps.results import Sweep, SweepRow

Measure = Callable[[SweepRow], float | None]

_MOST_KEYS = 6
_CLEAR = {"facecolor": PAPER, "linewidth": 0, "pad": 1}  # so that no line strikes out a figure
_COST, _PROFIT = Scale("Expected cost"), Scale("Expected profit")
_BEHIND: dict[str, tuple[Scale, Measure]] = {
    "service": (Scale("Worst service", percent=True), lambda row: row.worst_service),
    "stock": (Scale("Mean stock", from_zero=True), lambda row: row.figures.get("mean_stock")),
    "space": (Scale("Space used", from_zero=True), lambda row: row.figures.get("space_used")),
    "waste": (Scale("Waste", from_zero=True), lambda row: row.figures.get("expected_waste")),
}


def all_profit(sweep: Sweep) -> bool:
    return all((row.cost or 0) < 0 for row in sweep.rows if row.has_plan)


def sweep_charts(sweep: Sweep) -> Iterator[Chart]:
    rows = [row for row in sweep.rows if row.has_plan]
    if not rows:
        return
    keys = [Key(k, tuple(dict.fromkeys(row.values[k] for row in sweep.rows))) for k in sweep.keys]
    keys = [key for key in keys if len(key.values) > 1] or keys[:1]
    profit = all_profit(sweep)
    scale = _PROFIT if profit else _COST

    def worth(row: SweepRow) -> float:
        return (row.cost or 0) * (-1 if profit else 1)

    # The key along the bottom is a numeric one if the others then make few enough lines.
    for key in sorted(keys, key=lambda key: (not key.numeric, -len(key.values))):
        lines = _lines(rows, [other.name for other in keys if other is not key])
        if len(lines) <= plotting.MOST_CURVES:
            yield from _by_line(key, lines, scale, worth)
            return
    for number, key in enumerate(keys[:_MOST_KEYS], 1):
        caption = "Over all combinations of the other keys that have a plan."
        yield _chart(f"cost-{number}", scale, caption, key, _spread(key, rows, worth))


def _lines(rows: Sequence[SweepRow], names: Sequence[str]) -> dict[str, list[SweepRow]]:
    lines: dict[str, list[SweepRow]] = {}
    for row in rows:
        label = described({name: row.values[name] for name in names})
        lines.setdefault(label, []).append(row)
    return lines


def _chart(name: str, scale: Scale, caption: str, key: Key, curves: Sequence[Curve]) -> Chart:
    if not key.numeric and len(key.values) > plotting.MOST_ROWS:
        caption += f" These are the first {plotting.MOST_ROWS} of {len(key.values):,} values."
    paint = partial(plotting.paint_curves, key, curves, scale)
    title = f"{scale.title} against {label_of(key.name)}"
    return Chart(name, title, caption.strip(), paint, key.height)


def _curve(key: Key, label: str, rows: Sequence[SweepRow], figure: Measure) -> Curve:
    figures = {row.values[key.name]: x for row in rows if (x := figure(row)) is not None}
    return Curve(label, figures, [row.values[key.name] for row in rows if not row.meets_target])


def _by_line(
    key: Key, lines: dict[str, list[SweepRow]], scale: Scale, worth: Measure
) -> Iterator[Chart]:
    curves = [_curve(key, label, rows, worth) for label, rows in lines.items()]
    caption = "Each mark is a plan of its own, solved for that value."
    chart = _chart("cost", scale, caption, key, curves)
    if len(lines) > 1:
        yield chart
    else:
        (rows,) = lines.values()
        yield _with_changes(chart, key, rows) if scale == _COST else chart
        yield from _parts(key, rows)
    for name, (behind, figure) in _BEHIND.items():
        curves = [_curve(key, line, rows, figure) for line, rows in lines.items()]
        if any(any(curve.figures.values()) for curve in curves):
            yield _chart(name, behind, "", key, curves)


def _with_changes(chart: Chart, key: Key, rows: Sequence[SweepRow]) -> Chart:
    """`chart` with the change from the baseline over each mark that has room for it."""
    changed = {row.values[key.name]: row for row in rows if row.change is not None}
    if not key.numeric or not 1 < len(changed) <= len(key.values) <= plotting.MOST_NAMED:
        return chart
    texts = {value: f"{100 * (row.change or 0):+z.1f}%" for value, row in changed.items()}

    def paint(canvas: Canvas) -> None:
        chart.paint(canvas)
        for value in plotting.spaced(canvas, sorted(key.values), max(map(len, texts.values()))):
            if value in changed and changed[value].change:
                place = value, changed[value].cost or 0
                canvas.write_above(texts[value], place, 9, bbox=_CLEAR)

    caption = f"{chart.caption} A percentage is the change from the baseline."
    return replace(chart, caption=caption, paint=paint)


def _parts(key: Key, rows: Sequence[SweepRow]) -> Iterator[Chart]:
    parts = {row.values[key.name]: cost_parts(row.costs) for row in rows}
    names = dict.fromkeys(name for each in parts.values() for name in each)
    curves = [
        Curve(name.capitalize(), {value: each.get(name, 0) for value, each in parts.items()})
        for name in names
    ]
    if len(curves) > 1:
        yield _chart("costs", Scale("Parts of the cost", from_zero=True), "", key, curves)


def _spread(key: Key, rows: Sequence[SweepRow], worth: Measure) -> list[Curve]:
    """Sum up, for each value of `key`, all the rows that have it."""
    groups: dict[Any, list[float]] = {}
    for row in rows:
        groups.setdefault(row.values[key.name], []).append(worth(row) or 0)

    def curve(label: str, summary: Callable[[list[float]], float]) -> Curve:
        return Curve(label, {value: summary(group) for value, group in groups.items()})

    return [curve("Mean", fmean), curve("Highest", max), curve("Lowest", min)]
