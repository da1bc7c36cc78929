"""The parameters that flags, an items table or the forecast's own columns give each item."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpinv.core import checks
from cpinv.core.errors import InputError, choices, shown
from cpinv.core.parameters import PARAMETERS, flag, yearly_share
from cpinv.demand.keys import DISTRIBUTIONS
from cpinv.files.columns.mapping import map_flag
from cpinv.files.columns.samples import has_figures, holds_amounts, is_numeric, sample
from cpinv.files.columns.vocabulary import EXACT, headers_of, meanings, price_column, squeezed
from cpinv.files.dates import durations
from cpinv.files.dates.durations import PERIOD, Duration, PeriodLength
from cpinv.files.request import Remarks, Request
from cpinv.files.tables.numbers import Numbers, parse_number, read_numbers
from cpinv.files.tables.table import Column, Table, fold

# The words that a parameter may be, and other spellings of them.
_WORDS = {
    "distribution": tuple(DISTRIBUTIONS),
    "unmet_demand": ("backorder", "lost"),
    "issuing": ("fifo", "lifo"),
}
_SPELLINGS = {
    "gaussian": "normal",
    "negbin": "negative-binomial",
    "nbinom": "negative-binomial",
    **dict.fromkeys(("backorders", "backordered", "backlog"), "backorder"),
    **dict.fromkeys(("lostsale", "lostsales"), "lost"),
    "fefo": "fifo",
}
_UNITS = (PERIOD, *durations.SECONDS)
_MISSING = ("NA", "NULL")  # how R and databases write an empty cell
# Words that other columns go by too, so that the header alone is not enough.
_COMMON = ("step", "pack_size", "min_order", "salvage")


@dataclass(frozen=True)
class Durations(Numbers):
    """Lengths of time, each in its own unit until `in_periods` has turned them."""

    units: NDArray[np.int8]  # by their place in _UNITS
    column: Column


def _word(key: str, text: str) -> str | None:
    spelt = fold(_SPELLINGS.get(fold(text), text))
    return next((word for word in _WORDS[key] if fold(word) == spelt), None)


def check_of(key: str) -> Callable[[Any], Any]:
    """The check of a flag. A length of time may be text with a unit, and a rate a percentage."""

    def check(value: object) -> Any:
        if key in _WORDS:
            return checks.one_of(*_WORDS[key])(_word(key, str(value)) or value)
        if isinstance(value, str) and (PARAMETERS[key].in_periods or key == "holding_rate"):
            text, unit = durations.split_unit(value.strip())
            if (amount := parse_number(text)) is None or (unit and key == "holding_rate"):
                forms = "25%" if key == "holding_rate" else "2 for periods, or 10d, 2w or 1m"
                raise ValueError(f"is {shown(value)}: write it like {forms}")
            if unit not in (None, PERIOD):
                return Duration(checks.non_negative(amount), str(unit))
            value = amount
        return PARAMETERS[key].check(value)

    return check


def is_guess(key: str, column: Column) -> bool:
    """Whether a column's cells must bear out its header, for it to be taken as this parameter."""
    is_exact = fold(column.header) in headers_of(key)
    return not column.role and (not is_exact or PARAMETERS[key].part or key in _COMMON)


def parameter_columns(
    columns: Sequence[Column], request: Request | None = None, dated: bool = True
) -> dict[str, Column]:
    """The surest column for each parameter. Unless rows are `dated`, nor is what is on order."""
    ranked: dict[str, list[tuple[tuple[bool, int, int], Column]]] = {}
    for column, (key, rank) in meanings(columns).items():
        key = "on_order" if key == "open_orders" and not dated else key
        figures = has_figures if PARAMETERS[key].in_periods else holds_amounts
        if key == "unmet_demand" and not column.role and sample(column) and is_numeric(column):
            continue  # a record of the units that were short
        if not is_guess(key, column) or column.is_empty or figures(column):
            name, names = fold(column.name), headers_of(key)
            place = names.index(name) if rank == EXACT and name in names else len(name)
            order = column.is_empty, rank, 0 if column.role else place
            ranked.setdefault(key, []).append((order, column))
    found = {key: _surest(key, ranked[key]) for key in PARAMETERS if key in ranked}
    if found.keys() >= {"initial_stock", "available"} and _is_tick(found["available"]):
        del found["available"]
    has_rate = "holding_rate" in found or (request and "holding_rate" in request.parameters)
    if has_rate and "unit_cost" not in found and (price := price_column(columns)):
        found["unit_cost"] = price
    return found


