"""Text with a separator between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial

from cpinv.core.errors import InputError, shown
from cpinv.files.tables.table import Dialect, Grid, Row, check_size
from cpinv.files.text import decode, is_unicode

SEPARATORS = ",;\t|"
_PIECE = 1 << 20
_GARBLED = re.compile(r"[^\x00-\x7f\xa0]{3,20}|\xa8[\xa1-\xba]")  # a run, or an accent in GBK


def table_text(data: bytes, dialect: Dialect) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be assumed."""
    check_size(max(data.count(b"\n"), data.count(b"\r")) - 1)
    if dialect.encoding is not None:
        return decode(_recoded(data, dialect.encoding)), ()
    text = decode(data, ", or name its encoding with --encoding" if dialect.flags else "")
    if text.isascii() or is_unicode(data):
        return text, ()
    fix = "name its encoding with --encoding" if dialect.flags else "save it as UTF-8"
    return text, (f"The file is not UTF-8 and was read as cp1252: if names look wrong, {fix}.",)


def garbling(text: str, dialect: Dialect) -> tuple[str, ...]:
    """A warning for text read as cp1252 that no Western language would have."""
    found = _GARBLED.search(text, 0, _PIECE)
    if found is None or not dialect.flags:
        return ()
    return (f"{shown(found[0])} looks garbled: name the encoding, as in --encoding cp1251 or gbk",)


def _recoded(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise InputError(f"--encoding is {shown(encoding)}: name one such as cp1251") from None
    except UnicodeError:
        raise InputError(f"the file is not {encoding} text: check --encoding") from None


def text_grids(text: str) -> list[Grid]:
    """The text cut at each separator that it may have."""
    if text.startswith("```"):  # copied with its code fence
        text = "\n" + text.partition("\n")[2].rstrip().removesuffix("```")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    head = text[:_PIECE]
    separators = declared[1] if declared else [mark for mark in SEPARATORS if mark in head]
    return [
        Grid(partial(_rows, text, mark), separator=mark, lines=partial(_lines, text, mark))
        for mark in separators or ","
    ]


def _lines(text: str, separator: str) -> int:
    """A spreadsheet may save a million empty rows, which must not count against a limit."""
    return text.count("\n") - text.count("\n\n") - text.count("\n" + 2 * separator)


def _rows(text: str, separator: str) -> Iterator[Row]:
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        start = 0
        while start < len(text):  # in pieces, since StringIO takes four bytes a character
            stop = text.find("\n", start + _PIECE) + 1 or len(text)
            yield from io.StringIO(text[start:stop])
            start = stop
        ended = True

    number = 0
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if ended:  # only a cell that is still open makes the parser look past the end
                break
            number += 1
            if "".join(cells).strip():
                yield number, cells
        else:
            return
    except csv.Error:  # the cell has outgrown the parser's limit
        pass
    raise InputError(
        f'row {number + 1} opens a quote (") that is never closed, or has a cell of over '
        f"{csv.field_size_limit():,} characters: close the quote, or remove it"
    )
