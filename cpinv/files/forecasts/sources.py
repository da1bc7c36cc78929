"""Each item, put together from the forecast, the flags, the items table and the open orders."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.parameters import flag
from cpinv.files.columns.forecast_column import is_calendar
from cpinv.files.columns.layout import Layout
from cpinv.files.columns.order_columns import due_columns
from cpinv.files.columns.parameters import days_hint, flags_in_periods, in_periods
from cpinv.files.columns.samples import changes_within
from cpinv.files.columns.unused import fresh_food_warnings, unused_warnings
from cpinv.files.forecasts import items as parts
from cpinv.files.forecasts.horizons import Horizon, Horizons
from cpinv.files.forecasts.outliers import outlier_warnings
from cpinv.files.forecasts.resampling import filled, shared_out
from cpinv.files.inventory import stock
from cpinv.files.inventory.batches import read_batches
from cpinv.files.inventory.expiry import stock_by_expiry
from cpinv.files.inventory.item_rows import read_item_rows
from cpinv.files.inventory.orders import Lines, read_orders
from cpinv.files.request import Item, Remarks, Request, some
from cpinv.files.tables.table import Column, Table
from propagators.numerics.arrays import Ints


class Sources:
    """The forecast's entries, the flags and the tables beside them, from which items are made."""

    def __init__(
        self, layout: Layout, horizons: Horizons, request: Request, remarks: Remarks
    ) -> None:
        """Read the tables beside the forecast, and turn every length of time into periods."""
        names, entries, length = [name for name, _ in horizons], horizons.entries, horizons.length
        self.layout, self.length, self.has_history = layout, length, request.history is not None
        self.flags = flags_in_periods(request, length, remarks)
        self.entries = replace(entries, parameters=in_periods(entries.parameters, length, remarks))
        self.listed = None
        if request.items is not None:
            self.listed = read_item_rows(request, names, length, remarks)
        self.rows = [self.listed] if self.listed else []  # the more specific last
        if own := entries.own_rows:
            self.rows.append(replace(own, parameters=in_periods(own.parameters, length, remarks)))
        self.orders = read_orders(request, names, entries.timeline, remarks)
        self.batches = read_batches(request, names, entries.timeline, remarks)
        # The column that gives each parameter.
        self.columns = (self.listed.used if self.listed else {}) | layout.parameters

    def item(self, name: str, every: Ints, own: Ints, horizon: Horizon) -> Item:
        """From the entries to be planned (`own`), among all that the item has (`every`)."""
        item = self._as_forecast(name, every, own)
        warnings = outlier_warnings(item, self.entries, own, self.rows)
        if horizon.gaps is not None:
            item = filled(item, *horizon.gaps)
        if horizon.split is not None:
            item = shared_out(item, horizon.split)
        parameters = dict(item.parameters)
        self._check_lead_time(parameters.get("lead_time", 0), item.periods)
        if batches := self.batches.of(name):
            warnings += stock_by_expiry(parameters, batches, horizon, self.length)
        else:
            stock.net_stock(parameters)
        warnings += stock.place_orders(parameters, self.orders.of(name), horizon)
        return replace(
            item,
            dates=horizon.dates,
            first_days=horizon.first_days,
            closed=horizon.closed,
            parameters=parameters,
            warnings=(*item.warnings, *warnings),
        )

    def _as_forecast(self, name: str, every: Ints, own: Ints) -> Item:
        entries, layout = self.entries, self.layout
        self._check_start(own)
        mean = None if entries.mean is None else parts.series(entries.mean, own)
        rows = parts.quantile_rows(entries, own)
        quantiles = None if rows is None else layout.as_quantiles(rows, layout.from_prophet)
        general = parts.merged([self.flags, *(source.of(name) for source in self.rows)])
        given = parts.merged([general, parts.column_parameters(entries, every, own, general)])
        parts.price_holding(given, self.length)
        supplier = given.pop("supplier", None)
        if layout.supplier and layout.dates:
            supplier = self._supplier(layout.supplier, every, given) or supplier
        if supplier and "supplier_order_cost" in given:
            given.setdefault("order_cost", 0.0)
        has_spread = bool(quantiles) or self.has_history
        if lack := parts.missing(set(given), has_spread, given.get("distribution")):
            raise InputError(lack)
        return Item(
            name=name,
            periods=len(own),
            mean=mean,
            quantiles=quantiles,
            parameters=given,
            supplier=supplier,
        )

    def _supplier(self, column: Column, rows: Ints, given: Mapping[str, Any]) -> str:
        if "supplier_order_cost" not in given:  # then it is only a label
            return column.text(int(rows.min()))
        names = [*dict.fromkeys(filter(None, map(column.text, sorted(rows.tolist()))))]
        if len(names) > 1:
            raise InputError(
                f"{column.header} changes from {names[0]} to {names[1]}: give each item one"
            )
        return "".join(names)

    def _check_lead_time(self, lead_time: float, periods: int) -> None:
        column = self.columns.get("lead_time")
        if lead_time >= periods and column and (fix := days_hint("lead_time", column, self.length)):
            raise InputError(
                f"lead_time is {lead_time:g} {self.length.name}s, so no order arrives within the "
                f"forecast: forecast further ahead, or {fix}"
            )

    def _check_start(self, own: Ints) -> None:
        """A sheet that opens with the history has no forecast in those rows."""
        mean, entries = self.entries.mean, self.entries
        if mean is not None and self.layout.dates and np.isnan(mean.values[own[0]]):
            first = int(np.isnan(mean.values[own]).argmin())
            if first > 1:
                start = shlex.quote(entries.timeline.texts[entries.label[own[first]]])
                raise InputError(f"{mean.fault(int(own[0]))}, or add --from {start}")


