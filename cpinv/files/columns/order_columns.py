"""Which column of an orders table holds what."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cpinv.core.errors import InputError
from cpinv.files.columns import headers
from cpinv.files.columns.mapping import map_flag, role_of
from cpinv.files.columns.samples import holds_dates, is_numeric
from cpinv.files.columns.vocabulary import is_expiry, is_no_count, squeezed
from cpinv.files.request import Request, some
from cpinv.files.tables.table import Column, fold

# How surely a header names a role, where less is surer, or None if it does not.
Rank = Callable[[str, str], float | None]

_LINE = "(?:orderlines?|lines?|lineitem|item|po|purchase|total)*"
_AMOUNT = "(?:qty|quantity|units|pcs|menge|quantite|cantidad|aantal)"
_WHEN = "(?:date|day|week|period|on|by|at|time)*"
_COMING = "(?:delivery|deliv|del|receipt|receive|receiving|arrival|due|dock)"


def _amount(words: str) -> str:
    return f"{_LINE}{_AMOUNT}?(?:{words}){_AMOUNT}?"


# For each role, the surest first.
_LEFT = (
    _amount(
        "open|outstanding|remaining|pending|unreceived|backordered|offene?|(?:still)?to(?:be)?"
        "(?:receive|deliver)e?d?|onorder|incoming|inbound|intransit|openorders?"
    )
    + f"|{_AMOUNT}due|due{_AMOUNT}|balance{_AMOUNT}|{_AMOUNT}balance"
)
_PATTERNS = {
    "due_date": (
        f"{_LINE}(?:confirmed|revised|updated|promised){_COMING}*{_WHEN}",
        f"{_LINE}(?:date)?(?:(?:expected|estimated|est|exp|planned|scheduled)?{_COMING}+|eta"
        f"|expected|planned|scheduled|arrives|arriving){_WHEN}|liefer(?:datum|termin)|eindt"
        "|date(?:de)?livraison|leverdatum",
        f"{_LINE}(?:requested|required|need|needed){_COMING}*{_WHEN}",
        "date|datum|fecha|ds|period|week|month|day",
    ),
    "quantity": (
        _LEFT,
        f"{_LINE}(?:order|ordered|product|scheduled|expected|confirmed|bestell)?{_AMOUNT}"
        f"(?:ordered|expected)?|{_LINE}ordered",
    ),
    "received": (_amount("received|rcvd|recd|delivered|fulfilledreceived|geliefert"),),
    "status": (f"{_LINE}(?:order|receipt|delivery)?(?:status|state)",),
}
# These dates come before the goods do.
_EARLIER = re.compile("order|creat|doc|plac|issu|ship|etd|confirmation|approv|post|^po|modif|updat")


@dataclass(frozen=True)
class OrderColumns:
    """`received` is there only if `quantity` is all that was ordered."""

    quantity: Column
    due: Column | None
    received: Column | None
    status: Column | None

    @property
    def roles(self) -> dict[str, Column]:
        return {role: column for role, column in vars(self).items() if column is not None}


def _rank(role: str, header: str) -> int | None:
    if role != "due_date" and is_no_count(header):
        return None
    names = (squeezed(header)[:80], fold(header)[:80])
    patterns = enumerate(_PATTERNS[role])
    return next((n for n, form in patterns if any(re.fullmatch(form, t) for t in names)), None)


def header_score(request: Request, cells: Sequence[str]) -> int:
    """A plain `date` counts for less than a due date, since a forecast has one too."""
    dates = {_rank("due_date", cell) for cell in cells[:200] if cell} - {None}
    due_dates = dates - {len(_PATTERNS["due_date"]) - 1}
    return quantity_score(request, cells) + bool(dates) + bool(due_dates)


def quantity_score(request: Request, cells: Sequence[str], rank_of: Rank = _rank) -> int:
    """Give a row a point for naming an item, for a quantity, and for each header in `--map`."""
    cells = [cell for cell in cells[:200] if cell]
    has_item = any(fold(cell) in headers.ITEM for cell in cells)
    has_quantity = any(rank_of("quantity", cell) is not None for cell in cells)
    return has_item + has_quantity + sum(role_of(cell, request) is not None for cell in cells)


def find_columns(columns: Sequence[Column]) -> OrderColumns:
    quantity = quantity_column(columns)
    free = [column for column in columns if column is not quantity]
    due = surest("due_date", free)
    dates = [c for c in free if c.header and not c.role and holds_dates(c)]
    dates = [c for c in dates if not is_expiry(c.header) and not _EARLIER.search(fold(c.header))]
    if due is None and dates:
        raise InputError(
            f"the column {dates[0].header} may say when orders are due: "
            f"add {map_flag(dates[0].header, 'due_date')} if so, "
            f"or else {map_flag(dates[0].header, 'ignore')}"
        )
    received = surest("received", free)
    if received and not received.role and _rank("quantity", quantity.header) == 0:
        received = None
    return OrderColumns(quantity, due, received, surest("status", free))


def quantity_column(columns: Sequence[Column], rank_of: Rank = _rank) -> Column:
    """Return the column of quantities, which a table of orders or of batches must have."""
    if quantity := surest("quantity", columns, rank_of):
        return quantity
    figures = [c for c in columns if c.header and not c.role and is_numeric(c)]
    fix = "call it quantity"
    if figures:
        fix += f", or say which it is, as in {map_flag(figures[-1].header, 'quantity')}"
    among = some([column.title for column in columns], 12)
    raise InputError(f"no column holds a quantity among {among}: {fix}")


def due_columns(columns: Sequence[Column]) -> list[Column]:
    """Those that say outright that they are due dates, the surest first."""
    free = [column for column in columns if not column.role and _fits(column, is_amount=False)]
    ranks = {c: rank for c in free if (rank := _rank("due_date", c.header)) in (0, 1, 2)}
    return sorted(ranks, key=ranks.__getitem__)


def surest(role: str, columns: Sequence[Column], rank_of: Rank = _rank) -> Column | None:
    ranks: dict[Column, tuple[bool, float]] = {}
    for column in columns:
        rank = -1 if column.role == role else None if column.role else rank_of(role, column.header)
        is_amount = role in ("quantity", "received")
        # `Open` and `Received` may be ticks or dates, and `Delivery` a document's number.
        if rank is not None and (rank < 0 or _fits(column, is_amount)):
            ranks[column] = column.is_empty, rank
    best = [column for column in ranks if ranks[column] == min(ranks.values())]
    best = [column for column in best if "expected" in fold(column.header)] or best
    if len(best) > 1 and role != "status" and not best[0].is_empty:
        if best[0].header == best[1].header or best[0].role:
            raise InputError(f"both {best[0].title} and {best[1].title} give the {role}: keep one")
        raise InputError(
            f"both {best[0].header} and {best[1].header} may be the {role}: "
            f"choose one, as in {map_flag(best[0].header, role)}"
        )
    return best[0] if best else None


def _fits(column: Column, is_amount: bool) -> bool:
    name = fold(column.header)
    if is_amount:
        return bool(re.search(_AMOUNT, name)) or is_numeric(column)
    return name not in ("delivery", "receipt") or holds_dates(column)
