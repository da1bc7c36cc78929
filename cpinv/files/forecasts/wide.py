"""A table with a row for each item and a column for each period, as entries."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cpinv.core.errors import InputError
from cpinv.files.columns.headers import period_headers
from cpinv.files.columns.layout import Layout
from cpinv.files.columns.names import LEFT_OUT, is_remark, is_total, left_out, read_names
from cpinv.files.columns.parameters import read_columns
from cpinv.files.dates.summaries import summary_columns
from cpinv.files.dates.timeline import Timeline, read_timeline
from cpinv.files.forecasts.entries import Entries, limit_forecasts, repeat_advice
from cpinv.files.inventory.item_rows import item_rows
from cpinv.files.request import Remarks, Request, some
from cpinv.files.tables.numbers import combined
from cpinv.files.tables.serials import date_text
from cpinv.files.tables.table import MAX_ROWS, Table
from propagators.numerics.arrays import Flags, Floats


def check_forecasts(headers: Sequence[str], rows: int) -> None:
    if rows * len(headers) > MAX_ROWS:
        limit_forecasts(rows * len(period_headers(headers)))


def wide_entries(table: Table, layout: Layout, request: Request, remarks: Remarks) -> Entries:
    limit_forecasts(table.length * len(layout.periods))
    parameters, numbers = read_columns(table, layout.parameters, layout.periods)
    receipts = dict(zip(layout.periods, layout.receipts, strict=False))
    if totals := summary_columns(layout.periods, numbers):
        layout.totals = totals
        layout.periods = [column for column in layout.periods if column not in totals]
        remarks.warnings.append(f"left out as totals: {some([c.header for c in totals])}")
    columns, width = layout.periods, len(layout.periods)
    mean = combined([numbers.pop(column) for column in columns], by_row=True)
    values, bad = mean.values.reshape(-1, width), mean.bad.reshape(-1, width)  # views of `mean`
    timeline = _header_timeline(table, layout, request, remarks)
    item, names = read_names(layout.items, table.length)
    stray = _wide_strays(layout, values, [names[code] for code in item])
    remarks.warnings += left_out(columns[0], stray)
    item[stray] = LEFT_OUT
    own_rows = replace(item_rows(layout.items, item, names, parameters), supplier=layout.supplier)
    empty = np.isnan(values) & ~bad
    if request.fill_gaps:
        values[empty] = 0
    outside = _outside(empty & (not request.fill_gaps), timeline.times)
    given = [receipts[column] for column in columns if column in receipts]
    due = [read_columns(table, {"open_orders": column})[0]["open_orders"] for column in given]
    return Entries(
        names=names,
        item=np.where(outside, LEFT_OUT, item[:, None]).ravel(),
        label=np.tile(np.arange(width, dtype=np.int32), table.length),
        timeline=timeline,
        where=mean.where,
        fix_repeat=lambda a, b: repeat_advice(table, layout, (a // width, b // width)),
        mean=mean,
        parameters={"open_orders": combined(due, by_row=True)} if due else {},
        own_rows=own_rows,
    )


def _header_timeline(table: Table, layout: Layout, request: Request, remarks: Remarks) -> Timeline:
    """A period whose header has a mistake must not drop off the end of the horizon unnoticed."""
    headers = [column.header for column in layout.periods]
    timeline = read_timeline([date_text(c.header, c) for c in layout.periods], "", request.dates)
    shapes = set(map(_shape, headers))
    alike = [c.header for c in layout.unused(table.columns) if _shape(c.header) in shapes]
    odd = [text for text, time in zip(headers, timeline.times, strict=True) if np.isnan(time)]
    odd += [text for text in alike if not any(map(str.isalpha, text))]
    if odd:
        raise InputError(
            f"the header {odd[0]} is no date like the others: fix it, or add a row of headers "
            "if the table has none"
        )
    remarks.warnings += [
        f"the column {text} is not used: if it is a period, write it like {headers[0]}"
        for text in alike
        if any(map(str.isdigit, text))
    ]
    return timeline.past_year_end() or timeline


def _shape(header: str) -> str:
    return "".join("9" if c.isdigit() else "a" if c.isalpha() else c for c in header)


def _wide_strays(layout: Layout, values: Floats, names: list[str]) -> list[int]:
    stray = [
        row
        for row in np.flatnonzero(np.isnan(values).all(axis=1)).tolist()
        if is_remark(names[row], [column.text(row) for column in layout.periods[:3]], row == 0)
    ]
    if layout.items:  # tables pasted one under another repeat their header
        first = layout.periods[0]
        again = (row for row, name in enumerate(names) if name == layout.items[0].header)
        stray += [row for row in again if first.text(row) == first.header]
    values = values.copy()
    values[stray] = 0
    return sorted({*stray, *_totals(np.nan_to_num(values, copy=False), names)})


def _totals(values: Floats, names: list[str]) -> Iterator[int]:
    """Rows that are called a total, or nothing, and are the sum of the rest or of their group."""
    marked = [row for row, name in enumerate(names) if not name or is_total(name)]
    everything = values.sum(axis=0) - values[marked].sum(axis=0)
    edges = [-1, *marked, len(names)]
    for before, row, after in zip(edges, marked, edges[2:], strict=False):
        groups = values[before + 1 : row], values[row + 1 : after]
        sums = [(group.sum(axis=0), len(group)) for group in groups if names[row]]
        for total, count in (*sums, (everything, len(names) - len(marked))):
            # Each figure may have been rounded to a whole number after the total was taken.
            if count and np.allclose(values[row], total, rtol=0.01, atol=(count + 1) / 2):
                yield row


def _outside(empty: Flags, times: Floats) -> Flags:
    """Empty cells before an item's first figure and after its last lie outside its horizon."""
    order = np.argsort(times, kind="stable")
    before = np.logical_and.accumulate(empty[:, order], axis=1)
    after = np.logical_and.accumulate(empty[:, order[::-1]], axis=1)[:, ::-1]
    outside: Flags = (before ^ after)[:, np.argsort(order)]  # an empty row stays, to be reported
    return outside
