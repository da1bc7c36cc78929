"""Numbers as people write them: 1,250.5 and 1.250,5 and 1 250,5 and 95%.

A cell such as 1,250 has two readings. It takes the decimal mark that the rest of its column
proves, or else the one that the other columns prove. Failing both, the reader stops and asks.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from cpinv.core.checks import LARGEST
from cpinv.core.errors import InputError
from cpinv.files.tables.table import JOINT, Block, Cell, Column, Table, as_text, cells_of

MARKS = {"point": ".", "comma": ","}
_PROOFS = 200  # cells that vote on a column's decimal mark

_FORMS = {
    mark: re.compile(
        rf"([+-]?)(\d*|[1-9]\d{{0,2}}(?:[{other} '\u2019]\d{{2,3}})*[{other} '\u2019]\d{{3}})"
        rf"(?:[{mark}](\d*))?(?:[eE]([+-]?\d{{1,3}}))? ?(%?)"
    )
    for mark, other in (".,", ",.")
}
_ACCOUNTING_ZERO = re.compile(r"[$€£¥ ]*- {2}[€ ]*")  # padded, unlike a dash for "unknown"
_PLAIN = {mark: re.compile(rf"[0-9eE+\-{mark} {JOINT}]*") for mark in ".,"}


@dataclass(frozen=True)
class Numbers:
    """`values` is NaN where a cell is empty or `bad`. `fault` words the message for either,
    and `where` names the cell of any row."""

    values: NDArray[np.float64]
    bad: NDArray[np.bool_]
    fault: Callable[[int], str]
    where: Callable[[int], str]


def combined(columns: Sequence[Numbers], by_row: bool) -> Numbers:
    """Return the cells of several columns as one series, row by row or else column by column."""
    width = len(columns) if by_row else len(columns[0].values)

    def ask(answers: list[Callable[[int], str]], entry: int) -> str:
        row, column = divmod(entry, width)[:: 1 if by_row else -1]
        return answers[column](row)

    return Numbers(
        np.stack([column.values for column in columns], axis=int(by_row)).ravel(),
        np.stack([column.bad for column in columns], axis=int(by_row)).ravel(),
        partial(ask, [column.fault for column in columns]),
        partial(ask, [column.where for column in columns]),
    )


def parse_number(cell: Cell, mark: str = ".") -> float | None:
    """The number that a cell holds, given the decimal mark."""
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    if _ACCOUNTING_ZERO.fullmatch(cell):
        return 0.0
    text = unicodedata.normalize("NFKC", as_text(cell)).replace("\u2212", "-").strip("$€£¥ ")
    if re.match("[-(][$€£¥]", text):
        text = text[0] + text[2:]
    if text.startswith("(") and text.endswith(")"):  # as accountants write a negative
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):  # as SAP does
        text = f"-{text[:-1]}"
    match = _FORMS[mark].fullmatch(text)
    if match is None or not (match[2] or match[3]):
        return None
    sign, whole, decimals, exponent, percent = match.groups("")
    digits = whole if whole.isdigit() else re.sub(r"\D", "", whole)
    value = float(f"{sign}{digits}.{decimals}e{int(exponent or 0) - 2 * len(percent)}")
    return value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return any(parse_number(cell, mark) is not None for mark in ".,")


def read_numbers(table: Table, columns: Sequence[Column]) -> dict[Column, Numbers]:
    """The numbers in these columns, which are read together so that one can settle another."""
    proven = {column: _proven_mark(column) for column in columns}
    shared = {mark for mark in proven.values() if mark}
    if table.dialect.decimal is not None:
        said = MARKS[table.dialect.decimal]
        # The flag may be meant for another table of the run, if no cell here can be read its way.
        fits = (said in marks for column in columns for *_, marks in _marked(column))
        if said in shared or not shared or any(fits):
            return {column: _convert(column, said) for column in columns}
    return {
        column: _convert(column, mark or _unproven_mark(table, column, shared))
        for column, mark in proven.items()
    }


def _marked(column: Column) -> Iterator[tuple[int, str, list[str]]]:
    """Each text cell with a point or a comma: its row, its text and the marks that it allows."""
    first = 0
    for block in column.blocks:
        if isinstance(block, str) and "." not in block and "," not in block:
            first += block.count(JOINT) + 1
            continue
        cells = cells_of(block)
        for row, cell in enumerate(cells, first):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                yield row, cell, [mark for mark in ".," if parse_number(cell, mark) is not None]
        first += len(cells)


def _proven_mark(column: Column) -> str | None:
    votes = Counter(islice((marks[0] for *_, marks in _marked(column) if len(marks) == 1), _PROOFS))
    return votes.most_common(1)[0][0] if votes else None


def _unproven_mark(table: Table, column: Column, shared: set[str]) -> str:
    if len(shared) == 1:
        return next(iter(shared))
    for row, cell, marks in _marked(column):
        # Where commas separate the cells, a lone point is the decimal mark.
        if len(marks) == 2 and not (table.separator == "," and "." in cell and not shared):
            point, comma = (f"{parse_number(cell, mark):.10g}" for mark in ".,")
            fix = "write it without a thousands separator, or with a fourth decimal"
            if table.dialect.flags:
                fix = f"add --decimal point for {point}, or --decimal comma for {comma}"
            raise InputError(f"{column.quote(row)}, which may be {point} or {comma}: {fix}")
    return "."


def _convert(column: Column, mark: str) -> Numbers:
    values = np.concatenate([np.empty(0), *(_values(block, mark) for block in column.blocks)])
    bad = abs(values) > LARGEST
    values[bad] = np.nan
    return Numbers(values, bad, partial(_fault, column, mark), column.where)


def _values(block: Block, mark: str) -> NDArray[np.float64]:
    """NaN for an empty cell, and infinity for one that holds no number."""
    if isinstance(block, str) and _PLAIN[mark].fullmatch(block):
        with suppress(ValueError):
            return np.array([float(cell or "nan") for cell in cells_of(block.replace(mark, "."))])
    if not isinstance(block, str) and block.dtype == float:
        return block
    cells = cells_of(block)
    known = {cell: _value(cell, mark) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], dtype=float)


def _value(cell: Cell, mark: str) -> float:
    value = parse_number(cell, mark)
    return value if value is not None else math.inf if as_text(cell) else math.nan


def _fault(column: Column, mark: str, row: int) -> str:
    text = column.text(row)
    if text.startswith("="):
        fix = "this formula has no saved value, so open the file in a spreadsheet and save it"
    elif text.startswith("#"):
        fix = "fix the formula behind it, or write a number"
    elif parse_number(text, mark) is not None:
        fix = f"write a number of at most {LARGEST:g}"
    elif is_number(text):
        name = next(name for name in MARKS if MARKS[name] == mark)
        fix = f"write it with a decimal {name}, as the column is read"
    else:
        fix = "write a number" + (", even if it is 0" if text in ("", "-") else "")
    return f"{column.quote(row)}: {fix}"
