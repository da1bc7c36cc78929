"""Dates kept as plain numbers in a workbook that counts its days from 1904.

Elsewhere such a number counts from 1900, and would be read four years early. It may also be a
quantity or an item's code, so only its header or its place can make it a date.
"""

import datetime
import re
from collections.abc import Sequence

from cpinv.files.tables.table import Cell, Column, as_text, block_of, cells_of, fold

_EPOCH = datetime.date(1904, 1, 1)
_SERIAL = re.compile(r"[3-7]\d{4}")
_DATE_HEADER = re.compile(
    r"(?:target|forecast|calendar|plan)?(?:date|datum|fecha|ds|day|week|wk|month|quarter|period"
    r"|time|timestamp|datetime)(?:start|starting|beginning|commencing|end|ending|of)?(?:date)?"
)


def date_serials(columns: Sequence[Column]) -> tuple[str, ...]:
    """Turn the numbers that are surely dates into dates, and warn of those that may be."""
    dated = [column for column in columns if _DATE_HEADER.fullmatch(fold(column.header))]
    for column in dated:
        column.blocks = [block_of([*map(_as_date, cells_of(block))]) for block in column.blocks]
    across = [column for column in columns if _SERIAL.fullmatch(column.header)]
    doubtful = [column for column in columns if column not in across and _is_serial(column)]
    if dated:  # beside a column of dates, such headers are likely to name items
        doubtful += across[:1]
    else:
        for column in across:
            column.header = as_text(_as_date(column.header))
    return tuple(
        f"the workbook counts days from 1904: if column {column.letter} ({column.title}) has "
        "dates, format them as dates, or they are read four years early"
        for column in doubtful
    )


def _as_date(cell: Cell) -> Cell:
    text = as_text(cell)
    return (_EPOCH + datetime.timedelta(int(text))).isoformat() if _SERIAL.fullmatch(text) else cell


def _is_serial(column: Column) -> bool:
    texts = [as_text(cell) for block in column.blocks[:1] for cell in cells_of(block)]
    return 2 * sum(bool(_SERIAL.fullmatch(text)) for text in texts) > sum(map(bool, texts))
