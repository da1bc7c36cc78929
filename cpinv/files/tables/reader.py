"""The one table reader. It finds the sheet, the separator and the header row by the same test:
which row looks most like the header that the caller expects.
"""

import os
import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, islice, zip_longest

import numpy as np

from cpinv.core.errors import InputError
from cpinv.files.request import some
from cpinv.files.tables.delimited import garbling, table_text, text_grids
from cpinv.files.tables.frames import frame_table
from cpinv.files.tables.stacked import stacked_header
from cpinv.files.tables.table import (
    BLOCK_ROWS,
    MAX_BYTES,
    Column,
    Dialect,
    Grid,
    Row,
    Table,
    as_header,
    as_text,
    block_of,
    check_size,
)
from cpinv.files.tables.workbook import workbook_grids
from cpinv.files.text import read_bytes

HEAD_ROWS = 40  # the header is among the first rows that are not empty
MAX_COLUMNS = 16_384
WORKBOOK_MARK = b"PK\x03\x04"
_OTHER_KINDS = {
    rb"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password: save it as xlsx",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "a compressed file: unpack it",
    rb"PAR1\x15|ARROW1\0": "Parquet or Arrow: save it as CSV, or pass cpinv.plan a DataFrame",
    rb"%PDF-": "a PDF file: export the table as CSV or xlsx",
    rb'[\[\s]*\{\s*"': "JSON: save the table as CSV, or pass cpinv.plan a DataFrame",
    rb"(?i)\s*<(?:\?xml|!doctype|html|table)": "HTML or XML: save it as xlsx from a spreadsheet",
}

# How many of a row's cells are headers that the caller knows.
Score = Callable[[Sequence[str]], int]
# Refuses a table with these headers and this many rows, if it is too large for the caller.
Limit = Callable[[Sequence[str], int], None]


@dataclass(frozen=True)
class _Header:
    grid: Grid
    number: int
    names: list[str]
    score: int

    @property
    def width(self) -> int:
        return max((place for place, name in enumerate(self.names, 1) if name), default=0)

    @property
    def rank(self) -> tuple[int, int]:
        return self.score, self.width


def read_table(source: object, score: Score, dialect: Dialect, limit: Limit | None = None) -> Table:
    """The table in a file or a DataFrame. One that is already read stays as it is."""
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike):
        return parse_table(read_bytes(source, MAX_BYTES), score, dialect, limit)
    _refuse("a DataFrame", sheet=dialect.sheet, encoding=dialect.encoding)
    return frame_table(source, dialect)


def parse_table(data: bytes, score: Score, dialect: Dialect, limit: Limit | None = None) -> Table:
    """The table in a file's content, which says what kind it is whatever the file is called."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    for opening, kind in _OTHER_KINDS.items():
        if re.match(opening, data[:200].removeprefix(b"\xef\xbb\xbf")):
            raise InputError(f"this is {kind}")
    if data.startswith(WORKBOOK_MARK):
        grids = workbook_grids(data, dialect)
    else:
        _refuse("a text file", sheet=dialect.sheet)
        text, notes = table_text(data, dialect)
        warnings = garbling(text, dialect) if notes else ()
        grids = text_grids(text)
    del data
    header = _find_header(grids, score, dialect)
    rows = header.grid.lines() - header.number
    check_size(rows, header.width)
    if limit is not None:
        limit(header.names, rows)
    if header.grid.sheet is not None and len(grids) > 1:
        notes += (f"The table is on sheet {header.grid.sheet}.",)
    table = _collect(header, dialect)
    return replace(table, notes=notes + _hidden(header.grid, table), warnings=warnings)


def _hidden(grid: Grid, table: Table) -> tuple[str, ...]:
    """A note on each part of the table that its owner may not see, as under a filter."""
    rows, spans = grid.hidden()
    if not (rows or spans) or not table.columns:
        return ()
    letters = {_letter(n - 1) for span in spans for n in span[:MAX_COLUMNS] if n}
    found = {
        "rows": np.intersect1d(rows, table.columns[0].row_numbers).astype(int).tolist(),
        "columns": [column.letter for column in table.columns if column.letter in letters],
    }
    return tuple(
        f"Hidden {kind} are read like the others: {some([*map(str, places)], 6)}. "
        "Delete any that should be left out."
        for kind, places in found.items()
        if places
    )


def _refuse(kind: str, **options: str | None) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} cannot be used with {kind}: leave it out")


def _find_header(grids: Sequence[Grid], score: Score, dialect: Dialect) -> _Header:
    found, faults = [], []
    for grid in grids:
        rows = []
        try:
            for number, cells in islice(grid.rows(), HEAD_ROWS):
                names = [as_header(cell) for cell in cells[: MAX_COLUMNS + 1]]
                rows.append(_Header(grid, number, names, score(names)))
        except InputError as fault:  # perhaps only with this separator
            faults.append(fault)
        if stacked := stacked_header([row.names for row in rows[:4]]):
            depth, names = stacked
            rows = [_Header(grid, rows[depth - 1].number, names, max(score(names), 1))]
        if rows:
            found.append(max(rows, key=lambda row: row.rank))
    if not found:
        raise faults[0] if faults else InputError("the file is empty")
    best = max(found, key=lambda row: row.rank)
    rivals = [row.grid.sheet for row in found if row.grid.sheet and row.score == best.score > 1]
    if len(rivals) > 1:
        fix = "save one as a file of its own"
        if dialect.flags and dialect.sheet_flag:
            fix = f"choose one with --sheet {shlex.quote(rivals[0])}"
        raise InputError(f"sheets {', '.join(rivals)} each hold such a table: {fix}")
    if len(best.names) > MAX_COLUMNS:
        raise InputError(f"the table is past the limit of {MAX_COLUMNS:,} columns")
    return best


def _collect(header: _Header, dialect: Dialect) -> Table:
    """Read the rows below the header into columns, a block of rows at a time."""
    from_csv = header.grid.separator is not None
    columns = [
        Column(name, _letter(place), from_csv=from_csv, from_1904=header.grid.from_1904)
        for place, name in enumerate(header.names)
    ]
    row_numbers, length = [np.empty(0, np.int32)], 0
    below = dropwhile(lambda row: row[0] <= header.number, header.grid.rows())
    while rows := list(islice(below, BLOCK_ROWS)):
        length += len(rows)
        check_size(length, len(columns))
        numbers, cells = zip(*rows, strict=True)
        row_numbers.append(np.array(numbers, np.int32))
        if from_csv and max(map(len, cells)) > len(columns):
            _check_overflow(header, rows)
        by_column = zip_longest(*cells, fillvalue="")
        for column in columns:
            column.blocks.append(block_of(next(by_column, ("",) * len(rows))))
    all_numbers = np.concatenate(row_numbers)
    for column in columns:
        column.row_numbers = all_numbers
    kept = tuple(column for column in columns if column.header or not column.is_empty)
    return Table(kept, length, dialect, header.grid.separator)


def _check_overflow(header: _Header, rows: Sequence[Row]) -> None:
    """A separator inside a cell would move every later cell into the wrong column."""
    for number, cells in rows:
        if len(cells) > len(header.names) and any(map(as_text, cells[header.width :])):
            raise InputError(
                f"row {number} has {len(cells)} cells, and the header in row {header.number} has "
                f"{len(header.names)}: put quotes around any cell that holds "
                f"{header.grid.separator!r}, or give every column a header"
            )


def _letter(place: int) -> str:
    before, last = divmod(place, 26)
    return (_letter(before - 1) if before else "") + chr(ord("A") + last)
