"""Dates kept as plain numbers in a workbook that counts its days from 1904.

Elsewhere such a number counts from 1900, and would be read four years early. It may also be a
quantity or an item's code, so it is converted only by the reader that takes it as a date.
"""

import datetime
import re

from cpinv.files.tables.table import Column

_EPOCH = datetime.date(1904, 1, 1)
_SERIAL = re.compile(r"([3-7]\d{4})(?:[.,]\d+)?")


def date_text(text: str, column: Column) -> str:
    """A cell or the header of `column`, to be read as a date."""
    serial = _SERIAL.fullmatch(text) if column.from_1904 else None
    return (_EPOCH + datetime.timedelta(int(serial[1]))).isoformat() if serial else text
