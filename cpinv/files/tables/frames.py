"""A pandas DataFrame as a table."""

import math
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from cpinv.core.errors import InputError, shown
from cpinv.files.tables.stacked import joined_header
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

_PICKS, _AVERAGES = ("first", "last", "min", "max"), ("mean", "median")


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
    given = [*named, *frame.items()]
    columns = tuple(
        Column(header, "", _blocks(values), row_numbers)
        for header, (_, values) in zip(_headers([name for name, _ in given]), given, strict=True)
    )
    return Table(columns, len(frame), dialect)


def _headers(names: Sequence[object]) -> list[str]:
    """Of several levels, the last that is not empty.

    Where `agg` has taken one value of a column, as in (lead_time, first), that column's name
    stays. So it does in (lead_time, mean) beside (sales, mean) and (sales, std).
    """
    paths = [_levels(name) for name in names]
    parents, lasts = Counter(path[:-1] for path in paths), Counter(path[-1] for path in paths)

    def header(path: tuple[str, ...]) -> str:
        alone = len(path) > 1 and parents[path[:-1]] == 1
        picked = path[-1] in _PICKS or (path[-1] in _AVERAGES and lasts[path[-1]] > 1)
        return joined_header(path) or (path[-2] if alone and picked else path[-1])

    return [header(path) for path in paths]


def _levels(name: object) -> tuple[str, ...]:
    parts = name if isinstance(name, tuple) else (name,)
    return tuple(filter(None, (as_header(_cell(part)) for part in parts))) or ("",)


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
    is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
    if is_number and abs(float(value)) < 2**53:
        return float(value)
    if hasattr(value, "start_time"):  # a pandas Period
        value = value.start_time
    if hasattr(value, "isoformat"):
        return str(value.isoformat()).removesuffix("T00:00:00")
    is_missing = value is None or (isinstance(value, float) and math.isnan(value))
    return "" if is_missing else str(value).replace(JOINT, "")
