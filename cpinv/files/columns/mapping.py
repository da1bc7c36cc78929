"""`--map 'Header=parameter'`: the user's word on what a column holds."""

import shlex
from collections.abc import Collection, Mapping
from dataclasses import replace

from cpinv.core import checks
from cpinv.core.errors import choices, shown
from cpinv.core.parameters import PARAMETERS
from cpinv.files.columns.vocabulary import headers_of, squeezed
from cpinv.files.request import Remarks, Request
from cpinv.files.tables.table import Table, fold

IGNORE = "ignore"
FORECAST_ROLES = ("item", "date", "mean", "quantile", "supplier")
ORDER_ROLES = ("item", "due_date", "quantity", "received", "status")
STOCK_ROLES = ("item", "expiry_date", "quantity", "status")
HISTORY_ROLES = ("actual", "cutoff")
_OTHERS = (*dict.fromkeys((*FORECAST_ROLES, *ORDER_ROLES, *STOCK_ROLES, *HISTORY_ROLES)), IGNORE)


def check_mapping(value: object) -> dict[str, str]:
    """From {header: role}, `Header=role`, or a list of those."""
    if isinstance(value, Mapping):
        pairs = [(str(header), str(role)) for header, role in value.items()]
    else:
        texts = [value] if isinstance(value, str) else checks.series(checks.text, "entry")(value)
        pairs = [text.rpartition("=")[::2] for text in texts]
    mapping: dict[str, str] = {}
    for header, role in pairs:
        header, known = " ".join(header.split()), _role(role)
        if not header:
            raise ValueError(f"is {shown(role)}: write a header and its meaning, as 'Qty=on_order'")
        if known is None:
            raise ValueError(f"has {shown(role)}: {choices(role, [*PARAMETERS, *_OTHERS])}")
        if mapping.setdefault(header, known) != known:
            raise ValueError(f"gives {header} two meanings: keep one")
    return mapping


def _role(word: str) -> str | None:
    others = {fold(role): role for role in _OTHERS} | {"forecast": "mean"}
    if any(squeezed(word) in headers_of(key) for key in PARAMETERS):
        return word.strip()
    return others.get(fold(word))


def is_parameter(role: str) -> bool:
    return role not in _OTHERS


def role_of(header: str, request: Request) -> tuple[str, str] | None:
    """The entry of `--map` for this header."""
    if header in request.mapping:
        return header, request.mapping[header]
    entries = request.mapping.items()
    return next((e for e in entries if header and squeezed(e[0]) == squeezed(header)), None)


def mapped(
    table: Table, request: Request, remarks: Remarks, roles: Collection[str], parameters: bool
) -> Table:
    """With the `roles` that this kind of table has, and without the columns to ignore."""
    if not request.mapping:
        return table
    columns, headers = [], {column.header for column in table.columns}
    remarks.headers += [column.header for column in table.columns if column.header]
    for column in table.columns:
        header, role = role_of(column.header, request) or ("", "")
        is_meant = role and (header == column.header or header not in headers)
        if is_meant and (role in (*roles, IGNORE) or (parameters and is_parameter(role))):
            remarks.mapped.add(header)
            column = replace(column, role=role)
        if column.role != IGNORE:
            columns.append(column)
    return replace(table, columns=tuple(columns))


def map_flag(header: str, role: str) -> str:
    return f"--map {shlex.quote(f'{header}={role}')}"
