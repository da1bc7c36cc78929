"""Tables in which a column says what each row is: a quantile, or Forecast, Receipts or Stock."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cpinv.core.errors import InputError
from cpinv.files.columns import headers
from cpinv.files.columns.forecast_column import is_calendar, says_forecast
from cpinv.files.columns.layout import Layout, item_columns
from cpinv.files.columns.mapping import FORECAST_ROLES, IGNORE, map_flag, mapped, role_of
from cpinv.files.columns.names import joined
from cpinv.files.columns.samples import is_numeric, sample
from cpinv.files.columns.vocabulary import headers_of
from cpinv.files.request import Remarks, Request, some
from cpinv.files.tables.table import Column, Table, fold

_QUANTILE = ("quantile", "quantiles", "percentile", "quantilelevel", "q")
_QUALIFIER = (
    "(?:projected|proj|planned|scheduled|expected|confirmed|opening|closing|ending|beginning|end"
    "|total|net|gross|safety|target|actual|open|purchase|available|statistical|stat|baseline|final"
    "|consensus|adjusted|sales|demand|on|in)*"
)
_MEASURE = re.compile(
    f"{_QUALIFIER}(?:forecast|fcst|demand|sales|actuals?|requirements?|receipts?|orders?|supply"
    "|stock|inventory|hand|balance|transit|incoming|orderreleases?|orderreceipts?|available"
    "|(?:days|weeks)(?:of)?(?:cover|supply))(?:qty|quantity|units|level|onhand)?"
)
_DEMAND = re.compile("(?:total|gross)?(?:demand|requirements?)")
_RECEIPTS = re.compile("receipt|order|supply|transit|incoming")
_MOST_QUANTILES = 200


def _is_measure(text: str) -> bool:
    return _MEASURE.fullmatch(fold(text)[:60]) is not None


def measure_column(columns: Sequence[Column]) -> Column | None:
    """The column that names a forecast in some rows, and another figure in others."""
    for column in columns:
        names = set(filter(_is_measure, set(sample(column, 60))))
        has_forecast = any(says_forecast(name) or _DEMAND.fullmatch(fold(name)) for name in names)
        if has_forecast and len(names) > 1 and set(map(fold, names)) - {"forecast", "fcst"}:
            return column
    return None


def long_by_measure(table: Table, request: Request, remarks: Remarks) -> Table:
    """A long table with a row for each quantile or measure, as one with a column for each."""
    columns = [column for column in table.columns if not column.is_empty]
    quantile = headers.named(columns, _QUANTILE)
    if quantile and not (quantile.role or all(map(_quantile_header, sample(quantile, 3)))):
        quantile = None
    label = quantile or measure_column(columns)
    date = headers.named(columns, [fold(request.date_column or "date"), *headers.DATE])
    if label is None or date is None:
        return table
    keys = [column for column in item_columns(columns, request) if column is not label]
    figures = [c for c in columns if c not in (label, date, *keys) and not is_calendar(c)]
    wanted = [fold(request.column or "mean"), *headers.MEAN, *headers.QUANTITY]
    figures = [column for column in figures if is_numeric(column)]
    likely = [column for column in figures if says_forecast(column.header)] or figures
    value = headers.named(figures, wanted) or (likely[0] if len(likely) == 1 else None)
    if value is None:
        return table
    codes, texts = label.distinct()
    names = [_quantile_header(text) if quantile else text for text in texts]
    if len(names) > _MOST_QUANTILES or not all(names):
        row = int((codes == (names.index("") if "" in names else _MOST_QUANTILES)).argmax())
        fix = "write a quantile such as 0.9, or mean" if quantile else "say what the row holds"
        raise InputError(f"{label.quote(row)}: {fix}")
    parts = [c for c in columns if c not in (label, date, value) and is_calendar(c)]
    groups, seen = joined([*keys, date, *parts], " / ")[0].tolist(), dict[tuple[int, int], int]()
    places: dict[tuple[int, int], int] = {}  # a repeat gets a row of its own, and is reported later
    rows: list[dict[int, int]] = [{} for _ in names]
    firsts: list[int] = []
    for row, pair in enumerate(zip(groups, codes.tolist(), strict=True)):
        seen[pair] = seen.get(pair, 0) + 1
        place = places.setdefault((pair[0], seen[pair]), len(places))
        firsts += [row] * (place == len(firsts))
        rows[pair[1]][place] = row
    spread = []
    for name, at in zip(names, rows, strict=True):
        own = [at.get(place, -1) for place in range(len(firsts))]
        spread.append(replace(value.taken(own, firsts), header=name, role=""))
    kept = [column.taken(firsts) for column in table.columns if column not in (label, value)]
    remarks.notes.append(f"{label.title} says what the figure under {value.title} is.")
    new = mapped(replace(table, columns=tuple(spread)), request, remarks, FORECAST_ROLES, True)
    return replace(table, columns=(*kept, *new.columns), length=len(firsts))


def _quantile_header(text: str) -> str:
    """Empty for a text that names no quantile."""
    if fold(text) in (*headers.MEAN, "point"):
        return "mean"
    for header in (text, f"p{text}"):
        if (found := headers.parse_quantile(header)) and found.probability and not found.model:
            return header
    return ""


def wide_by_measure(
    table: Table, layout: Layout, request: Request, remarks: Remarks
) -> tuple[Table, list[Column]] | None:
    """A wide table's rows of forecasts alone, and a column of each period's open orders."""
    label = measure_column([column for column in table.columns if column not in layout.periods])
    if label is None:
        return None
    codes, texts = label.distinct()
    roles = _roles(texts, request, remarks, every=bool(set(layout.items) - {label}))
    left = [column for column in table.columns if column not in (label, *layout.periods)]
    keys = [column for column in layout.items if column is not label]
    if not keys and all(text in roles for text in texts if text):
        keys = [column for column in left if not is_numeric(column)][:1]
    headings = not keys and any(text and text not in roles for text in texts)
    names = joined(keys or [label], " / ")
    blocks: dict[str, list[int]] = {}
    name = ""
    for row, code in enumerate(names[0].tolist()):
        if (text := names[1][code]) and (keys or text not in roles):
            name = text  # an item is named once, in its first row or in a heading
        blocks.setdefault(name, []).append(row)

    def of_role(rows: list[int], role: str) -> list[int]:
        return [row for row in rows if roles.get(texts[codes[row]]) == role]

    chosen, owners, receipts = [], [], []
    for name, rows in blocks.items():
        due = of_role(rows, "open_orders")
        if len(due) > 1:
            raise InputError(f"{label.quote(due[1])}, as is an earlier row of that item: keep one")
        # Without a row of forecasts, an item keeps an empty one, to be reported.
        for row in of_role(rows, "mean") or ([-1] if name and not headings else rows[:headings]):
            chosen.append(row)
            owners.append(rows)
            receipts.append(due[0] if due else -1)
    firsts = [rows[0] for rows in owners]
    columns = [label.taken(firsts)] if headings else []
    for column in left:  # a cell that is merged over an item's rows is in the first
        given = [next((row for row in rows if column.text(row)), rows[0]) for rows in owners]
        columns.append(column.taken(given))
    columns += [column.taken(chosen, firsts) for column in layout.periods]
    orders = [column.taken(receipts, firsts) for column in layout.periods if max(receipts) >= 0]
    return replace(table, columns=tuple(columns), length=len(chosen)), orders


def _roles(texts: list[str], request: Request, remarks: Remarks, every: bool) -> dict[str, str]:
    """What the rows of each measure are for. Unless `every` text is one, others name items."""
    remarks.headers += texts
    said = {text: entry for text in texts if (entry := role_of(text, request))}
    remarks.mapped |= {header for header, _ in said.values()}
    names = [text for text in texts if text and (every or text in said or _is_measure(text))]
    free = [name for name in names if name not in said]
    found = (
        [name for name in said if said[name][1] == "mean"]
        or [name for name in free if says_forecast(name)]
        or [name for name in free if _DEMAND.fullmatch(fold(name))]
    )
    if len(set(map(fold, found))) != 1:
        raise InputError(
            f"several rows may be the forecast ({some(found or names)}): "
            f"choose one, as in {map_flag((found or names)[0], 'mean')}"
        )
    roles = dict.fromkeys(names, IGNORE) | dict.fromkeys(found, "mean")
    for name in names:
        role = said[name][1] if name in said else name
        if fold(role) in headers_of("open_orders"):
            roles[name] = "open_orders"
        elif name in said and role not in ("mean", IGNORE):
            raise InputError(f"--map cannot make rows {role}: use mean, open_orders or ignore")
    if unused := [name for name in free if roles[name] == IGNORE]:
        warning = f"rows of {some(unused)} are no items, and give no stock or open orders"
        due = [name for name in unused if _RECEIPTS.search(fold(name))]
        if due and "open_orders" not in roles.values():
            flag = map_flag(due[0], "open_orders")
            warning += f": if {due[0]} are orders already placed, add {flag}"
        remarks.warnings.append(warning)
    return roles
