"""A table as columns of raw cells, each of which can say where it stood in the file."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpinv.core.errors import InputError, shown

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_CELLS = 100_000_000
BLOCK_ROWS = 256  # so few that they stay in the cache, and are gone before a garbage collection

Cell = str | float  # an empty cell is "", and a date is ISO text
Row = tuple[int, Sequence[Cell]]  # with its number in the file

# Text cells are joined by JOINT, which takes a tenth of the memory of a string for each.
Block = str | NDArray[Any]
JOINT = "\0"

# How a CSV file tells a spreadsheet that a cell is text: '=1+2 and ="00123".
_GUARDED = re.compile(r"""'('*[=+\-@].*)|="([^"]*)\"""", re.DOTALL)


@dataclass(frozen=True)
class Dialect:
    """What the user has said about a file. Without `flags` a message cannot offer one."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    flags: bool = False
    sheet_flag: bool = True  # whether, among those flags, --sheet is for this file


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a sheet of a workbook, or text cut at one separator."""

    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    separator: str | None = None
    lines: Callable[[], int] = lambda: 0  # that are not empty, where that is known without parsing
    hidden: Callable[[], tuple[list[int], list[range]]] = lambda: ([], [])  # rows, and columns
    from_1904: bool = False  # where its serial numbers count days from


@dataclass(eq=False)
class Column:
    header: str
    letter: str  # as a spreadsheet shows it, and empty in a DataFrame
    blocks: list[Block] = field(default_factory=list)
    row_numbers: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))
    from_csv: bool = False
    from_1904: bool = False  # where its serial numbers count days from
    role: str = ""  # what the user says that it holds

    @property
    def name(self) -> str:
        """What the column is recognised by."""
        return self.role or self.header

    @property
    def title(self) -> str:
        return self.header or f"unnamed column {self.letter}".strip()

    @cached_property
    def is_empty(self) -> bool:
        return not any(as_text(cell) for block in self.blocks for cell in cells_of(block))

    def text(self, row: int) -> str:
        block, place = divmod(row, BLOCK_ROWS)
        return self._text_of(cells_of(self.blocks[block])[place])

    def where(self, row: int) -> str:
        number = self.row_numbers[row]
        if not self.letter:
            return f"{self.title} in row {number}"
        return f"cell {self.letter}{number} ({self.title}, row {number})"

    def quote(self, row: int) -> str:
        """The opening of a message about a cell."""
        text = self.text(row)
        return f"{self.where(row)} is {shown(text) if text else 'empty'}"

    def distinct(self) -> tuple[NDArray[np.int32], list[str]]:
        """The different texts in order of appearance, after each row's index among them."""
        texts: dict[str, int] = {}
        known: dict[Cell, int] = {}
        codes = [np.empty(0, np.int32)]
        for cells in map(cells_of, self.blocks):
            for cell in dict.fromkeys(cells):
                if cell not in known:
                    known[cell] = texts.setdefault(self._text_of(cell), len(texts))
            codes.append(np.fromiter(map(known.__getitem__, cells), np.int32, len(cells)))
        return np.concatenate(codes), list(texts)

    def holding(self, cells: Sequence[Cell]) -> "Column":
        """The column with other cells in its rows."""
        starts = range(0, len(cells), BLOCK_ROWS)
        return replace(self, blocks=[block_of(cells[at : at + BLOCK_ROWS]) for at in starts])

    def taken(self, rows: Sequence[int], beside: Sequence[int] = ()) -> "Column":
        """Return the column with only these rows.

        Row -1 gives an empty cell, which a message places in the matching row of `beside`.
        """
        wanted, cells = np.array(rows, int), np.full(len(rows), "", object)
        blocks, places = np.divmod(wanted, BLOCK_ROWS)
        order = np.argsort(blocks, kind="stable")
        # Only the blocks that hold these rows are split, since a history has many cut-offs.
        for group in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1):
            if len(group) and blocks[group[0]] >= 0:
                block = cells_of(self.blocks[blocks[group[0]]])
                cells[group] = [block[place] for place in places[group].tolist()]
        numbers = self.row_numbers[np.where(wanted < 0, beside or wanted, wanted)]
        return replace(self.holding(cells.tolist()), row_numbers=numbers)

    def _text_of(self, cell: Cell) -> str:
        text = as_text(cell)
        guarded = _GUARDED.fullmatch(text) if self.from_csv else None
        return text if guarded is None else guarded[1] or guarded[2]


@dataclass(frozen=True)
class Table:
    """`notes` say what was assumed in reading it, and `warnings` what was probably wrong."""

    columns: tuple[Column, ...]
    length: int
    dialect: Dialect
    separator: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def require_rows(self) -> None:
        if not self.length:
            raise InputError("the table has a header and no rows")


def cells_of(block: Block) -> list[Any]:
    return block.split(JOINT) if isinstance(block, str) else block.tolist()


def block_of(cells: Sequence[Any]) -> Block:
    try:
        return JOINT.join(cells)
    except TypeError:
        return np.array(cells, dtype=object if str in set(map(type, cells)) else float)


def as_text(cell: Cell) -> str:
    """A cell as a name or a label: 12.0 is 12, and an accent is one character."""
    if not isinstance(cell, str):
        return "" if cell != cell else repr(cell).removesuffix(".0")
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip().strip("\u200b\ufeff")


def as_header(cell: Cell) -> str:
    """pandas calls a column without a header `Unnamed: 0`, and saves it under that name."""
    text = " ".join(as_text(cell).split())
    return "" if text.startswith("Unnamed: ") else text


def fold(header: str) -> str:
    """A header without its case, accents, punctuation and any unit in brackets."""
    plain = unicodedata.normalize("NFKD", header).casefold()
    return re.sub(r"(?<=.)[(\[].*[)\]]|[\W_]", "", plain)


def check_size(rows: int, width: int = 1) -> None:
    if rows > MAX_ROWS or rows * width > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_CELLS:,} cells"
        raise InputError(f"the table is past the limit of {limit}: split it by item")
