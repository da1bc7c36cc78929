"""An instance as a short table, so that a report says what it was worked out from."""

from collections.abc import Iterator

from cpinv.core.fields import Instance
from cpinv.report.view import Table, counted

_MOST_VALUES = 26  # a longer list is given by its length and range
_MOST_SECTIONS = 12


def inputs_table(instance: Instance) -> Table:
    keys = instance.to_dict()
    keys.pop("published", None)
    return Table.of_pairs("Inputs", _rows("", keys))


def _rows(key: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _rows(f"{key}.{name}" if key else name, part)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for number, section in enumerate(value[:_MOST_SECTIONS], 1):
            yield f"{key} {number}", "; ".join(" ".join(row) for row in _rows("", section))
        if len(value) > _MOST_SECTIONS:
            yield key, f"and {len(value) - _MOST_SECTIONS:,} more"
    elif value is not None:
        yield key, _words(value)


def _words(value: object) -> str:
    if not isinstance(value, list):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    if any(isinstance(entry, list) for entry in value):
        return counted(len(value), "list")
    if len(value) > _MOST_VALUES:
        return f"{len(value):,} values from {_words(min(value))} to {_words(max(value))}"
    return ", ".join(map(_words, value)) or "none"
