"""Checks on single values. Each returns the clean value, or raises ValueError with the fix.

A message continues the name of the key: "service_level" + " is 95: write 0.95".
"""

import math
from collections import deque
from collections.abc import Callable, Mapping, ValuesView
from numbers import Real
from typing import Any, TypeVar

from cpinv.core.errors import InputError, choices, shown
from cpinv.core.notices import InPeriod, KeyName, Notice, Term, joined, message_of

T = TypeVar("T")

LARGEST = 1e15  # whole numbers stay exact in floating point up to about here
SMALLEST = 1e-100  # anything less counts as 0, so that squares and ratios stay finite
MAX_PERIODS = 2000
MAX_ITEMS = 100_000


def checked(name: Term, check: Callable[[Any], T], value: object) -> T:
    """Apply a check to an argument that is no part of an instance."""
    try:
        return check(value)
    except ValueError as error:
        raise InputError(joined([name, message_of(error)], " ")) from None


def plain(value: Any) -> Any:
    """NumPy and pandas values as Python's own numbers and lists."""
    if getattr(value, "ndim", 0) == 2 and hasattr(value, "to_numpy"):  # a DataFrame
        value = value.squeeze("columns").to_numpy()
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, ValuesView | deque):
        return list(value)
    return value


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range)


def _has_entries(value: object) -> bool:
    return is_list(value) or getattr(value, "ndim", 0) > 0 or is_list(plain(value))


def number(value: object) -> float:
    if type(value) is not float and type(value) is not int:
        value = plain(value)
        if type(value).__name__ == "Decimal":
            value = float(value)
        if isinstance(value, bool) or not isinstance(value, Real):
            fix = ", without quotes" if isinstance(value, str) else ""
            raise ValueError(f"is {shown(value)}: write one number{fix}")
    amount: Any = value
    if not abs(amount) <= LARGEST:
        finite = isinstance(amount, int) or math.isfinite(amount)
        fix = f"a number of at most {LARGEST:g}" if finite else "a finite number"
        raise ValueError(f"is {shown(amount)}: write {fix}")
    return float(amount) if abs(amount) >= SMALLEST else 0.0


def non_negative(value: object) -> float:
    amount = number(value)
    if amount < 0:
        raise ValueError(f"is {shown(amount)}: it cannot be negative, so write 0 or more")
    return amount


def positive(value: object) -> float:
    amount = number(value)
    if amount <= 0:
        raise ValueError(f"is {shown(amount)}: write a number above 0")
    return amount


def probability(value: object) -> float:
    """A target: strictly between 0 and 1."""
    if isinstance(value, str) and value.strip().endswith("%"):
        raise ValueError(f"is {shown(value)}: write a fraction without quotes, such as 0.95")
    share = number(value)
    if 2 <= share < 100:
        raise ValueError(f"is {shown(share)}: write {share / 100:.10g} for {share:g}%")
    if not 0 < share < 1:
        raise ValueError(f"is {shown(share)}: write a fraction above 0 and below 1, such as 0.95")
    return share


def whole(least: int | None = None, most: int | None = None) -> Callable[[object], int]:
    def check(value: object) -> int:
        amount = number(value)
        if not amount.is_integer():
            raise ValueError(f"is {shown(amount)}: write a whole number")
        if least is not None and amount < least:
            raise ValueError(f"is {shown(amount)}: write {least} or more")
        if most is not None and amount > most:
            raise ValueError(f"is {shown(amount)}: write at most {most:,}")
        return int(amount)

    return check


def flag(value: object) -> bool:
    value = plain(value)
    if not isinstance(value, bool):
        raise ValueError(f"is {shown(value)}: write true or false")
    return value


def text(value: object) -> str:
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"is {shown(value)}: write text in quotes")
    return str(value)


def one_of(*words: str) -> Callable[[object], str]:
    def check(value: object) -> str:
        if not isinstance(value, str) or value not in words:
            raise ValueError(f"is {shown(value)}: {choices(value, words)}")
        return str(value)

    return check


def series(
    check: Callable[[Any], T], entry: str = "period", most: int = MAX_PERIODS, first: int = 1
) -> Callable[[object], tuple[T, ...]]:
    """A list whose entries, numbered from `first`, each pass `check`."""

    def check_all(value: Any) -> tuple[T, ...]:
        if not _has_entries(value):
            raise ValueError(f"is {shown(plain(value))}: write a list in square brackets")
        if len(value) > most:  # before an array is copied
            raise ValueError(f"has {len(value):,} entries: the limit is {most:,}")
        clean = []
        for index, item in enumerate(plain(value), first):
            try:
                clean.append(check(item))
            except ValueError as error:
                place = InPeriod(index) if entry == "period" else f"{entry} {index}"
                fault = Notice("({place}) {fault}", place=place, fault=message_of(error))
                raise ValueError(fault) from None
        return tuple(clean)

    return check_all


def one_or_each(
    check: Callable[[Any], T], entry: str = "period", most: int = MAX_PERIODS
) -> Callable[[object], T | tuple[T, ...]]:
    """One value for all, or a list with one for each."""
    check_all = series(check, entry, most)

    def check_either(value: object) -> T | tuple[T, ...]:
        return check_all(value) if _has_entries(value) else check(plain(value))

    return check_either


def distribution(value: object) -> tuple[float, ...]:
    """Probabilities of 0, 1, 2, ... units."""
    masses = series(non_negative, "quantity", most=1_000_000, first=0)(value)
    total = math.fsum(masses)
    if abs(total - 1) > 1e-6:
        raise ValueError(f"sums to {total:.9g}: make its probabilities sum to 1")
    return masses


def same_length(lists: Mapping[str, object], length: int, entry: str = "period") -> None:
    """Refuse any value in `lists` that is a list of another length."""
    for key, value in lists.items():
        if isinstance(value, tuple) and len(value) != length:
            has = f"{len(value)} {'entry' if len(value) == 1 else 'entries'}"
            needs = f"{length} {entry}{'s' * (length != 1)}"
            raise refusal(key, f"has {has} for {needs}: give one number, or one for each {entry}")


def refusal(key: str, fault: str) -> ValueError:
    """The error for a dotted `key` of an instance. `fault` continues its name."""
    return ValueError(joined([KeyName(key), fault], " "))


def spread(value: float | tuple[float, ...], length: int) -> tuple[float, ...]:
    """One value for each of `length` periods."""
    return value if isinstance(value, tuple) else (value,) * length
