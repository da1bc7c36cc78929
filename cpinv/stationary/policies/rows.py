"""States that a user writes out: the rows of a policy, and the state to advise on."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cpinv.core import checks
from cpinv.core.errors import InputError, naming, shown
from cpinv.core.results import as_json
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.policies.table import LARGEST_ORDER, LEFT_OUT, Box, Table
from cpinv.stationary.results import State, state_words

MAX_BOX = 100_000_000
_MOST = 10**9

Entries = tuple[int, ...]


def read_state(
    instance: StationaryInstance, stock: object, transit: object, by_age: bool
) -> tuple[Entries, Entries]:
    """Pipeline and stock at their full lengths. Unless `by_age`, totals will do."""
    held = _entries("stock", stock, -_MOST if instance.backorders else 0)
    due = _entries("in_transit", transit, 0)
    if min(held[1:], default=0) < 0 or (held and held[0] < 0 and any(held[1:])):
        raise InputError(
            f"stock is {shown(list(held))}: write a backlog as a negative first entry, "
            "with no stock beside it"
        )
    if any(due) and instance.lead_time < 2:
        raise InputError(
            f"in_transit cannot be used with a lead_time of {instance.lead_time}, where every "
            "earlier order has arrived by now: add it to stock"
        )
    if instance.shelf_life == 1 and not instance.lead_time and max(held, default=0) > 0:
        raise InputError(f"stock is {held[0]}, but nothing outlasts a shelf_life of 1: write 0")
    if instance.shelf_life is None:
        held = (sum(held),)
    ages = "one for each age, freshest first"
    held = _padded("stock", held, instance.stock_entries, by_age, ages)
    periods = "one for each order still on its way, newest first"
    by_period = by_age and not instance.pooled
    return _padded("in_transit", due, max(instance.lead_time - 1, 0), by_period, periods), held


def _entries(key: str, value: object, least: int) -> Entries:
    value = checks.plain(value)
    if isinstance(value, str):  # a table's cell, such as "3 0 1" or "[3, 0, 1]"
        words = re.findall(r"[^\s,;\[\]()]+", value)
        value = [int(word) if re.fullmatch(r"-?\d{1,15}", word) else word for word in words]
    values = () if value is None else value if checks.is_list(value) else [value]
    return checks.checked(key, checks.series(checks.whole(least, _MOST), "entry"), values)


def _padded(key: str, entries: Entries, length: int, strict: bool, meaning: str) -> Entries:
    unclear = strict and len(entries) < length and max(entries, default=0) > 0
    if unclear or any(entries[length:]):
        raise InputError(f"{key} is {shown(list(entries))}: give {length} numbers, {meaning}")
    return (*entries, *[0] * length)[:length]


def read_rows(instance: StationaryInstance, rows: Sequence[Any]) -> Table:
    """A table from rows. States inside its box that have no row are LEFT_OUT."""
    orders: dict[tuple[Entries, Entries], int] = {}
    for number, row in enumerate(rows, 1):
        with naming(f"row {number} of the plan"):
            state, order = _row(instance, as_json(row) if isinstance(row, State) else row)
            if orders.setdefault(state, order) != order:
                raise InputError(f"{state_words(instance, *state)} has two orders: keep one")
    transit, stock = (np.array(part, np.int64) for part in zip(*orders, strict=True))
    box = Box(
        transit_entries=transit.shape[1],
        stock_entries=stock.shape[1],
        most_in_transit=int(transit.max(initial=0)),
        most_stock=int(stock.max(initial=0)),
        most_backlog=-int(stock.min(initial=0)),
    )
    if box.size > MAX_BOX:
        raise InputError(f"the plan's rows span over {MAX_BOX:,} states: check the largest entries")
    entries = np.full(box.size, LEFT_OUT, np.int16)
    entries[box.number(transit, stock)] = list(orders.values())
    return Table.of(box, entries)


def _row(instance: StationaryInstance, row: Any) -> tuple[tuple[Entries, Entries], int]:
    place = "position" if instance.pooled and instance.lead_time > 1 else "stock"
    if isinstance(row, Mapping) and instance.pooled:
        place = next((key for key in ("position", "stock") if key in row), place)
    if not isinstance(row, Mapping) or place not in row or "order" not in row:
        raise InputError(f"it is {shown(row)}: give it a {place} and an order")
    if row.get("clock") is not None:
        raise InputError("rows cannot hold a clock: give the rule and its parameters instead")
    transit, stock = read_state(instance, row[place], row.get("in_transit"), by_age=True)
    if instance.pooled:
        transit, stock = (), (sum(transit) + sum(stock),)
    return (transit, stock), checks.checked("order", checks.whole(0, LARGEST_ORDER), row["order"])
