"""Cells in which R's fable writes a whole distribution, `N(50, 100)`, or `[30.4, 69.6]95`."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

from cpinv.files.columns.headers import MEAN
from cpinv.files.tables.table import Cell, Column, Table, as_text, cells_of, fold

_NUMBER = r" *(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?) *"
_NORMAL = re.compile(rf"N\({_NUMBER},(?! *-){_NUMBER}\)")  # a mean and a variance
_ENDS = rf"\[{_NUMBER},{_NUMBER}\] ?"
_INTERVAL = re.compile(_ENDS + r"(\d\d?(?:\.\d+)?)")  # its ends, and then its width


def unpacked(table: Table) -> Table:
    """With a column for each number in such cells. A cell of another form stays, to be reported."""
    columns: list[Column] = []
    has_mean = any(fold(column.name) in MEAN for column in table.columns)
    for column in table.columns:
        first = [as_text(cell) for block in column.blocks[:1] for cell in cells_of(block)[:20]]
        if any(map(_NORMAL.fullmatch, first)):
            # Its mean is rounded to two digits, so `.mean` beside it is better.
            if not has_mean or fold(column.name) in MEAN:
                columns.append(_part(column, "mean", _NORMAL, lambda cell: float(cell[1])))
            columns.append(_part(column, "sd", _NORMAL, lambda cell: math.sqrt(float(cell[2]))))
        elif interval := next(filter(None, map(_INTERVAL.fullmatch, first)), None):
            width = interval[3]
            form = re.compile(_ENDS + re.escape(width))
            columns.append(_part(column, f"lower {width}", form, lambda cell: float(cell[1])))
            columns.append(_part(column, f"upper {width}", form, lambda cell: float(cell[2])))
        else:
            columns.append(column)
    return replace(table, columns=tuple(columns))


def _part(
    column: Column, header: str, form: re.Pattern[str], read: Callable[[re.Match[str]], Cell]
) -> Column:
    """Return a column of the number that `read` takes from each cell of this `form`."""
    codes, texts = column.distinct()
    cells = [read(match) if (match := form.fullmatch(text)) else text for text in texts]
    return replace(column.holding([cells[code] for code in codes.tolist()]), header=header, role="")
