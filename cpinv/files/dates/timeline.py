"""A table's period labels, read together so that one can settle another."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cpinv.core.errors import InputError, shown
from cpinv.files.dates.labels import (
    LEAP_YEAR,
    ORDERS,
    Label,
    day_of_year,
    fiscal_period,
    parse_label,
    weekday_number,
)
from cpinv.files.dates.months import month_number
from cpinv.files.dates.spacing import DAY, MONTH, is_regular, iso
from propagators.numerics.arrays import Floats

Reading = list[Label | None]

_UNITS = {"week": r"week|wk|woche|kw|^c?w\W*\d", "month": r"month|^m\W*\d", "day": r"\bday"}
_SAYS_END = re.compile(r"(?:week|wk|period)[ _]?end|\bw/e\b|^we\b")
_YEAR_ENDS = {"week": (52, 53), "month": (12,)}


@dataclass(frozen=True)
class Timeline:
    """For each label its time, NaN if it has none, and its text: an ISO date where it is one."""

    times: Floats
    texts: Sequence[str]
    dated: bool
    order: str | None = None
    unit: str = ""
    at_end: bool = False  # whether a header or a label says that dates end their periods

    def past_year_end(self) -> "Timeline | None":
        """Week or month numbers that run 51, 52, 1, 2 as one rising count, if these do so."""
        known = np.flatnonzero(~np.isnan(self.times))
        numbers = self.times[known]
        drops = np.flatnonzero(np.diff(numbers) < 0)
        if self.dated or len(drops) != 1 or numbers[-1] >= numbers[0]:
            return None
        last, first = numbers[drops[0] : drops[0] + 2]
        if last not in _YEAR_ENDS.get(self.unit, ()) or first != 1:
            return None
        return replace(self, times=np.where(self.times < numbers[0], self.times + last, self.times))

    def time_of(self, start: str) -> float:
        """The time that `--from` names."""
        if start in self.texts and not math.isnan(time := self.times[self.texts.index(start)]):
            return float(time)
        orders = [self.order] if self.order else ORDERS
        labels = {parse_label(start, order, self.unit) for order in orders} - {None}
        label = labels.pop() if len(labels) == 1 else None
        if label is None or label.dated != self.dated:
            example = self.texts[int(np.nanargmin(self.times))]
            raise InputError(f"--from is {shown(start)}: write it like {example}")
        return label.time


def read_timeline(labels: Sequence[str], header: str, order: str | None) -> Timeline:
    unit = _unit(labels, header)
    readings = {way: [parse_label(text, way, unit) for text in labels] for way in ORDERS}
    if order is None:
        _check_short_years(labels, readings)
    if order is None and readings[ORDERS[0]] != readings[ORDERS[1]]:
        order = _settle_order(labels, readings)
    found = readings[order or ORDERS[0]]
    found = _without_years(labels, found) or (found if any(found) else _undated(labels))
    dated = 2 * sum(label.dated for label in found if label) >= sum(map(bool, found)) > 0
    found = [label if label and label.dated == dated else None for label in found]
    times = np.array([label.time if label else math.nan for label in found], dtype=float)
    if not dated:
        words = f"{next((text for text, ok in zip(labels, found, strict=True) if ok), '')} {header}"
        units = (name for name, signs in _UNITS.items() if re.search(signs, words.casefold()))
        return Timeline(times, labels, dated, unit=next(units, ""))
    known = np.unique(times[~np.isnan(times)])
    # With one time a day, the date as it is written counts, whatever the hour and the zone.
    hourly = len(np.unique(known // DAY)) < len(known)
    times = times if hourly else times // DAY * DAY
    texts = [
        iso(time, hourly) if label else text
        for time, label, text in zip(times, found, labels, strict=True)
    ]
    if hourly and len({label.offset for label in found if label}) > 1:  # the clocks change
        times -= [label.offset if label else 0 for label in found]
    at_end = _SAYS_END.search(f"{header} {labels[0]}".lower().strip())
    return Timeline(times, texts, dated, order, unit, bool(at_end))


def _unit(labels: Sequence[str], header: str) -> str:
    """Whether 202703, 2027-03 and 03.2027 are weeks or months."""
    ends = [int(m[1]) for text in labels if (m := re.fullmatch(r"20\d\d[-/]?([0-5]\d)", text))]
    ends += [int(m[1]) for text in labels if (m := re.fullmatch(r"([0-5]?\d)[-/.]20\d\d", text))]
    if re.search("week|wk|woche|kw", header.casefold()) or max(ends, default=0) > 12:
        return "week"
    return "month" if ends else ""


def _check_short_years(labels: Sequence[str], readings: dict[str, Reading]) -> None:
    """27-01-04, 27-01-11 are a week apart with the year first, and seven years with it last."""
    short = [text for text in labels if re.fullmatch(r"[23]\d([-/.])\d\d\1\d\d", text)]
    year_first = [label.time for text in short if (label := parse_label(f"20{text}"))]
    if len(year_first) < max(2, len(labels)):
        return
    spans = [
        np.ptp([label.time for label in way if label]) for way in readings.values() if all(way)
    ]
    if np.ptp(year_first) < min(spans, default=np.inf):
        raise InputError(
            f"the date {shown(short[0])} may have its year first: write years with four digits, "
            "or add --dates day-first"
        )


def _settle_order(labels: Sequence[str], readings: dict[str, Reading]) -> str:
    """The order that reads more of the dates, or the only one that leaves no gaps."""
    counts = {way: sum(map(bool, reading)) for way, reading in readings.items()}
    if len(set(counts.values())) > 1:
        return max(counts, key=counts.__getitem__)
    doubtful = [row for row in zip(labels, *readings.values(), strict=True) if row[1] != row[2]]
    if all(re.match(r"\d\d?\.", text) for text, *_ in doubtful):  # nobody puts the month first so
        return ORDERS[0]
    regular = [
        way
        for way, reading in readings.items()
        if is_regular(np.unique([label.time for label in reading if label and label.dated]))
    ]
    if len(regular) == 1:
        return regular[0]
    text, day_first, month_first = next((row for row in doubtful if all(row)), doubtful[0])
    if day_first is None or month_first is None:
        raise InputError(
            f"some dates have the day first and some the month, as {shown(text)} shows: write "
            "them all one way, or add --dates day-first or --dates month-first"
        )
    raise ambiguous(text, day_first.time, month_first.time)


def ambiguous(text: str, day_first: float, month_first: float) -> InputError:
    """Return the error for a date such as 03/04/2027, given its time in each reading."""
    return InputError(
        f"the date {shown(text)} is ambiguous: add --dates day-first for {iso(day_first)}, "
        f"or --dates month-first for {iso(month_first)}"
    )


def _without_years(labels: Sequence[str], found: Reading) -> Reading | None:
    """Days such as 4-Jan as numbered periods from the first. Jan-27 may rather be a month."""
    days = [day_of_year(text, LEAP_YEAR) for text in labels]
    if 2 * sum(day is not None for day in days) <= len(days):
        return None
    months = np.unique([label.time for label in found if label])
    if len(months) == 1 or (len(months) and np.median(np.diff(months)) < 200 * DAY):
        return None
    readings = []
    for year, length in ((LEAP_YEAR + 1, 365), (LEAP_YEAR, 366)):
        days = [day_of_year(text, year) for text in labels]
        first = next((day for day in days if day is not None), 0)
        since = np.array([math.nan if day is None else (day - first) % length for day in days])
        gaps = np.diff(np.unique(since[~np.isnan(since)]))
        step = np.quantile(gaps, 0.5, method="lower") if len(gaps) else 1
        times = (since / (MONTH / DAY)).round() if 28 < step < 32 else since / step
        readings.append((np.isnan(since).sum(), (gaps != step).sum(), times.tolist()))
    return [None if math.isnan(time) else Label(time + 1, False) for time in min(readings)[2]]


def _undated(labels: Sequence[str]) -> Reading:
    """Fiscal periods, or else months or weekdays by their names alone, as numbered periods."""
    fiscal = [fiscal_period(text) for text in labels]
    if any(fiscal):
        a_year = max(pair[1] for pair in fiscal if pair)
        return [Label(pair[0] * a_year + pair[1], False) if pair else None for pair in fiscal]
    numbers, length = [month_number(text) for text in labels], 12
    if not any(numbers):
        numbers, length = [weekday_number(text) for text in labels], 7
    first = _first_of_cycle([number for number in numbers if number], length)
    return [Label((number - first) % length + 1, False) if number else None for number in numbers]


def _first_of_cycle(numbers: list[int], length: int) -> int:
    """Nov, Dec, Jan count on from the first. Sorted otherwise, they follow their longest gap."""
    if all((after - before) % length == 1 for before, after in pairwise(numbers)):
        return numbers[0] if numbers else 1
    rising = sorted(set(numbers))
    return rising[int(np.diff(rising, prepend=rising[-1] - length).argmax())]
