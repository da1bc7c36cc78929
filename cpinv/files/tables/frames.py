"""A pandas DataFrame as a table."""

from numbers import Real
from typing import Any

import numpy as np

from cpinv.core.errors import InputError, shown
from cpinv.files.tables.table import (
    BLOCK_ROWS,
    JOINT,
    Block,
    Cell,
    Column,
    Dialect,
    Table,
    as_header,
    block_of,
    check_size,
)


def frame_table(frame: Any, dialect: Dialect) -> Table:
    """Rows count from 0, as `iloc` does. An index is a column unless it only numbers the rows."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or "mean")
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"the table is {shown(frame)}: give a file's name or a pandas DataFrame")
    check_size(*frame.shape)
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = [
        (level.name, level)
        for level in levels
        if (level.dtype.kind not in "iu" if level.name is None else level.name not in frame)
    ]
    row_numbers = np.arange(len(frame), dtype=np.int32)
    columns = tuple(
        Column(_header(name), "", _blocks(values), row_numbers)
        for name, values in (*named, *frame.items())
    )
    return Table(columns, len(frame), dialect)


def _header(name: object) -> str:
    return as_header(_cell(name[-1] if isinstance(name, tuple) else name))


def _blocks(values: Any) -> list[Block]:
    starts = range(0, len(values), BLOCK_ROWS)
    if values.dtype.kind == "f":
        floats = values.to_numpy(dtype=float, na_value=np.nan)
        return [floats[start : start + BLOCK_ROWS] for start in starts]
    try:
        codes, distinct = values.factorize()
    except TypeError:  # cells that hold lists
        codes, distinct = values.map(str).factorize()
    cells = np.array([*map(_cell, distinct), ""], dtype=object)  # a missing value has code -1
    return [block_of(cells[codes[start : start + BLOCK_ROWS]].tolist()) for start in starts]


def _cell(value: Any) -> Cell:
    if isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 2**53:
        return float(value)
    if hasattr(value, "start_time"):  # a pandas Period
        value = value.start_time
    if hasattr(value, "isoformat"):
        return str(value.isoformat()).removesuffix("T00:00:00")
    return "" if value is None else str(value).replace(JOINT, "")
