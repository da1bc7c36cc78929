"""One form for every table: an entry for each item and period, as in a long one."""

import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cpinv.core.errors import InputError
from cpinv.files.columns import names as naming
from cpinv.files.columns.date_columns import date_labels
from cpinv.files.columns.layout import Layout, item_flag
from cpinv.files.columns.names import LEFT_OUT, Codes
from cpinv.files.columns.parameters import read_columns
from cpinv.files.columns.samples import holds_dates
from cpinv.files.dates.timeline import Timeline, read_timeline
from cpinv.files.inventory.item_rows import ItemRows
from cpinv.files.request import Remarks, Request
from cpinv.files.tables.numbers import Numbers, combined, parse_number
from cpinv.files.tables.table import MAX_ROWS, Column, Table, fold

# A date under such a header says when a forecast was made.
_MADE = re.compile("cutoff|origin|asof|created|snapshot|version|run|made")


@dataclass(frozen=True, kw_only=True)
class Entries:
    """`item` indexes `names`, unless the entry is LEFT_OUT, and `label` indexes `timeline`."""

    names: list[str]
    item: Codes
    label: Codes
    timeline: Timeline
    where: Callable[[int], str]
    fix_repeat: Callable[[int, int], str]  # what to do about two entries of one item and date
    mean: Numbers | None
    quantiles: dict[float, Numbers] = field(default_factory=dict)
    parameters: dict[str, Numbers] = field(default_factory=dict)
    own_rows: ItemRows | None = None  # the parameters beside a wide table's dates


def long_entries(table: Table, layout: Layout, request: Request, remarks: Remarks) -> Entries:
    forecasts = layout.forecasts
    limit_forecasts(table.length * len(layout.across))
    parameters, numbers = read_columns(table, layout.parameters, forecasts)
    item, names = naming.read_names(layout.items, table.length)
    date = layout.dates[-1] if layout.dates else None
    label, labels = date_labels(layout.dates) if date else _places_within(item)
    timeline = read_timeline(labels, date.header if date else "", request.dates)
    undated = np.isnan(timeline.times)[label]
    has_dates = np.bincount(item[~undated], minlength=len(names)) > 0
    stray = []
    for row in np.flatnonzero(undated)[:100_000].tolist():
        name, text = names[item[row]] if layout.items else "", labels[label[row]]
        if naming.is_total(text) or (naming.is_total(name) and not has_dates[item[row]]):
            stray.append(row)
        elif all(np.isnan(numbers[column].values[row]) for column in forecasts):
            cells = [column.text(row) for column in forecasts]
            repeats_header = cells == [column.header for column in forecasts]
            is_item = bool(name) and has_dates[item[row]]
            if repeats_header or (not is_item and naming.is_remark(name or text, cells, row == 0)):
                stray.append(row)
    remarks.warnings += naming.left_out(forecasts[0], stray)
    item[stray] = LEFT_OUT
    _fill_down(item, names, layout, remarks)
    entries = Entries(
        names=names,
        item=item,
        label=label,
        timeline=_in_row_order(timeline, item, label),
        where=(date or forecasts[0]).where,
        fix_repeat=lambda *rows: repeat_advice(table, layout, rows),
        mean=numbers[layout.mean] if layout.mean else None,
        quantiles={share: numbers[column] for share, column in layout.quantiles.items()},
        parameters=parameters,
    )
    return _across(entries, {c: numbers[c] for c in layout.across}) if layout.across else entries


def limit_forecasts(count: int) -> None:
    """Any table may hold as many forecasts as a long one has rows."""
    if count > MAX_ROWS:
        raise InputError(f"the table is past the limit of {MAX_ROWS:,} forecasts: split it by item")


def repeat_advice(table: Table, layout: Layout, rows: Sequence[int]) -> str:
    """Offer a column in which two rows differ: one of words, or else one of whole numbers."""
    found = []
    for column in layout.unused(table.columns):
        texts = {column.text(row) for row in rows}
        numbers = [parse_number(text) for text in texts]
        is_figure = any(number and number % 1 for number in numbers)
        if column.header and len(texts) > 1 and all(texts) and not is_figure:
            found.append((None not in numbers, column))
    if not found:
        return "keep one, or add a column that tells items apart and name it with --item-column"
    column = min(found, key=lambda pair: pair[0])[1]
    if layout.dates and holds_dates(column):
        if _MADE.search(fold(column.header)) or not naming.one_row_each([*layout.items, column]):
            return f"there is a forecast for each {column.header}, so keep the rows of the latest"
        return f"keep one, or add --date-column {shlex.quote(column.header)} to go by that"
    flag = item_flag([*layout.items, column])
    return f"keep one, or add {flag} if {column.header} tells items apart"


def _across(rows: Entries, means: dict[Column, Numbers]) -> Entries:
    """The entries of one item, repeated for each column of means."""
    length, count = len(rows.item), len(means)
    codes = np.arange(count, dtype=np.int32)[:, None]
    return replace(
        rows,
        names=[column.header for column in means],
        item=np.where(rows.item == LEFT_OUT, LEFT_OUT, codes).ravel(),
        label=np.tile(rows.label, count),
        where=lambda entry: rows.where(entry % length),
        fix_repeat=lambda first, second: "keep one",
        mean=combined(list(means.values()), by_row=False),
        parameters={key: combined([x] * count, by_row=False) for key, x in rows.parameters.items()},
    )


def _in_row_order(timeline: Timeline, item: Codes, label: Codes) -> Timeline:
    """Rows may come in any order, so weeks run on past a year's end only if every item's do."""
    running = timeline.past_year_end()
    if running is None:
        return timeline
    order = np.argsort(item, kind="stable")
    goes_back = (np.diff(running.times[label[order]]) < 0) & (np.diff(item[order]) == 0)
    return timeline if goes_back.any() else running


def _places_within(item: Codes) -> tuple[Codes, list[str]]:
    """Without dates, an item's rows are its periods in order."""
    order = np.argsort(item, kind="stable")
    places = np.empty(len(item), np.int32)
    places[order] = np.arange(len(item)) - np.searchsorted(item[order], item[order])
    return places, [str(place + 1) for place in range(places.max() + 1)]


def _fill_down(item: Codes, names: list[str], layout: Layout, remarks: Remarks) -> None:
    """Merged cells and pivot tables name each item on its first row only."""
    if "" not in names:
        return
    rows = np.flatnonzero(item != LEFT_OUT)
    blank = item[rows] == names.index("")
    if not blank.any():
        return
    given = item[rows[~blank]]
    if blank[0] or len(np.unique(given)) < len(given):
        raise naming.nameless(layout.items, int(rows[blank.argmax()]))
    item[rows] = given[np.cumsum(~blank) - 1]
    remarks.notes.append("A row without an item belongs to the item above it.")
