"""An item's result in little memory, since a catalogue holds many thousands of them."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from cpinv.core.results import Result, as_json

_TABLES = ("plan", "periods", "cycles")


class CompactResult:
    """A result whose reviews, periods and cycles are kept as an array for each field.

    As one object for each row and each number, they would take four times the memory.
    """

    __slots__ = ("_rest", "_tables")

    def __init__(self, result: Result) -> None:
        tables: dict[str, Sequence[Any]] = {name: getattr(result, name) or () for name in _TABLES}
        tables = {name: rows for name, rows in tables.items() if len(set(map(type, rows))) == 1}
        emptied: dict[str, Any] = dict.fromkeys(tables, ())
        self._rest = replace(result, **emptied)
        self._tables = [(name, type(rows[0]), _columns(rows)) for name, rows in tables.items()]

    def to_dict(self) -> dict[str, Any]:
        """The same as the result's own `to_dict`."""
        document = self._rest.to_dict()
        for name, kind, columns in self._tables:
            rows: list[dict[str, Any]] = [{} for _ in columns[0]]
            for key, column in zip(fields(kind), columns, strict=True):
                values = column.tolist() if isinstance(column, np.ndarray) else as_json(column)
                optional = key.metadata.get("optional")
                for row, value in zip(rows, values, strict=False):
                    if value is not None or not optional:
                        row[key.name] = value
            document[name] = rows
        return document


def _columns(rows: Sequence[Any]) -> list[Any]:
    """The values of each field. An optional field that no row has is left empty."""
    return [
        () if key.metadata.get("optional") and set(values) == {None} else _compact(values)
        for key in fields(rows[0])
        for values in [tuple(map(attrgetter(key.name), rows))]
    ]


def _compact(values: tuple[Any, ...]) -> Any:
    """An array where that gives back the very same numbers, so 3 never turns into 3.0."""
    nested = isinstance(values[0], tuple) and len(set(map(len, values))) == 1
    numbers = tuple(chain.from_iterable(values)) if nested else values
    kinds = set(map(type, numbers))
    if kinds == {int}:
        return np.array(values, np.min_scalar_type(-1 - max(map(abs, numbers))))
    if kinds <= {float, np.float64} and math.isfinite(sum(numbers)):
        return np.array(values)
    return values
