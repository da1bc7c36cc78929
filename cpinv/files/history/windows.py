"""The forecast that was made at one cut-off, read just as `plan` would have read it then."""

from dataclasses import dataclass, replace

import numpy as np

from cpinv.files.forecasts.reader import read_forecast
from cpinv.files.history.reader import History
from cpinv.files.request import Item, Remarks, Request
from cpinv.files.tables.table import BLOCK_ROWS, Cell, Column, cells_of
from propagators.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Window:
    """One item's forecast from a cut-off, and what then sold in each of its periods."""

    item: Item
    sales: Floats


def read_windows(history: History, entries: Ints, request: Request) -> tuple[list[Window], Remarks]:
    """From the entries of one cut-off, in their order in `history`."""
    layout, texts = history.layout, history.timeline.texts
    names = [history.names[code] for code in history.item[entries].tolist()]
    dates = [texts[label] for label in history.label[entries].tolist()]
    # The whole table has settled these, as its part could not: merged cells, and 03/04/2027.
    settled = {layout.dates[-1]: dates} | dict.fromkeys(
        layout.items[: len(layout.items) == 1], names
    )
    rows = history.row[entries]
    columns = tuple(
        _column(column, rows, list(settled[column]) if column in settled else _cells(column, rows))
        for column in history.table.columns
        if column not in layout.dates[:-1]
    )
    table = replace(history.table, columns=columns, length=len(rows), notes=(), warnings=())
    request = replace(
        request,
        start=dates[int(history.time[entries].argmin())],
        date_column=layout.dates[-1].header or None,
        column=layout.mean.header if layout.mean else request.column,
    )
    items, remarks = read_forecast(table, request)
    sold = dict(zip(zip(names, dates, strict=True), history.actual[entries].tolist(), strict=True))
    windows = []
    for item in items:
        periods = item.dates or map(str, range(1, item.periods + 1))
        # A date without a row is there only if --fill-gaps has put it in.
        windows.append(Window(item, np.array([sold.get((item.name, t), 0.0) for t in periods])))
    return windows, remarks


def _cells(column: Column, rows: Ints) -> list[Cell]:
    """Only the blocks that hold these rows are split, since a table may have many cut-offs."""
    blocks, places = np.divmod(rows, BLOCK_ROWS)
    order = np.argsort(blocks, kind="stable")
    cells = np.empty(len(rows), object)
    for group in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1):
        block = cells_of(column.blocks[blocks[group[0]]])
        cells[group] = [block[place] for place in places[group].tolist()]
    return list(cells)


def _column(column: Column, rows: Ints, cells: list[Cell]) -> Column:
    return replace(column.holding(cells), row_numbers=column.row_numbers[rows])
