"""What all charts share: colours, sizes, safe labels, and the figure that they are drawn on."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator
from rich.cells import cell_len

from cpinv.report.terminal import printable

INK, MUTED, RULE, PAPER = "#1b2430", "#566170", "#e1e5eb", "#ffffff"
MAIN, BAND, FAINT, ACCENT, BAD = "#1f66b0", "#bcd7f2", "#ccd2db", "#c96a04", "#c4302b"
# A page knows these by name, so that it can change them on a dark screen.
COLOURS = {
    "ink": INK,
    "muted": MUTED,
    "rule": RULE,
    "paper": PAPER,
    "main": MAIN,
    "band": BAND,
    "faint": FAINT,
    "accent": ACCENT,
    "bad": BAD,
}
SERIES = (MAIN, ACCENT, "#1a9a78", "#a35fc4", MUTED, "#d45a8c")

WIDE, NARROW = 640, 300  # in points, of which a phone shows each as about one pixel
TEXT = 10

_STYLE = {
    "font.size": TEXT,
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "svg.fonttype": "none",
    "svg.hashsalt": "cpinv",
}
_STYLING = threading.RLock()


@dataclass(frozen=True)
class Canvas:
    axes: Axes
    narrow: bool

    def ticks(self, axis: str, percent: bool = False, whole: bool = False) -> None:
        """Round numbers along "x" or "y", as many as there is room for."""
        line = self.axes.xaxis if axis == "x" else self.axes.yaxis
        bins = 5 if axis == "y" else 3 if self.narrow else 8
        bins += 2 * (whole and axis == "x")
        steps = [1, 2, 5, 10]
        line.set_major_locator(MaxNLocator(bins, steps=steps, integer=whole, min_n_ticks=2 - whole))
        line.set_major_formatter(FuncFormatter(_percent if percent else _number))

    def scale_y(self, title: str, percent: bool = False, whole: bool = False) -> None:
        """Give the vertical axis its title, its round numbers and their grid lines."""
        self.axes.set_ylabel(title)
        self.axes.grid(axis="y")
        self.ticks("y", percent, whole)

    def write_above(self, text: str, point: tuple[float, float], gap: float, **style: Any) -> None:
        """Centre `text` over a point of the data, `gap` points higher."""
        self.axes.annotate(text, point, (0, gap), textcoords="offset points", ha="center", **style)

    def label(self, text: str, cells: int = 30) -> str:
        """A user's text that fits `cells` letters: on a phone, in two lines of half as many."""
        text = shortened(text, cells)
        half = cells // 2 + 1
        if not self.narrow or cell_len(text) <= half:
            return literal(text)
        fits = [k for k in range(1, len(text)) if cell_len(text[:k]) <= half]
        gaps = [k for k in fits if text[k] in " …" and cell_len(text[k:]) <= half + 2]
        cut = min(gaps, key=lambda k: abs(2 * k - len(text)), default=fits[-1])
        return literal(f"{text[:cut]}\n{text[cut:].lstrip()}")


@dataclass(frozen=True)
class Chart:
    """`paint` draws on a canvas of either width. `height`, in points, leaves out the legend."""

    name: str
    title: str
    caption: str
    paint: Callable[[Canvas], object]
    height: float = 200


class Drawing(Figure):
    """A figure that a notebook shows even though pyplot has not set the notebook up."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """cpinv's look, whatever the user's matplotlib settings are, and no change to those."""
    with _STYLING, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A browser draws the text with its own fonts, so these letters are not lost.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def draw(chart: Chart, narrow: bool = False, titled: bool = False) -> Figure:
    with styled():
        # A figure that stands alone needs a margin, which a page gives its own.
        margin = (8 if titled else 3) / 72
        figure = Drawing(layout=ConstrainedLayoutEngine(h_pad=margin, w_pad=margin))
        axes = figure.add_subplot()
        axes.tick_params(length=0, pad=5, colors=MUTED, labelsize=TEXT)
        chart.paint(Canvas(axes, narrow))
        height = chart.height + _legend(figure, axes, narrow)
        names = [label.get_text() for label in axes.get_yticklabels()] if narrow else []
        height += 8 * len(names) * any("\n" in name for name in names)
        if titled:
            title = literal(shortened(chart.title, 70))
            figure.suptitle(title, x=0.013, ha="left", fontweight="bold")
            height += 42
        figure.set_size_inches((NARROW if narrow else WIDE) / 72, height / 72)
    return figure


def _legend(figure: Figure, axes: Axes, narrow: bool) -> float:
    """Put a legend below the chart, and return the height that it takes."""
    handles, labels = axes.get_legend_handles_labels()
    if not labels:
        return 0
    column = 34 + 5.6 * max(map(len, labels))
    columns = max(1, min(len(labels), int((NARROW if narrow else WIDE) // column)))
    spacing: dict[str, Any] = {"handlelength": 1.4, "handletextpad": 0.5, "columnspacing": 1.2}
    figure.legend(handles, labels, loc="outside lower left", ncols=columns, **spacing)
    return 8 + 15 * -(-len(labels) // columns)


def shortened(text: str, cells: int) -> str:
    """Cut from the middle, since names often differ only at the end."""
    text = printable(text)
    if cell_len(text) <= cells and len(text) <= 2 * cells:
        return text
    keep = cells // 2
    while cell_len(short := f"{text[:keep]}…{text[len(text) - keep + 1 :]}") > cells:
        keep -= 1
    return short


def literal(text: str) -> str:
    """Between two dollar signs matplotlib would read mathematics."""
    return text.replace("$", r"\$")


def _number(value: float, position: object = None) -> str:
    for size, letter in ((1e12, "T"), (1e9, "B"), (1e6, "M")):
        if abs(value) >= size:
            return f"{value / size:,.9g}{letter}"
    return f"{value:z,.9g}"


def _percent(share: float, position: object = None) -> str:
    return f"{round(100 * share, 10):z,.9g}%"
