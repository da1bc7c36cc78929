"""The sheets of an xlsx workbook."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from cpinv.core.errors import InputError, choices, shown
from cpinv.files.tables.table import Cell, Dialect, Grid, Row

MAX_UNPACKED = 1_000_000_000


def workbook_grids(data: bytes, dialect: Dialect) -> list[Grid]:
    """The sheet that the user named, or else every visible one."""
    with _reading():
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if any(part.filename.lower().endswith(".csv") for part in parts[:1]):
            raise InputError("this is a zip archive: unpack it, and name the table in it")
        if sum(part.file_size for part in parts) > MAX_UNPACKED:
            raise InputError("the workbook unpacks to over the limit of 1 GB: save it as CSV")
        sheets = _open(data, data_only=False).worksheets
    if dialect.sheet is None:
        chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    else:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == dialect.sheet.casefold()]
        if not chosen:
            mend = choices(dialect.sheet, (sheet.title for sheet in sheets))
            raise InputError(f"there is no sheet {shown(dialect.sheet)}: {mend}")
    return [
        Grid(partial(_rows, data, sheet), sheet=sheet.title, lines=partial(_lines, data, sheet))
        for sheet in chosen
    ]


def _lines(data: bytes, sheet: Any) -> int:
    """Rows that end in a value: at most those that are not empty, and counted without parsing."""
    count = 0
    with _reading(), zipfile.ZipFile(io.BytesIO(data)).open(sheet._worksheet_path) as xml:
        while piece := xml.read(1 << 22):
            count += piece.count(b"</v></c></row>") - piece.count(b"<v></v></c></row>")
    return count


@contextmanager
def _reading() -> Iterator[None]:
    """A damaged archive can raise almost anything in openpyxl."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(
            "this is not an xlsx workbook, or it is damaged: save it again as xlsx or CSV"
        ) from None


def _open(data: bytes, data_only: bool) -> Any:
    import openpyxl

    # It warns of styles and extensions that it drops, none of which holds a value.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    return book


def _rows(data: bytes, sheet: Any) -> Iterator[Row]:
    """openpyxl gives formulas or their saved values, so a sheet with formulas is read twice."""
    saved: Iterator[tuple[int, Any]] | None = None
    with _reading():
        for number, row in enumerate(sheet.iter_rows(), 1):
            if any(cell.data_type == "f" for cell in row):
                saved = saved or enumerate(_open(data, data_only=True)[sheet.title].iter_rows(), 1)
                values = next(cells for at, cells in saved if at == number)
                row = [
                    formula if cell.value is None and cell.data_type == "n" else cell
                    for formula, cell in zip(row, values, strict=True)
                ]
            cells = [_cell(cell) for cell in row]
            if any(not isinstance(cell, str) or cell.strip() for cell in cells):
                yield number, cells


def _cell(cell: Any) -> Cell:
    value = cell.value
    if type(value) is int:
        digits = cell.number_format
        if len(digits) > 1 and not digits.strip("0"):  # a code such as 00123, kept as a number
            return str(value).zfill(len(digits))
        return value if abs(value) < 2**53 else str(value)
    if isinstance(value, float | str):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(getattr(value, "text", value))