def _is_tick(column: Column) -> bool:
    """Shops mark what is for sale with a 1."""
    return not column.role and {"1"} <= set(column.distinct()[1]) <= {"0", "1", ""}


def _surest(key: str, ranked: list[tuple[tuple[bool, int, int], Column]]) -> Column:
    (order, best), *others = sorted(ranked, key=lambda pair: pair[0])
    for rival in [column for rank, column in others if rank == order and not column.is_empty]:
        if rival.header == best.header:
            raise InputError(f"2 columns are called {best.header}: keep one")
        if best.role:
            raise InputError(f"--map gives {key} both {best.header} and {rival.header}: keep one")
        raise InputError(
            f"both {best.header} and {rival.header} may be {key}: "
            f"choose one, as in {map_flag(best.header, key)}"
        )
    return best


def read_columns(
    table: Table, parameters: dict[str, Column], others: Sequence[Column] = ()
) -> tuple[dict[str, Numbers], dict[Column, Numbers]]:
    """The checked values of parameters, and the numbers in other columns of the same table."""
    times = {k: _without_units(c) for k, c in parameters.items() if PARAMETERS[k].in_periods}
    bare = parameters | {key: column for key, (column, _) in times.items()}
    numbers = read_numbers(table, [*others, *(c for k, c in bare.items() if k not in _WORDS)])
    found: dict[str, Numbers] = {}
    for key, column in parameters.items():
        if key in _WORDS:
            found[key] = _words(key, column)
        elif key in times:
            given, units = numbers[bare[key]], times[key][1]
            plain = _checked(key, column, given)
            # A time with a unit may be a fraction, which the check of whole periods would refuse.
            no_time = (plain.bad & given.bad) | (given.values < 0)
            bad = np.where(units == _UNITS.index(PERIOD), plain.bad, no_time)
            found[key] = Durations(plain.values, bad, plain.fault, column.where, units, column)
        else:
            found[key] = _checked(key, column, numbers[column])
    return found, numbers


def _stated_unit(column: Column) -> str | None:
    return durations.header_unit(column.role) or durations.header_unit(column.header)


def _without_units(column: Column) -> tuple[Column, NDArray[np.int8]]:
    """The column's bare numbers, and each row's unit: its own, or else that of the header."""
    codes, texts = column.distinct()
    parts, stated = list(map(durations.split_unit, texts)), _stated_unit(column) or PERIOD
    units = np.array([_UNITS.index(unit or stated) for _, unit in parts], np.int8)
    if any(unit for _, unit in parts):
        column = column.holding([parts[code][0] for code in codes.tolist()])
    return column, units[codes]


def value_of(key: str, number: float) -> Any:
    """A parameter from its entry in `read_columns`."""
    return _WORDS[key][int(number)] if key in _WORDS else float(number)


def _words(key: str, column: Column) -> Numbers:
    """Each word by its index."""
    codes, texts = column.distinct()
    names = [_word(key, text) for text in texts]
    values = np.array([_WORDS[key].index(name) if name else np.nan for name in names])[codes]
    bad = np.isnan(values) & np.array([text not in ("", *_MISSING) for text in texts], bool)[codes]

    def fault(row: int) -> str:
        return f"{column.quote(row)}: {choices(column.text(row), _WORDS[key])}"

    return Numbers(values, bad, fault, column.where)


def _has_percent(column: Column) -> bool:
    return "%" in column.header or any(isinstance(b, str) and "%" in b for b in column.blocks)


