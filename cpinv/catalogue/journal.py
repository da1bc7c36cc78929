"""The resume file: finished items, saved as they come.

Format 1 is lines of JSON. The first is {"cpinv": "resume", "format": 1, "input": digest}, and
each other is {"item": name, ...} with the keys of a record, or {"supplier": name, ...} with the
records of all its items. Every later release must open it, so a record may gain keys, but neither
those it has nor what `digest` covers may change without a new format. A line that a kill cut short
is not valid JSON, and its item or supplier is planned again.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from cpinv.catalogue.lock import open_locked, remove_locked
from cpinv.catalogue.records import Record
from cpinv.catalogue.suppliers import Supplier
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError, InUseError, naming, shown
from cpinv.core.options import Options
from cpinv.files.request import Item

FORMAT = 1
SYNC_SECONDS = 5.0  # a kill loses nothing that was written, and a power cut at most this much


def digest(
    items: Sequence[Item],
    options: Options,
    method: str | None = None,
    suppliers: Sequence[Supplier] = (),
) -> str:
    """Of all that the plans depend on, so the same table saved another way still resumes."""
    sha = hashlib.sha256(json.dumps([options.gap, options.time_limit, options.seed]).encode())
    sha.update((method or "").encode())
    for own in suppliers:
        names = [item.name for item in own.items]
        sha.update(json.dumps([own.name, names, own.time_limit, own.patient]).encode())
    for item in items:
        numbers: dict[str, Any] = {"mean": item.mean, **item.parameters}
        words = [item.name, item.error is None, numbers.pop("distribution", None), item.closed]
        words += [numbers.pop(key) for key in ("unmet_demand", "issuing") if key in numbers]
        if (given := item.quantiles) is not None:
            numbers["quantiles"] = given.values
            words += [given.probabilities, given.around_mean, given.sampled]
        if item.calibration is not None:
            words += astuple(item.calibration)
        if item.instance is not None:  # without defaults, so that a later release may add keys
            words += [item.instance.model_dump(mode="json", exclude_defaults=True), item.warnings]
        arrays = {k: np.asarray(v, "<f8") for k, v in sorted(numbers.items()) if v is not None}
        words += [" ".join(item.dates), {key: array.size for key, array in arrays.items()}]
        sha.update(json.dumps(words).encode())
        for array in arrays.values():
            sha.update(array.tobytes())
    return sha.hexdigest()


def line_of(kind: str, name: str, record: Record) -> bytes:
    """The line that saves the record of an item or a supplier, which are the two `kind`s."""
    return json.dumps({kind: name, **record}).encode() + b"\n"


def opened(path: str | os.PathLike[str] | None) -> AbstractContextManager["Journal | None"]:
    """The resume file at `path`, if any. One that the caller has opened is left open."""
    if path is None or isinstance(path, Journal):
        return nullcontext(path)
    return closing(Journal(Path(path)))


class Journal:
    """An open resume file. No other run can open it until it is closed.

    The run sets `digest` once it knows its input.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.digest = path, ""
        self._started, self._next_sync = False, Clock(SYNC_SECONDS)
        with self._errors():
            self._file = open_locked(path)
            line = self._file.readline(10_000)
            self._header = _parsed(line)
            if line and self._header.get("cpinv") != "resume":
                self._file.close()
                raise InputError(
                    "cpinv saves its progress under this name: move this other file away"
                )

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    @property
    def exists(self) -> bool:
        """Whether any run has saved work here."""
        return bool(self._header)

    @property
    def matches(self) -> bool:
        """Whether that run had the same input."""
        return self._header == self._own_header()

    def records(self) -> Iterator[tuple[str, str, Record]]:
        """The kind, name and record of all that an earlier run finished. Refuses other input."""
        with self._errors():
            if self._header.get("format") != FORMAT:
                raise InputError(
                    f"format is {shown(self._header.get('format'))}, and this cpinv reads format "
                    f"{FORMAT}: upgrade cpinv, or leave out --resume to start again"
                )
            if not self.matches:
                raise InputError(
                    "the input has changed since this run was saved (the table, the items, the "
                    "history or a flag): put it back as it was, or leave out --resume to start "
                    "again"
                )
            self._file.seek(0)
            for record in map(_parsed, self._file):
                kind = "supplier" if "supplier" in record else "item"
                if kind in record and "status" in record:
                    yield kind, record.pop(kind), record

    def add(self, lines: bytes) -> None:
        with self._errors():
            if not self._started:
                self._start()
            self._file.write(lines)
            self._file.flush()
            if self._next_sync.expired:
                os.fsync(self._file.fileno())
                self._next_sync = Clock(SYNC_SECONDS)

    def close(self) -> None:
        """Let other runs have the file. If nothing was saved, none is left behind."""
        with suppress(OSError):  # a full disk has been reported by `add`
            if not self.exists and not self._file.closed:
                remove_locked(self._file, self.path)
            self._file.close()

    def remove(self) -> None:
        """Remove the file, unless it was closed and another run has taken it since."""
        with self._errors(), suppress(BlockingIOError):
            remove_locked(open_locked(self.path) if self._file.closed else self._file, self.path)

    def _own_header(self) -> dict[str, Any]:
        return {"cpinv": "resume", "format": FORMAT, "input": self.digest}

    def _start(self) -> None:
        """Work on the same input is kept, even by a run that does not resume it."""
        if not self.matches:
            self._file.truncate(0)
        self._file.seek(0, os.SEEK_END)
        # After a kill the last line may lack its end, which the next must not be taken for.
        self._file.write(b"\n" if self.matches else json.dumps(self._own_header()).encode() + b"\n")
        self._header, self._started = self._own_header(), True

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            with naming(self.path):
                yield
        except BlockingIOError:
            raise InUseError(
                f"{self.path}: another run is saving its progress in this file: wait for it to "
                "end, or choose another --out"
            ) from None
        except OSError as error:
            cause = f"the resume file cannot be used: {error.strerror}"
            raise InputError(f"{self.path}: {cause}") from None


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}
