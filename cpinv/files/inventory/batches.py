"""The `--stock` table: what is on the shelf, with a row for each batch and its expiry date."""

import math
import re
from collections.abc import Sequence
from functools import partial

from cpinv.core.errors import InputError, naming
from cpinv.core.parameters import PARAMETERS
from cpinv.files.columns.mapping import STOCK_ROLES, map_flag, mapped
from cpinv.files.columns.order_columns import OrderColumns, quantity_column, quantity_score, surest
from cpinv.files.columns.samples import holds_dates
from cpinv.files.columns.vocabulary import (
    BARE_AMOUNT,
    is_expiry,
    is_no_count,
    meaning,
    squeezed,
)
from cpinv.files.dates.timeline import Timeline
from cpinv.files.inventory.item_rows import name_of, read_side_table
from cpinv.files.inventory.orders import Kind, LineReader, Lines
from cpinv.files.request import Remarks, Request
from cpinv.files.tables.table import Column, fold

_BATCHES = Kind(
    ("batch", "batches"),
    "batches",
    "expiry",
    re.compile("blocked|quarantine?d?|damaged|expired|(?:on)?hold|recalled|rejected|scrap(?:ped)?"),
)
# These dates come before the goods expire.
_EARLIER = re.compile("rece|arriv|deliv|produc|manuf|mfg|pack|count|creat|updat|asof|snapshot")


def read_batches(request: Request, items: list[str], timeline: Timeline, remarks: Remarks) -> Lines:
    batches = Lines()
    if request.stock is None:
        return batches
    source, own = name_of(request.stock, "stock"), Remarks(mapped=remarks.mapped)
    with naming(source):
        table = read_side_table(request.stock, partial(_score, request), request)
        table = mapped(table, request, own, STOCK_ROLES, parameters=False)
        columns = _find_columns(table.columns)
        table.require_rows()
        LineReader(source, table, columns, own, _BATCHES).read(batches, items, timeline, request)
    if source != name_of(request.items, "items"):
        own.warnings += [
            f"the column {column.header} is not used: give it in --items, with a row for each item"
            for column in table.columns
            if column not in columns.roles.values() and not column.is_empty and _is_owed(column)
        ]
    remarks.take(own, source, table)
    return batches


def _is_owed(column: Column) -> bool:
    key, _ = meaning(column.header) or ("", 0)
    return key not in ("", "initial_stock", "available") and PARAMETERS[key].key == "initial_stock"


def _rank(role: str, header: str) -> float | None:
    if role == "expiry_date":
        return 0 if is_expiry(header) else None
    if role == "status":
        return 0 if re.fullmatch("(?:stock|batch|lot|quality)?status", fold(header)) else None
    key, rank = meaning(header) or ("", 0)
    if key in ("initial_stock", "available"):
        return rank if key == "initial_stock" else math.inf
    amount = re.sub("^(?:batch|lot|remaining)|(?:left|remaining)$", "", squeezed(header)[:80])
    return 10 if BARE_AMOUNT.fullmatch(amount) and not is_no_count(header) else None


def _score(request: Request, cells: Sequence[str]) -> int:
    """Say how much a row looks like this table's header. An expiry date counts most."""
    return quantity_score(request, cells, _rank) + 3 * any(map(is_expiry, cells[:200]))


def _find_columns(columns: Sequence[Column]) -> OrderColumns:
    quantity = quantity_column(columns, _rank)
    expiry = surest("expiry_date", columns, _rank)
    if expiry is None:
        dates = [c for c in columns if c.header and not c.role and holds_dates(c)]
        dates = [column for column in dates if not _EARLIER.search(fold(column.header))]
        said = f", or add {map_flag(dates[0].header, 'expiry_date')} if it is" if dates else ""
        raise InputError(
            f"no column holds the last day of sale: call it expiry_date{said}. "
            "Stock without such dates goes in --items"
        )
    return OrderColumns(quantity, expiry, None, surest("status", columns, _rank))