def gather(
    table: Table, layout: Layout, horizons: Horizons, request: Request, remarks: Remarks
) -> Sources:
    """Read the tables beside the forecast, and say what is made of each column."""
    sources, names = Sources(layout, horizons, request, remarks), [name for name, _ in horizons]
    flags, columns, length, listed = sources.flags, sources.columns, sources.length, sources.listed
    stocked = ["stock"] * (request.stock is not None)
    for key, column in layout.parameters.items():
        remarks.columns.setdefault(key, []).append(f"{column.title} in the forecast")
    stock.describe_stock(columns, [*flags, *stocked], remarks)
    if "holding_rate" in {*flags, *columns}:
        periods = f"{length.count('year', 'a holding rate'):.4g} {length.name}s"
        remarks.notes.append(f"The holding rate is spread over {periods} a year.")
    origins = {key: flag(key) for key in (*flags, *["orders"] * bool(request.orders))}
    origins |= {key: column.title for key, column in columns.items()}
    if stocked:
        origins["initial_stock"] = "--stock"
        remarks.warnings += _without_batches(names, sources.batches, {*flags, *columns})
    unused = [column for column in layout.unused(table.columns) if not is_calendar(column)]
    varies = None if layout.periods else partial(changes_within, layout.items)
    remarks.warnings += unused_warnings(unused, origins, varies)
    remarks.warnings += fresh_food_warnings(unused, origins, "FILE")
    if listed:
        source = listed.source.removesuffix(": ")
        for key, column in listed.used.items():
            remarks.columns.setdefault(key, []).append(f"{column.title} in {source}")
        warnings = list(unused_warnings(listed.unused, origins))
        warnings += fresh_food_warnings(listed.unused, origins, shlex.quote(source))
        elsewhere = {*flags, *layout.parameters, *["initial_stock"] * len(stocked)}
        warnings += listed.taken_as_zero(names, elsewhere)
        if listed.used.keys() & {*stock.COMING} and not request.orders:
            warnings += [
                f"the column {column.header} is not used, so what is on order has no date: "
                f"to go by it, add --orders {shlex.quote(source)}"
                for column in due_columns(listed.unused)[:1]
                if not column.is_empty
            ]
        remarks.warnings += [listed.source + warning for warning in warnings]
    return sources


def _without_batches(names: list[str], batches: Lines, given: set[str]) -> Iterator[str]:
    if absent := [n for n in names if n not in batches.by_item and n not in batches.faults]:
        elsewhere = not given.isdisjoint(("initial_stock", "available"))
        outcome = "any stock on hand is one period old" if elsewhere else "there is no stock"
        yield f"--stock has no batch of {some(absent)}, so {outcome}"
