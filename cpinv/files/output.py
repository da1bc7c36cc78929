"""Output files: written whole or not at all, and never over an input."""

import io
import json
import os
import secrets
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from cpinv.core.errors import InputError, shown
from cpinv.core.results import Document, Evaluation
from cpinv.files.finishing import all_outputs
from cpinv.files.instances import read_instance
from cpinv.files.plans import MIN_MAX, REVIEWS, STOCKS

_TABLES = (".csv", ".xlsx")


def check_target(path: str | os.PathLike[str], inputs: Iterable[object] = ()) -> None:
    """Refuse a path that cannot be written, before the work that it is meant to keep."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else ""
    if name in ("", "-") or "\0" in name:
        raise InputError(f"{shown(path)} is no name for a file to write: give one")
    target = Path(os.path.realpath(path))
    for source in inputs:
        with suppress(OSError):
            if isinstance(source, str | os.PathLike) and target.samefile(source):
                raise InputError(f"{path}: this is an input file: choose another name to write to")
    if _holds_instance(target):  # an instance that was loaded no longer knows its file
        raise InputError(f"{path}: this file holds an instance: choose another name to write to")
    if Path(path).suffix.lower() in (".xls", ".xlsm", ".ods", ".tsv", ".toml"):
        raise InputError(f"{path}: cpinv cannot write this format: end in .csv, .xlsx or .json")
    if os.path.isdir(target) or name.endswith(("/", os.sep)):
        raise InputError(f"{path}: this is a folder: name a file to write")
    if os.path.exists(target) and not target.is_file():
        raise InputError(f"{path}: this is not an ordinary file: name a file to write")
    if not os.path.isdir(target.parent):
        raise InputError(f"{path}: there is no folder {Path(path).parent}: create it first")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: the folder cannot be written to: choose another")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise InputError(f"{path}: this file is read-only: choose another name to write to")


def _holds_instance(path: Path) -> bool:
    with suppress(InputError):
        return os.path.isfile(path) and read_instance(path) is not None
    return False


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete.

    If it cannot be written, the error waits for the end of any `all_outputs` around this.
    """
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".cpinv-{secrets.token_hex(6)}.part")
    opened = False
    with all_outputs() as outputs:
        try:
            with open(draft, "xb") as file:
                opened = True
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        except OSError as error:
            outputs.failures.append(f"{path}: the file cannot be written: {error.strerror}")
        finally:
            with suppress(OSError):
                draft.unlink()
        if not opened:  # the caller's block runs all the same, and may fail for the same cause
            with suppress(OSError):
                yield io.BytesIO()


def refuse_table(path: str | os.PathLike[str]) -> None:
    """Refuse a table as the file for a plan that is more than its rows."""
    if Path(path).suffix.lower() in _TABLES:
        raise InputError(
            f"{path}: this plan is more than a table of levels, and would not read back the "
            f"same: save it as {Path(path).with_suffix('.json').name}"
        )


def write_result(result: Evaluation, path: str | os.PathLike[str]) -> None:
    """The whole result as JSON, or where the extension says so, the rows of its plan."""
    suffix, saved = Path(path).suffix.lower(), result.to_saved()
    header = _plain_columns(saved) if suffix in _TABLES and saved == result.to_dict() else None
    if header is not None:
        write_rows(path, result, header, ([row[name] for name in header] for row in saved["plan"]))
        return
    refuse_table(path)
    with whole_file(path) as file:
        file.write(json.dumps(saved, indent=1).encode() + b"\n")


def write_rows(
    path: str | os.PathLike[str], result: Document, header: Sequence[str], rows: Iterable[Any]
) -> None:
    """Write a result's rows as CSV or xlsx, or the whole of it as JSON, by the extension."""
    from cpinv.files.tables.writer import WRITERS

    with whole_file(path) as file:
        if (suffix := Path(path).suffix.lower()) == ".json":
            file.write(json.dumps(result.to_dict(), allow_nan=False).encode() + b"\n")
        else:
            WRITERS[suffix](file, header, rows)


def _plain_columns(saved: dict[str, Any]) -> tuple[str, ...] | None:
    rows = saved["plan"]
    for header in (REVIEWS, MIN_MAX, STOCKS) if isinstance(rows, list) else ():
        if all(isinstance(row, dict) and row.keys() == {*header} for row in rows):
            return None if any(None in row.values() for row in rows) else header
    return None
