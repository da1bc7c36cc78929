"""The headers that stock systems give to parameters: `Qty On Hand`, `Purchase Lead Time`, `MOQ`.

A header is a core, such as `on hand`, amid words that change nothing, such as `total` and `qty`.
Any other word, as in `Stock value` or `Customer lead time`, makes it no match.
"""

import re
from collections.abc import Sequence
from functools import cache

from cpinv.core.parameters import PARAMETERS
from cpinv.files.dates.durations import UNIT_WORDS
from cpinv.files.tables.table import Column, fold

_AMOUNT = "qty|quantity|quantities|units|pcs|pieces|total|stock|inventory|inv|menge"
_BEFORE = f"{_AMOUNT}|current|actual|item|product|variant|sku|location|warehouse|sumof|afn"
_AFTER = f"{_AMOUNT}|level|balance|count|now|today|ea|kg"
_SOURCE = "supplier|vendors?|purchase|purchasing|procurement|replenishment|default|standard|item"
_SIZE = "(?:qty|quantity|size|units)"
_UNIT = f"(?:(?:in)?(?:{UNIT_WORDS}))?"
_SPREAD = "(?:sd|std|stdev|stddev|sigma|se|stderr)"
_FORECAST = "(?:forecast(?:ed)?|fcst|predicted|prediction|pred|yhat)(?:sales|demand|qty)?"


def _stock(*cores: str) -> tuple[str, ...]:
    return tuple(f"(?:{_BEFORE})*(?:{core})(?:{_AFTER})*" for core in cores)


# For each parameter, the surest first.
_PATTERNS = {
    "initial_stock": _stock(
        "onhand|oh|soh|qoh|instock|inhand|physical|unrestricted(?:use)?|labst|freiverwendbar"
        "|(?:opening|starting|beginning|initial|begin|start)(?:stock|inventory|balance|qty|onhand)",
        "stock|inventory|(?:lager)?bestand|voorraad|existencias?|enstock",
    ),
    "available": _stock(
        "avail(?:able)?(?:tosell|forsale|physical)?|free(?:touse)?|sellable|fulfillable|verfugbar"
    ),
    "reserved": _stock("(?:physical)?reserved|allocated|committed|reserviert"),
    "outgoing": _stock("outgoing|(?:on|open)salesorders?"),
    "backorders": _stock("(?:on)?backorder(?:s|ed)?|backlog(?:ged)?|ruckstand"),
    "on_order": _stock(
        "onorder|(?:on|open|outstanding)(?:pos?|purch(?:ase)?orders?)|bestellbestand",
        "incoming|inbound|duein|openorders?|scheduledreceipts?",
    ),
    "in_transit": _stock("(?:goods)?(?:in)?transit|pipeline|ontheway|unterwegs"),
    "lead_time": (
        f"(?:{_SOURCE}|delivery|order|avg|average|total|planned|pl)*"
        "(?:leadtimes?(?:calculation)?|lt|lead(?=.)|deliv(?:ery)?time|plifz|(?:plan)?lieferzeit"
        f"|wiederbeschaffungszeit|levertijd|delai(?:de)?livraison){_UNIT}",
    ),
    "shelf_life": (f"(?:total|product|item)?(?:shelflife|haltbarkeit){_UNIT}",),
    "pack_size": (
        f"(?:{_SOURCE})*(?:(?:re)?order(?:ing)?|lot|pack|qty)?"
        f"(?:multiples?|increment|rounding(?:value)?){_SIZE}?",
        f"(?:{_SOURCE}|order|std)*(?:(?:case)?pack{_SIZE}?|(?:case|carton|box){_SIZE}|spq|vpe"
        "|(?:units|qty|quantity|pcs|pieces|items)(?:per)?(?:case|pack|box|carton)|verpackungseinheit)",
    ),
    "min_order": (
        f"(?:{_SOURCE})*(?:moq|min(?:imum|imal)?(?:order|purchase|lot)|mindestbestellmenge){_SIZE}?",
        f"(?:{_SOURCE})+min(?:imum|imal)?{_SIZE}",
    ),
    "order_cost": ("(?:fixed)?(?:order|ordering|setup)costs?(?:perorder)?|costperorder",),
    "holding_rate": ("(?:annual|yearly)?(?:holding|carrying)(?:cost)?(?:rate|pct|percent)",),
    "unit_cost": ("(?:unitcost|costperunit)(?:usd|eur|gbp)?",),
    "sd": (f"{_FORECAST}{_SPREAD}|{_SPREAD}{_FORECAST}",),
}
# Nearly every item list has such a column. It is the unit cost only if a holding rate needs one.
_PRICE = re.compile(
    "(?:standard|std|average|avg|purchase|landed|item|last)*(?:cost(?:price|peritem)?)"
    "|(?:last|unit)?(?:purchase|buy|buying)price|(?:einkaufs|ek)preis"
)
_SUPPLIER = re.compile(
    "(?:preferred|primary|main|default|vendors)?"
    "(?:supplier|vendors?|lieferant|fournisseur|proveedor|leverancier)(name|)(code|id|no|number|)"
)
# In brackets, these make a quantity something other than a count of the item's own units.
_NO_COUNT = re.compile(
    r"[(\[](?!.*\bper\b).*(?:value|cost|[€$£%]|usd|eur|gbp|day|week|month|case|pallet|box|carton"
    r"|pack|\bnew\b|\bmin|\bmax|safety|project|forecast|target|block)",
    re.IGNORECASE,
)
_COUNTS = ("initial_stock", "open_orders", "min_order", "pack_size")
_ODOO_FIELDS = {"outgoing_qty", "free_qty", "virtual_available"}
_EXPIRY = re.compile(
    "(?:batch|lot|dateof)?(?:exp(?:iry|iration|ires?)?|bestbefore(?:end)?|(?:use|sell|best)by|bb[de]"
    "|sled(?:bbd)?|shelflifeexp(?:iry|iration)?|mhd|(?:mindest)?haltbarkeitsdatum|verfalls?datum"
    "|vfdat|dlc|dluo|ddm|tht|caducidad|(?:datede)?peremption)(?:date|day|on|at|week|period)?"
)
BARE_AMOUNT = re.compile("(?:total)?(?:qty|quantity|units|count|menge)")
EXACT = 0


