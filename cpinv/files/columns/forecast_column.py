"""Which column of a long table is the point forecast. In real doubt, the user is asked."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from cpinv.core.errors import InputError
from cpinv.files.columns import headers
from cpinv.files.columns.headers import Quantile
from cpinv.files.columns.samples import is_numeric
from cpinv.files.request import Remarks, Request, some
from cpinv.files.tables.numbers import parse_number
from cpinv.files.tables.table import Column, fold

_FORECAST = re.compile(
    r"forecast|predict|fcst|fcast|yhat|y hat|progno[sz]|previs|pronostic|vorhersage"
    r"|\b(?:preds?|fc|projected|projection|expected|estimated?|est|plan|planned)\b"
)
_MODEL = re.compile(
    r"arima|prophet|croston|theta|naive|holt|lgbm|lightgbm|xgb|catboost|nbeats|nhits|deepar|lstm"
    r"|timegpt|chronos|ensemble|model|\b(?:auto ?)?(?:ets|ses|tsb|tft|mstl|adida|imapa)\b"
)
# Beside a word for the forecast, these make the column something else.
_ABOUT = re.compile(
    r"error|accura|bias|resid|mape|rmse|varian|confidence|price|revenue|cost|margin|temp|weather"
    r"|rain|stock|inventory|receipt|supply|on ?hand|balance|lead|version|trend|promo|flag"
    r"|\b(?:id|no|err|mae|var|sd|std|se|run|usd|eur|gbp|production|purchases?)\b"
    r"|\b(?:plan|planned|expected) orders?\b|\border plan"
)
_PAST = re.compile(
    r"actual|histor|observed|previous|^y$|\b(?:true|last|prev|prior|past|ly|py|ytd|lag\d*|ist)\b"
)
_PART = (
    "(?:year|yr|quarter|qtr|month|week|wk|woche|kw|day|weekday|weekend|dow|doy|woy|hour|date|period"
    "|horizon|step|holiday|season|cutoff|index|jahr|monat)"
)
_CALENDAR = re.compile(
    rf"(?:cal|calendar|fiscal|iso|is|forecast|fcst|prediction|plan|planning|time|{_PART}(?:of)?)*"
    rf"{_PART}(?:no|nr|num|number|id|idx|start|end)?|h|t|fy"
)


def _words(header: str) -> str:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", header[:200])
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def is_calendar(column: Column) -> bool:
    return _CALENDAR.fullmatch(fold(column.header)[:60]) is not None


def says_forecast(header: str) -> bool:
    words = _words(header)
    is_other = _ABOUT.search(words) or _PAST.search(words) or _CALENDAR.fullmatch(fold(header)[:60])
    return fold(header) in headers.MEAN or (bool(_FORECAST.search(words)) and not is_other)


def point_forecast(
    points: Sequence[Column],
    quantiles: Mapping[Column, Quantile],
    columns: Sequence[Column],
    has_items: bool,
    request: Request,
    remarks: Remarks,
) -> Column | None:
    """None where the quantiles are all that there is."""
    if said := [column for column in points if column.role == "mean"]:
        return said[0]
    models = {quantile.model for quantile in quantiles.values()}
    figures = [c for c in points if not c.role and not is_calendar(c) and is_numeric(c)]
    others = [column for column in figures if not _PAST.search(_words(column.header))]
    likely = [column for column in others if says_forecast(column.header)]
    found = [column for column in points if fold(column.header) in headers.MEAN]
    if len(found) == 1 and (rivals := [column for column in likely if column not in found]):
        remarks.warnings.append(_second_choice(found[0], rivals[0], request))
    found = found or list(_unnamed(others, likely, quantiles))
    if len(found) == 1 and not likely and re.search("sales|sold", fold(found[0].header)):
        unknown = [c for c in others if c not in found and not _ABOUT.search(_words(c.header))]
        remarks.warnings += [_second_choice(found[0], rival, request) for rival in unknown[:1]]
    names = [column.header for column in found] or sorted(models)
    if len(names) > 1:
        fix = f"choose one, as in {request.choosing(names[0])}"
        if not (has_items or models or request.beside_forecast):
            fix += ", or add --items-across if each is an item"
        raise InputError(f"several columns may be the forecast ({some(names, 12)}): {fix}")
    if not names:
        raise InputError(no_forecast(columns, request, figures))
    return found[0] if found else None


def _second_choice(taken: Column, rival: Column, request: Request) -> str:
    return (
        f"{taken.header} is taken as the forecast: if it is {rival.header}, "
        f"add {request.choosing(rival.header)}"
    )


def _unnamed(
    others: Sequence[Column], likely: Sequence[Column], quantiles: Mapping[Column, Quantile]
) -> Sequence[Column]:
    """The candidates, where no column is called mean or forecast outright."""
    models = {quantile.model for quantile in quantiles.values()}
    modelled = [column for column in others if fold(column.header) in models]
    plain = [column for column in others if fold(column.header) in headers.QUANTITY]
    if likely:
        return [*likely, *(c for c in modelled if c not in likely and c not in plain)]
    if modelled:
        return others
    if not quantiles:
        return [c for c in others if _MODEL.search(_words(c.header))] or plain or others
    if len(models) > 1 or any(quantile.probability == 0.5 for quantile in quantiles.values()):
        return []
    inside = [column for column in others if _lies_within(column, list(quantiles))]
    return [column for column in inside if column in plain] or inside


def _lies_within(column: Column, bounds: Sequence[Column]) -> bool:
    """Whether the column keeps inside the interval, as its point forecast must."""
    inside = []
    for row in np.unique(np.linspace(0, len(column.row_numbers) - 1, 50).astype(int)).tolist():
        cells = (other.text(row) for other in (column, *bounds))
        point, *ends = (parse_number(text.replace(",", ".")) for text in cells)
        known = [end for end in ends if end is not None]
        if point is not None and len(known) > 1:
            inside.append(min(known) <= point <= max(known))
    return bool(inside) and sum(inside) >= 0.95 * len(inside)


def no_forecast(columns: Sequence[Column], request: Request, figures: Sequence[Column] = ()) -> str:
    example = f", as in {request.choosing(figures[0].header)}" if figures else " with --column"
    return (
        f"no column holds a forecast among {some([column.title for column in columns], 12)}: "
        f"call it mean, or name it{example}"
    )
