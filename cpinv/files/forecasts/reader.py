"""From a forecast table to its items. A fault in one item's cells is that item's alone."""

import re
import shlex
from collections import Counter
from functools import partial

import numpy as np

from cpinv.core.errors import InputError, shown
from cpinv.files.columns.headers import ACTUAL, QUANTITY
from cpinv.files.columns.layout import Layout, find_layout, header_score
from cpinv.files.columns.mapping import FORECAST_ROLES, is_parameter, mapped
from cpinv.files.columns.names import is_total, lookalikes
from cpinv.files.columns.parameters import check_units
from cpinv.files.columns.samples import sample
from cpinv.files.dates.spacing import WEEKDAYS
from cpinv.files.forecasts.entries import Entries, long_entries
from cpinv.files.forecasts.fable import unpacked
from cpinv.files.forecasts.horizons import Horizons
from cpinv.files.forecasts.measures import long_by_measure, wide_by_measure
from cpinv.files.forecasts.sources import gather
from cpinv.files.forecasts.wide import check_forecasts, wide_entries
from cpinv.files.request import Item, Remarks, Request, some
from cpinv.files.tables.numbers import is_number
from cpinv.files.tables.reader import read_table
from cpinv.files.tables.table import Table, fold
from cpinv.files.wording import columns_note, titles


def read_forecast(source: object, request: Request) -> tuple[list[Item], Remarks]:
    """The items in order of appearance."""
    table = read_table(source, partial(header_score, request), request.dialect, check_forecasts)
    table.require_rows()
    remarks = Remarks(list(table.notes), list(table.warnings))
    table, layout = _lay_out(table, request, remarks)
    entries = (wide_entries if layout.periods else long_entries)(table, layout, request, remarks)
    horizons = Horizons(entries, request, from_end=layout.from_prophet)
    if layout.from_prophet and request.start is None and request.periods is None:
        raise InputError(
            "a Prophet forecast includes the history, and does not say where that ends: add "
            "--from DATE for the first period to plan (with --periods N to stop after N), "
            "or --periods N alone for the last N"
        )
    check_units(layout.parameters, horizons.unit)
    names = [name for name, _ in horizons]
    if not names:
        raise InputError("the table has no row with a forecast")
    sources = gather(table, layout, horizons, request, remarks)
    items, spans = [], {}  # each sound item's first and last period, in words
    for name, every in horizons:
        try:
            own, horizon = horizons.cut(every)
            items.append(sources.item(name, every, own, horizon))
            spans[name] = horizon.span
        except InputError as error:
            items.append(Item(name=name, error=str(error)))
    remarks.warnings += _check_lookalikes(items, spans)
    remarks.warnings += _odd_names(names) + _history(table, layout, entries, request)
    remarks.notes[:0] = [_extent(items, spans, horizons), _columns(table, layout)]
    if request.fill_gaps:
        remarks.notes.append("A missing date has no demand.")
    if request.split:
        remarks.notes.append(
            f"Each {horizons.spacing.unit}'s mean and variance are shared out by days. "
            f"Costs, and times without a unit, count in {request.split}s."
        )
    remarks.warnings += _calendar_warnings(items, spans, horizons, request)
    return items, remarks


def _lay_out(table: Table, request: Request, remarks: Remarks) -> tuple[Table, Layout]:
    """The table with one forecast in each row, and what its columns are."""
    table = mapped(table, request, remarks, FORECAST_ROLES, parameters=True)
    if request.items is not None:  # a header such as Quantity is then mapped for the items table
        for column in table.columns:
            if column.role and is_parameter(column.role) and fold(column.header) in QUANTITY:
                column.role = ""
    table = long_by_measure(unpacked(table), request, remarks)
    layout = find_layout(table, request, remarks)
    if layout.periods and (found := wide_by_measure(table, layout, request, remarks)):
        table, layout = found[0], find_layout(found[0], request, remarks)
        layout.receipts = found[1]
    return table, layout