def squeezed(header: str) -> str:
    """As `fold`, but with what stands in brackets."""
    return fold(re.sub(r"[()\[\]]", " ", header))


def is_no_count(header: str) -> bool:
    return _NO_COUNT.search(header[:200]) is not None


def is_expiry(header: str) -> bool:
    """Whether a header stands for the last day on which a batch can be sold."""
    return _EXPIRY.fullmatch(fold(header)[:80]) is not None


@cache
def headers_of(key: str) -> list[str]:
    """The folded headers that name a parameter outright."""
    lengths = ("day", "week", "month", "year", "period", "workingday")
    units = [f"{key}{word}{unit}s" for unit in lengths for word in ("", "in")]
    parameter = PARAMETERS[key]
    return [*map(fold, (key, *parameter.synonyms.split(), *units * parameter.in_periods))]


def meaning(header: str) -> tuple[str, int] | None:
    """The parameter that a header stands for, and a rank that is lower the surer that is."""
    if len(header) > 80 or not any(map(str.isalpha, header)):
        return None
    for name in dict.fromkeys((squeezed(header), fold(header))):
        exact = ((key, EXACT) for key in PARAMETERS if name in headers_of(key))
        loose = (
            (key, rank)
            for key, patterns in _PATTERNS.items()
            for rank, pattern in enumerate(patterns, EXACT + 1)
            if re.fullmatch(pattern, name)
        )
        if found := next(exact, None) or next(loose, None):
            is_count = PARAMETERS[found[0]].key in _COUNTS
            return None if is_count and is_no_count(header) else found
    return None


def meanings(columns: Sequence[Column]) -> dict[Column, tuple[str, int]]:
    """`meaning` for each column that has one. What `--map` says comes before all else."""
    found = {}
    from_odoo = any(column.header in _ODOO_FIELDS for column in columns)
    for column in columns:
        if from_odoo and column.name == "qty_available":  # there, it is all that is on hand
            found[column] = "initial_stock", EXACT + 1
        elif meant := meaning(column.name):
            found[column] = meant[0], EXACT - 1 if column.role else meant[1]
    return found


def price_column(columns: Sequence[Column]) -> Column | None:
    return next((c for c in columns if _PRICE.fullmatch(fold(c.name)) and not c.is_empty), None)


def supplier_column(columns: Sequence[Column]) -> Column | None:
    """A name before a code."""
    found = {c: match for c in columns if (match := _SUPPLIER.fullmatch(fold(c.name)))}
    return min(found, key=lambda c: (not c.role, bool(found[c][2])), default=None)