def _checked(key: str, column: Column, numbers: Numbers) -> Numbers:
    """Return a parameter's numbers with percentages as shares, and those it refuses marked bad."""
    values, check = numbers.values, PARAMETERS[key].check
    if PARAMETERS[key].is_money and _has_percent(column):
        fix = f"write {key} as an amount of money"
        if key == "holding_cost":
            fix += f" for a unit and a period, or add {map_flag(column.header, 'holding_rate')}"
            fix += " if they are yearly shares of the unit cost"
        raise InputError(f"the column {column.header} holds percentages: {fix}")
    is_share = check in (checks.probability, yearly_share)
    if is_share and re.search("%|pct|percent", column.header.lower()):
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


def in_periods(
    parameters: dict[str, Numbers], length: PeriodLength, remarks: Remarks
) -> dict[str, Numbers]:
    """With each length of time in whole periods."""
    return {
        key: _in_periods(key, given, length, remarks) if isinstance(given, Durations) else given
        for key, given in parameters.items()
    }


def _in_periods(key: str, given: Durations, length: PeriodLength, remarks: Remarks) -> Numbers:
    column, values = given.column, given.values.copy()
    counted = ~np.isnan(values) & ~given.bad
    for index, unit in enumerate(_UNITS):
        rows = counted & (given.units == index)
        if not rows.any():
            continue
        if unit == PERIOD:
            _point_out_periods(key, column, float(values[rows].max()), length, remarks)
            continue
        subject = f"the column {column.header}"
        values[rows] = durations.whole_periods(key, values[rows] * length.count(unit, subject))
        if unit != length.name or (values != given.values)[rows].any():
            row = int(np.where(rows, given.values, -1).argmax())
            before = Duration(float(given.values[row]), unit)
            after = Duration(float(values[row]), length.name)
            remarks.notes.append(durations.conversion_note(key, column.header, before, after))
    brief = counted & (values < 1) & (key == "shelf_life")

    def fault(row: int) -> str:
        if brief[row]:
            return f"{column.quote(row)}, {durations.too_short(length)}"
        return given.fault(row)

    return Numbers(values, given.bad | brief, fault, column.where)


def days_hint(key: str, column: Column, length: PeriodLength) -> str | None:
    """Stock systems count in days, and often do not say so."""
    if _stated_unit(column) or (length.seconds or 0) <= durations.SECONDS["day"]:
        return None
    return f"if it counts days, add {map_flag(column.header, f'{key}_days')}"


def _point_out_periods(
    key: str, column: Column, longest: float, length: PeriodLength, remarks: Remarks
) -> None:
    if not longest or not (hint := days_hint(key, column, length)):
        return
    text = f"{column.header} gives no unit, and is taken to count {length.name}s: {hint}"
    if column.role or (squeezed(column.header) == fold(key) and longest < 7):
        remarks.notes.append(text)
    else:
        remarks.warnings.append(f"the column {text}")


def flags_in_periods(request: Request, length: PeriodLength, remarks: Remarks) -> dict[str, Any]:
    """The parameters that flags give, with each length of time in whole periods."""
    flags = dict(request.parameters)
    for key, given in request.parameters.items():
        if isinstance(given, Duration):
            periods = np.array(given.amount * length.count(given.unit, flag(key)))
            flags[key] = int(durations.whole_periods(key, periods))
            if key == "shelf_life" and flags[key] < 1:
                raise InputError(f"{flag(key)} is {given}, {durations.too_short(length)}")
            planned = Duration(flags[key], length.name)
            remarks.notes.append(durations.conversion_note(key, flag(key), given, planned))
    return flags


def check_units(parameters: dict[str, Column], unit: str) -> None:
    """Refuse `Holding cost (per year)` beside a weekly forecast, and a rate that is not yearly."""
    for key, wanted in (("holding_cost", unit), ("holding_rate", "year")):
        header = parameters[key].header if key in parameters else ""
        words = re.sub(r"annu|p\.a\b|\byr", "year", header.lower())
        stated = re.search("day|week|month|year", words)
        if stated and wanted == "period" and stated[0] != "year":
            continue  # most likely the name of those periods
        if stated and stated[0] != wanted:
            other = "the forecast" if key == "holding_cost" else "a holding rate"
            raise InputError(
                f"the column {header} counts {stated[0]}s, and {other} counts {wanted}s: "
                f"give it in {wanted}s, under the header {key}"
            )
