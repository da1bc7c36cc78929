"""The values that a key is to take, from the text of `--vary` or from Python."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any

from cpinv.core import checks
from cpinv.core.errors import InputError, naming, shown
from cpinv.core.reviews import quantity

MAX_COMBINATIONS = 10_000

Vary = Mapping[str, Any] | str | Iterable[str]

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?\s*%?"
_WORDS = {"none": None, "null": None, "true": True, "false": False}


@dataclass(frozen=True)
class Times:
    """The instance's own value, multiplied: written `x1.2`."""

    factor: float

    def of(self, amount: Any) -> Any:
        if isinstance(amount, list):
            return [self.of(entry) for entry in amount]
        return quantity(float(f"{amount * self.factor:.15g}"))


def read_vary(vary: Vary) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each key with its values, from a mapping or from texts of the form KEY=V1,V2."""
    if isinstance(vary, str) or not isinstance(vary, Iterable):
        vary = [vary]
    for key, given in vary.items() if isinstance(vary, Mapping) else map(_split, vary):
        with naming(key):
            yield str(key).strip(), _values(given)


def written(value: Any) -> Any:
    """A value as rows and files hold it."""
    return f"x{value.factor:.15g}" if isinstance(value, Times) else value


def _split(text: object) -> tuple[str, str]:
    if not isinstance(text, str):
        raise InputError(f'vary has {shown(text)}: pass a dict such as {{"costs.order": [50, 90]}}')
    key, _, values = text.rpartition("=")
    if not key.strip():
        raise InputError(f"--vary is {shown(text)}: write KEY=V1,V2, such as costs.order=50,100")
    return key, values


def _values(given: object) -> tuple[Any, ...]:
    given = checks.plain(given)
    if isinstance(given, str):
        given = [part for part in re.split(r",(?![^\[]*\])", given) if part.strip()]
    elif isinstance(given, set | frozenset):
        given = sorted(given, key=repr)
    elif isinstance(given, Mapping) or not isinstance(given, Iterable):
        given = [given]
    every = (value for entry in given for value in _expanded(entry))
    values = list(islice(every, MAX_COMBINATIONS + 1))
    if not values:
        raise InputError("there are no values: give some, with commas between them")
    if len(values) > MAX_COMBINATIONS:
        raise InputError(f"there are over {MAX_COMBINATIONS:,} values, the limit: give fewer")
    return tuple(dict.fromkeys(values))


def _expanded(entry: object) -> Iterator[Any]:
    if not isinstance(entry, str):
        yield _plain(entry)
        return
    text = entry.strip().casefold()
    if re.fullmatch(f"x{_NUMBER}", text):
        yield Times(_plain(_decimal(text[1:])))
    elif text.startswith("[") and text.endswith("]"):
        yield tuple(_plain(_decimal(part)) for part in text[1:-1].replace(",", " ").split())
    elif ":" in text:
        yield from map(_plain, _range(text))
    elif text[:1].isalpha():
        yield _WORDS.get(text, text)
    else:
        yield _plain(_decimal(text))


def _plain(value: object) -> Any:
    """Python's own value, which can be hashed and written as JSON. Whole numbers become ints."""
    value = checks.plain(value)
    if value is None or isinstance(value, bool):
        return value
    if checks.is_list(value):
        return tuple(map(_plain, value))
    return quantity(checks.checked("a value", checks.number, value))


def _range(text: str) -> Iterator[Decimal]:
    """FIRST:LAST:STEP, in decimal arithmetic so that 0.9:0.99:0.01 ends on 0.99 exactly."""
    first, last, *rest = map(_decimal, text.split(":"))
    step = rest[0] if rest else Decimal(1 if last >= first else -1)
    if len(rest) > 1 or not step or (last - first) / step < 0 or (not rest and (last - first) % 1):
        raise InputError(f"{shown(text)} is no range: write FIRST:LAST:STEP, such as 0.9:0.98:0.02")
    return (first + count * step for count in range(int((last - first) / step) + 1))


def _decimal(text: str) -> Decimal:
    text = text.strip()
    if not re.fullmatch(_NUMBER, text):
        raise InputError(f"{shown(text)} is no number: write values such as 0.9,0.95,98%")
    if re.fullmatch(r"0\d+", text):
        raise InputError(
            f"{shown(text)} looks like the end of a number: commas separate values, so write "
            "decimals with a point, and no thousands separator"
        )
    number = Decimal(text.rstrip("% ")) / (100 if text.endswith("%") else 1)
    checks.checked("a value", checks.number, number)
    return number
