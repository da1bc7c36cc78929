"""Each item's periods: in order, within `--from` and `--periods`, and none missing or repeated."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cpinv.core.checks import MAX_PERIODS
from cpinv.core.errors import InputError, shown
from cpinv.files.forecasts.entries import Entries
from cpinv.files.forecasts.request import Request
from cpinv.files.forecasts.spacing import DAY, find_spacing, weekday
from propagators.arrays import Ints


@dataclass(frozen=True)
class Horizon:
    """`dates` is empty where periods are only 1, 2, 3, ... `closed` are periods with no order."""

    dates: tuple[str, ...]
    closed: tuple[int, ...]
    span: str


class Horizons:
    """With `from_end` and no start, the periods that count are the last ones."""

    def __init__(self, entries: Entries, request: Request, from_end: bool) -> None:
        self._entries, self._request, self._from_end = entries, request, from_end
        timeline = entries.timeline
        times = timeline.times[entries.label]
        if np.isnan(timeline.times).all():
            raise InputError(f"{self._undated(0)}, or name the dates with --date-column")
        self._start = -np.inf if request.start is None else timeline.time_of(request.start)
        if self._start > np.nanmax(timeline.times):
            last = timeline.texts[int(np.nanargmax(timeline.times))]
            raise InputError(f"--from is {request.start}, after the last period, {last}")
        self._order = np.lexsort((times, entries.item))
        item, times = entries.item[self._order], times[self._order]
        self._bounds = np.searchsorted(item, np.arange(len(entries.names) + 1)).tolist()
        counted = (item[1:] == item[:-1]) & (item[1:] >= 0) & (times[:-1] >= self._start)
        known = np.unique(timeline.times[timeline.times >= self._start])
        self.spacing = find_spacing(known, np.diff(times)[counted], timeline.dated)
        self._checked: dict[bytes, Horizon] = {}
        if request.closed_weekdays and not (timeline.dated and self.spacing.step <= DAY):
            raise InputError(
                "--no-order-on cannot be used: it needs a forecast with a date for each day"
            )

    @property
    def unit(self) -> str:
        """What a period is called. Numbered ones go by their header, such as week."""
        timeline = self._entries.timeline
        return self.spacing.unit if timeline.dated else timeline.unit or "period"

    def __iter__(self) -> Iterator[tuple[str, Ints]]:
        """Each item's name, and all its entries in order of time."""
        for index, name in enumerate(self._entries.names):
            if self._bounds[index] < self._bounds[index + 1]:
                yield name, self._order[self._bounds[index] : self._bounds[index + 1]]

    def cut(self, own: Ints) -> tuple[Ints, Horizon]:
        """The entries of one item that are to be planned."""
        times = self._entries.timeline.times[self._entries.label[own]]
        if np.isnan(times[-1]):
            raise InputError(self._undated(int(own[np.isnan(times).argmax()])))
        first, stop, count = int(times.searchsorted(self._start)), len(own), self._request.periods
        if first == stop:
            raise InputError(f"the forecast ends before --from {self._request.start}")
        if count is not None and count < stop - first:
            if self._from_end and self._request.start is None:
                first = int(times.searchsorted(times[-count]))
            else:  # a repeat of the last date stays in, to be reported
                stop = int(times.searchsorted(times[first + count - 1], side="right"))
        own = own[first:stop]
        key = self._entries.label[own].tobytes()
        if key not in self._checked:
            self._checked[key] = self._check(own)
        return own, self._checked[key]

    def _undated(self, entry: int) -> str:
        text = self._entries.timeline.texts[self._entries.label[entry]]
        return (
            f"{self._entries.where(entry)} is {shown(text) if text else 'empty'}: write "
            "a date such as 2027-01-31 or a period's number, the same way in every row"
        )

    def _check(self, own: Ints) -> Horizon:
        timeline, labels = self._entries.timeline, self._entries.label[own]
        times, texts = timeline.times[labels], [timeline.texts[label] for label in labels]
        steps = self.spacing.steps(times)
        if (steps != 1).any():
            at = int((steps == 0).argmax() if (steps == 0).any() else (steps != 1).argmax())
            before, after = (self._entries.where(int(entry)) for entry in own[at : at + 2])
            if steps[at] == 0:
                fix = self._entries.fix_repeat(int(own[at]), int(own[at + 1]))
                raise InputError(f"{texts[at]} is repeated, in {before} and {after}: {fix}")
            if steps[at] % 1 == 0:
                raise InputError(
                    f"{self.spacing.after(times[at])} is missing, between {texts[at]} and "
                    f"{texts[at + 1]}: add it, with 0 if there is no demand"
                )
            raise InputError(
                f"{texts[at + 1]} in {after} is out of step: "
                f"after {texts[at]} comes {self.spacing.after(times[at])}"
            )
        if len(own) > MAX_PERIODS:
            raise InputError(
                f"there are {len(own):,} periods, past the limit of {MAX_PERIODS:,}: "
                "choose fewer with --from or --periods"
            )
        shut = self._request.closed_weekdays
        closed = tuple(t for t, time in enumerate(times, 1) if shut and weekday(time) in shut)
        numbered = texts == [str(period) for period in range(1, len(own) + 1)]
        return Horizon(() if numbered else tuple(texts), closed, f"{texts[0]} to {texts[-1]}")
