"""Warnings for columns that are not used, and look as if they would change the plan."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import get_close_matches

from cpinv.core.parameters import PARAMETERS
from cpinv.files.columns.mapping import map_flag
from cpinv.files.columns.samples import has_figures, is_numeric
from cpinv.files.columns.vocabulary import BARE_AMOUNT, is_expiry, meaning, price_column, squeezed
from cpinv.files.tables.table import Column, fold

_OWN_WORK = re.compile(
    "safety|buffer|reorder(?:point|level)|^rop$|^ss$|sicherheitsbestand|meldebestand|^parlevel"
    "|(?:min|max|minimum|maximum|target|preferred)(?:stock|inventory|level)|stock(?:min|max)"
    "|^max(?:imum)?(?:qty|quantity)?$|^min$|orderupto"
)
_NO_QUANTITY = re.compile(
    "price|cost|(?<!rounding)value|policy|turnover|cover|stockout|outofstock|forecast|predict"
    "|(?:id|no|nr|number|location|sku|(?<!per)unit|item|code|uom|status|name|type|date|weight)$"
)
_LOOKS_LIKE = {
    "lead_time": "lead|^lt|deliv.*(?:time|days)|daysto(?:deliv|ship|arriv)|lieferzeit"
    "|(?:transit|shipping|processing|replenishment)(?:time|days)",
    "shelf_life": "shelf|expir.*(?:days|weeks|months)|bestbefore.*days",
    "min_order": "moq|eoq|^min(?:imum|imal)?(?:order|purch|lot|batch|buy|qty|quantity|$)",
    "pack_size": "pack(?!ed)|case(?!s)|perbox|carton|pallet|multiple"
    "|(?:lot|batch)(?:size|qty)|rounding",
    "backorders": "backorder|backlog",
    "reserved": "reserv|allocat|commit|outgoing|unavailable|blocked|quarantin|damaged|salesorder",
    "on_order": "awaiting|toreceive|^git$|order|incoming|inbound|transit|receipt|receiving"
    "|purchase|^pos?(?:qty|quantity|$)",
    "initial_stock": "stock|inventor|onhand|avail|bestand|balance|^atp|^soh|^qoh",
}
_WITHOUT = {
    "lead_time": "orders are taken to arrive at once",
    "shelf_life": "stock is taken to keep",
    "min_order": "orders have no minimum",
    "pack_size": "orders are not rounded to packs",
    "backorders": "no backlog is taken off the stock",
    "reserved": "no stock is taken as reserved",
    "on_order": "nothing is taken to be on order",
    "open_orders": "nothing is taken to be on order",
    "initial_stock": "opening stock is taken as 0",
}


def unused_warnings(
    unused: Sequence[Column],
    sources: Mapping[str, str],
    varies: Callable[[Column], bool] | None = None,
) -> Iterator[str]:
    """`sources` says where each parameter came from. `varies` is for a table with a row for each
    period, and says whether a column changes within an item."""
    for column in unused:
        name = squeezed(column.header)[:80]
        if not name or column.is_empty:
            continue
        opening = f"the column {column.header} is not used"
        if _OWN_WORK.search(name):
            yield f"{opening}: cpinv works out safety stock and levels itself, from the target"
        elif re.fullmatch("(?:leadtime|shelflife)(?:units?|uom)", name):
            yield f"{opening}: put the unit in the header or in each cell, as in 10 days"
        elif key := _likely(column, name, items=varies is None):
            by_period = varies is not None and varies(column)
            if by_period and key in ("on_order", "in_transit"):
                key = "open_orders"
            fix = f"if it is {key}, add {map_flag(column.header, key)}"
            if not PARAMETERS[key].is_word and not is_numeric(column):
                fix = f"if it is {key}, write a plain number in each cell"
            elif by_period and not PARAMETERS[key].by_period:
                fix = f"if it is {key}, give each item one value, in a column of that name"
            yield f"{opening}{_assumed(key, sources)}: {fix}"


def fresh_food_warnings(
    unused: Sequence[Column], origins: Mapping[str, str], table: str
) -> Iterator[str]:
    """Warnings for unused columns that matter only where stock expires."""
    if "shelf_life" not in origins:
        return
    dated = [column for column in unused if is_expiry(column.header) and not column.is_empty]
    if dated and origins.get("initial_stock") != "--stock":
        yield (
            f"the column {dated[0].header} is not used, so stock is taken to be one period old: "
            f"to go by it, add --stock {table}"
        )
    if "unit_cost" not in origins and (price := price_column(unused)):
        yield (
            f"the column {price.header} is not used, so the units that expire cost nothing to "
            f"buy: if it is unit_cost, add {map_flag(price.header, 'unit_cost')}"
        )


def _likely(column: Column, name: str, items: bool) -> str | None:
    if meant := meaning(column.header):
        return meant[0]
    if not has_figures(column):
        words = {squeezed(key): key for key, row in PARAMETERS.items() if row.is_word}
        if fold(column.text(0)) in ("fifo", "fefo", "lifo"):
            return "issuing"
        return next((words[word] for word in get_close_matches(name, words, 1, 0.75)), None)
    keys = {squeezed(key): key for key, row in PARAMETERS.items() if len(key) > 4 and not row.part}
    if close := get_close_matches(name, keys, 1, 0.85):
        return keys[close[0]]
    if not _NO_QUANTITY.search(name) or "leadtime" in name:
        for key, signs in _LOOKS_LIKE.items():
            if re.search(signs, name):
                return key
    if items and BARE_AMOUNT.fullmatch(name):
        return "initial_stock"
    near = get_close_matches(name, keys, 1, 0.75) or [key for key in keys if key in name]
    return keys[near[0]] if near else None


def _assumed(key: str, sources: Mapping[str, str]) -> str:
    """Say what is taken for a parameter in place of a column that is not used."""
    others = {"initial_stock": ["available"], "reserved": ["outgoing"]}.get(key, [])
    if key in ("on_order", "open_orders"):
        others = ["orders", "on_order", "in_transit", "open_orders"]
    for name in (key, *others):
        if name in sources:
            return f", and {key} comes from {sources[name]}"
    return f", so {_WITHOUT[key]}" if key in _WITHOUT else ""
