"""Which column of a forecast table holds what."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from cpinv.core.errors import InputError
from cpinv.core.parameters import PARAMETERS
from cpinv.files.columns import headers, samples
from cpinv.files.columns.date_columns import find_date, with_year
from cpinv.files.columns.forecast_column import no_forecast, point_forecast, says_forecast
from cpinv.files.columns.headers import chosen, named, parse_quantile, period_headers
from cpinv.files.columns.mapping import role_of
from cpinv.files.columns.names import is_total, joined, one_row_each
from cpinv.files.columns.parameters import is_guess, parameter_columns
from cpinv.files.columns.vocabulary import supplier_column
from cpinv.files.request import Quantiles, Remarks, Request
from cpinv.files.tables.numbers import is_number
from cpinv.files.tables.table import Column, Table, fold
from propagators.numerics.arrays import Floats

PROPHET, PROPHET_INTERVAL = "yhat", 0.8


@dataclass
class Layout:
    """A wide table has `periods`. A long one has a `mean`, `quantiles` or both, or else a column
    for each item in `across`.
    """

    items: list[Column]
    parameters: dict[str, Column]
    periods: list[Column] = field(default_factory=list)
    totals: list[Column] = field(default_factory=list)  # over several periods
    dates: list[Column] = field(default_factory=list)
    across: list[Column] = field(default_factory=list)
    mean: Column | None = None
    supplier: Column | None = None  # which stays among the unused, since it may tell items apart
    receipts: list[Column] = field(default_factory=list)  # the open orders in each of `periods`
    quantiles: dict[float, Column] = field(default_factory=dict)

    @property
    def from_prophet(self) -> bool:
        return self.mean is not None and fold(self.mean.header) == PROPHET

    @property
    def forecasts(self) -> list[Column]:
        return [column for column in (self.mean, *self.quantiles.values(), *self.across) if column]

    def as_quantiles(self, values: Floats, sampled: bool = False) -> Quantiles:
        """Wrap `values`, which have a column for each of the table's quantiles."""
        around_mean = self.mean is not None and "mean" in fold(self.mean.header)
        return Quantiles(tuple(self.quantiles), values, around_mean, sampled)

    def unused(self, columns: Sequence[Column]) -> list[Column]:
        used = {*self.items, *self.parameters.values(), *self.periods, *self.totals}
        used |= {*self.dates, *self.forecasts}
        return [column for column in columns if column not in used]


def header_score(request: Request, cells: Sequence[str]) -> int:
    """How much a row looks like the header of a forecast: a point for each part that it has."""
    said = [entry[1] for cell in cells[:200] if (entry := role_of(cell, request))]
    names = set(map(fold, (*cells, *said)))
    item = bool(names & {*headers.ITEM, *map(fold, request.item_columns)})
    date = bool(names & {*headers.DATE, fold(request.date_column or "date")})
    mean = bool(names & {*headers.MEAN, *headers.QUANTITY, fold(request.column or "mean")})
    mean = mean or (date and any(map(says_forecast, cells[:60])))
    places = period_headers(cells[:60])
    # A row of data has numbers side by side too, but then it does not open with `item`.
    labels = {place for place in places if item or not is_number(cells[place])}
    wide = any(place + 1 in labels for place in labels)
    counting = {"1", "2", "3"} <= {cells[place] for place in places[:3]}
    return item + max(date + mean, 2 * wide, counting)


def find_layout(table: Table, request: Request, remarks: Remarks) -> Layout:
    """Work out whether the table is wide or long, and which of its columns holds what."""
    columns = [column for column in table.columns if not column.is_empty]
    layout = Layout(item_columns(columns, request), {})
    spoken_for = {fold(name) for name in (request.column, request.date_column) if name}
    offered = [c for c in columns if c not in layout.items and fold(c.header) not in spoken_for]
    if request.date_column is not None:
        date: Column | None = chosen(columns, request.date_column, "--date-column")
    else:
        date = named(offered, headers.DATE)
    places = period_headers([column.header for column in table.columns])
    has_mean = request.column is not None or named(columns, headers.MEAN) is not None
    # Beside a column of periods, numbers as headers are the codes of items.
    codes = not layout.items and all(table.columns[place].header.isdigit() for place in places)
    is_long = date is not None and (
        has_mean or (samples.holds_periods if codes else samples.holds_dates)(date)
    )
    if len(places) > bool(date or has_mean) and not (is_long or request.items_across):
        layout.periods = [table.columns[place] for place in places]
        layout.parameters = parameter_columns(offered, request, dated=False)
        free = layout.unused(columns)
        layout.items = layout.items or [c for c in free if not is_row_number(c)][:1] or free[:1]
        for flag, name in (("--column", request.column), ("--date-column", request.date_column)):
            if name is not None:
                raise InputError(f"{flag} cannot be used with a date in each column: leave it out")
    else:
        found = parameter_columns([column for column in offered if column is not date], request)
        layout.parameters = {k: c for k, c in found.items() if _holds(k, c, layout, request)}
        free = [column for column in layout.unused(columns) if column is not date]
        if request.date_column is None:
            date = find_date(date, free, layout.items)
        layout.dates = with_year(date, free) if date else []
        if request.items_across:
            _find_items_across(layout, table.columns)
        else:
            _find_forecast(layout, columns, request, remarks)
            _check_items(layout, columns, request)
    layout.supplier = supplier_column([c for c in layout.unused(columns) if not layout.across])
    quantiles = (parse_quantile(column.header) for column in layout.quantiles.values())
    lacks_width = any(quantile and quantile.probability is None for quantile in quantiles)
    # Beside a history, the interval may be in either table.
    if request.interval is not None and request.history is None and not lacks_width:
        raise InputError("--interval cannot be used: no interval here lacks its width")
    return layout


