"""The columns that date the rows of a long table: one, or a year beside its parts."""

import re
from collections.abc import Sequence
from itertools import pairwise

from cpinv.files.columns.headers import named
from cpinv.files.columns.names import Codes, joined, one_row_each
from cpinv.files.columns.samples import holds_dates, holds_periods, is_numeric, sample, varies
from cpinv.files.dates.labels import fiscal_period, parse_label
from cpinv.files.tables.serials import date_text
from cpinv.files.tables.table import Column, fold

_HEADER = re.compile(
    r"(?:cal|calendar|fiscal|iso|year|forecast|plan|planning|time)*"
    r"(week|wk|woche|kw|month|quarter|period|bucket|horizon)(?:no|nr|num|number|id|ofyear)?"
)
_LETTERS = {"quarter": "Q", "period": "P"}


def find_date(
    known: Column | None, free: Sequence[Column], items: Sequence[Column]
) -> Column | None:
    """Failing a `known` header: a column that holds periods, or R's unnamed first column."""
    dated = filter(holds_dates, free)
    if known is not None:
        if varies(known) or (items and one_row_each(items)):
            return known
        return next(filter(varies, dated), known)  # the known one says when the forecast was made
    likely = (c for c in free if _HEADER.fullmatch(fold(c.header)) and holds_periods(c))
    unnamed = (column for column in free[:1] if not column.header and is_numeric(column))
    return next(dated, None) or next(likely, None) or next(unnamed, None)


def with_year(date: Column, free: Sequence[Column]) -> list[Column]:
    """The date's column, and the others that it needs if it is only a part of a year."""
    year, part = named(free, ["year", "fiscalyear", "isoyear", "jahr"]), _part(date)
    labels = [parse_label(text, unit="week") for text in sample(date)]
    whole = sum(label.dated or label.time > 53 for label in labels if label)
    if year is None or not part or 2 * whole > len(labels):
        return [date]
    if part == "period" and _counts_on(year, date):
        return [date]
    day = named(free, ["day"]) if part == "month" else None
    return [year, date, day] if day and is_numeric(day) else [year, date]


def date_labels(columns: Sequence[Column]) -> tuple[Codes, list[str]]:
    """Each row's label by its index, and the labels."""
    codes, texts = joined(columns, "-")
    if len(columns) == 1:
        texts = [date_text(text, columns[0]) for text in texts]
    elif len(columns) == 2:
        letter = _LETTERS.get(_part(columns[1]))
        parts = (text.partition("-") for text in texts)
        texts = [
            year + dash + (letter + rest if letter and rest.isdigit() else rest and rest.zfill(2))
            for year, dash, rest in parts
        ]
    return codes, texts


def _counts_on(year: Column, period: Column) -> bool:
    """Whether periods are numbered without starting again in a new year."""
    pairs = sorted(filter(None, map(fiscal_period, date_labels([year, period])[1])))
    return bool(pairs) and all(a[1] < b[1] for a, b in pairwise(pairs))


def _part(column: Column) -> str:
    match = _HEADER.fullmatch(fold(column.header))
    return match[1] if match and match[1] not in ("bucket", "horizon") else ""
