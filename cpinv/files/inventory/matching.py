"""Which rows of an items table or an orders table belong to which item of the forecast."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cpinv.core.errors import InputError, shown
from cpinv.files.columns import headers
from cpinv.files.columns.layout import is_row_number, item_columns
from cpinv.files.columns.names import loosely, read_names
from cpinv.files.request import Request, some
from cpinv.files.tables.table import Column, fold

_CODE_FIRST = re.compile(r"\[([^\]]+)\] .*", re.DOTALL)  # as Odoo shows a product
_COUNTER = re.compile("(?:po|order)?(?:line|pos|position|row|index)(?:no|nr|number|id)?")


@dataclass(frozen=True)
class Matches:
    """`rows` has the forecast's spelling of each name, and "" for the rows that have none."""

    columns: Sequence[Column]
    rows: dict[str, list[int]]
    warnings: list[str]


def match_rows(
    free: Sequence[Column], length: int, items: Sequence[str], request: Request
) -> Matches:
    columns = _key_columns(free, items, request)
    codes, names = read_names(columns, length)
    known = set(items)
    names = [name if name in known else _code(name) for name in names]
    respelt = _respelt(list(dict.fromkeys(names)), items)
    rows: dict[str, list[int]] = {}
    for row, code in enumerate(codes.tolist()):
        rows.setdefault(respelt.get(names[code], names[code]), []).append(row)
    pairs = some([f"{shown(name)} for {shown(item)}" for name, item in respelt.items()], 3)
    warnings = [f"spells some items another way, and is taken to have {pairs}"] * bool(respelt)
    return Matches(columns, rows, warnings)


def _code(name: str) -> str:
    match = _CODE_FIRST.fullmatch(name)
    return match[1] if match else name


def _key_columns(free: Sequence[Column], items: Sequence[str], request: Request) -> list[Column]:
    """The column that holds the most of the forecast's names. A header such as sku counts too."""
    if said := [column for column in free if column.role == "item"]:
        return said
    wanted = set(map(loosely, items))
    if len(request.item_columns) > 1:
        try:
            return item_columns(free, request)
        except InputError:
            pass  # one column may hold the joined names
    usual = {*headers.ITEM, *map(fold, request.item_columns)}

    def score(column: Column) -> tuple[int, bool]:
        texts = column.distinct()[1]
        found = len(wanted & {*map(loosely, texts), *(loosely(_code(text)) for text in texts)})
        is_usual = fold(column.header) in usual
        return found * (2 if is_usual else 1), is_usual

    named = [c for c in free if not (is_row_number(c) or _COUNTER.fullmatch(fold(c.header)))]
    scores = {column: score(column) for column in named}
    best = max(scores, key=scores.__getitem__, default=None)
    if best is not None and any(scores[best]):
        return [best]
    return list(named[:1] or free[:1])


def _respelt(names: Sequence[str], items: Sequence[str]) -> dict[str, str]:
    """The item that each name stands for where it matches only loosely, and no other item does."""
    counts, known = Counter(map(loosely, items)), set(items)
    only = {loosely(item): item for item in items if counts[loosely(item)] == 1}
    return {name: only[k] for name in names if name not in known and (k := loosely(name)) in only}


def lost_zeros(names: Sequence[str], absent: Sequence[str]) -> str:
    """A hint, and no more: 00123 and 123 may well be two items."""
    codes = {name.lstrip("0"): name for name in names if name.isdecimal()}
    item = next((item for item in absent if item.lstrip("0") in codes), None)
    if item is None:
        return ""
    return f"; if {codes[item.lstrip('0')]} is {item}, a spreadsheet has dropped its zeros"
