"""A table of numbers as shaded cells."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cpinv.report.charts.canvas import MUTED, TEXT, Canvas
from propagators.numerics.arrays import Floats

# None of these is a page's variable: the cells look the same on a dark screen.
BLUES = ("#edf3fa", "#7fb0e0", "#123f73")
ORANGES = ("#fdf3e4", "#eda653", "#7d3a00")
_ON_LIGHT, _ON_DARK = "#101820", "#fefefe"
_MOST_SHAPES = 300  # more cells than this are drawn as one picture
_MOST_FIGURES = 200


def shade(
    canvas: Canvas,
    values: Floats,
    shades: Sequence[str],
    tick: Callable[[float], str],
    cell: Callable[[int, int], str] | None = None,
    first_column: int = 0,
) -> None:
    """Row r lies at y = r, and NaN is blank. Cells show `cell(row, column)` if that fits them.

    Otherwise there is a key to the shades, whose marks `tick` words.
    """
    axes, (rows, columns) = canvas.axes, values.shape
    top = float(np.nanmax(values)) or 1.0
    mesh = axes.pcolormesh(
        np.arange(columns + 1) + first_column - 0.5,
        np.arange(rows + 1) - 0.5,
        np.ma.masked_invalid(values),
        cmap=LinearSegmentedColormap.from_list("shades", list(shades)),
        vmin=0,
        vmax=top,
        rasterized=values.size > _MOST_SHAPES,
    )
    axes.spines["bottom"].set_visible(False)
    canvas.ticks("x", whole=True)
    filled = np.argwhere(~np.isnan(values)).tolist()
    texts = [cell(*place) for place in filled] if cell and len(filled) <= _MOST_FIGURES else []
    if texts and columns * (5 + 6.2 * max(map(len, texts))) <= (180 if canvas.narrow else 480):
        for (row, column), text in zip(filled, texts, strict=True):
            colour = _ON_DARK if values[row, column] > 0.68 * top else _ON_LIGHT
            x = column + first_column
            axes.text(x, row, text, color=colour, ha="center", va="center", in_layout=False)
        axes.set_xticks(range(first_column, first_column + columns, 1 + columns // 15))
        return
    key = axes.figure.colorbar(mesh, ax=axes, location="top", aspect=40, shrink=0.9, pad=0.02)
    key.ax.xaxis.set_major_locator(MaxNLocator(3 if canvas.narrow else 6, steps=[1, 2, 5, 10]))
    key.ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: tick(value)))
    key.ax.tick_params(length=0, colors=MUTED, labelsize=TEXT)
    key.ax.spines["outline"].set_visible(False)
