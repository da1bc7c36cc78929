"""Rows as CSV or xlsx, in which a user's text stays text and is never run as a formula."""

import csv
import datetime
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, BinaryIO

Value = str | float | datetime.date | None
Sheet = tuple[Sequence[str], Iterable[Sequence[Value]]]  # a header and its rows
Writer = Callable[[BinaryIO, Sequence[str], Iterable[Sequence[Value]]], None]

SHEET_ROWS = 1_048_575  # below the header
_FORMULA = re.compile(r"'*[=+\-@]")
# A workbook writes a control character as _x001D_, so the _ of such a text needs escaping too.
_ESCAPED = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]|_(?=x[0-9A-Fa-f]{4}_)")
_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


def write_csv(file: BinaryIO, header: Sequence[str], rows: Iterable[Sequence[Value]]) -> None:
    """Text that a spreadsheet would run gets an apostrophe in front, which the reader removes."""
    text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(
        [f"'{cell}" if type(cell) is str and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    text.detach()


def write_xlsx(file: BinaryIO, header: Sequence[str], rows: Iterable[Sequence[Value]]) -> None:
    write_sheets(file, {"Plan": (header, rows)})


def write_sheets(file: BinaryIO, sheets: Mapping[str, Sheet]) -> None:
    """Rows past the most that a sheet holds go on to the next sheet."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)

    def new_sheet(title: str, header: Sequence[str]) -> Any:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for place in range(1, len(header) + 1):
            sheet.column_dimensions[get_column_letter(place)].width = 16  # a date needs over 10
        sheet.append(list(header))
        return sheet

    def as_text(text: str) -> Any:
        if text.isalnum():
            return text
        text = _ESCAPED.sub(lambda char: f"_x{ord(char[0]):04X}_", _NOT_XML.sub("\ufffd", text))
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        return cell

    for title, (header, rows) in sheets.items():
        sheet = new_sheet(title, header)
        for count, row in enumerate(rows):
            if count and count % SHEET_ROWS == 0:
                sheet = new_sheet(f"{title} {count // SHEET_ROWS + 1}", header)
            sheet.append([as_text(cell) if isinstance(cell, str) else cell for cell in row])
    book.save(file)


WRITERS: dict[str, Writer] = {".csv": write_csv, ".xlsx": write_xlsx}
