"""The names that forecasting tools and planners give their columns. Each list is best first."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from cpinv.core.errors import InputError, choices, shown
from cpinv.files.dates.labels import is_period
from cpinv.files.tables.table import Column, fold


def _names(text: str) -> tuple[str, ...]:
    return tuple(map(fold, text.split()))


ITEM = (
    *_names("unique_id item_id"),
    *(
        noun + suffix
        for suffix in ("id", "code", "no", "number", "nr", "")
        for noun in _names("sku item product article material part series artikel")
    ),
    *_names("stock_code ean upc gtin asin barcode id code"),
    *_names("item_name product_name sku_name article_name part_name name"),
    *_names("internal_reference default_code variant_sku"),
)
DATE = _names(
    "date ds timestamp datetime target_date forecast_date week_start week_starting "
    "week_commencing week_ending period_start datum fecha time period week iso_week wk month "
    "quarter day week_number week_no periode woche kw t step"
)
MEAN = _names(
    "mean forecast yhat predictions prediction point_forecast mean_demand demand_mean "
    "forecast_mean mean_forecast expected_demand demand_forecast forecast_demand forecast_qty "
    "forecast_quantity fcst predicted predicted_mean prognose mu forecast_value forecast_units "
    "pred predict yhat1"
)
# These stand for the forecast only where nothing above does.
QUANTITY = _names("demand qty quantity units volume value sales average avg expected menge")
ACTUAL = _names("y actual actuals")

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_MODEL = r"(?:(.+?)[-_ .]+)??"
_FILLER = r"(?:conf|confidence|prediction[-_ ]?interval|interval|bound|limit|ci|pi)"
_BOUND = re.compile(
    rf"\.?{_MODEL}(?:{_NUMBER} ?%[-_ .]*)?(?:{_FILLER}[-_ .]?){{0,2}}(lo|low|lower|hi|high|upper)"
    rf"(?:[-_ .]?{_FILLER}){{0,2}}"
    rf"(?:[-_ .(]*{_NUMBER}? ?%?\)?| ?\(\D+\)|(?<=lower|upper) \D+)"  # a width, or a series
)
_QUANTILE = re.compile(rf"{_MODEL}(?:(?:p|q|ql|quantile)[-_ ]?{_NUMBER}|(median))")


class Quantile(NamedTuple):
    """A column of quantiles. The end of an interval of unstated width has only a `side`."""

    model: str
    probability: float | None
    side: int = 0


def parse_quantile(header: str) -> Quantile | None:
    """From 0.9, sales_0.9, 90%, p90, Hi 80, AutoETS-hi-80, 80%_upper, yhat_upper and the like."""
    text = header.casefold()[:200]
    if match := _BOUND.fullmatch(text):
        side = -1 if match[3].startswith("l") else 1
        width = _share(match[2] or match[4]) if match[2] or match[4] else None
        found = Quantile(fold(match[1] or ""), width and round(0.5 + side * width / 2, 12), side)
    elif match := _QUANTILE.fullmatch(text):
        found = Quantile(fold(match[1] or ""), 0.5 if match[3] else _share(match[2]))
    elif match := re.fullmatch(r"(?:(.+?)[-_ ]+|x)(0[.,]\d+)", text):
        found = Quantile(fold(match[1] or ""), _share(match[2]))
    elif match := re.fullmatch(rf"(0?[.,]\d+)|(?:yhat1 )?{_NUMBER} ?%", text):
        found = Quantile("", _share(match[1] or match[2]))
    else:
        return None
    return found if found.probability is None or 0 < found.probability < 1 else None


def _share(text: str) -> float:
    number = float(text.replace(",", "."))
    return number if number < 1 else number / 100


def named(columns: Sequence[Column], names: Sequence[str]) -> Column | None:
    """The column with the best of these names, unless the user has given one such a role."""
    said = [column for column in columns if column.role and fold(column.role) in names]
    for name in names:
        found = [column for column in said or columns if fold(column.name) == name]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {found[0].header}: keep one")
        if found:
            return found[0]
    return None


def chosen(columns: Sequence[Column], name: str, flag: str) -> Column:
    """The column that the user named with `flag`."""
    exact = [column for column in columns if column.header == name]
    column = exact[0] if len(exact) == 1 else named(columns, [fold(name)])
    if column is None:
        fix = choices(name, (column.header for column in columns if column.header))
        raise InputError(f"{flag} is {shown(name)}, and there is no such column: {fix}")
    return column


def period_headers(headers: Sequence[str]) -> list[int]:
    """The places of the headers that are periods. P1, P2, P3 are; p10, p50, p90 are not."""
    places = [place for place, header in enumerate(headers) if is_period(header)]
    quantiles = [parse_quantile(headers[place]) for place in places]
    shares = [quantile.probability or 0 for quantile in quantiles if quantile]
    counting = sum(round(100 * (b - a)) == 1 for a, b in pairwise(shares)) >= len(places) / 2
    return [] if len(shares) == len(places) and not counting else places
