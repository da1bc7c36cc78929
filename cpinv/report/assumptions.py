"""The costs and assumptions that a catalogue was planned with, and where each came from."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cpinv.catalogue.results import Catalogue, Settings
from cpinv.core.parameters import PARAMETERS, flag
from cpinv.report.view import Table, counted, exact
from cpinv.sweeps.labels import is_share, title_of

Row = tuple[str, str, str]

# What stands in the place of these where they are not given.
_DEFAULTS = {
    "unit_cost": "0",
    "lead_time": "0 periods",
    "initial_stock": "0",
    "open_orders": "none",
    "pack_size": "single units",
}
# These are folded into another parameter, and have no row.
_PARTS = [name for name, row in PARAMETERS.items() if row.part and name != "supplier_order_cost"]
_NOTE = "A column goes before a flag. Holding and shortage costs are for a unit and a period."
_OF_THE_RUN = {"no_order_on": "No orders on", "history": "Calibrated by", "method": "Method"}


def assumptions_table(catalogue: Catalogue) -> Table:
    settings = catalogue.settings or Settings({}, {})  # a pickle of release 0.1 has none
    items = [item for item in catalogue.items if item.status != "error"]
    given = [item.parameters for item in items]
    rows = [row for name in PARAMETERS for row in _parameter(name, given, settings)]
    if lengths := sorted({item.periods for item in items}):
        first = {item.dates[0] for item in items if item.dates}
        start = f" from {first.pop()}" if len(first) == 1 else ""
        rows.append(("Horizon", _periods(lengths) + start, "the forecast"))
    rows += [
        (label, settings.flags[key], flag(key))
        for key, label in _OF_THE_RUN.items()
        if key in settings.flags
    ]
    if (seconds := settings.flags.get("time_limit")) is not None:
        each = "supplier, or item planned alone" if catalogue.suppliers else "item"
        rows.append(("Time limit", f"{seconds:g} s for each {each}", flag("time_limit")))
    if "gap" in settings.flags:
        rows.append(("Counts as optimal", f"within {100 * settings.flags['gap']:g}%", flag("gap")))
    lines = [(label, f"{value} ({source})") for label, value, source in rows]
    return Table.of_pairs("Costs and assumptions", lines, _NOTE)


def _parameter(name: str, items: Sequence[Any], settings: Settings) -> Iterator[Row]:
    parameter, sources = PARAMETERS[name], _sources(name, settings)
    if name in _PARTS or name == "sd" or not items:  # which is part of the forecast
        return
    values = [item[name] for item in items if name in item and np.size(item[name])]
    if name in ("open_orders", "initial_stock"):  # which may be given by period, or by age
        values = [np.sum(parts) for parts in values]
    own_key = parameter.key and not parameter.part
    label = title_of(parameter.key) if own_key else name.replace("_", " ").capitalize()
    if not values or (not sources and name == "initial_stock" and not np.any(values)):
        if name in _DEFAULTS:
            yield label, _DEFAULTS[name], " or ".join(sources) or "not given, so assumed"
        return
    text = _periods(values) if parameter.in_periods else _span(name, values)
    if lacking := len(items) - len(values):
        text += f"; {_DEFAULTS.get(name, 'none')} for {counted(lacking, 'item')}"
    own = ["an item's own instance"] if settings.own_instances else []
    yield label, text, ", or else ".join(own + sources)


def _sources(name: str, settings: Settings) -> list[str]:
    """The columns and flags that give a parameter, or a part of it."""
    names = [name, *(part for part in _PARTS if PARAMETERS[part].key == PARAMETERS[name].key)]
    columns = [column for each in names for column in settings.columns.get(each, ())]
    found = [f"column{'s' * (len(columns) > 1)} {', '.join(columns)}"] * bool(columns)
    found += [flag(each) for each in names if each in settings.flags and each != "holding_rate"]
    if name == "holding_cost" and (rate := settings.flags.get("holding_rate")) is not None:
        found.append(f"--holding-rate, {100 * rate:g}% of the unit cost a year")
    if name == "open_orders" and "orders" in settings.flags:
        found.insert(0, f"--orders {settings.flags['orders']}")
    if name == "initial_stock" and "stock" in settings.flags:
        found.insert(0, f"--stock {settings.flags['stock']}")
    return found


def _periods(counts: Sequence[float]) -> str:
    span = _span("periods", counts)
    return f"{span} period{'s' * (span != '1')}"


def _span(name: str, values: Sequence[Any]) -> str:
    """The one value of all items and periods, or else the range."""
    if isinstance(values[0], str):
        return ", ".join(sorted(set(values)))
    every = np.hstack(values)
    scale, sign = (100, "%") if is_share(name) else (1, "")
    ends = (scale * every.min(), scale * every.max())
    return " to ".join(dict.fromkeys(_figure(end) + sign for end in ends))


def _figure(amount: float) -> str:
    """A holding cost that comes from a rate has more digits than are worth reading."""
    return f"{amount:.4g}" if 0 < amount < 1 else exact(round(amount, 4))
