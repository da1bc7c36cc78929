"""A catalogue's plans as a CSV, xlsx or JSON file."""

import datetime
import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from cpinv.catalogue.results import COLUMNS, Catalogue
from cpinv.core.errors import InputError
from cpinv.files.output import whole_file
from cpinv.files.tables.writer import WRITERS, Value


def check_format(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (*WRITERS, ".json"):
        raise InputError(f"{path}: the extension chooses the format: end in .csv, .xlsx or .json")


def write_catalogue(catalogue: Catalogue, path: str | os.PathLike[str]) -> None:
    suffix = Path(path).suffix.lower()
    with whole_file(path) as file:
        if suffix == ".json":
            file.writelines(catalogue.json_parts())
        elif suffix == ".xlsx":
            rows = ((*row[:2], _as_date(row[2]), *row[3:]) for row in catalogue.rows())
            WRITERS[suffix](file, COLUMNS, rows)
        else:
            WRITERS[suffix](file, COLUMNS, catalogue.rows())


@lru_cache(4096)
def _as_date(label: str | None) -> Value:
    """A spreadsheet sorts and filters real dates."""
    if label is not None and label[4:5] == label[7:8] == "-":
        with suppress(ValueError):
            moment = datetime.datetime.fromisoformat(label)
            return moment if "T" in label else moment.date()
    return label
