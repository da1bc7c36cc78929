"""The parameters that flags, an items table or the forecast's own columns give each item."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from cpinv.core import checks
from cpinv.core.errors import InputError, choices
from cpinv.demand.keys import DISTRIBUTIONS
from cpinv.files.forecasts.headers import named
from cpinv.files.tables.numbers import Numbers, read_numbers
from cpinv.files.tables.table import Column, Table, fold

_LAWS = {fold(name): name for name in DISTRIBUTIONS} | {
    "gaussian": "normal",
    "negbin": "negative-binomial",
    "nbinom": "negative-binomial",
}


def _distribution(value: object) -> str:
    return checks.one_of(*DISTRIBUTIONS)(_LAWS.get(fold(str(value)), value))


@dataclass(frozen=True)
class Parameter:
    check: Callable[[Any], Any]
    synonyms: str = ""
    by_period: bool = False


PARAMETERS = {
    "service_level": Parameter(checks.probability, "service target_service_level", True),
    "fill_rate": Parameter(checks.probability, "target_fill_rate"),
    "order_cost": Parameter(checks.non_negative, "ordering_cost setup_cost", True),
    "holding_cost": Parameter(checks.non_negative, "carrying_cost", True),
    "unit_cost": Parameter(checks.non_negative),
    "lead_time": Parameter(checks.whole(0)),
    "initial_stock": Parameter(
        checks.number,
        "opening_stock starting_stock current_stock initial_inventory on_hand stock_on_hand "
        "qty_on_hand quantity_on_hand on_hand_qty on_hand_quantity opening_inventory",
    ),
    "shelf_life": Parameter(checks.whole(1)),
    "waste_cost": Parameter(checks.number),
    "cv": Parameter(checks.non_negative, "coefficient_of_variation", True),
    "distribution": Parameter(_distribution),
    "sd": Parameter(
        checks.non_negative,
        "std stdev std_dev stddev sigma standard_deviation demand_sd demand_std sd_demand "
        "forecast_sd forecast_std mean_se standard_error std_error",
        True,
    ),
    "open_orders": Parameter(checks.non_negative, "open_order scheduled_receipts", True),
}
_UNITS = ("day", "week", "month", "period")
_MISSING = ("NA", "NULL")  # how R and databases write an empty cell
_HINTS = {"stock": "initial_stock", "inventory": "initial_stock", "lt": "lead_time"}
_IN_PERIODS = ("lead_time", "shelf_life")
NAMES = {
    key: [
        *map(fold, (key, *parameter.synonyms.split())),
        *(
            fold(f"{key}{word}{unit}s")
            for unit in _UNITS
            for word in ("", "in")
            if key in _IN_PERIODS
        ),
    ]
    for key, parameter in PARAMETERS.items()
}
KNOWN = {name for names in NAMES.values() for name in names}


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def parameter_columns(columns: Sequence[Column]) -> dict[str, Column]:
    found = {key: named(columns, names) for key, names in NAMES.items()}
    return {key: column for key, column in found.items() if column is not None}


def read_columns(
    table: Table, parameters: dict[str, Column], others: Sequence[Column] = ()
) -> tuple[dict[str, Numbers], dict[Column, Numbers]]:
    """The checked values of parameters, and the numbers in other columns of the same table."""
    numeric = [column for key, column in parameters.items() if key != "distribution"]
    numbers = read_numbers(table, [*others, *numeric])
    return {
        key: _laws(column) if key == "distribution" else _checked(key, column, numbers[column])
        for key, column in parameters.items()
    }, numbers


def value_of(key: str, number: float) -> Any:
    """A parameter from its entry in `read_columns`."""
    return DISTRIBUTIONS[int(number)] if key == "distribution" else float(number)


def _laws(column: Column) -> Numbers:
    """Each distribution by its index."""
    codes, texts = column.distinct()
    laws = [_LAWS.get(fold(text)) for text in texts]
    values = np.array([DISTRIBUTIONS.index(law) if law else np.nan for law in laws])[codes]
    return Numbers(
        values,
        np.isnan(values) & np.array([text not in ("", *_MISSING) for text in texts], bool)[codes],
        lambda row: f"{column.quote(row)}: {choices(column.text(row), DISTRIBUTIONS)}",
    )


def _has_percent(column: Column) -> bool:
    return "%" in column.header or any(isinstance(b, str) and "%" in b for b in column.blocks)


def _checked(key: str, column: Column, numbers: Numbers) -> Numbers:
    check, values = PARAMETERS[key].check, numbers.values
    if key.endswith("_cost") and _has_percent(column):
        raise InputError(
            f"the column {column.header} holds percentages: write {key} as an amount of money"
            + " for a unit and a period" * (key == "holding_cost")
        )
    if "%" in column.header and key in ("service_level", "fill_rate"):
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
    for key in (*_IN_PERIODS, "holding_cost"):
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
