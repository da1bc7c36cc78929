"""The forecast that was made at one cut-off, read just as `plan` would have read it then."""

from dataclasses import dataclass, replace

import numpy as np

from cpinv.files.forecasts.reader import read_forecast
from cpinv.files.history.reader import History
from cpinv.files.request import Item, Remarks, Request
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
    settled = {layout.dates[-1]: dates}
    if len(layout.items) == 1:
        settled[layout.items[0]] = names
    rows = history.row[entries].tolist()
    columns = []
    for column in history.table.columns:
        if column in settled:
            numbers = column.row_numbers[rows]
            columns.append(replace(column.holding(settled[column]), row_numbers=numbers))
        elif column not in layout.dates:
            columns.append(column.taken(rows))
    table = replace(history.table, columns=tuple(columns), length=len(rows), notes=(), warnings=())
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
