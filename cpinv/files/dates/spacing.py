"""How far apart a table's periods are, and so which dates are missing.

A time is a count of seconds, in which day n of `date.toordinal` starts at n * DAY. Where periods
have only numbers, it is that number.
"""

import calendar
import datetime
from dataclasses import dataclass

import numpy as np

from propagators.numerics.arrays import Floats

DAY = 86_400
MONTH = 30.436875 * DAY
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_NAMES = {3600: "hour", DAY: "day", 7 * DAY: "week", MONTH: "month", 3 * MONTH: "quarter"}


@dataclass(frozen=True)
class Spacing:
    """`skipped` are weekdays, Monday being 0, that a table of working days leaves out."""

    step: float
    dated: bool
    skipped: tuple[int, ...] = ()

    @property
    def unit(self) -> str:
        return _NAMES.get(self.step, "period") if self.dated else "period"

    @property
    def _in_months(self) -> bool:
        return self.dated and self.step >= MONTH and self.step % DAY != 0

    def steps(self, times: Floats) -> Floats:
        """The number of periods from each of these sorted times to the next."""
        if self.skipped:
            working = np.cumsum([day not in self.skipped for day in range(7)])
            weeks, days = np.divmod(times // DAY - 1, 7)
            return np.asarray(np.diff(weeks * working[-1] + working[days.astype(int)]))
        steps = np.diff(times) / self.step
        if self._in_months or not self.dated:  # months differ, and R rounds its decimal years
            return np.where(abs(steps - steps.round()) < 0.2, steps.round(), steps)
        return steps

    def moved(self, time: float, periods: int = 1) -> float:
        """The time of the next period, or with -1 of the one before."""
        if self._in_months:
            day = datetime.date.fromordinal(int(time // DAY))
            months = 12 * day.year + day.month - 1 + periods * round(self.step / MONTH)
            year, month = divmod(months, 12)
            last = calendar.monthrange(year, month + 1)[1]
            number = last if _ends_month(time) else min(day.day, last)
            return datetime.date(year, month + 1, number).toordinal() * DAY
        time += periods * self.step
        while periods and weekday(time) in self.skipped:
            time += periods * DAY
        return time

    def after(self, time: float, periods: int = 1) -> str:
        """The period that follows the one at `time`."""
        moved = self.moved(time, periods)
        return iso(moved) if self.dated else f"period {moved:.10g}"

    def marks_ends(self, times: Floats, said: bool) -> bool:
        """Whether dates are the last days of their periods: by a header, or as month ends."""
        if self._in_months:
            return all(map(_ends_month, times))
        return said and self.dated and self.step > DAY


def _are_months(times: Floats) -> bool:
    """Whether these are all the first days of months, or all the last. February is four weeks."""
    return all(map(_ends_month, times)) or all(map(_ends_month, times - DAY))


def _ends_month(time: float) -> bool:
    return datetime.date.fromordinal(int(time // DAY) + 1).day == 1


def weekday(time: float) -> int:
    return int(time // DAY - 1) % 7


def iso(time: float, with_time: bool = False) -> str:
    moment = datetime.datetime.min + datetime.timedelta(seconds=time - DAY)
    return moment.isoformat() if with_time or time % DAY else moment.date().isoformat()


def find_spacing(times: Floats, gaps: Floats, dated: bool) -> Spacing:
    """From the table's different times, sorted, and the gaps between each item's periods."""
    gaps = gaps[gaps > 0]
    if not len(gaps):
        return Spacing(1, dated=False)
    if not dated:
        whole = (times % 1 == 0).all()
        return Spacing(1 if whole else float(np.quantile(gaps, 0.5, method="lower")), dated)
    step = _commonest(gaps)
    if step >= 28 * DAY and (step % (7 * DAY) or (gaps % step).any() or _are_months(times)):
        return Spacing(max(1.0, _commonest((gaps / MONTH).round())) * MONTH, dated)
    return Spacing(step, dated, _skipped_weekdays(times) if step == DAY else ())


def shortest_gaps(times: Floats, gaps: Floats, dated: bool) -> Floats:
    """Where periods may be missing, the gaps that are one period long: the shortest that fit."""
    shared = np.diff(times)
    # Items on different weekdays, or one mistyped date, do not make a weekly forecast daily.
    gaps = np.append(gaps[gaps > 0], shared[shared >= 7 * DAY] if dated and gaps.any() else shared)
    for step in np.unique(gaps).tolist():
        slack = 0.12 * (dated and step >= 28 * DAY)  # months differ
        ratios = gaps / step
        if (abs(ratios - ratios.round()) <= slack * ratios + 1e-9).mean() > 0.8:
            return np.asarray(gaps[(gaps >= step) & (gaps <= step * (1 + slack))])
    return gaps


def is_regular(times: Floats) -> bool:
    """Whether these different dates, sorted, follow one another without a gap."""
    return bool((find_spacing(times, np.diff(times), dated=True).steps(times) == 1).all())


def _commonest(values: Floats) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def _skipped_weekdays(times: Floats) -> tuple[int, ...]:
    """One absence is a missing date. A whole weekend, or the same day every week, is a custom."""
    absent = sorted(set(range(7)) - set(map(weekday, times)))
    first, last = times[0] // DAY - 1, times[-1] // DAY - 1
    misses = {day: (last - day) // 7 - (first - day) // 7 for day in absent}
    weekend = [5, 6] if absent[-2:] == [5, 6] and misses[6] else []
    return tuple(day for day in absent if day in weekend or misses[day] > 1)
