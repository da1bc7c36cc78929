"""From a table of past forecasts to arrays, in order of item, cut-off and date."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cpinv.core.errors import InputError, naming
from cpinv.files.columns.date_columns import date_labels
from cpinv.files.columns.layout import Layout, find_layout
from cpinv.files.columns.mapping import FORECAST_ROLES, HISTORY_ROLES, mapped
from cpinv.files.columns.names import LEFT_OUT
from cpinv.files.dates.spacing import Spacing, find_spacing
from cpinv.files.dates.timeline import Timeline, read_timeline
from cpinv.files.forecasts.entries import Entries, long_entries
from cpinv.files.forecasts.fable import unpacked
from cpinv.files.forecasts.measures import long_by_measure
from cpinv.files.history import columns as find
from cpinv.files.inventory.item_rows import name_of, read_side_table
from cpinv.files.request import Quantiles, Remarks, Request, some
from cpinv.files.tables.numbers import Numbers, read_numbers
from cpinv.files.tables.table import Column, Table
from cpinv.files.wording import columns_note, titles
from propagators.numerics.arrays import Flags, Floats, Ints


@dataclass(frozen=True, kw_only=True)
class History:
    """Each array has an entry for each past forecast, which is NaN where a figure is missing.

    A window is one item's forecast from one cut-off. Without cut-offs, it is all the item's rows.
    """

    source: str
    names: list[str]
    item: Ints
    window: Ints  # which counts from 0
    label: Ints  # in `timeline`
    timeline: Timeline
    spacing: Spacing
    time: Floats  # on the same clock as `cutoff`
    cutoff: Floats | None
    cutoff_texts: dict[float, str]
    actual: Floats
    mean: Floats | None
    quantiles: Quantiles | None
    sd: Floats | None
    table: Table  # without the actuals and the cut-offs
    layout: Layout
    row: Ints  # in `table`


def read_history(source: object, request: Request, remarks: Remarks, *, alone: bool) -> History:
    """Unless it is read `alone`, the flags in `request` were given for a forecast beside it."""
    name = name_of(source, "the history")
    score = partial(find.history_score, request)
    with naming(name):
        table = read_side_table(source, score, request, alone)
        table.require_rows()
        own = Remarks(list(table.notes), list(table.warnings))
        table = mapped(table, request, remarks, (*FORECAST_ROLES, *HISTORY_ROLES), parameters=True)
        if not alone:
            request = find.beside_forecast(request, table.columns, own)
        table = long_by_measure(unpacked(table), request, own)
        history = _history(name, table, request, own, alone)
    remarks.notes += own.notes
    remarks.warnings += [f"{name}: {warning}" for warning in own.warnings]
    return history


def _history(name: str, whole: Table, request: Request, remarks: Remarks, alone: bool) -> History:
    actual = find.actual_column(whole.columns, request)
    cutoff = find.cutoff_column(whole, actual, request)
    table = replace(whole, columns=tuple(c for c in whole.columns if c not in (actual, cutoff)))
    layout = find_layout(table, request, remarks)
    if layout.periods or layout.across:
        raise InputError("a history has a row for each item and date: write it in that shape")
    if cutoff is not None and not layout.dates:
        raise InputError(f"there is {cutoff.header} and no date: name one with --date-column")
    entries = long_entries(table, layout, request, remarks)
    sold = read_numbers(whole, [actual, *layout.forecasts[:1]])[actual]
    time, made, texts = _times(entries, layout, cutoff)
    kept = entries.item != LEFT_OUT
    for column, times in zip((*layout.dates[-1:], cutoff), (time, made), strict=False):
        if column is not None:
            kept &= ~_undated(column, kept & np.isnan(times), kept, remarks)
    kept &= ~_fitted(kept & (time < made), kept & (time <= made), table, remarks)
    rows = np.flatnonzero(kept)
    if not len(rows):
        raise InputError("no row is dated after its cut-off, so none is a forecast")
    rows = rows[np.lexsort((time[rows], made[rows], entries.item[rows]))]
    item, label = entries.item[rows].astype(np.int64), entries.label[rows].astype(np.int64)
    goes_on = (np.diff(item) == 0) & (made[rows][1:] == made[rows][:-1])
    own_times = entries.timeline.times[label]
    gaps = np.diff(own_times)
    _refuse_repeats(entries, rows, goes_on & (gaps == 0), cutoff)
    gaps = gaps[goes_on if goes_on.any() else np.diff(item) == 0]  # windows may be one period
    mean, quantiles, sd = _forecasts(entries, layout, rows, remarks)
    history = History(
        source=name,
        names=entries.names,
        item=item,
        window=np.concatenate([[0], np.cumsum(~goes_on)]),
        label=label,
        timeline=entries.timeline,
        spacing=find_spacing(np.unique(own_times), gaps, entries.timeline.dated),
        time=time[rows],
        cutoff=None if cutoff is None else made[rows],
        cutoff_texts=texts,
        actual=_actuals(actual, sold, rows, remarks),
        mean=mean,
        quantiles=quantiles,
        sd=sd,
        table=table,
        layout=layout,
        row=rows,
    )
    remarks.notes.insert(0, _note(history, actual, cutoff, alone))
    return history


def _times(
    entries: Entries, layout: Layout, cutoff: Column | None
) -> tuple[Floats, Floats, dict[float, str]]:
    """Each row's date and cut-off, read together so that they compare, and the cut-offs' texts."""
    if cutoff is None:
        return entries.timeline.times[entries.label], np.full(len(entries.item), -np.inf), {}
    (dates, labels), (codes, more) = date_labels(layout.dates), cutoff.distinct()
    both = read_timeline([*labels, *more], layout.dates[-1].header, entries.timeline.order)
    made = both.times[len(labels) :]
    texts = [text.removesuffix("T00:00:00") for text in both.texts[len(labels) :]]
    return both.times[dates], made[codes], dict(zip(made.tolist(), texts, strict=True))


def _count(rows: Flags) -> str:
    count = int(rows.sum())
    return "1 row" if count == 1 else f"{count:,} rows"


def _undated(column: Column, undated: Flags, among: Flags, remarks: Remarks) -> Flags:
    if undated.any():
        fault = (
            f"{column.quote(int(undated.argmax()))}: write the dates and cut-offs all as dates "
            "such as 2027-01-31, or all as numbers of periods"
        )
        if 2 * undated.sum() > among.sum():
            raise InputError(fault)
        remarks.warnings.append(f"left out for want of a date: {_count(undated)}; {fault}")
    return undated


def _fitted(before: Flags, up_to: Flags, table: Table, remarks: Remarks) -> Flags:
    """Rows that the model had seen. Where none is before its cut-off, that is the first period."""
    if not before.any():
        return before
    first = table.columns[0].row_numbers[up_to.argmax()]
    remarks.warnings.append(
        f"left out as fitted values, which are not dated after their cut-off: {_count(up_to)}, "
        f"from row {first}"
    )
    return up_to


def _refuse_repeats(entries: Entries, rows: Ints, repeated: Flags, cutoff: Column | None) -> None:
    if repeated.any():
        first, second = rows[repeated.argmax() :][:2].tolist()
        fix = entries.fix_repeat(first, second)
        if cutoff is None:
            fix = (
                f"if these were forecast at different times, add a column called cutoff; else {fix}"
            )
        raise InputError(
            f"{entries.timeline.texts[entries.label[first]]} is repeated for "
            f"{entries.names[entries.item[first]]}, in {entries.where(first)} and "
            f"{entries.where(second)}: {fix}"
        )


def _actuals(column: Column, sold: Numbers, rows: Ints, remarks: Remarks) -> Floats:
    values = sold.values[rows]
    if (missing := np.isnan(values)).all():
        raise InputError(f"the actual sales are missing in every row: {sold.fault(int(rows[0]))}")
    if missing.any():
        # An empty actual may be meant, as for a stock-out, and a 0 would count as an error.
        first = int(rows[missing].min())
        fault = sold.fault(first) if sold.bad[first] else column.quote(first)
        remarks.warnings.append(
            f"left out because the actual is missing: {_count(missing)}; {fault}"
        )
    if (negative := values < 0).any():
        remarks.warnings.append(
            f"a negative actual is taken as 0 in {_count(negative)}; "
            f"{column.quote(int(rows[negative].min()))}"
        )
    return np.maximum(values, 0)


def _forecasts(
    entries: Entries, layout: Layout, rows: Ints, remarks: Remarks
) -> tuple[Floats | None, Quantiles | None, Floats | None]:
    """The means, the quantiles and the standard deviations, of which a table may lack any two."""
    spread = entries.parameters.get("sd") or entries.parameters.get("cv")
    needed = [entries.mean] if entries.mean else list(entries.quantiles.values())
    for numbers in (*needed, *entries.quantiles.values(), *filter(None, [spread])):
        faulty = np.isnan(numbers.values[rows]) if numbers is needed[0] else numbers.bad[rows]
        if faulty.any():
            fault = numbers.fault(int(rows[faulty].min()))
            if faulty.all():
                raise InputError(fault)
            said = f"left out for want of a forecast: {_count(faulty)}; {fault}"
            remarks.warnings += [said] * (said not in remarks.warnings)
    for numbers in [*entries.quantiles.values()][:1] or filter(None, [spread]):
        # An item may have no spread at all, but an empty cell among others costs its row.
        empty = np.isnan(numbers.values[rows]) & ~numbers.bad[rows]
        stating = np.bincount(entries.item[rows], ~empty) > 0
        if (empty := empty & stating[entries.item[rows]] & ~np.isnan(needed[0].values[rows])).any():
            fault = numbers.fault(int(rows[empty].min()))
            remarks.warnings.append(f"left out for want of a spread: {_count(empty)}; {fault}")
    mean = entries.mean.values[rows] if entries.mean else None
    quantiles = sd = None
    if entries.quantiles:
        values = np.column_stack([column.values[rows] for column in entries.quantiles.values()])
        quantiles = layout.as_quantiles(values)
    elif spread is not None and mean is not None:
        sd = np.where(spread.bad, np.nan, spread.values)[rows]
        sd = sd if "sd" in entries.parameters else sd * np.maximum(mean, 0)
    return mean, quantiles, sd


def _note(history: History, actual: Column, cutoff: Column | None, alone: bool) -> str:
    items, cutoffs, layout = len(np.unique(history.item)), history.cutoff, history.layout
    made = "each taken as made one period ahead"
    if cutoffs is not None:
        count = len(np.unique(cutoffs))
        made = f"from {count:,} cut-off{'s' * (count > 1)}"
    ends = history.label[[history.time.argmin(), history.time.argmax()]]
    first, last = (history.timeline.texts[label] for label in ends)
    spreads = [column for key, column in layout.parameters.items() if key in ("sd", "cv")]
    roles = {
        "item": titles(layout.items),
        "date": titles(layout.dates, " and "),
        "cut-off": cutoff.title if cutoff else "",
        "actual": actual.title,
        "forecast": some([column.title for column in (*layout.forecasts, *spreads)], 6),
    }
    others = {key: column for key, column in layout.parameters.items() if column not in spreads}
    idle = layout.unused(history.table.columns)
    if alone:
        roles |= {key: column.title for key, column in others.items()}
    else:
        idle += others.values()
    return (
        f"History: {len(history.item):,} forecasts of {items:,} item{'s' * (items > 1)}, {made}, "
        f"for {first} to {last}. Its columns: {columns_note(roles, idle)}"
    )
