"""What the user has said about a forecast table, and what reading it gives back."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cpinv.core.fields import Instance
from cpinv.core.results import restore
from cpinv.files.tables.table import Dialect, Table
from propagators.numerics.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Request:
    """Checked options. `parameters` holds the flags that were given."""

    parameters: Mapping[str, Any] = field(default_factory=dict)
    items: object = None
    history: object = None
    orders: tuple[object, ...] = ()
    stock: object = None
    mapping: Mapping[str, str] = field(default_factory=dict)  # from a header to its role
    split: str | None = None
    fill_gaps: bool = False
    column: str | None = None
    item_columns: tuple[str, ...] = ()
    items_across: bool = False
    date_column: str | None = None
    interval: float | None = None
    start: str | None = None
    periods: int | None = None
    closed_weekdays: tuple[int, ...] = ()
    dates: str | None = None
    dialect: Dialect = field(default_factory=Dialect)
    beside_forecast: bool = False  # whether the table is the history of another, the forecast

    def choosing(self, header: str) -> str:
        """The flag that takes a column as this table's forecast, for a message to suggest."""
        # Beside a forecast, --column would name one of its columns too, and it may have no such.
        form = "--map {}=mean" if self.beside_forecast else "--column {}"
        return form.format(shlex.quote(header))


@dataclass(frozen=True)
class Quantiles:
    """`values` has a row for each period, and a column for each of the rising `probabilities`."""

    probabilities: tuple[float, ...]
    values: Floats
    around_mean: bool = False  # the point forecast is a mean, and not perhaps a median
    sampled: bool = False  # they come from random draws, so a little skew is only noise


@dataclass(frozen=True)
class Calibration:
    """The `factor` by which a history has scaled an item's spread, from so many of its `errors`."""

    factor: float
    errors: int
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Item:
    """One item's forecast, or the `error` that keeps it from being planned.

    A parameter is one value, or an array with one for each period. `dates` is empty where the
    periods are only 1, 2, 3, ... Where a program has given the `instance`, that is planned in place
    of a forecast, and `parameters` repeats its values.
    """

    name: str
    dates: tuple[str, ...] = ()
    periods: int = 0
    mean: Floats | None = None
    quantiles: Quantiles | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    closed: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str | None = None
    supplier: str | None = None
    first_days: tuple[str, ...] = ()  # of the periods, where `dates` are their last
    calibration: Calibration | None = None
    instance: Instance | None = None

    def __setstate__(self, state: list[Any]) -> None:
        restore(self, state)

    def date(self, period: int) -> str | None:
        """The date of a period that is counted from 1, if the periods have dates."""
        return self.dates[period - 1] if self.dates else None


@dataclass
class Remarks:
    """`notes` say how a table was read. `warnings` say what the user should look at."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    mapped: set[str] = field(default_factory=set)  # the headers in `--map` that were found
    headers: list[str] = field(default_factory=list)  # among which they were looked for
    columns: dict[str, list[str]] = field(default_factory=dict)  # that give each parameter

    def take(self, own: "Remarks", source: str, table: Table) -> None:
        """Add the remarks on a table beside the forecast."""
        self.headers += own.headers
        self.notes += [*own.notes, *table.notes]
        self.warnings += [f"{source}: {text}" for text in (*table.warnings, *own.warnings)]


def some(words: list[str], most: int = 5) -> str:
    """A list in a sentence, cut short when it is long."""
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    kept = [word if len(word) <= 60 else f"{word[:57]}..." for word in words[:most]]
    return ("; " if any("," in word for word in kept) else ", ").join(kept) + more
