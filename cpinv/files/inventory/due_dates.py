"""The column of an orders table that says when each order comes."""

import math
import re
from collections.abc import Sequence

import numpy as np

from cpinv.files.dates.labels import ORDERS, Label, parse_label
from cpinv.files.dates.spacing import DAY
from cpinv.files.dates.timeline import Timeline, ambiguous
from cpinv.files.tables.numbers import Numbers
from cpinv.files.tables.serials import date_text
from cpinv.files.tables.table import Column, fold

_NO_DATE = ("", "NA", "NULL", "NaT")
_FARTHEST = 10 * 365 * DAY  # from the forecast. A date beyond that is a placeholder or a mistake


def due_times(column: Column, timeline: Timeline, order: str | None) -> Numbers:
    """Each row's time on the forecast's `timeline`. An empty cell has none, and is not bad."""
    codes, texts = column.distinct()
    texts = [date_text(text, column) for text in texts]
    unit = "week" if re.search("week|wk|kw", fold(column.header)) else timeline.unit
    readings = {way: [parse_label(text, way, unit) for text in texts] for way in ORDERS}
    labels = readings[order or _settle_order(texts, readings, timeline)]
    known = dict(zip(timeline.texts, timeline.times, strict=True))
    first = float(np.nanmin(timeline.times))
    hourly = timeline.dated and bool(np.nansum(timeline.times % DAY))

    def time_of(text: str, label: Label | None) -> float:
        if text in known:
            return float(known[text])
        if label is None or label.dated != timeline.dated:
            return math.nan
        if not label.dated:
            return label.time if _counts_alike(timeline) else math.nan
        if abs(label.time - first) > _FARTHEST or (not order and _year_first(text, label, first)):
            return math.nan
        return label.time if hourly else label.time // DAY * DAY

    times = np.array([*map(time_of, texts, labels)], float)
    bad = np.isnan(times) & np.array([text not in _NO_DATE for text in texts], bool)
    example = timeline.texts[int(np.nanargmin(timeline.times))]
    form = "a date near the forecast's" if timeline.dated else "one of the forecast's periods"
    fix = f"write {form}, such as {example}"
    return Numbers(times[codes], bad[codes], lambda at: f"{column.quote(at)}: {fix}", column.where)


def _counts_alike(timeline: Timeline) -> bool:
    """Whether a period's number is its time. It is not in `Nov, Dec, Jan` or `W52, W1`."""
    pairs = zip(map(parse_label, timeline.texts), timeline.times, strict=True)
    return all(math.isnan(time) or (label and label.time == time) for label, time in pairs)


def _year_first(text: str, label: Label, first: float) -> bool:
    """Whether a date such as 27-01-24 lies nearer to the forecast with its year first."""
    other = parse_label(f"20{text}") if re.fullmatch(r"\d\d([-/.])\d\d\1\d\d", text) else None
    return other is not None and abs(other.time - first) < abs(label.time - first)


def _settle_order(
    texts: Sequence[str], readings: dict[str, list[Label | None]], timeline: Timeline
) -> str:
    """Orders fall due on any day, so only a day above 12 or the forecast's own dates settle it."""
    doubtful = [row for row in zip(texts, *readings.values(), strict=True) if row[1] != row[2]]
    proven = {
        ORDERS[day_first is None] for _, day_first, other in doubtful if not (day_first and other)
    }
    either = [(text, a.time, b.time) for text, a, b in doubtful if a and b]
    if len(proven) == 1:
        return proven.pop()
    if not either:  # any cells of the rarer kind are reported one by one
        return max(ORDERS, key=lambda way: sum(map(bool, readings[way])))
    if all(re.match(r"\d\d?\.", text) for text, *_ in either):  # nobody puts the month first so
        return ORDERS[0]
    if timeline.order is not None and not proven:
        return timeline.order
    raise ambiguous(*either[0])
