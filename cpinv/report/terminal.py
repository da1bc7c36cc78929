"""A view as plain text for a terminal. There is no markup, so a user's text stays text."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from cpinv.report.view import Table, View

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Text that cannot move the cursor, change colours or reverse the line."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def render(view: View, width: int = 100) -> str:
    """Sentences wrap at `width`. Figures are never cut or wrapped."""
    blocks = [textwrap.fill(printable(view.headline), width, break_on_hyphens=False)]
    facts = [Table.of_pairs("", view.facts)] if view.facts else []
    blocks += ["\n".join(_lines(table)) for table in (*facts, *view.tables)]
    return "\n\n".join(blocks)


def _lines(table: Table) -> Iterator[str]:
    header, *rows = [[printable(cell) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        padded = []
        for cell, name, width in zip(cells, table.columns, widths, strict=True):
            padding = " " * (width - cell_len(cell))
            padded.append(cell + padding if name in table.words else padding + cell)
        return "  ".join(padded).rstrip()

    if table.title:
        yield printable(table.title)
    if any(header):
        yield line(header)
        yield line(["-" * width for width in widths])
    headings = dict(table.headings)
    for index, row in enumerate(rows):
        if index in headings:
            yield from [""] * bool(index) + [printable(headings[index])]
        yield line(row)
