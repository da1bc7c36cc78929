"""The sheets of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from cpinv.core.errors import InputError, choices, shown
from cpinv.files.tables.table import JOINT, Cell, Dialect, Grid, Row

MAX_UNPACKED = 1_000_000_000

_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")  # a control character, or the _ itself
_HIDDEN = re.compile(rb"""<(?:\w+:)?(?:row|col)\b[^<>]*?\shidden=["'](?:1|true)["'][^<>]*>""")
_PLACE = re.compile(rb"""\s(r|min|max)=["'](\d{1,9})["']""")


def workbook_grids(data: bytes, dialect: Dialect) -> list[Grid]:
    """The sheet that the user named, or else every visible one."""
    with _reading():
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = archive.infolist()
        if any(part.filename.lower().endswith(".csv") for part in parts[:1]):
            raise InputError("this is a zip archive: unpack it, and name the table in it")
        if sum(part.file_size for part in parts) > MAX_UNPACKED:
            raise InputError("the workbook unpacks to over the limit of 1 GB: save it as CSV")
        if any(_is_strict(archive, part) for part in parts):
            raise InputError(
                "this workbook is in Strict Open XML: save it as a plain Excel Workbook, or as CSV"
            )
        sheets = _open(data, data_only=False).worksheets
    if dialect.sheet is None:
        chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    else:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == dialect.sheet.casefold()]
        if not chosen:
            fix = choices(dialect.sheet, (sheet.title for sheet in sheets))
            raise InputError(f"there is no sheet {shown(dialect.sheet)}: {fix}")
    return [
        Grid(
            partial(_rows, data, sheet),
            sheet=sheet.title,
            lines=partial(_lines, data, sheet),
            hidden=partial(_hidden, data, sheet),
            from_1904=sheet.parent.epoch.year == 1904,
        )
        for sheet in chosen
    ]


def _is_strict(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bool:
    """openpyxl finds no sheet in such a workbook."""
    if not part.filename.endswith("workbook.xml"):
        return False
    with archive.open(part) as xml:
        return b"purl.oclc.org/ooxml/spreadsheetml/main" in xml.read(4096)


def _pieces(data: bytes, sheet: Any) -> Iterator[bytes]:
    """A sheet's XML, cut between tags."""
    with _reading(), zipfile.ZipFile(io.BytesIO(data)).open(sheet._worksheet_path) as xml:
        rest = b""
        while piece := xml.read(1 << 22):
            whole, end, after = (rest + piece).rpartition(b">")
            rest = after[:10_000]  # longer than any tag that is looked for
            yield whole + end


def _hidden(data: bytes, sheet: Any) -> tuple[list[int], list[range]]:
    """The numbers of hidden rows and columns, which openpyxl drops when it reads row by row."""
    rows, columns = [], []
    for piece in _pieces(data, sheet):
        for tag in _HIDDEN.findall(piece) if b"hidden=" in piece else ():
            numbers = {key: int(value) for key, value in _PLACE.findall(tag)}
            if b"r" in numbers:
                rows.append(numbers[b"r"])
            elif b"min" in numbers and b"max" in numbers:
                columns.append(range(numbers[b"min"], numbers[b"max"] + 1))
    return rows, columns


def _lines(data: bytes, sheet: Any) -> int:
    """Rows that end in a value: at most those that are not empty, and counted without parsing."""
    return sum(
        piece.count(b"</v></c></row>") - piece.count(b"<v></v></c></row>")
        for piece in _pieces(data, sheet)
    )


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
    if isinstance(value, str) and "_x00" in value:
        text = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), value)
        return text.replace(JOINT, "").replace("\r\n", "\n").replace("\r", "\n")
    if isinstance(value, float | str):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(getattr(value, "text", value))
