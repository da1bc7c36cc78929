"""The one exception that bad input raises, and helpers that word its message."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cpinv cannot use. The message names the key, the value and the fix."""


class InUseError(InputError):
    """A file that one run must have to itself is held by another."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put `source`, usually a file's name, in front of any InputError raised inside."""
    label = str(source)
    if not label or "\n" in label or len(label) > 300:
        label = shown(label)
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{label}: "):
            raise
        raise InputError(f"{label}: {error}") from None


def shown(value: object) -> str:
    """A value as a message quotes it: short, and on one line."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of over 60 digits"
    text = f"{value:.12g}" if isinstance(value, float) else repr(value)
    if "\n" in text:  # an array or a DataFrame
        text = " ".join(text.split())
    return text if len(text) <= 60 else f"{text[:57]}..."


def nearest(word: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` most likely stands for."""
    from difflib import get_close_matches

    by_fold = {name.casefold(): name for name in known}
    matches = get_close_matches(str(word)[:80].strip().casefold(), by_fold, n=1, cutoff=cutoff)
    return by_fold[matches[0]] if matches else None


def choices(word: object, known: Iterable[str]) -> str:
    """The fix for an unknown word: the nearest known one, or else all of them."""
    names = list(known)
    match = nearest(word, names)
    return f"did you mean {match}?" if match else f"use one of {', '.join(names)}"


def listed(periods: Iterable[int], most: int = 6) -> str:
    """'period 3' or 'periods 1, 2, 5', cut short when there are many."""
    numbers = [str(period) for period in periods]
    more = f" and {len(numbers) - most} more" if len(numbers) > most else ""
    return f"period{'s' * (len(numbers) > 1)} {', '.join(numbers[:most])}{more}"
