"""The `--orders` tables: what is on its way, with any number of rows for an item."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from cpinv.core.errors import InputError, naming
from cpinv.files.columns import order_columns
from cpinv.files.columns.headers import ITEM
from cpinv.files.columns.mapping import ORDER_ROLES, map_flag, mapped
from cpinv.files.columns.names import ONLY_ITEM, is_total
from cpinv.files.columns.order_columns import OrderColumns
from cpinv.files.columns.vocabulary import is_expiry, meaning
from cpinv.files.dates.timeline import Timeline
from cpinv.files.inventory.due_dates import due_times
from cpinv.files.inventory.item_rows import name_of, read_side_table
from cpinv.files.inventory.matching import Matches, lost_zeros, match_rows
from cpinv.files.request import Remarks, Request, some
from cpinv.files.tables.numbers import Numbers, read_numbers
from cpinv.files.tables.table import Column, Table, fold
from cpinv.files.wording import not_used, row_list, titles
from propagators.numerics.arrays import Flags


class Kind(NamedTuple):
    """What a table's rows are called, what their date is, and the statuses that do not count."""

    counted: tuple[str, str]
    many: str
    date: str
    left_out: re.Pattern[str]


_NOT_COMING = re.compile(
    "cancel.*|closed?|complete.?|done|void(?:ed)?|deleted|rejected|draft|rfq(?:sent)?|storniert"
    "|(?:fully)?(?:received|delivered)|fullybilled|pendingbill(?:ing)?"
)
_ORDERS = Kind(("open order", "open orders"), "orders", "due", _NOT_COMING)
_IN_BULK = re.compile(r"(?i)case|cs\b|box|carton|ctn|pack|pallet|dozen")


class Line(NamedTuple):
    """An open order with its due date, or a batch of stock with its expiry date."""

    quantity: float
    time: float  # NaN where there is no date
    where: str


def quoted(lines: Sequence[Line]) -> str:
    return some([f"{line.quantity:g} ({line.where})" for line in lines], 3)


@dataclass
class Lines:
    by_item: dict[str, list[Line]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)  # the first in each item's rows

    def of(self, name: str) -> list[Line]:
        if name in self.faults:
            raise InputError(self.faults[name])
        return self.by_item.get(name, [])


def read_orders(request: Request, items: list[str], timeline: Timeline, remarks: Remarks) -> Lines:
    orders, score = Lines(), partial(order_columns.header_score, request)
    for given in request.orders:
        source, own = name_of(given, "orders"), Remarks(mapped=remarks.mapped)
        with naming(source):
            table = read_side_table(given, score, request)
            table = mapped(table, request, own, ORDER_ROLES, parameters=False)
            columns = order_columns.find_columns(table.columns)
            own.warnings += [
                f"the column {column.header} is not used: an order arrives with all its shelf life"
                for column in table.columns
                if is_expiry(column.header) and not column.role and not column.is_empty
            ]
            if table.length:
                reader = LineReader(source, table, columns, own, _ORDERS)
                reader.read(orders, items, timeline, request)
            else:
                own.notes.append(f"{source} lists no orders.")
        remarks.take(own, source, table)
    return orders