def _holds(key: str, column: Column, layout: Layout, request: Request) -> bool:
    """In a long table, a `Stock` that changes from row to row is a projection or a record."""
    if not is_guess(key, column):
        return True
    if request.items_across:
        return False
    return PARAMETERS[key].by_period or not samples.changes_within(layout.items, column)


def item_columns(columns: Sequence[Column], request: Request) -> list[Column]:
    if request.item_columns:
        return [chosen(columns, name, "--item-column") for name in request.item_columns]
    if said := [column for column in columns if column.role == "item"]:
        return said
    column = named(columns, headers.ITEM)
    return [column] if column else []


def is_row_number(column: Column) -> bool:
    """As pandas and R save their index."""
    texts = samples.sample(column)
    counts = ([str(start + row) for row in range(len(texts))] for start in (0, 1))
    return not column.header and texts in counts


def _find_items_across(layout: Layout, columns: Sequence[Column]) -> None:
    layout.items = []
    layout.across = [
        column
        for column in layout.unused(columns)
        if column.header and not is_total(column.header) and samples.holds_amounts(column)
    ]
    if not layout.across:
        raise InputError("--items-across cannot be used: no column beside the dates has numbers")
    name, count = Counter(column.header for column in layout.across).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} columns are called {name}: keep one")


def _check_items(layout: Layout, columns: Sequence[Column], request: Request) -> None:
    """A database's key is no item, and without dates nothing shows that two items are mixed."""
    if layout.dates:
        is_key = [fold(c.header) for c in layout.items] == ["id"] and not request.item_columns
        if is_key and any(map(samples.varies, layout.dates)) and one_row_each(layout.items):
            layout.items = item_columns(layout.unused(columns), request)
        return
    count = len(joined(layout.items, " / ")[1]) if layout.items else 1
    for column in layout.unused(columns):
        if column.header and not samples.is_numeric(column):
            codes, groups = joined([*layout.items, column], " / ")
            if "" not in groups and count < len(groups) <= len(codes) / 2:
                raise InputError(
                    f"there are no dates, and the column {column.header} may tell items apart: "
                    f"add {item_flag([*layout.items, column])}, or else a column of periods"
                )


def item_flag(columns: Sequence[Column]) -> str:
    return f"--item-column {shlex.quote(','.join(column.header for column in columns))}"


def _find_forecast(
    layout: Layout, columns: Sequence[Column], request: Request, remarks: Remarks
) -> None:
    free = [column for column in layout.unused(columns) if column.header]
    quantiles = {
        column: quantile
        for column in free
        if (quantile := parse_quantile(column.name))
        and (quantile.probability or samples.is_numeric(column))
    }
    points = [column for column in free if column not in quantiles]
    models = {quantile.model for quantile in quantiles.values()}
    if request.column is None:
        has_items = bool(layout.items)
        layout.mean = point_forecast(points, quantiles, columns, has_items, request, remarks)
    elif fold(request.column) not in models or named(points, [fold(request.column)]):
        layout.mean = chosen(free, request.column, "--column")
        if quantiles.pop(layout.mean, None):  # a quantile taken as the forecast stands alone
            return
    model = fold(layout.mean.header if layout.mean else request.column or "")
    if model not in models:
        rivals = [column for column in points if fold(column.header) not in headers.QUANTITY]
        orphans = models - {fold(column.header) for column in rivals}
        model = orphans.pop() if len(orphans) == 1 else ""
    own = {column: quantile for column, quantile in quantiles.items() if quantile.model == model}
    _place_quantiles(layout, own, request, remarks)
    if layout.mean is None and len(layout.quantiles) < 2:
        if 0.5 not in layout.quantiles:
            raise InputError(no_forecast(columns, request))
        layout.mean = layout.quantiles[0.5]
    if set(layout.quantiles) == {0.5}:
        layout.quantiles = {}


def _place_quantiles(
    layout: Layout, found: dict[Column, headers.Quantile], request: Request, remarks: Remarks
) -> None:
    unstated = [column for column, quantile in found.items() if quantile.probability is None]
    width = request.interval
    if unstated and width is None:
        names = " and ".join(column.header for column in unstated)
        if layout.from_prophet:
            width = PROPHET_INTERVAL
            remarks.notes.append(
                f"{names} are taken as an 80% interval, Prophet's default: --interval changes that."
            )
        elif len(unstated) == len(found) and not {"sd", "cv"} & set(layout.parameters):
            raise InputError(
                f"the width of the interval in {names} is not stated: "
                "add --interval, such as --interval 80"
            )
    placed: dict[float, Column] = {}
    for column, (_, probability, side) in found.items():
        probability = probability or (width and round(0.5 + side * width / 2, 12))
        if probability and placed.setdefault(probability, column) is not column:
            raise InputError(
                f"{placed[probability].header} and {column.header} are the same quantile: keep one"
            )
    layout.quantiles = dict(sorted(placed.items()))
