"""Parameters with a row for each item: the `--items` table, or the left of a wide forecast."""

import math
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from cpinv.core.errors import InputError, naming
from cpinv.core.parameters import PARAMETERS
from cpinv.files.columns import headers
from cpinv.files.columns.mapping import map_flag, mapped, role_of
from cpinv.files.columns.names import LEFT_OUT, Codes, nameless
from cpinv.files.columns.parameters import (
    check_units,
    in_periods,
    parameter_columns,
    read_columns,
    value_of,
)
from cpinv.files.columns.samples import is_numeric
from cpinv.files.columns.unused import unused_warnings
from cpinv.files.columns.vocabulary import is_expiry, meaning, supplier_column
from cpinv.files.dates.durations import PeriodLength
from cpinv.files.inventory.matching import lost_zeros, match_rows
from cpinv.files.request import Remarks, Request, some
from cpinv.files.tables.numbers import Numbers
from cpinv.files.tables.reader import Score, read_table
from cpinv.files.tables.table import Column, Table, fold
from cpinv.files.wording import not_used, row_list, titles


@dataclass(frozen=True)
class ItemRows:
    rows: dict[str, list[int]]
    parameters: dict[str, Numbers]
    columns: Sequence[Column]  # that name the items
    source: str = ""
    supplier: Column | None = None
    used: dict[str, Column] = field(default_factory=dict)  # the column of each parameter
    unused: Sequence[Column] = ()

    def of(self, name: str) -> dict[str, Any]:
        """The parameters in an item's row. An empty cell gives none."""
        found = {}
        rows = self.rows.get(name, [])
        if len(rows) > 1:
            places = row_list(self.columns[0], rows)
            apart = ", or name the columns that tell them apart with --item-column"
            fix = ", with all its stock" if self.source else apart
            if any(is_expiry(column.header) for column in self.unused):
                fix = ", and give the batches with their expiry dates in --stock"
            raise InputError(f"{self.source}the item is in {places}: keep one{fix}")
        for row in rows:
            for key, numbers in self.parameters.items():
                if numbers.bad[row]:
                    raise InputError(self.source + numbers.fault(row))
                if not math.isnan(numbers.values[row]):
                    found[key] = value_of(key, numbers.values[row])
            if self.supplier and (supplier := self.supplier.text(row)):
                found["supplier"] = supplier
        return found

    def taken_as_zero(self, names: Sequence[str], elsewhere: Collection[str]) -> Iterator[str]:
        """Warn of items without a stock or a lead time, unless that is given `elsewhere` too."""
        for key in ("initial_stock", "available", "lead_time"):
            rivals = {key} if key == "lead_time" else {"initial_stock", "available"}
            if key not in self.parameters or not rivals.isdisjoint(elsewhere):
                continue
            given = [self.parameters[rival] for rival in rivals & self.parameters.keys()]
            filled = np.any([numbers.bad | ~np.isnan(numbers.values) for numbers in given], axis=0)
            if blank := [name for name in names if not filled[self.rows.get(name, [])].any()]:
                yield f"no {self.used[key].title} is given for {some(blank)}, so it is taken as 0"


def item_rows(
    columns: Sequence[Column], codes: Codes, names: list[str], parameters: dict[str, Numbers]
) -> ItemRows:
    """The rows of a wide forecast."""
    rows: dict[str, list[int]] = {}
    for row, code in enumerate(codes.tolist()):
        if code != LEFT_OUT:
            rows.setdefault(names[code], []).append(row)
    if "" in rows:
        raise nameless(columns, rows[""][0])
    if not columns and sum(map(len, rows.values())) > 1:
        raise InputError("no column names the items: call one item, or name it with --item-column")
    return ItemRows(rows, parameters, columns)


def name_of(source: object, kind: str) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else kind


def read_side_table(source: object, score: Score, request: Request, alone: bool = False) -> Table:
    """Read a table beside the forecast. `--sheet` is the forecast's, unless this one is `alone`."""
    encoding = request.dialect.encoding if isinstance(source, str | os.PathLike) else None
    dialect = replace(request.dialect, sheet=None, encoding=encoding, sheet_flag=False)
    return read_table(source, score, request.dialect if alone else dialect)


def _score(request: Request, cells: Sequence[str]) -> int:
    names = set(map(fold, cells))
    if names & set(headers.DATE) and names & set(headers.MEAN):  # a forecast in the same workbook
        return 1
    known = {cell for cell in cells[:200] if meaning(cell) or role_of(cell, request)}
    return len(known) + bool(names & {*headers.ITEM, *map(fold, request.item_columns)})


def read_item_rows(
    request: Request, items: list[str], length: PeriodLength, remarks: Remarks
) -> ItemRows:
    """The `--items` table, for a forecast of these items."""
    source = name_of(request.items, "items")
    with naming(source):
        table = read_side_table(request.items, partial(_score, request), request)
        table = mapped(table, request, remarks, ("item", "supplier"), parameters=True)
        found = parameter_columns(table.columns, request, dated=False)
        others = [column for column in table.columns if column not in found.values()]
        supplier = supplier_column(others)
        table.require_rows()
        matches = match_rows(others, table.length, items, request)
        unused = [column for column in others if column not in (*matches.columns, supplier)]
        if not found and not supplier and not any(unused_warnings(unused, {})):
            raise InputError(_no_parameter(unused))
        check_units(found, length.name)
        found = {key: column for key, column in found.items() if not column.is_empty}
        gives = [k if fold(k) == fold(c.title) else f"{k} = {c.title}" for k, c in found.items()]
        gives += ["supplier"] * bool(supplier)
        keyed = titles(matches.columns) or "item"
        note = f"{source} gives {', '.join(gives) or 'nothing'}, by {keyed}."
        remarks.notes += [note + not_used(unused), *table.notes]
        parameters = in_periods(read_columns(table, found)[0], length, remarks)
        if not matches.columns and table.length > 1:
            raise InputError("no column names the items: add one called item")
        rows = dict(matches.rows)
        unnamed = rows.pop("", [])
        absent = [name for name in items if name not in rows]
        zeros = lost_zeros(list(rows), absent)
        if len(absent) == len(items):
            raise InputError(
                f"none of its items ({some(list(rows), 3)}) is in the forecast "
                f"({some(items, 3)}): spell them the same way in both{zeros}"
            )
    remarks.warnings += [f"{source}: {warning}" for warning in table.warnings]
    remarks.warnings += [f"{source} {warning}" for warning in matches.warnings]
    lost = [row for row in unnamed if not all(np.isnan(p.values[row]) for p in parameters.values())]
    if lost:
        places = some([str(matches.columns[0].row_numbers[row]) for row in lost])
        remarks.warnings.append(
            f"{source}: rows without a name under {keyed} are not used: {places}"
        )
    if absent:
        remarks.warnings.append(f"{source} has no row for {some(absent)}{zeros}")
    return ItemRows(rows, parameters, matches.columns, f"{source}: ", supplier, found, unused)


def _no_parameter(unused: Sequence[Column]) -> str:
    usable = (key for key, row in PARAMETERS.items() if key != "open_orders" and not row.part)
    figures = [column for column in unused if column.header and is_numeric(column)]
    fix = f"use {', '.join(usable)}"
    if figures:
        fix += f", or say what one is, as in {map_flag(figures[0].header, 'initial_stock')}"
    return f"no column is a parameter: {fix}"