@dataclass
class LineReader:
    source: str
    table: Table
    columns: OrderColumns
    remarks: Remarks
    kind: Kind

    def read(self, lines: Lines, items: list[str], timeline: Timeline, request: Request) -> None:
        columns, known, file = self.columns, set(items), os.path.basename(self.source)
        dates = [columns.due] if columns.due else []
        # Not every order has a confirmed date, so a row may fall back on another.
        others = [column for column in self.table.columns if column not in columns.roles.values()]
        dates += order_columns.due_columns(others) if self.kind is _ORDERS else []
        times = [due_times(column, timeline, request.dates) for column in dates]
        free = [column for column in others if column not in dates]
        amounts, matches = self._amounts(), self._match(free, items, request)
        closed, count = self._closed(), 0
        empty = np.isnan(amounts.values) & ~amounts.bad
        for name in [name for name in matches.rows if name in known]:
            for row in matches.rows[name]:
                due = next((t for t in times if t.bad[row] or not math.isnan(t.values[row])), None)
                if row in closed or amounts.values[row] == 0:
                    continue
                if empty[row] and due is None and meaning(columns.quantity.header):
                    continue  # an item list, in which this item has nothing on order
                if empty[row] or amounts.bad[row] or (due and due.bad[row]):
                    fault = due if due and due.bad[row] else amounts
                    lines.faults.setdefault(name, f"{self.source}: {fault.fault(row)}")
                    continue
                where = f"row {columns.quantity.row_numbers[row]} of {file}"
                time = float(due.values[row]) if due else math.nan
                line = Line(float(amounts.values[row]), time, where)
                lines.by_item.setdefault(name, []).append(line)
                count += 1
        self._point_out_strays(matches, items, amounts.values > 0)
        used = {"item": titles(matches.columns)}
        used |= {role: column.title for role, column in columns.roles.items() if role != "due"}
        used[self.kind.date] = titles(dates, ", or else ")
        roles = "; ".join(f"{role} = {title}" for role, title in used.items() if title)
        given = f"{self.source} gives {count:,} {self.kind.counted[count != 1]}"
        unused = [column for column in free if column not in matches.columns]
        self.remarks.notes.append(f"{given}: {roles}.{not_used(unused)}")
        self.remarks.warnings += [
            f"the column {column.header} is not used, so quantities count the forecast's units"
            for column in unused
            if re.search("uom|unit", fold(column.header))
            and any(map(_IN_BULK.match, column.distinct()[1]))
        ]

    def _amounts(self) -> Numbers:
        """What is still to come."""
        quantity, received = self.columns.quantity, self.columns.received
        numbers = read_numbers(self.table, [quantity, *filter(None, [received])])
        values = numbers[quantity].values
        wrong = {column: given.bad | (given.values < 0) for column, given in numbers.items()}
        bad = np.any([*wrong.values()], axis=0)
        if received:
            values = np.maximum(values - np.nan_to_num(numbers[received].values), 0)

        def fault(row: int) -> str:
            column = next((column for column in wrong if wrong[column][row]), quantity)
            if numbers[column].values[row] < 0:
                return f"{column.quote(row)}: it cannot be negative, so write 0 or more"
            return numbers[column].fault(row)

        return Numbers(np.where(bad, np.nan, values), bad, fault, quantity.where)

    def _match(self, free: Sequence[Column], items: list[str], request: Request) -> Matches:
        """Find each item's rows by one of the `free` columns. A lone item needs no such column."""
        matches = match_rows(free, self.table.length, items, request)
        self.remarks.warnings += [f"it {warning}" for warning in matches.warnings]
        names_items = any(c.role or fold(c.header) in ITEM for c in matches.columns)
        if names_items or any(item in matches.rows for item in items):
            return matches
        if len(items) == 1 and (not free or items == [ONLY_ITEM]):
            return Matches((), {items[0]: list(range(self.table.length))}, [])
        raise InputError(
            f"no column holds the forecast's items ({some(items, 3)}): add one called item"
        )

    def _closed(self) -> set[int]:
        if (status := self.columns.status) is None:
            return set()
        codes, texts = status.distinct()
        over = [code for code, text in enumerate(texts) if self.kind.left_out.fullmatch(fold(text))]
        rows: list[int] = np.flatnonzero(np.isin(codes, over)).tolist()
        if rows:
            statuses, places = some([texts[code] for code in over]), row_list(status, rows)
            self.remarks.warnings.append(
                f"{self.kind.many} that are {statuses} are left out ({places}): "
                f"to count them, add {map_flag(status.header, 'ignore')}"
            )
        return set(rows)

    def _point_out_strays(self, matches: Matches, items: list[str], counts: Flags) -> None:
        known = set(items)
        others = [n for n, rows in matches.rows.items() if n not in known and counts[rows].any()]
        if names := [name for name in others if name and not is_total(name)]:
            zeros = lost_zeros(names, [item for item in items if item not in matches.rows])
            self.remarks.warnings.append(
                f"{self.kind.many} for items that are not in the forecast are left out: "
                f"{some(names)}{zeros}"
            )
        if "" in others:
            rows = row_list(self.columns.quantity, [row for row in matches.rows[""] if counts[row]])
            self.remarks.warnings.append(f"{self.kind.many} without an item are left out: {rows}")