def _odd_names(names: list[str]) -> list[str]:
    warnings = []
    if totals := [name for name in names if is_total(name)]:
        warnings.append(f"these look like totals, and are planned as items: {some(totals)}")
    if codes := [name for name in names if re.fullmatch(r"\d[.,]\d+E\+\d\d", name)]:
        warnings.append(f"a spreadsheet seems to have rounded these item codes: {some(codes)}")
    return warnings


def _history(table: Table, layout: Layout, entries: Entries, request: Request) -> list[str]:
    if request.start is not None or layout.from_prophet or not layout.dates:
        return []
    actuals = (column for column in layout.unused(table.columns) if fold(column.header) in ACTUAL)
    column = next((column for column in actuals if any(map(is_number, sample(column)))), None)
    if column is None:
        return []
    codes, texts = column.distinct()
    times = entries.timeline.times
    past = times[entries.label[: len(codes)][np.array([*map(is_number, texts)])[codes]]]
    later = np.where(times > np.nanmax(past, initial=-np.inf), times, np.inf)
    warning = f"rows with a figure under {column.header} seem to be past, and are planned too"
    if later.min() == np.inf:
        return [warning]
    start = shlex.quote(entries.timeline.texts[int(later.argmin())])
    return [f"{warning}: --from {start} leaves them out"]


def _check_lookalikes(items: list[Item], spans: dict[str, str]) -> list[str]:
    """Such names over different dates are one item split in two, and neither half is planned."""
    separate = []
    for pair in lookalikes([item.name for item in items]):
        first, second = (items[index].name for index in pair)
        both = f"{shown(first)} and {shown(second)}"
        if spans.get(first) == spans.get(second):
            separate.append(both)
            continue
        error = f"{both} look like one item: spell it one way, or name the two apart"
        for index in pair:
            items[index] = Item(name=items[index].name, error=error)
            spans.pop(items[index].name, None)
    warning = f"these names look alike, and are planned as separate items: {some(separate)}"
    return [warning] if separate else []


def _extent(items: list[Item], spans: dict[str, str], horizons: Horizons) -> str:
    text = f"Read {len(items):,} item{'s' * (len(items) > 1)}"
    lengths = sorted({item.periods for item in items if item.error is None})
    if lengths:
        count = " to ".join(f"{length:,}" for length in sorted({lengths[0], lengths[-1]}))
        text += f" of {count} {horizons.unit}{'s' * (lengths[-1] > 1)}"
    shared = set(spans.values())
    return f"{text}, {shared.pop()}." if len(shared) == 1 else f"{text}."


def _columns(table: Table, layout: Layout) -> str:
    roles = {"item": titles(layout.items)}
    if layout.periods:
        roles["means"] = f"{layout.periods[0].title} to {layout.periods[-1].title}"
    else:
        roles["date"] = titles(layout.dates, " and ") or "none, so rows are periods in order"
        roles["items"] = some([column.title for column in layout.across])
        roles["mean"] = layout.mean.title if layout.mean else ""
        roles["quantiles"] = ", ".join(
            f"{column.title} ({100 * share:g}%)" for share, column in layout.quantiles.items()
        )
    roles |= {key: column.title for key, column in layout.parameters.items()}
    roles["supplier"] = layout.supplier.title if layout.supplier else ""
    unused = [column for column in layout.unused(table.columns) if column is not layout.supplier]
    return f"Columns: {columns_note(roles, unused)}"


def _calendar_warnings(
    items: list[Item], spans: dict[str, str], horizons: Horizons, request: Request
) -> list[str]:
    warnings = []
    if horizons.spacing.skipped:
        days = " or ".join(WEEKDAYS[day].title() for day in horizons.spacing.skipped)
        warnings.append(f"no date is a {days}, so periods and lead times count the other days")
    counts = Counter(spans.values())
    if len(counts) > 1:
        usual = counts.most_common(1)[0][0]
        odd = [f"{name} ({span})" for name, span in spans.items() if span != usual]
        warnings.append(
            f"not every item runs from {usual}, and each is planned from its own first period: "
            f"{some(odd, 3)}"
        )
    short = [item.name for item in items if 0 < item.periods < (request.periods or 0)]
    if short and not request.split:
        warnings.append(f"there are fewer than {request.periods} periods for {some(short)}")
    return warnings
