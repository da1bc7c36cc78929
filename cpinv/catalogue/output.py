"""A catalogue's plans as a CSV, xlsx or JSON file, and its list of what to order now."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from cpinv.catalogue.results import Catalogue, File, Row
from cpinv.core.errors import InputError
from cpinv.files.output import check_target, whole_file
from cpinv.files.tables.writer import WRITERS, Sheet, Value, write_sheets

Table = tuple[Sequence[str], Iterable[Row]]


def check_format(path: File) -> None:
    if Path(path).suffix.lower() not in (*WRITERS, ".json"):
        raise InputError(f"{path}: the extension chooses the format: end in .csv, .xlsx or .json")


def write_catalogue(catalogue: Catalogue, path: File) -> None:
    """Write the plans in the format that the extension chooses."""
    if Path(path).suffix.lower() == ".json":
        with whole_file(path) as file:
            file.writelines(catalogue.json_parts())
        return
    tables: dict[str, Table] = {"Plan": (catalogue.columns, catalogue.rows())}
    if catalogue.suppliers:
        tables["Suppliers"] = catalogue.supplier_rows()
        tables["Order dates"] = catalogue.date_rows()
    _write_tables(path, tables)


def check_order_list(path: File, inputs: Iterable[object], /, **outputs: File | None) -> None:
    check_target(path, inputs)
    if Path(path).suffix.lower() not in WRITERS:
        raise InputError(f"{path}: an order list is a table: end in .csv or .xlsx")
    for name, other in outputs.items():
        if other is not None and os.path.realpath(other) == os.path.realpath(path):
            raise InputError(f"order_list is the same file as {name}: choose another name")


def write_order_list(catalogue: Catalogue, path: File) -> None:
    _write_tables(path, {"Plan": catalogue.order_rows()})


def _write_tables(path: File, tables: Mapping[str, Table]) -> None:
    """A workbook gets a sheet for each table. A CSV file has room only for the one named Plan."""
    with whole_file(path) as file:
        if (suffix := Path(path).suffix.lower()) == ".xlsx":
            write_sheets(file, {title: _dated(*table) for title, table in tables.items()})
        else:
            WRITERS[suffix](file, *tables["Plan"])


def _dated(header: Sequence[str], rows: Iterable[Row]) -> Sheet:
    dates = {place for place, name in enumerate(header) if name.endswith("date")}
    return header, ([_as_date(c) if n in dates else c for n, c in enumerate(row)] for row in rows)


@lru_cache(4096, typed=True)
def _as_date(label: str | float | None) -> Value:
    """A spreadsheet sorts and filters real dates."""
    if isinstance(label, str) and label[4:5] == label[7:8] == "-":
        with suppress(ValueError):
            moment = datetime.datetime.fromisoformat(label)
            return moment if "T" in label else moment.date()
    return label
