"""The columns that make a forecast table a history, and the flags that apply to one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from cpinv.core.errors import InputError
from cpinv.files.columns import headers
from cpinv.files.columns.headers import named, parse_quantile
from cpinv.files.columns.layout import find_layout, header_score
from cpinv.files.columns.mapping import map_flag
from cpinv.files.request import Remarks, Request, some
from cpinv.files.tables.table import Column, Table, fold

CUTOFF = (
    *("cutoff", "cutoffdate", "forecastorigin", "origindate"),
    *("asof", "asofdate", "madeon", "snapshotdate"),
)
# Beside another column of dates, one of these is when the forecast was made.
_MADE = ("forecastdate", "forecastmade", "rundate", "created", "createdon", "createdat")
_SOLD = ("sales", "demand", "qty", "quantity", "units")
ACTUAL = (
    *("y", "actual", "actuals", "ytrue", "observed", "sold", "unitssold", "qtysold", "ist"),
    *(f"actual{word}" for word in (*_SOLD, "value")),
    *(f"{word}actual" for word in _SOLD),
)
# Without a column above, one of these is what sold, if another is left to be the forecast.
_LIKELY = (*_SOLD, "target", "value", "volume")


def history_score(request: Request, cells: Sequence[str]) -> int:
    """A history outranks a forecast on another sheet of the same workbook."""
    names = set(map(fold, cells))
    return header_score(request, cells) + bool(names & set(ACTUAL)) + bool(names & set(CUTOFF))


def actual_column(columns: Sequence[Column], request: Request) -> Column:
    if (column := named(columns, ACTUAL)) is not None:
        return column
    free = [c for c in columns if not c.role and fold(c.header) != fold(request.column or "")]
    likely = [column for column in free if fold(column.header) in _LIKELY]
    if len(likely) == 1:
        return likely[0]
    if likely:
        raise InputError(
            f"several columns may hold the actual sales ({some([c.header for c in likely])}): "
            f"choose one, as in {map_flag(likely[0].header, 'actual')}"
        )
    raise InputError(
        f"no column holds the actual sales among {some([c.title for c in columns], 12)}: a "
        "history has each past forecast beside what sold, so add a column called actual, or "
        "name one with --map HEADER=actual"
    )


def cutoff_column(table: Table, actual: Column, request: Request) -> Column | None:
    filled = [column for column in table.columns if not column.is_empty]
    if (column := named(filled, CUTOFF)) is not None or (column := named(filled, _MADE)) is None:
        return column
    others = tuple(c for c in table.columns if c not in (actual, column))
    with suppress(InputError):
        if find_layout(replace(table, columns=others), request, Remarks([], [])).dates:
            return column
    return None


def beside_forecast(request: Request, columns: Sequence[Column], remarks: Remarks) -> Request:
    """The flags of a forecast, of which its history takes those that fit its own columns."""
    names = {fold(column.header) for column in columns}
    quantiles = [quantile for c in columns if (quantile := parse_quantile(c.header))]
    column = None if any(c.role == "mean" for c in columns) else request.column
    if column is not None and fold(column) not in names | {q.model for q in quantiles}:
        if not names & set(headers.MEAN):
            remarks.warnings.append(
                f"there is no column {column}, as the forecast has: check that the same model "
                "made both"
            )
        column = None
    has_items = all(fold(name) in names for name in request.item_columns)
    return replace(
        request,
        column=column,
        item_columns=request.item_columns if has_items else (),
        date_column=request.date_column if fold(request.date_column or "?") in names else None,
        items_across=False,
        beside_forecast=True,
    )
