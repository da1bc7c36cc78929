"""Each item's periods: in order, within `--from` and `--periods`, and none missing or repeated."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpinv.core.checks import MAX_PERIODS
from cpinv.core.errors import InputError, shown
from cpinv.files.dates.durations import SECONDS, PeriodLength
from cpinv.files.dates.spacing import DAY, find_spacing, iso, shortest_gaps, weekday
from cpinv.files.forecasts.entries import Entries
from cpinv.files.forecasts.resampling import SPLITS, Split, split_periods
from cpinv.files.request import Request
from propagators.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Horizon:
    """The periods of a plan. `dates` is empty where they are only 1, 2, 3, ..."""

    dates: tuple[str, ...]
    closed: tuple[int, ...]  # the periods with no order
    span: str
    starts: tuple[float, ...]  # the time at which each begins
    first_days: tuple[str, ...]  # where `dates` are the last days
    gaps: tuple[Ints, int] | None  # each entry's place among so many periods, if some are filled
    split: Split | None


class Horizons:
    """With `from_end` and no start, the periods that count are the last ones."""

    def __init__(self, entries: Entries, request: Request, from_end: bool) -> None:
        self.entries, self._request, self._from_end = entries, request, from_end
        timeline = entries.timeline
        times = timeline.times[entries.label]
        if np.isnan(timeline.times).all():
            raise InputError(f"{self._undated(0)}, or name the dates with --date-column")
        self._start = -np.inf if request.start is None else timeline.time_of(request.start)
        self._first_day = self._start
        if request.split:  # the plan may begin inside one of the forecast's periods
            self._start = -np.inf
        self._check_start(np.nanmax(timeline.times))
        self._order = np.lexsort((times, entries.item))
        item, times = entries.item[self._order], times[self._order]
        self._bounds = np.searchsorted(item, np.arange(len(entries.names) + 1)).tolist()
        counted = (item[1:] == item[:-1]) & (item[1:] >= 0) & (times[:-1] >= self._start)
        known = np.unique(timeline.times[timeline.times >= self._start])
        gaps = np.diff(times)[counted]
        gaps = shortest_gaps(known, gaps, timeline.dated) if request.fill_gaps else gaps
        self.spacing = find_spacing(known, gaps, timeline.dated)
        self._at_end = self.spacing.marks_ends(known, timeline.at_end)
        self._checked: dict[bytes, Horizon] = {}
        if request.split:
            self._prepare_split(request.split, known)
        self._known = known[known >= self._start]
        if request.closed_weekdays and not (timeline.dated and (self.length.seconds or 0) <= DAY):
            finer = ", or --split day" * (self.spacing.dated and not request.split)
            raise InputError(
                f"--no-order-on cannot be used: it needs a forecast with a date for each day{finer}"
            )

    def _check_start(self, last: float) -> None:
        if self._start > last:
            timeline = self.entries.timeline
            text = timeline.texts[int(np.nanargmax(timeline.times))]
            raise InputError(f"--from is {self._request.start}, after the last period, {text}")

    def _prepare_split(self, split: str, known: Floats) -> None:
        if not self.spacing.dated or self.spacing.step <= SPLITS[split]:
            raise InputError(
                f"--split {split} cannot be used: it needs a forecast with dates that are more "
                f"than a {split} apart"
            )
        running = known[self._edges(known)[1:] > self._first_day]
        self._start = running[0] if len(running) else np.inf
        self._check_start(known[-1])

    @property
    def unit(self) -> str:
        """What a period of the plan is called. Numbered ones go by their header, such as week."""
        timeline = self.entries.timeline
        own = self.spacing.unit if timeline.dated else timeline.unit or "period"
        return self._request.split or own

    @cached_property
    def length(self) -> PeriodLength:
        own = self.spacing.dated and not self._request.split
        seconds = self.spacing.step if own else SECONDS.get(self.unit)
        return PeriodLength(self.unit, seconds, 7 - len(self.spacing.skipped), self.spacing.dated)

    def __iter__(self) -> Iterator[tuple[str, Ints]]:
        """Each item's name, and all its entries in order of time."""
        for index, name in enumerate(self.entries.names):
            if self._bounds[index] < self._bounds[index + 1]:
                yield name, self._order[self._bounds[index] : self._bounds[index + 1]]

    def cut(self, own: Ints) -> tuple[Ints, Horizon]:
        """The entries of one item that are to be planned."""
        times = self.entries.timeline.times[self.entries.label[own]]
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
        key = self.entries.label[own].tobytes()
        if key not in self._checked:
            self._checked[key] = self._horizon(own)
        return own, self._checked[key]

    def _undated(self, entry: int) -> str:
        text = self.entries.timeline.texts[self.entries.label[entry]]
        return (
            f"{self.entries.where(entry)} is {shown(text) if text else 'empty'}: write "
            "a date such as 2027-01-31 or a period's number, the same way in every row"
        )

    def _horizon(self, own: Ints) -> Horizon:
        timeline, labels = self.entries.timeline, self.entries.label[own]
        times, texts = timeline.times[labels], [timeline.texts[label] for label in labels]
        self._check_steps(own, times, texts)
        gaps = split = None
        if self._request.fill_gaps:
            places, times, texts = self._without_gaps(times)
            gaps = None if len(times) == len(own) == places[-1] + 1 else (places, len(times))
        starts = self._edges(times)[:-1] if self._at_end else times
        _check_count(len(times))
        if self._request.split:
            edges = self._edges(times)
            step = SPLITS[self._request.split]
            first = max(edges[0], self._first_day)
            _check_count(int(np.ceil((edges[-1] - first) / step)))
            split = split_periods(edges, first, step)
            starts, texts = split.starts, list(map(iso, split.starts))
        shut = self._request.closed_weekdays
        numbered = texts == [str(period) for period in range(1, len(texts) + 1)]
        return Horizon(
            dates=() if numbered else tuple(texts),
            closed=tuple(t for t, time in enumerate(starts, 1) if shut and weekday(time) in shut),
            span=f"{texts[0]} to {texts[-1]}",
            starts=tuple(starts.tolist()),
            first_days=tuple(map(iso, starts)) if self._at_end and not split else (),
            gaps=gaps,
            split=split,
        )

    def _edges(self, times: Floats) -> Floats:
        """When each of these periods begins, and when the last one ends."""
        if self._at_end:
            return np.asarray(np.append(self.spacing.moved(times[0], -1), times) + DAY)
        return np.append(times, self.spacing.moved(times[-1]))

    def _check_steps(self, own: Ints, times: Floats, texts: list[str]) -> None:
        steps = self.spacing.steps(times)
        wrong = (steps == 0) | (steps % 1 != 0) if self._request.fill_gaps else steps != 1
        if not wrong.any():
            return
        at = int((steps == 0).argmax() if (steps == 0).any() else wrong.argmax())
        before, after = (self.entries.where(int(entry)) for entry in own[at : at + 2])
        if steps[at] == 0:
            fix = self.entries.fix_repeat(int(own[at]), int(own[at + 1]))
            raise InputError(f"{texts[at]} is repeated, in {before} and {after}: {fix}")
        if steps[at] % 1 == 0:
            raise InputError(
                f"{self.spacing.after(times[at])} is missing, between {texts[at]} and "
                f"{texts[at + 1]}: add it, or add --fill-gaps if a missing date has no demand"
            )
        raise InputError(
            f"{texts[at + 1]} in {after} is out of step: "
            f"after {texts[at]} comes {self.spacing.after(times[at])}"
        )

    def _without_gaps(self, times: Floats) -> tuple[Ints, Floats, list[str]]:
        """Every period of the table that is in step with these, and the place of each of these."""
        known, timeline, spacing = self._known, self.entries.timeline, self.spacing
        if self._from_end and self._request.start is None:
            known = known[known >= times[0]]
        offsets = np.append(0, np.cumsum(spacing.steps(known)))
        offsets -= offsets[known.searchsorted(times[0])]
        in_step = abs(offsets - offsets.round()) < 1e-6
        places = (offsets[in_step] - offsets[in_step][0]).round().astype(np.int64)
        count = min(int(places[-1]) + 1, self._request.periods or np.inf)
        _check_count(int(count))
        given = dict(zip(places.tolist(), known[in_step], strict=True))
        every: list[float] = []
        for place in range(int(count)):
            every.append(given[place] if place in given else spacing.moved(every[-1]))
        labels = dict(zip(timeline.times.tolist(), timeline.texts, strict=True))
        texts = [
            labels.get(time) or spacing.after(time, 0).removeprefix("period ") for time in every
        ]
        return places[known[in_step].searchsorted(times)], np.array(every), texts


def _check_count(periods: int) -> None:
    if periods > MAX_PERIODS:
        raise InputError(
            f"there are {periods:,} periods, past the limit of {MAX_PERIODS:,}: "
            "choose fewer with --from or --periods"
        )
