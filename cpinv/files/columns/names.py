"""Item names, and rows that are no item: totals, units and footnotes."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cpinv.core.errors import InputError
from cpinv.files.columns.headers import ITEM
from cpinv.files.tables.table import Column, fold
from cpinv.files.wording import row_list

Codes = NDArray[np.int32]

MAX_ITEMS = 500_000
LEFT_OUT = -1  # the code of a row that is no item
ONLY_ITEM = "item"
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f]")
_TOTAL = re.compile(r"(?:.* )?(?:(?:sub)?totals?|sum|summe|gesamt(?:ergebnis)?):?", re.IGNORECASE)


def read_names(columns: Sequence[Column], length: int) -> tuple[Codes, list[str]]:
    """Each row's item by its index, and the names. Several columns give names like `a / b`."""
    if not columns:
        return np.zeros(length, np.int32), [ONLY_ITEM]
    codes, names = joined(columns, " / ")
    if len(names) > MAX_ITEMS:
        raise InputError(f"the table is past the limit of {MAX_ITEMS:,} items: split it")
    return codes, names


def joined(columns: Sequence[Column], joint: str) -> tuple[Codes, list[str]]:
    """`Column.distinct` for several columns side by side. An empty cell empties the whole."""
    codes, texts = columns[0].distinct()
    for column in columns[1:]:
        more_codes, more = column.distinct()
        pairs = codes.astype(np.int64) * len(more) + more_codes
        _, firsts, inverse = np.unique(pairs, return_index=True, return_inverse=True)
        index: dict[str, int] = {}
        renumbered = np.empty(len(firsts), np.int32)
        for pair in np.argsort(firsts):
            parts = texts[codes[firsts[pair]]], more[more_codes[firsts[pair]]]
            renumbered[pair] = index.setdefault(joint.join(parts) if all(parts) else "", len(index))
        codes, texts = renumbered[inverse], list(index)
    return codes, texts


def one_row_each(columns: Sequence[Column]) -> bool:
    codes, names = joined(columns, " / ")
    return len(names) == len(codes)


def is_total(text: str) -> bool:
    return _TOTAL.fullmatch(text) is not None


def is_failed(cell: str) -> bool:
    """Whether a cell stands for a number that could not be worked out."""
    return cell.startswith(("#", "=")) or cell.casefold() in ("n/a", "na", "nan")


def is_remark(name: str, cells: Sequence[str], first: bool) -> bool:
    """Whether a row without a number or a date is a row of units or a footnote.

    An item whose lookups all failed is neither: it must be reported.
    """
    if any(map(is_failed, cells)):
        return False
    if first and (any(cells) or fold(name) in ITEM):  # pandas puts a pivot's index name here
        return True
    return not name or (" " in name and not any(cells))


def left_out(column: Column, rows: Sequence[int]) -> list[str]:
    return [f"left out as totals or remarks: {row_list(column, rows)}"] if rows else []


def nameless(columns: Sequence[Column], row: int) -> InputError:
    column = next(column for column in columns if not column.text(row))
    hint = "" if column.letter else " (pandas reads NA as missing unless keep_default_na=False)"
    return InputError(f"{column.quote(row)}: name the item{hint}")


def loosely(name: str) -> str:
    """A name without what a typing mistake changes: case, spacing and a closing stop.

    Control characters go too, since nobody sees them and some programs drop them.
    """
    visible = unicodedata.normalize("NFKC", _INVISIBLE.sub("", name))
    return " ".join(visible.casefold().rstrip(".,").split())


def lookalikes(names: Sequence[str]) -> list[tuple[int, int]]:
    """Pairs of names, by index, that are loosely the same."""
    first: dict[str, int] = {}
    pairs = [(first.setdefault(loosely(name), index), index) for index, name in enumerate(names)]
    return [(earlier, index) for earlier, index in pairs if earlier != index]
