"""A model's messages in the terms of a forecast table, whose user has never seen an instance."""

import re

from cpinv.core.parameters import PARAMETERS
from cpinv.files.request import Item

_CLOSED = re.compile(r"rules\.no_order_in(?: = \[[^\]]*\])?")
_PERIOD = re.compile(r"\bperiod (\d+)\b")
_REFUSED = re.compile(r"([\w.]+) (?:cannot be used: .*|is not a known key of the )perishable.*")


def in_table_terms(message: str, item: Item) -> str:
    """With columns and flags in place of keys, and the date of each period."""
    if refused := _REFUSED.fullmatch(message):
        message = (
            f"{refused[1]} cannot be used with a shelf_life that runs out within the forecast, "
            "or with lost sales: leave one of them out for this item"
        )
    names = {parameter.key: name for name, parameter in PARAMETERS.items() if not parameter.part}
    message = re.sub(r"\w+\.\w+", lambda key: names.get(key[0], key[0]), message)
    message = re.sub(r"\bdemand\.(?=\w)", "", message)
    message = _CLOSED.sub("--no-order-on", message)
    if item.closed and message.endswith("before any order arrives"):
        message += ": raise initial_stock, or start on an open day with --from"

    def dated(period: re.Match[str]) -> str:
        number = int(period[1])
        known = 1 <= number <= len(item.dates)
        return f"{period[0]} ({item.dates[number - 1]})" if known else period[0]

    return _PERIOD.sub(dated, message)
