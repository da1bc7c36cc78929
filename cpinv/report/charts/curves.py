"""Figures against the values of one key: as lines if those are numbers, and else as rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpinv.report.charts.canvas import BAD, SERIES, Canvas, literal, shortened
from cpinv.report.charts.rows import height_of, name_rows, scale
from cpinv.sweeps.labels import is_share, title_of, value_words

MOST_CURVES = len(SERIES)
MOST_ROWS = 30
MOST_NAMED = 10  # so few values are each a mark on the axis
_MARKERS = "os^Dvp"  # so that lines differ on a black and white print too
_MOST_MARKERS = 40


@dataclass(frozen=True)
class Curve:
    """A figure for each value of the key that has one, and the values whose plan misses."""

    label: str
    figures: Mapping[Any, float]
    missed: Sequence[Any] = ()


@dataclass(frozen=True)
class Scale:
    title: str
    percent: bool = False
    from_zero: bool = False

    def limits(self, curves: Sequence[Curve]) -> tuple[float, float]:
        """Wide enough that noise in the last digits does not look like a trend."""
        figures = [x for curve in curves for x in curve.figures.values()] + [0] * self.from_zero
        low, high = min(figures, default=0), max(figures, default=0)
        margin = max(0.14 * (high - low), 0.005 * abs(high)) or 1
        top = min(high + margin, 1 + margin / 4) if self.percent else high + margin
        return 0 if self.from_zero and low == 0 else low - margin, top


@dataclass(frozen=True)
class Key:
    name: str
    values: tuple[Any, ...]

    @property
    def numeric(self) -> bool:
        return all(isinstance(x, int | float) and not isinstance(x, bool) for x in self.values)

    @property
    def height(self) -> float:
        return 210 if self.numeric else height_of(min(len(self.values), MOST_ROWS))


def paint_curves(key: Key, curves: Sequence[Curve], scaled: Scale, canvas: Canvas) -> None:
    axes, title, percent = canvas.axes, scaled.title, scaled.percent
    values = sorted(key.values) if key.numeric else key.values[:MOST_ROWS]
    places = np.array(values if key.numeric else range(len(values)), float)
    missed = []
    for curve, colour, marker in zip(curves, SERIES, _MARKERS, strict=False):
        figures = np.array([curve.figures.get(value) for value in values], float)
        # Rows have their figures along the bottom.
        x, y = (places, figures) if key.numeric else (figures, places)
        sparse = len(curve.figures) <= _MOST_MARKERS
        label = literal(shortened(curve.label, 44)) if len(curves) > 1 else None
        style = marker * sparse + "-" * key.numeric
        axes.plot(x, y, style, color=colour, ms=5, label=label, clip_on=False)
        wrong = [index for index, value in enumerate(values) if value in curve.missed]
        missed += [(x[k], y[k]) for k in wrong[:: 1 + len(wrong) // 200]]
    if missed:
        axes.plot(*zip(*missed, strict=True), "X", color=BAD, ms=9, label="Misses the target")
    if not key.numeric:
        name_rows(canvas, [value_words(key.name, value) for value in values], ())
        axes.set_xlim(scaled.limits(curves))
        scale(canvas, title, percent)
        axes.grid(axis="y")
        return
    # Every value has its place, so that one without a plan shows as a gap.
    margin = 0.06 * (places[-1] - places[0]) or 0.1 * abs(places[0]) or 1
    axes.set_xlim(places[0] - margin, places[-1] + margin)
    axes.set_ylim(scaled.limits(curves))
    axes.set_xlabel(literal(shortened(title_of(key.name), 40)))
    canvas.scale_y(title, percent)
    canvas.ticks("x", is_share(key.name), whole=all(isinstance(value, int) for value in values))
    if len(values) <= MOST_NAMED:
        axes.set_xticks(spaced(canvas, values, max(len(f"{value:,.9g}") for value in values)))


def spaced(canvas: Canvas, values: Sequence[float], letters: int) -> list[float]:
    """Both ends of the sorted `values`, and those between that have room for `letters`."""
    least = (6.4 * letters + 4) / (200 if canvas.narrow else 490) * (values[-1] - values[0])
    kept = list(values[:1])
    for value in values[1:-1]:
        if min(value - kept[-1], values[-1] - value) >= least:
            kept.append(value)
    return [*kept, *values[1:][-1:]]
