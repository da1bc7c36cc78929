"""Charts with a named row for each thing: its name on the left and its figure on the right."""

from collections.abc import Mapping, Sequence

from cpinv.report.charts.canvas import ACCENT, FAINT, INK, MAIN, Canvas, Chart
from cpinv.report.sentences import cost_parts
from cpinv.report.view import money, percent

BAR = 0.62


def height_of(rows: int, scale: bool = True) -> float:
    return 22 * rows + (46 if scale else 10)


def name_rows(canvas: Canvas, names: Sequence[str], figures: Sequence[str]) -> None:
    """Row `k` lies at y = k, counted from the top."""
    axes = canvas.axes
    axes.set_yticks(range(len(names)), [canvas.label(name) for name in names], color=INK)
    axes.set_ylim(len(names) - 0.4, -0.6)
    edge = ("axes fraction", "data")
    for row, figure in enumerate(figures):
        axes.annotate(figure, (1, row), (6, 0), edge, "offset points", va="center")


def scale(canvas: Canvas, title: str, percent: bool = False) -> None:
    canvas.ticks("x", percent)
    canvas.axes.grid(axis="x")
    canvas.axes.set_xlabel(title)


def mark_promises(canvas: Canvas, figures: Sequence[float], rows: Sequence[int]) -> None:
    """Draw an upright stroke in each of the `rows`, at the figure that was promised for it."""
    canvas.axes.plot(figures, rows, "|", color=INK, ms=18, mew=2, label="Promised")


def bars(
    canvas: Canvas,
    names: Sequence[str],
    amounts: Sequence[float],
    figures: Sequence[str],
    colours: Sequence[str] | str = MAIN,
) -> None:
    """Bars that need no scale, since each has its figure."""
    canvas.axes.barh(range(len(names)), amounts, BAR, color=colours)
    canvas.axes.axvline(0, color=FAINT, linewidth=0.8)
    canvas.axes.margins(x=0)
    canvas.axes.set_xticks([])
    canvas.axes.spines["bottom"].set_visible(False)
    name_rows(canvas, names, figures)


def cost_chart(costs: Mapping[str, float], caption: str) -> tuple[Chart, ...]:
    """The parts of a cost, unless it has none. `revenue` is money that comes in."""
    parts = cost_parts(costs)
    spent = {name: part for name, part in parts.items() if name != "revenue" and part > 0}

    def figure(name: str) -> str:
        share = f" ({percent(spent[name] / sum(spent.values()), 0)})" if name in spent else ""
        return money(parts[name]) + share

    def paint(canvas: Canvas) -> None:
        colours = [MAIN if name in spent else ACCENT for name in parts]
        names = [name.capitalize() for name in parts]
        bars(canvas, names, list(parts.values()), list(map(figure, parts)), colours)

    height = height_of(len(parts), scale=False)
    return (Chart("costs", "Where the money goes", caption, paint, height),) if parts else ()
