"""An item's opening stock and open orders, from the parts in which stock systems keep them."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cpinv.core.notices import Notice, When
from cpinv.files.columns.mapping import map_flag
from cpinv.files.forecasts.horizons import Horizon
from cpinv.files.inventory.orders import Line, quoted
from cpinv.files.request import Remarks
from cpinv.files.tables.table import Column

OWED, COMING = ("reserved", "outgoing", "backorders"), ("on_order", "in_transit")


def net_stock(parameters: dict[str, Any]) -> None:
    """Put `initial_stock` in place of its parts."""
    if not parameters.keys() & {*OWED, "available"}:
        return
    owed = {key: parameters.pop(key, 0.0) for key in OWED}
    stock = parameters.get("initial_stock", 0.0) - math.fsum(owed.values())
    if (available := parameters.pop("available", None)) is not None:
        # What is available is already net of what is promised, but cannot show a backlog.
        alone = available - owed["backorders"] * (available >= 0)
        stock = min(stock, available) if "initial_stock" in parameters else alone
    parameters["initial_stock"] = stock


def place_orders(
    parameters: dict[str, Any], receipts: Sequence[Line], horizon: Horizon
) -> list[str]:
    """Put all that is on its way into `open_orders`, and return the warnings."""
    undated = math.fsum(parameters.pop(key, 0.0) for key in COMING)
    if not undated and not receipts:
        return []
    count = len(horizon.starts)
    warnings: list[str] = []
    latest = min(int(parameters.get("lead_time", 0)), count - 1)
    due, given = np.zeros(count + 1), parameters.get("open_orders", ())
    due[: len(given)] = given
    if len(given) and receipts:
        warnings.append("open orders in the forecast and those in --orders are added up")
    for receipt in receipts:
        place = latest if math.isnan(receipt.time) else bisect_left(horizon.starts, receipt.time)
        due[place] += receipt.quantity
    first, last = horizon.starts[0], horizon.starts[-1]
    at_latest = When([latest + 1]).text(horizon.dates)
    too_late = [r for r in receipts if r.time > last]
    dateless = [r for r in receipts if math.isnan(r.time)]
    for outcome, which in (
        ("overdue orders count in the first period", [r for r in receipts if r.time < first]),
        ("orders due after the last period has begun are not counted", too_late),
        (f"orders without a date count {at_latest}, the latest that they can come", dateless),
    ):
        if which:
            warnings.append(Notice(outcome + ":{}", quoted(which)))
    listed = float(due.sum())
    if undated and listed:
        # The total on order includes the dated orders, apart from any placed since it was taken.
        rest = 0.0 if math.isclose(undated, listed) else max(0.0, undated - (listed - due[latest]))
        if not math.isclose(undated, listed):
            more = f"{rest:g} more {at_latest}" if rest else "no more"
            figures = f"({undated:g} are on order; the dated {listed:g} are counted, and {more})"
            warnings.append(Notice("the dated orders do not add up to what is on order{}", figures))
        undated = rest
    due[latest] += undated
    parameters["open_orders"] = np.trim_zeros(due[:count], "b")
    return warnings


def describe_stock(columns: Mapping[str, Column], flags: Collection[str], remarks: Remarks) -> None:
    """Say how the columns of these parameters make up the stock and the open orders."""
    titles = {key: column.title for key, column in columns.items()}
    if "stock" in flags:
        titles["initial_stock"] = "--stock"
    remarks.notes += _notes(titles, "--initial-stock" if "initial_stock" in flags else "0")
    for part, whole, treatment in (
        ("reserved", "outgoing", "taken off the stock"),
        ("in_transit", "on_order", "counted as on their way"),
    ):
        if part in titles and whole in titles:
            remarks.warnings.append(
                f"both {titles[part]} and {titles[whole]} are {treatment}: if the second includes "
                f"the first, add {map_flag(titles[part], 'ignore')}"
            )


def _notes(titles: Mapping[str, str], fallback: str) -> Iterator[str]:
    stock, cap = titles.get("initial_stock", fallback), titles.get("available")
    owed = [titles[key] for key in OWED if key in titles]
    if cap and "initial_stock" not in titles:
        stock, cap, owed = cap, None, [titles[key] for key in titles if key == "backorders"]
    if owed or cap:
        less = f", less {' and '.join(owed)}" * bool(owed)
        yield f"Opening stock is {stock}{less}{f', and at most {cap}' * bool(cap)}."
    if coming := [titles[key] for key in COMING if key in titles]:
        yield (
            f"What is under {' and '.join(coming)} has no date, and is due in period "
            "lead_time + 1, the latest that it can come. --orders takes due dates."
        )
