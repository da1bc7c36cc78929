"""The charts of a stationary policy: the order against the state."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from cpinv.report.charts.canvas import BAND, FAINT, MAIN, Canvas, Chart
from cpinv.report.charts.grid import BLUES, shade
from cpinv.report.views.stationary import NOTICEABLE
from cpinv.stationary.results import Position, State, StationaryEvaluation
from propagators.numerics.arrays import Floats

_HABITS = (("Always orders", MAIN), ("Sometimes", BAND), ("Never", FAINT))
_LARGEST_SIDE = 400


def policy_charts(result: StationaryEvaluation) -> Iterator[Chart]:
    rows = [row for row in result.positions if row.probability >= NOTICEABLE]
    first, last = (rows or result.positions)[0].position, (rows or result.positions)[-1].position
    rows = [row for row in result.positions if first <= row.position <= last]
    varies = any(row.least_order < row.greatest_order for row in rows)
    caption = "The position is stock plus orders on their way, less the backlog."
    if varies:
        caption += " The order depends on more than that total, hence the range."
    paint = partial(_paint_orders, rows, varies)
    yield Chart("policy", "The order against the position", caption, paint, 220)
    if varies:
        yield from _state_chart(result)
    caption = "The share of periods that start at each position, in the long run."
    paint = partial(_paint_shares, rows)
    yield Chart("positions", "How often each position arises", caption, paint, 170)


def _frame(canvas: Canvas, rows: Sequence[Position]) -> None:
    """Put the positions along the bottom."""
    canvas.axes.set_xlim(rows[0].position - 0.7, rows[-1].position + 0.7)
    canvas.axes.set_xlabel("Position before ordering")
    canvas.ticks("x", whole=True)


def _paint_orders(rows: Sequence[Position], varies: bool, canvas: Canvas) -> None:
    axes, x = canvas.axes, [row.position for row in rows]
    orders, most = [row.mean_order for row in rows], [row.greatest_order for row in rows]
    style = "o-" if len(rows) <= (30 if canvas.narrow else 70) else "-"
    label = "Mean order" if varies else None
    axes.plot(x, orders, style, color=MAIN, ms=4, label=label, clip_on=False, zorder=3)
    if varies:
        least = [row.least_order for row in rows]
        axes.fill_between(x, least, most, step="mid", color=BAND, lw=0, label="Least to greatest")
    axes.set_ylim(0, 1.08 * max(*most, 1))
    canvas.scale_y("Order", whole=True)
    _frame(canvas, rows)


def _paint_shares(rows: Sequence[Position], canvas: Canvas) -> None:
    first = rows[0].position
    shares = np.zeros((len(_HABITS), rows[-1].position - first + 1))
    for row in rows:
        habit = (row.least_order == 0) + (row.greatest_order == 0)
        shares[habit, row.position - first] = row.probability
    edges = np.arange(shares.shape[1] + 1) + first - 0.5
    for part, (label, colour) in zip(shares, _HABITS, strict=True):
        if part.any():
            canvas.axes.stairs(part, edges, fill=True, color=colour, label=label)
    canvas.scale_y("Share of periods", percent=True)
    _frame(canvas, rows)


def _entries(state: State) -> tuple[int, ...]:
    """Newest first."""
    return (*(state.in_transit or ()), *(state.stock or ()))


def _state_chart(result: StationaryEvaluation) -> Iterator[Chart]:
    """The oldest stock against all that is newer, which for two numbers is the whole state."""
    states = [s for s in result.distribution if len(_entries(s)) > 1 and min(_entries(s)) >= 0]
    likely = [state for state in states if (state.probability or 0) >= NOTICEABLE]
    if not likely:
        return
    shape = [1 + max(side) for side in zip(*map(_place, likely), strict=True)]
    if max(shape) > _LARGEST_SIDE or shape[0] == 1:
        return
    whole = len(_entries(likely[0])) == 2 and likely[0].clock is None
    orders = _mean_orders(result.policy if whole and result.policy else states, shape)
    ages, due = len(likely[0].stock or ()), bool(likely[0].in_transit)
    down = "Oldest stock" if ages > 1 else "Stock"
    across = "In transit" if ages == 1 else "Newer stock" + " and in transit" * due

    def paint(canvas: Canvas) -> None:
        def cell(row: int, column: int) -> str:
            return f"{orders[row, column]:.0f}"

        shade(canvas, orders, BLUES, "{:,g}".format, cell if shape[0] <= 20 else None)
        canvas.ticks("y", whole=True)
        if shape[0] <= 20:
            canvas.axes.set_yticks(range(shape[0]))
        canvas.axes.set(xlabel=across, ylabel=down)

    caption = "Each cell is the order in that state, and darker is more."
    if not whole:
        caption = "Each cell is the mean order of the states in it, and darker is more."
    caption += " Blank cells do not arise." * bool(np.isnan(orders).any())
    height = 90 + 15 * min(shape[0], 20)
    yield Chart("states", "The order against the state", caption, paint, height)


def _place(state: State) -> tuple[int, int]:
    *newer, oldest = _entries(state)
    return oldest, sum(newer)


def _mean_orders(states: Sequence[State], shape: Sequence[int]) -> Floats:
    weights, totals = np.zeros(shape), np.zeros(shape)
    for state in states:
        row, column = _place(state)
        if min(_entries(state)) >= 0 and row < shape[0] and column < shape[1]:
            weights[row, column] += state.probability or 1
            totals[row, column] += (state.probability or 1) * state.order
    orders: Floats = np.divide(totals, weights, out=np.full(shape, np.nan), where=weights > 0)
    return orders
