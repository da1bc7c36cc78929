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
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cpinv.catalogue.records import Record
from cpinv.catalogue.suppliers import Supplier
from cpinv.core.errors import InputError, naming, shown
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
        arrays = {k: np.asarray(v, "<f8") for k, v in sorted(numbers.items()) if v is not None}
        words += [" ".join(item.dates), {key: array.size for key, array in arrays.items()}]
        sha.update(json.dumps(words).encode())
        for array in arrays.values():
            sha.update(array.tobytes())
    return sha.hexdigest()


class Journal:
    def __init__(self, path: Path, input_digest: str) -> None:
        self.path, self._digest = path, input_digest
        self._file: BinaryIO | None = None
        self._synced = time.monotonic()
        with self._errors():
            self._found = self._header()

    @property
    def exists(self) -> bool:
        return self._found is not None

    @property
    def matches(self) -> bool:
        """Whether the file is there, and from a run on the same input."""
        return self._found == self._own_header()

    def records(self, kind: str = "item") -> Iterator[tuple[str, Record]]:
        """What an earlier run finished. Refuses a run on other input."""
        with self._errors():
            if self._found is not None and self._found.get("format") != FORMAT:
                raise InputError(
                    f"format is {shown(self._found.get('format'))}, and this cpinv reads format "
                    f"{FORMAT}: upgrade cpinv, or leave out --resume to start again"
                )
            if not self.matches:
                raise InputError(
                    "the input has changed since this run was saved (the table, the items, the "
                    "history or a flag): put it back as it was, or leave out --resume to start "
                    "again"
                )
            with open(self.path, "rb") as file:
                for line in file:
                    record = _parsed(line)
                    if kind in record and "status" in record:
                        yield record.pop(kind), record

    def add(self, records: Mapping[str, Record], kind: str = "item") -> None:
        lines = [json.dumps({kind: name, **record}) + "\n" for name, record in records.items()]
        with self._errors():
            self._file = self._file or self._open()
            self._file.write("".join(lines).encode())
            self._file.flush()
            if time.monotonic() > self._synced + SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        if self._file is not None:
            with suppress(OSError):  # a full disk has been reported by `add`
                self._file.close()

    def remove(self) -> None:
        with self._errors():
            self.path.unlink(missing_ok=True)

    def _own_header(self) -> dict[str, Any]:
        return {"cpinv": "resume", "format": FORMAT, "input": self._digest}

    def _header(self) -> dict[str, Any] | None:
        line = b""
        with suppress(FileNotFoundError), open(self.path, "rb") as file:
            line = file.readline(10_000)
        if not line:
            return None
        header = _parsed(line)
        if header.get("cpinv") != "resume":
            raise InputError("cpinv saves its progress under this name: move this other file away")
        return header

    def _open(self) -> BinaryIO:
        """Work on the same input is kept, even by a run that does not resume it."""
        if not self.matches:
            self.remove()  # rather than empty it, which would mix in the lines of another run
        file = open(self.path, "ab")  # noqa: SIM115
        file.write(b"\n" if self.matches else json.dumps(self._own_header()).encode() + b"\n")
        return file

    @contextmanager
    def _errors(self) -> Iterator[None]:
        with naming(self.path):
            try:
                yield
            except OSError as error:
                raise InputError(f"the resume file cannot be used: {error.strerror}") from None


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}
