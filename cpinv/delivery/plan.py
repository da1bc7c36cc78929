"""A user's plan, checked against an instance: rows of item, scenario and stock."""

from collections.abc import Mapping

import numpy as np

from cpinv.core import checks
from cpinv.core.errors import InputError, naming, nearest, shown
from cpinv.delivery.instance import DeliveryInstance
from cpinv.delivery.results import Stock
from cpinv.delivery.tables import Array

_COLUMNS = ("item", "scenario", "stock")


def read_plan(instance: DeliveryInstance, raw: object) -> Array:
    """The stock of each item in each scenario."""
    rows = checks.plain(raw["plan"] if isinstance(raw, Mapping) and "plan" in raw else raw)
    if not checks.is_list(rows):
        raise InputError(
            f"the plan is {shown(rows)}: give a result, or rows of item,scenario,stock"
        )
    names, scenarios = instance.names, len(instance.probabilities)
    # A table's cells are trimmed, so a name also answers to its trimmed form.
    places = {name.strip(): i for i, name in enumerate(names)}
    places |= {name: i for i, name in enumerate(names)}
    stock = np.full((len(names), scenarios), np.nan)
    for number, row in enumerate(rows, 1):
        with naming(f"row {number} of the plan"):
            name, scenario, amount = _cells(row, scenarios)
            i = _place(name, places)
            if not np.isnan(stock[i, scenario - 1]):
                raise InputError(f"{shown(name)} has two stocks in scenario {scenario}: remove one")
            if amount < (held := instance.items[i].initial_stock):
                raise InputError(
                    f"stock is {shown(amount)}, below the initial_stock of {shown(held)} that "
                    f"{shown(name)} has already: give the whole stock, not the top-up"
                )
            stock[i, scenario - 1] = amount
    for i, u in np.argwhere(np.isnan(stock))[:1]:
        raise InputError(
            f"the plan has no stock for {shown(names[i])} in scenario {u + 1}: "
            "give a row for each item in each scenario"
        )
    return stock


def _cells(row: object, scenarios: int) -> tuple[str, int, float]:
    row = checks.plain(row)
    if isinstance(row, Stock):
        row = (row.item, row.scenario, row.stock)
    if isinstance(row, Mapping):
        cells = {"scenario": 1, **row} if scenarios == 1 else row
        for column in _COLUMNS:
            if cells.get(column) is None:
                raise InputError(f"{column} is missing: give the columns item,scenario,stock")
        for column in sorted(cells.keys() - _COLUMNS, key=str)[:1]:
            raise InputError(f"{shown(column)} is not a known column: use item,scenario,stock")
        row = [cells[column] for column in _COLUMNS]
    if not isinstance(row, list | tuple) or len(row) != len(_COLUMNS):
        raise InputError(f"it is {shown(row)}: give an item, a scenario and a stock")
    return (
        checks.checked("item", checks.text, row[0]),
        checks.checked("scenario", checks.whole(1, scenarios), row[1]),
        checks.checked("stock", checks.non_negative, row[2]),
    )


def _place(name: str, places: Mapping[str, int]) -> int:
    if name in places:
        return places[name]
    match = nearest(name, places)
    fix = f"did you mean {shown(match)}?" if match else "use the names under [[items]]"
    raise InputError(f"item {shown(name)} is not in the instance: {fix}")
