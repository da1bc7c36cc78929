"""The parameters that flags, an items table or the forecast's own columns give each item."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np

from cpinv.core import checks
from cpinv.core.errors import InputError, choices
from cpinv.core.parameters import PARAMETERS
from cpinv.demand.keys import DISTRIBUTIONS
from cpinv.files.forecasts.headers import named
from cpinv.files.tables.numbers import Numbers, read_numbers
from cpinv.files.tables.table import Column, Table, fold

_DISTRIBUTIONS = {fold(name): name for name in DISTRIBUTIONS} | {
    "gaussian": "normal",
    "negbin": "negative-binomial",
    "nbinom": "negative-binomial",
}


def _distribution(value: object) -> str:
    return checks.one_of(*DISTRIBUTIONS)(_DISTRIBUTIONS.get(fold(str(value)), value))


def check_of(key: str) -> Callable[[Any], Any]:
    return _distribution if key == "distribution" else PARAMETERS[key].check


_UNITS = ("day", "week", "month", "period")
_MISSING = ("NA", "NULL")  # how R and databases write an empty cell
_HINTS = {"stock": "initial_stock", "inventory": "initial_stock", "lt": "lead_time"}


@cache
def headers_of(key: str) -> list[str]:
    """The folded headers of a parameter's column."""
    units = [f"{key}{word}{unit}s" for unit in _UNITS for word in ("", "in")]
    parameter = PARAMETERS[key]
    return [*map(fold, (key, *parameter.synonyms.split(), *units * parameter.in_periods))]


def parameter_columns(columns: Sequence[Column]) -> dict[str, Column]:
    found = {key: named(columns, headers_of(key)) for key in PARAMETERS}
    return {key: column for key, column in found.items() if column is not None}


def read_columns(
    table: Table, parameters: dict[str, Column], others: Sequence[Column] = ()
) -> tuple[dict[str, Numbers], dict[Column, Numbers]]:
    """The checked values of parameters, and the numbers in other columns of the same table."""
    numeric = [column for key, column in parameters.items() if key != "distribution"]
    numbers = read_numbers(table, [*others, *numeric])
    return {
        key: _distributions(column)
        if key == "distribution"
        else _checked(key, column, numbers[column])
        for key, column in parameters.items()
    }, numbers


def value_of(key: str, number: float) -> Any:
    """A parameter from its entry in `read_columns`."""
    return DISTRIBUTIONS[int(number)] if key == "distribution" else float(number)


def _distributions(column: Column) -> Numbers:
    """Each distribution by its index."""
    codes, texts = column.distinct()
    names = [_DISTRIBUTIONS.get(fold(text)) for text in texts]
    values = np.array([DISTRIBUTIONS.index(name) if name else np.nan for name in names])[codes]
    return Numbers(
        values,
        np.isnan(values) & np.array([text not in ("", *_MISSING) for text in texts], bool)[codes],
        lambda row: f"{column.quote(row)}: {choices(column.text(row), DISTRIBUTIONS)}",
    )


def _has_percent(column: Column) -> bool:
    return "%" in column.header or any(isinstance(b, str) and "%" in b for b in column.blocks)


def _checked(key: str, column: Column, numbers: Numbers) -> Numbers:
    check, values = PARAMETERS[key].check, numbers.values
    if PARAMETERS[key].is_money and _has_percent(column):
        raise InputError(
            f"the column {column.header} holds percentages: write {key} as an amount of money"
            + " for a unit and a period" * (key == "holding_cost")
        )
    if "%" in column.header and check is checks.probability:
        values = np.where(values > 1, (values / 100).round(12), values)
    if "%" in column.header and key == "cv" and "%" not in "".join(column.distinct()[1]):
        values = (values / 100).round(12)

    def complaint(value: float) -> str | None:
        try:
            check(value)
        except ValueError as error:
            return str(error)
        return None

    def fault(row: int) -> str:
        if np.isnan(values[row]):
            optional = key != "sd" and column.text(row).casefold() in ("n/a", "nan", "none", "-")
            return numbers.fault(row) + ", or leave it empty" * optional
        return f"{column.where(row)} {complaint(float(values[row]))}"

    if check is checks.non_negative:  # too many different values to try one by one
        wrong = values < 0
    else:
        distinct = np.unique(values[~np.isnan(values)]).tolist()
        wrong = np.isin(values, [value for value in distinct if complaint(value)])
    bad = numbers.bad
    if bad.any():
        codes, texts = column.distinct()
        bad = bad & ~np.array([text in _MISSING for text in texts])[codes]
    return replace(numbers, values=values, bad=bad | wrong, fault=fault)


def check_units(parameters: dict[str, Column], unit: str) -> None:
    """Refuse `Lead time (days)` or `Holding cost (per year)` beside a weekly forecast."""
    for key in [key for key in parameters if PARAMETERS[key].in_periods] + ["holding_cost"]:
        header = parameters[key].header if key in parameters else ""
        stated = re.search(
            "day|week|month|year", re.sub(r"annu|p\.a\b|\byr", "year", header.lower())
        )
        if stated and key == "holding_cost" and unit == "period" and stated[0] != "year":
            continue  # most likely the name of those periods
        if stated and stated[0] != unit:
            raise InputError(
                f"the column {header} counts {stated[0]}s, and the forecast counts {unit}s: "
                f"give it in {unit}s, under the header {key}"
            )


def misspelt(unused: Sequence[Column]) -> list[str]:
    """Warnings for unused columns that seem meant as parameters."""
    keys = {fold(key): key for key in PARAMETERS if len(key) > 2}
    return [
        f"the column {column.header} is not used: if it is {keys[match]}, call it that"
        for column in unused
        for folded in [fold(column.header)[:80]]
        for name in [fold(_HINTS.get(folded, folded))]
        for match in get_close_matches(name, keys, 1, 0.75) or [k for k in keys if k in name][:1]
    ]
