"""Plans that a user brings: a saved result, or a table of rows."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpinv.core import checks
from cpinv.core.errors import InputError, shown
from cpinv.core.fields import Instance
from cpinv.core.results import FORMAT
from cpinv.files.documents import parse_json
from cpinv.files.text import MEGABYTE, decode, read_bytes

if TYPE_CHECKING:
    from cpinv.files.tables.numbers import Numbers
    from cpinv.files.tables.table import Column

MAX_BYTES = 200 * MEGABYTE

# The columns of each kind of plan, and other names that they go by.
REVIEWS, STOCKS = ("period", "level"), ("item", "scenario", "stock")
MIN_MAX = ("period", "reorder_point", "level")
_NAMES = {name: name for name in (*MIN_MAX, *STOCKS)} | {"orderupto": "level", "sku": "item"}
_NAMES |= {"reorderpoint": "reorder_point"}
_POLICY = {"position": "position", "stock": "stock", "intransit": "in_transit", "order": "order"}
_NEEDED = ({*REVIEWS}, {"item", "stock"}, {"position", "order"}, {"stock", "order"})


def read_plan_file(path: str | os.PathLike[str], remarks: list[str] | None = None) -> Any:
    """A saved result as a dict, or a table as a list of rows, for a model's `read_plan`.

    `remarks` gains what was assumed in reading a table, such as that hidden rows count.
    """
    data = read_bytes(path, MAX_BYTES)
    opening = data[:400].lstrip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n")[:1]
    if opening not in (b"{", b"[") and Path(path).suffix.lower() != ".json":
        return _rows(data, [] if remarks is None else remarks)
    saved = parse_json(decode(data))
    if not isinstance(saved, dict | list):
        raise InputError(f"the plan is {shown(saved)}: give a saved result, or a list of rows")
    return saved


def plain_plan(plan: Any) -> Any:
    """A plan in one of the forms that Python code holds it in, as a mapping or a list of rows."""
    if isinstance(plan, Instance) or (isinstance(plan, Mapping) and _is_instance(plan)):
        raise InputError("the plan is an instance: give the result of solving it")
    if isinstance(plan, Iterator):
        return list(plan)
    if hasattr(plan, "to_dict") and hasattr(plan, "ndim"):  # from pandas
        return plan.to_dict("records") if plan.ndim == 2 else plan.to_dict()
    if not isinstance(plan, Mapping):
        return plan
    _check_format(plan)
    if plan and plan.keys() <= _NAMES.keys():
        columns = [checks.plain(column) for column in plan.values()]
        if not all(map(checks.is_list, columns)):
            return [plan]
        if len(set(map(len, columns))) > 1:
            raise InputError("the plan's columns differ in length: give each a cell in every row")
        return [dict(zip(plan, row, strict=True)) for row in zip(*columns, strict=True)]
    return plan


def _is_instance(keys: Mapping[str, Any]) -> bool:
    return bool(keys.keys() & {"demand", "items"}) and not keys.keys() & {"format", "plan"}


def _check_format(saved: Mapping[str, Any]) -> None:
    if checks.checked("format", checks.whole(), saved.get("format", FORMAT)) != FORMAT:
        raise InputError(
            f"format is {shown(saved['format'])}, and this cpinv reads format {FORMAT}: "
            "upgrade cpinv, or solve the instance again"
        )


def _rows(data: bytes, remarks: list[str]) -> list[dict[str, Any]]:
    """The columns that make a plan. Others, such as a date or a comment, are the user's own."""
    from cpinv.files.tables.numbers import read_numbers
    from cpinv.files.tables.reader import parse_table
    from cpinv.files.tables.table import Dialect, fold

    def score(cells: Sequence[str]) -> int:
        return len((_NAMES | _POLICY).keys() & map(fold, cells))

    table = parse_table(data, score, Dialect())
    remarks += [remark.removesuffix(".") for remark in (*table.notes, *table.warnings)]
    headers = {fold(column.header) for column in table.columns}
    is_policy = "order" in headers and not headers & {"period", "item", "sku"}
    columns: dict[str, Column] = {}
    for column in table.columns:
        name = (_POLICY if is_policy else _NAMES).get(fold(column.header))
        if name is not None and columns.setdefault(name, column) is not column:
            raise InputError(f"two columns give the {name}: keep one")
    if not any(columns.keys() >= needed for needed in _NEEDED):
        raise InputError(
            "a plan is a saved result, or a table with the columns period,level "
            "(item,scenario,stock for interval deliveries; stock,order for a stationary policy): "
            "add that header"
        )
    # A policy's stock and pipeline may list an entry for each age, such as "3 0 1".
    texts = columns.keys() & ({"stock", "in_transit"} if is_policy else {"item"})
    figures = {name: column for name, column in columns.items() if name not in texts}
    numbers = read_numbers(table, list(figures.values()))
    cells = {name: numbers[column] for name, column in figures.items()}
    # A catalogue's output leaves this column empty for an item whose plan is one of reviews.
    points = cells.get("reorder_point")
    if points is not None and all(map(math.isnan, points.values)) and not any(points.bad):
        del cells["reorder_point"]
    kept = [row for row in range(table.length) if not _is_aside(columns, cells, row, table.length)]
    rows: list[dict[str, Any]] = [_figures(cells, row) for row in kept]
    for name in sorted(texts):
        codes, words = columns[name].distinct()
        if "level" in columns and (count := len(set(codes[kept]))) > 1:
            raise InputError(f"the plan is for {count:,} items: keep the rows of one")
        for row, code in zip(rows, codes[kept], strict=True):
            row[name] = words[code]
    # A catalogue's output has one row without a review for an item that orders nothing.
    return [row for row in rows if row.keys() - {"item"}]


def _is_aside(
    columns: "dict[str, Column]", cells: "dict[str, Numbers]", row: int, length: int
) -> bool:
    """Whether a row is one of units under the header, or a total at the foot."""
    if row not in (0, length - 1) or length == 1:
        return False
    from cpinv.files.columns.names import is_remark, is_total

    if row == 0:
        texts = [columns[name].text(row) for name in cells]
        return not any(map(str.isdigit, "".join(texts))) and is_remark("", texts, first=True)
    *others, last = next(
        cells[name] for name in ("level", "stock", "order") if name in cells
    ).values
    adds_up = math.isclose(last, sum(x for x in others if not math.isnan(x)), rel_tol=0.01)
    return adds_up and any(is_total(column.text(row)) for column in columns.values())


def _figures(cells: "dict[str, Numbers]", row: int) -> dict[str, float]:
    found = {name: float(numbers.values[row]) for name, numbers in cells.items()}
    if "level" in cells and all(math.isnan(found[n]) and not cells[n].bad[row] for n in cells):
        return {}
    for name, value in found.items():
        if math.isnan(value):
            raise InputError(cells[name].fault(row))
    return {name: int(value) if value.is_integer() else value for name, value in found.items()}
