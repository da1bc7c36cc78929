"""Phrases that the notes and warnings on every kind of table share."""

from collections.abc import Mapping, Sequence

from cpinv.files.request import some
from cpinv.files.tables.table import Column


def titles(columns: Sequence[Column], joint: str = " / ") -> str:
    """Return the headers of columns that are read together, as in `store / sku`."""
    return joint.join(column.title for column in columns)


def columns_note(roles: Mapping[str, str], unused: Sequence[Column]) -> str:
    """Say which column has each role, as in `item = SKU; mean. Not used: Colour.`"""
    used = (role if role == name else f"{role} = {name}" for role, name in roles.items() if name)
    return f"{'; '.join(used)}.{not_used(unused)}"


def not_used(columns: Sequence[Column]) -> str:
    """Return a sentence that lists these columns, to follow another, or nothing without any."""
    return f" Not used: {some([column.title for column in columns], 8)}." * bool(columns)


def row_list(column: Column, rows: Sequence[int]) -> str:
    """Name rows of a table by their numbers in the file, as in `rows 3, 7`."""
    return f"row{'s' * (len(rows) > 1)} {some([str(column.row_numbers[row]) for row in rows])}"
