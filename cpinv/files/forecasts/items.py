"""One item's forecast and parameters, from its entries. The more specific source wins."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cpinv.core.errors import InputError, shown
from cpinv.core.parameters import PARAMETERS, flag
from cpinv.files.columns.parameters import value_of
from cpinv.files.dates.durations import PeriodLength
from cpinv.files.forecasts.entries import Entries
from cpinv.files.tables.numbers import Numbers
from propagators.numerics.arrays import Floats, Ints

SPREADS = ("sd", "cv")
_ALTERNATIVES = (SPREADS, ("holding_cost", "holding_rate"), ("initial_stock", "available"))


def series(numbers: Numbers, own: Ints) -> Floats:
    """A number for each period."""
    values = numbers.values[own]
    if np.isnan(values).any():
        raise InputError(numbers.fault(int(own[np.isnan(values).argmax()])))
    return values


def quantile_rows(entries: Entries, own: Ints) -> Floats | None:
    """None for an item that has only a mean, as from a model that gives no intervals."""
    columns = entries.quantiles.values()
    given = any(c.bad[own].any() or not np.isnan(c.values[own]).all() for c in columns)
    if not given and entries.mean is not None:
        return None
    return np.column_stack([series(column, own) for column in columns])


def merged(sources: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Later sources win. Of two that say one thing, such as sd and cv, either replaces both."""
    parameters: dict[str, Any] = {}
    for source in sources:
        for one, other in _ALTERNATIVES:
            if one in source or other in source:
                parameters.pop(one, None)
                parameters.pop(other, None)
        parameters |= source
    if "sd" in parameters:
        parameters.pop("cv", None)
    return parameters


def column_parameters(
    entries: Entries, every: Ints, own: Ints, fallback: Mapping[str, Any]
) -> dict[str, Any]:
    """The parameters in the rows to be planned (`own`), among all the item's rows (`every`)."""
    found = {}
    for key, numbers in sorted(entries.parameters.items(), key=lambda pair: pair[0] == "unit_cost"):
        rows = own
        if key not in ("sd", "open_orders") and np.isnan(numbers.values[own]).all():
            rows = own if numbers.bad[own].any() else every[:1]  # given once, before --from
        if numbers.bad[rows].any():
            raise InputError(numbers.fault(int(rows[numbers.bad[rows].argmax()])))
        if not np.isnan(numbers.values[rows]).all():
            # Only the perishable model takes a price by period.
            expires = "shelf_life" in found or "shelf_life" in fallback
            by_period = PARAMETERS[key].by_period or (key == "unit_cost" and expires)
            found[key] = _parameter(key, numbers, rows, fallback.get(key), entries, by_period)
    return found


def _parameter(
    key: str, numbers: Numbers, rows: Ints, fallback: Any, entries: Entries, by_period: bool
) -> Any:
    values = numbers.values[rows]
    if key == "open_orders":
        return np.trim_zeros(np.nan_to_num(values), "b")
    if key == "sd":
        return series(numbers, rows)
    empty = np.isnan(values)
    given = values[~empty]
    same = given == given[0]
    if not by_period:
        if not same.all():
            other = entries.where(int(rows[~empty][same.argmin()]))
            old, new = (shown(value_of(key, given[at])) for at in (0, same.argmin()))
            raise InputError(
                f"{key} changes from {old} to {new} beside {other}: give each item one value"
            )
        return value_of(key, given[0])
    if same.all() and (fallback is None or not empty.any() or empty[1:].all()):
        return float(given[0])
    return series(numbers, rows) if fallback is None else np.where(empty, fallback, values)


def price_holding(parameters: dict[str, Any], length: PeriodLength) -> None:
    """Put `holding_cost` in place of a yearly rate. Beside a cost, the rate is only a fallback."""
    rate = parameters.pop("holding_rate", None)
    if rate is None or "holding_cost" in parameters:
        return
    if not np.any(parameters.get("unit_cost")):
        raise InputError(
            "a holding rate is a share of the unit cost, and none above 0 is given: "
            "add --unit-cost N, or a column unit_cost"
        )
    periods = length.count("year", "a holding rate")
    parameters["holding_cost"] = rate * parameters["unit_cost"] / periods


def missing(keys: set[str], has_spread: bool, distribution: str | None) -> str | None:
    """All that is still needed to plan with these parameters."""
    lacks = []
    if not (has_spread or keys & set(SPREADS) or distribution == "poisson"):
        lacks.append(
            "the forecast has means and no spread: add --cv, such as --cv 0.3, "
            "or --distribution poisson for slow movers, or give past forecasts with --history"
        )
    needed = [key for key in ("order_cost", "holding_cost") if key not in keys]
    if not keys & {"service_level", "fill_rate", "shortage_cost"}:
        needed.insert(0, "service_level")
    if needed:
        flags = " ".join(f"{flag(key)} {0.95 if key == 'service_level' else 'N'}" for key in needed)
        lacks.append(f"no {' or '.join(needed)} is given: add {flags}, or a column for each")
    if "order_cost" in needed and "supplier_order_cost" in keys:
        lacks.append("supplier_order_cost is only for items with a name in a column supplier")
    return "; and ".join(lacks) or None
