"""Parameters with a row for each item: the `--items` table, or the left of a wide forecast."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cpinv.core.errors import InputError, naming, shown
from cpinv.core.parameters import PARAMETERS
from cpinv.files.forecasts import headers
from cpinv.files.forecasts.layout import item_columns
from cpinv.files.forecasts.names import LEFT_OUT, Codes, loosely, nameless, read_names
from cpinv.files.forecasts.parameters import (
    check_units,
    headers_of,
    misspelt,
    parameter_columns,
    read_columns,
    value_of,
)
from cpinv.files.forecasts.request import Remarks, Request, some
from cpinv.files.tables.numbers import Numbers
from cpinv.files.tables.reader import read_table
from cpinv.files.tables.table import Column, fold


@dataclass(frozen=True)
class ItemRows:
    rows: dict[str, list[int]]
    parameters: dict[str, Numbers]
    columns: Sequence[Column]  # that name the items
    source: str = ""

    def of(self, name: str) -> dict[str, Any]:
        """The parameters in an item's row. An empty cell gives none."""
        found = {}
        rows = self.rows.get(name, [])
        if len(rows) > 1:
            places = some(
                [str(self.columns[0].row_numbers[row]) for row in rows] if self.columns else []
            )
            raise InputError(
                f"{self.source}the item is in rows {places}: keep one, or name the columns that "
                "tell them apart with --item-column"
            )
        for row in rows:
            for key, numbers in self.parameters.items():
                if numbers.bad[row]:
                    raise InputError(self.source + numbers.fault(row))
                if not math.isnan(numbers.values[row]):
                    found[key] = value_of(key, numbers.values[row])
        return found


def item_rows(
    columns: Sequence[Column],
    codes: Codes,
    names: list[str],
    parameters: dict[str, Numbers],
    parameter_columns: dict[str, Column],
) -> ItemRows:
    if "open_orders" in parameters:
        raise InputError(
            f"the column {parameter_columns['open_orders'].header} needs dates: put it in a "
            "forecast that has a row for each item and date"
        )
    rows: dict[str, list[int]] = {}
    for row, code in enumerate(codes.tolist()):
        if code != LEFT_OUT:
            rows.setdefault(names[code], []).append(row)
    if "" in rows:
        raise nameless(columns, rows[""][0])
    if not columns and sum(map(len, rows.values())) > 1:
        raise InputError("no column names the items: call one item, or name it with --item-column")
    return ItemRows(rows, parameters, columns)


def _score(request: Request, cells: Sequence[str]) -> int:
    names = set(map(fold, cells))
    if names & set(headers.DATE) and names & set(headers.MEAN):  # a forecast in the same workbook
        return 1
    known = {header for key in PARAMETERS for header in headers_of(key)}
    return len(names & known) + bool(names & {*headers.ITEM, *map(fold, request.item_columns)})


def _respelt(names: Sequence[str], items: Sequence[str]) -> dict[str, str]:
    """The item that a row stands for where the two match only loosely, and nothing else does."""
    counts = Counter(map(loosely, (*names, *items)))
    unmatched = {loosely(item): item for item in set(items).difference(names)}
    return {
        name: unmatched[k] for name in names if (k := loosely(name)) in unmatched and counts[k] == 2
    }


def _lost_zeros(names: Sequence[str], absent: Sequence[str]) -> str:
    """A hint, and no more: 00123 and 123 may well be two items."""
    codes = {name.lstrip("0"): name for name in names if name.isdecimal()}
    item = next((item for item in absent if item.lstrip("0") in codes), None)
    if item is None:
        return ""
    return f"; if {codes[item.lstrip('0')]} is {item}, a spreadsheet has dropped its zeros"


def read_item_rows(request: Request, items: list[str], unit: str, remarks: Remarks) -> ItemRows:
    """The `--items` table, for a forecast of these items whose periods are each one `unit`."""
    source = os.fspath(request.items) if isinstance(request.items, str | os.PathLike) else "items"
    with naming(source):
        dialect = replace(request.dialect, sheet=None, encoding=None)
        if isinstance(request.items, str | os.PathLike):
            dialect = replace(dialect, encoding=request.dialect.encoding)
        table = read_table(request.items, partial(_score, request), dialect)
        found = parameter_columns(table.columns)
        if not found:
            usable = (key for key in PARAMETERS if key != "open_orders")
            raise InputError(f"no column is a parameter: use {', '.join(usable)}")
        check_units(found, unit)
        others = [column for column in table.columns if column not in found.values()]
        try:
            columns = item_columns(others, request)
        except InputError:
            columns = item_columns(others, Request())
        columns = columns or others[:1]
        codes, names = read_names(columns, table.length)
        found = {key: column for key, column in found.items() if not column.is_empty}
        parameters = read_columns(table, found)[0]
        if not table.length:
            raise InputError("the table has a header and no rows")
        if not names[codes[0]] and all(math.isnan(p.values[0]) for p in parameters.values()):
            codes[0] = LEFT_OUT  # a row of units
        rows = item_rows(columns, codes, names, parameters, found)
        respelt = _respelt(list(rows.rows), items)
        rows = replace(rows, rows={respelt.get(name, name): at for name, at in rows.rows.items()})
        absent = [name for name in items if name not in rows.rows]
        zeros = _lost_zeros(list(rows.rows), absent)
        if len(absent) == len(items):
            raise InputError(
                f"none of its items ({some(list(rows.rows), 3)}) is in the forecast "
                f"({some(items, 3)}): spell them the same way in both{zeros}"
            )
    unused = [column for column in others if column not in columns]
    ignored = f" Not used: {some([column.title for column in unused], 8)}." if unused else ""
    remarks.notes += [f"{source} gives {', '.join(found)}.{ignored}", *table.notes]
    remarks.warnings += [f"{source}: {warning}" for warning in (*table.warnings, *misspelt(unused))]
    if respelt:
        pairs = some([f"{shown(name)} for {shown(item)}" for name, item in respelt.items()], 3)
        remarks.warnings.append(
            f"{source} spells some items another way, and is taken to have {pairs}"
        )
    if absent:
        remarks.warnings.append(f"{source} has no row for {some(absent)}{zeros}")
    return replace(rows, source=f"{source}: ")
