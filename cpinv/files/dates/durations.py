"""Lengths of time, such as `10d` or a column `Lead time (days)`, in the periods of a plan."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpinv.core.errors import InputError
from cpinv.files.dates.spacing import DAY, MONTH
from propagators.numerics.arrays import Floats

PERIOD, WORKING_DAY = "period", "working day"
SECONDS = {
    "hour": 3600.0,
    WORKING_DAY: 7 * DAY / 5,
    "day": DAY,
    "week": 7 * DAY,
    "month": MONTH,
    "quarter": 3 * MONTH,
    "year": 12 * MONTH,
}
_SPELLINGS = {
    WORKING_DAY: "(?:working|work|business) ?days?|wd|arbeitstagen?|werktagen?",
    "day": "(?:calendar ?)?days?|d|tagen?|jours?|dagen|dias",
    "week": "weeks?|wks?|w|wochen?|semaines?|weken",
    "month": "months?|mths?|mos?|m|monaten?|mois",
    "year": "years?|yrs?|y|jahren?",
    "hour": "hours?|hrs?|h",
    PERIOD: "periods?",
}
UNIT_WORDS = "|".join(_SPELLINGS.values())
_WITH_UNIT = re.compile(rf"(.*\d) ?({UNIT_WORDS})\.?", re.IGNORECASE)
_ALWAYS_DAYS = re.compile(r"pl(?:anned|\.)? ?deliv|plifz|planlieferzeit")  # in SAP


class Duration(NamedTuple):
    amount: float
    unit: str

    def __str__(self) -> str:
        return f"{self.amount:g} {self.unit}{'s' * (self.amount != 1)}"


def _unit(word: str) -> str | None:
    return next((unit for unit, ways in _SPELLINGS.items() if re.fullmatch(ways, word)), None)


def split_unit(text: str) -> tuple[str, str | None]:
    """`10 days` as its number and its unit."""
    match = _WITH_UNIT.fullmatch(text) if len(text) < 40 else None
    return (match[1], _unit(match[2].casefold())) if match else (text, None)


def header_unit(header: str) -> str | None:
    """The unit in `Lead time (days)`, `lt_wks` or `LeadTimeDays`."""
    text = " ".join(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header))).casefold()
    stated = re.search(rf"(?:\b|time|life|lead|^lt)(?:in)?({UNIT_WORDS})\b", text)
    if stated:
        return _unit(stated[1])
    return "day" if _ALWAYS_DAYS.match(header.casefold()) else None


@dataclass(frozen=True)
class PeriodLength:
    """`seconds` is None where periods are only numbered. A daily forecast may skip weekdays."""

    name: str
    seconds: float | None
    days_a_week: int = 7
    dated: bool = False

    def count(self, unit: str, subject: str) -> float:
        """How many periods one `unit` lasts. `subject` is what counts in it, for a message."""
        if unit in (PERIOD, self.name) or (unit == WORKING_DAY and self.days_a_week < 7):
            return 1.0
        if self.seconds is None:
            raise InputError(
                f"{subject} counts {unit}s, and the forecast does not say how long its periods "
                "are: give it dates, or call its column of periods day, week or month"
            )
        return SECONDS[unit] / self.seconds * self.days_a_week / 7


def whole_periods(key: str, periods: Floats) -> Floats:
    """Rounded to the safe side: an order comes no sooner, and a unit keeps no longer."""
    return np.ceil(periods - 1e-9) + 0.0 if key == "lead_time" else np.floor(periods + 1e-9)


def conversion_note(key: str, subject: str, given: Duration, planned: Duration) -> str:
    way = "up" if key == "lead_time" else "down"
    return f"{subject} is turned into {planned.unit}s and rounded {way}: {given} to {planned}."


def too_short(length: PeriodLength) -> str:
    """Continues a message about a shelf life that rounds down to nothing."""
    finer = ", or plan on a finer calendar with --split day" * ((length.seconds or 0) > DAY)
    return f"less than one {length.name}: write a longer shelf life{finer}"
