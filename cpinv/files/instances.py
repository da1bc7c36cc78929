"""Instance files, in TOML or JSON."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cpinv.core.checks import MAX_PERIODS
from cpinv.core.errors import InputError, naming
from cpinv.core.fields import Instance
from cpinv.files import bundled
from cpinv.files.documents import parse_json, parse_toml
from cpinv.files.text import MEGABYTE, read_text
from cpinv.models import instance_from

MAX_BYTES = 50 * MEGABYTE
_BY_PERIOD = ("mean", "sd", "cv", "service_level", "order", "holding", "shortage")


def read_instance(source: str | os.PathLike[str]) -> Instance:
    """The instance in a file, or else the bundled one with that name."""
    name = os.fspath(source)
    with naming(name):
        keys = _read_keys(name)
        if _is_result(keys):
            raise InputError("this is a saved result: give an instance here, and this as the plan")
        return instance_from(keys)


def read_instances(source: str | os.PathLike[str]) -> list[Instance]:
    """The instances in a file, a folder or a bundled set, named after their files if need be."""
    name = os.fspath(source)
    folder = Path(name) if os.path.exists(name) else bundled.sets().get(name)
    if folder is None or not folder.is_dir():
        found = {Path(name): read_instance(name)}
    elif not (found := dict(_in_folder(folder))):
        raise InputError(f"{name}: this folder holds no instance in a .toml or .json file")
    return [
        instance if instance.name else instance.model_copy(update={"name": path.stem})
        for path, instance in found.items()
    ]


def _in_folder(folder: Path) -> Iterator[tuple[Path, Instance]]:
    """Results saved beside the instances are passed over, and so are hidden files."""
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix.lower() in (".toml", ".json") and path.is_file():
            with naming(path):
                keys = _read_keys(str(path))
                if not _is_result(keys):
                    yield path, instance_from(keys)


def _is_result(keys: object) -> bool:
    return isinstance(keys, dict) and keys.keys() >= {"format", "warnings"}


def _read_keys(name: str) -> Any:
    path = name if os.path.isfile(name) else _elsewhere(name)
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".tsv", ".xlsx"):
        raise InputError("an instance is a TOML or JSON file: use `cpinv plan` for a table")
    text = read_text(path, MAX_BYTES)
    _check_lengths(text)
    # No TOML document opens with a brace, so the content settles it whatever the suffix.
    is_json = suffix == ".json" or text.lstrip().startswith("{")
    return parse_json(text) if is_json else parse_toml(text)


def _check_lengths(text: str) -> None:
    """Refuse a horizon far past the limit at once: parsing it could take half a minute."""
    if len(text) < MEGABYTE // 4:
        return
    for flat in re.finditer(r"[=:]\s*+\[([^][{}#\"']{100000,}+)", text):
        key = re.findall(r"\w+", text[max(0, flat.start() - 80) : flat.start()])[-1:]
        entries = flat[1].strip(" \n,").count(",") + 1
        if key and key[0] in _BY_PERIOD and entries > MAX_PERIODS:
            raise InputError(f"{key[0]} has {entries:,} entries: the limit is {MAX_PERIODS:,}")
    row = r"[^][#]*+\[[^][#]*+\]"
    if re.search(rf"pmf\"?\s*+[=:]\s*+\[(?:{row}){{{MAX_PERIODS + 1}}}", text):
        raise InputError(f"pmf has too many periods: the limit is {MAX_PERIODS:,}")


def _elsewhere(name: str) -> str | Path:
    path = bundled.find(name)
    if path is not None:
        return path
    if name and not os.path.exists(name):
        if name in bundled.sets():
            raise InputError("this is a set of instances: give it to `cpinv compare`")
        for suffix in (".toml", ".json", ".txt"):  # Windows hides extensions
            if os.path.isfile(name + suffix):
                raise InputError(f"there is no such file: did you mean {name}{suffix}?")
        if match := bundled.suggestion(name):
            raise InputError(f"there is no such file: for the bundled one, write just {match}")
    return name
