"""What one date or period label may stand for: 2027-01-04, 4/1/27, 2027-W01, Jan 2027, Week 3."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from cpinv.files.dates.months import month_number
from cpinv.files.dates.spacing import DAY, WEEKDAYS

ORDERS = ("day-first", "month-first")
LEAP_YEAR = 2000
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()


class Label(NamedTuple):
    """A date as seconds on the clock that it was written by, or else a period's number."""

    time: float
    dated: bool
    offset: int = 0  # of that clock from UTC


def _day(year: str, month: str | int, day: str | int = 1) -> int:
    if isinstance(month, str) and not month.isdigit():
        month = month_number(month) or 0
    full_year = int(year) + 2000 * (len(year) == 2)
    if not 1900 <= full_year < 2300:
        raise ValueError(year)
    return datetime.date(full_year, int(month), int(day)).toordinal()


def _week(year: str, week: str, day: str | None = None) -> int:
    _day(year, 1)
    return datetime.date.fromisocalendar(int(year), int(week), int(day or 1)).toordinal()


_YEAR, _ANY_YEAR, _SMALL = r"(\d{4})", r"(\d{4}|\d\d)", r"(\d\d?)"
_NAME, _GAP, _WEEK = r"([a-zäéû]{3,10})", r"[-/., ]+", r"(?:w|wk|week|cw|kw)[-. ]?"
_NTH = rf"{_SMALL}(?:st|nd|rd|th)?"
_DATES: tuple[tuple[str, Callable[..., int]], ...] = (
    (rf"{_YEAR}[-/.] ?{_SMALL}[-/.] ?{_SMALL}\.?", _day),
    (r"(\d{4})(\d\d)(\d\d)", _day),
    (r"([3-7]\d{4})(?:[.,]0+)?", lambda serial: _EXCEL_EPOCH + int(serial)),
    (rf"{_YEAR}[-/_ ]?{_WEEK}{_SMALL}(?:-?([1-7]))?", _week),
    (rf"{_WEEK}{_SMALL}{_GAP}{_YEAR}", lambda week, year: _week(year, week)),
    (rf"{_YEAR}[-/ ]?q([1-4])", lambda year, quarter: _day(year, 3 * int(quarter) - 2)),
    (rf"q([1-4])[-/ ]?{_YEAR}", lambda quarter, year: _day(year, 3 * int(quarter) - 2)),
    (rf"{_YEAR}(?:[-/]|[- ]?m){_SMALL}", _day),
    (rf"(?:m ?)?{_SMALL}[-/.]{_YEAR}", lambda month, year: _day(year, month)),
    (rf"{_NTH}[-/. ]*{_NAME}[-/., ]*{_ANY_YEAR}", lambda d, m, y: _day(y, m, d)),
    (rf"{_NAME}{_GAP}{_NTH}{_GAP}{_ANY_YEAR}", lambda m, d, y: _day(y, m, d)),
    (rf"{_NAME}[-/.' ]*{_ANY_YEAR}", lambda month, year: _day(year, month)),
    (rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_SMALL})?", lambda y, m, d: _day(y, m, d or 1)),
)
_PATTERNS = [(re.compile(pattern), make) for pattern, make in _DATES]
_EITHER_WAY = re.compile(rf"{_SMALL}([-/.]) ?{_SMALL}\2 ?{_ANY_YEAR}")
_CLOCK = re.compile(
    r"(?:t|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?"
    r"(?:z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?$"
)
# What may stand before a date. R puts an X before any header that starts with a digit.
_PREFIX = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]{0,3}day)?[.,]? |x(?=\d{4}\.)"
    r"|(?:w/?[ce]|week (?:of|commencing|starting|ending)|forecast|fcst)[.:_ ]+)"
)
_PERIOD_END = re.compile(r"(?<=^\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$")  # of a week from pandas
_FISCAL = re.compile(rf"(?:fy ?)?{_ANY_YEAR}[-_/ ]?(?:p|period) ?{_SMALL}")
_COUNT = re.compile(
    r"(?:(?:period|week|wk|day|month|quarter|step|kw|cw|[pwdmqthf])[-+_. ]*)?(\d{1,9}(?:[.,]\d+)?)"
)


def parse_label(text: str, order: str | None = None, unit: str = "") -> Label | None:
    """`order` settles 03/04/2027. `unit`, week or month, settles 202703."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    seconds = offset = 0
    if clock := _CLOCK.search(text):
        hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups("0")
        hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half == "pm")
        seconds = 3600 * hours + 60 * int(minute) + int(second)
        offset = (3600 * int(zone_hours) + 60 * int(zone_minutes)) * (-1 if sign == "-" else 1)
        text = text[: clock.start()]
    day = _ordinal(_PERIOD_END.sub("", _PREFIX.sub("", text)), order, unit)
    if day is not None:
        return Label(day * DAY + seconds, True, offset)
    count = None if clock else _COUNT.fullmatch(text)
    return Label(float(count[1].replace(",", ".")), False) if count else None


def _ordinal(text: str, order: str | None, unit: str) -> int | None:
    try:
        if unit and (match := re.fullmatch(r"(\d{4})[-/.]?(\d\d)", text)):
            return _week(*match.groups()) if unit == "week" else _day(*match.groups())
        if unit == "week" and (match := re.fullmatch(rf"{_SMALL}[-/.]{_YEAR}", text)):
            return _week(match[2], match[1])
        if match := _EITHER_WAY.fullmatch(text):
            first, _, second, year = match.groups()
            return _day(year, *((first, second) if order == "month-first" else (second, first)))
        for pattern, make in _PATTERNS:
            if match := pattern.fullmatch(text):
                return make(*match.groups())
    except ValueError:  # no such day
        pass
    return None


def day_of_year(text: str, year: int) -> int | None:
    """For a date as a spreadsheet shows it without its year: 4-Jan or Jan 4."""
    match = re.fullmatch(rf"{_NTH}[-/. ]*{_NAME}|{_NAME}[-/. ]*{_NTH}", text.casefold())
    if match is None:
        return None
    try:
        return _day(str(year), match[2] or match[3], match[1] or match[4]) - _day(str(year), 1)
    except ValueError:
        return None


def fiscal_period(text: str) -> tuple[int, int] | None:
    """The year and the period in FY27 P01, which has no date without the firm's calendar."""
    match = _FISCAL.fullmatch(text.casefold())
    return (int(match[1]) % 100, int(match[2])) if match else None


def weekday_number(text: str) -> int | None:
    """From 1 for Mon or Monday."""
    days = (n for n, day in enumerate(WEEKDAYS, 1) if day.startswith(text.casefold()))
    return next(days, None) if len(text) > 2 else None


def is_period(text: str) -> bool:
    """Whether a header names a period. A fraction such as 0.9 names a quantile."""
    if len(text) > 40 or not any(map(str.isdigit, text)):
        return (month_number(text) or weekday_number(text)) is not None
    label = parse_label(text, unit="week") or parse_label(text) or parse_label(text, "month-first")
    if label is None:
        return day_of_year(text, LEAP_YEAR) is not None or fiscal_period(text) is not None
    return label.dated or label.time % 1 == 0
