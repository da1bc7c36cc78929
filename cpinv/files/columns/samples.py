"""What a column holds, judged by its first cells."""

from collections.abc import Sequence

import numpy as np

from cpinv.files.columns.names import is_failed, joined
from cpinv.files.dates.labels import is_period
from cpinv.files.tables.numbers import is_number
from cpinv.files.tables.table import Column, as_text, cells_of


def sample(column: Column, most: int = 200) -> list[str]:
    texts = (as_text(cell) for block in column.blocks[:2] for cell in cells_of(block)[:most])
    return [text for text in texts if text]


def is_numeric(column: Column) -> bool:
    texts = sample(column)
    return 2 * sum(map(is_number, texts)) >= len(texts)


def holds_amounts(column: Column) -> bool:
    """Whether some cell is a number, or stands for one. The others are then mistakes."""
    texts = sample(column)
    return not texts or any(is_number(text) or is_failed(text) for text in texts)


def has_figures(column: Column) -> bool:
    """As `holds_amounts`, but `3 weeks` and `6 x 1 l` count too."""
    return holds_amounts(column) or any(map(str.isdigit, "".join(sample(column))))


def changes_within(items: Sequence[Column], column: Column) -> bool:
    """Whether some item has two numbers in the column, or one that is not in its first row."""
    codes, texts = column.distinct()
    item = np.zeros_like(codes)
    if items:
        item, names = joined(items, " / ")
        named = np.where(np.array([bool(name) for name in names])[item], np.arange(len(item)), 0)
        item = item[np.maximum.accumulate(named)]  # merged cells
    given = np.array([is_number(text) for text in texts], bool)[codes]
    _, firsts, inverse = np.unique(item, return_index=True, return_inverse=True)
    first = codes[firsts][inverse]
    failed = np.array([bool(text) and not is_number(text) for text in texts], bool)[first]
    return bool((given & ~failed & (codes != first)).any())


def holds_periods(column: Column) -> bool:
    texts = sample(column)
    return 2 * sum(map(is_period, texts)) > len(texts)


def holds_dates(column: Column) -> bool:
    """Periods that could not be taken for quantities."""
    return not is_numeric(column) and holds_periods(column)


def varies(column: Column) -> bool:
    return len(set(sample(column))) > 1 or len(column.distinct()[1]) > 1
