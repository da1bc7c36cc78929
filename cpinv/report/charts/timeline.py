"""A plan's figures by period, as columns that can be cut short or gathered into blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from cpinv.report.charts.canvas import Canvas, literal, shortened
from propagators.numerics.arrays import Floats

_MEANS = ("expected_demand", "expected_stock", "expected_waste")
_COLUMNS = ("level", "reorder_point", "low", "high", "service_level", "target", *_MEANS)
_MOST_MARKS = 120
_BLOCKS = (1, 7, 14, 28)  # whole weeks, so that a weekly pattern does not show as a false wave


@dataclass(frozen=True)
class Timeline:
    """`columns` has NaN where a period has no such figure. `block` periods share one mark."""

    columns: Mapping[str, Floats]
    dates: tuple[str, ...]
    block: int = 1

    @classmethod
    def of(cls, plan: Mapping[str, Any]) -> Self:
        """From the JSON form of a result, which is all that a catalogue keeps of its items."""
        levels = {review["period"]: review["level"] for review in plan["plan"]}
        points = {review["period"]: review.get("reorder_point") for review in plan["plan"]}
        rows = [
            {
                **row,
                "service_level": row.get("service_from_lowest", row["service_level"]),  # as judged
                "level": levels.get(row["period"]),
                "reorder_point": points.get(row["period"]),
                **dict(zip(("low", "high"), row["stock_range"], strict=True)),
            }
            for row in plan["periods"]
        ]
        columns = {name: np.array([row.get(name) for row in rows], float) for name in _COLUMNS}
        return cls(columns, tuple(row["date"] for row in rows if row.get("date")))

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def start(self, periods: int) -> Self:
        columns = {name: column[:periods] for name, column in self.columns.items()}
        return replace(self, columns=columns, dates=self.dates[:periods])

    def in_blocks(self) -> Self:
        block = next((size for size in _BLOCKS if len(self) <= size * _MOST_MARKS), _BLOCKS[-1])
        return replace(self, block=block)

    @property
    def bounds(self) -> list[int]:
        """Where each block starts, and the last ends.

        Periods that are left over join the last block: the mean of a few would show as a plunge.
        """
        return [*range(0, len(self) - self.block + 1, self.block), len(self)]

    @property
    def edges(self) -> Floats:
        return np.array([bound + 0.5 for bound in self.bounds])

    @property
    def middles(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def gathered(self, name: str, how: np.ufunc) -> Floats:
        """A figure for each block: `how` is np.add, np.fmin or np.fmax."""
        figures: Floats = how.reduceat(self.columns[name], self.bounds[:-1])
        return figures

    def mean(self, name: str) -> Floats:
        return self.gathered(name, np.add) / np.diff(self.edges)

    def tightest(self) -> list[int]:
        """The index in each block at which service has the least room above its target."""
        room = self.columns["service_level"] - np.nan_to_num(self.columns["target"], nan=-1)
        return [first + int(np.argmin(room[first:end])) for first, end in pairwise(self.bounds)]

    def frame(self, canvas: Canvas, title: str, percent: bool = False) -> None:
        """Periods or dates along the bottom, and `title` up the side."""
        axes = canvas.axes
        axes.set_xlim(0.5, len(self) + 0.5)
        canvas.scale_y(title, percent)
        if self.dates:
            self._date_ticks(canvas)
            return
        axes.set_xlabel("Period")
        if len(self) <= (13 if canvas.narrow else 30):
            axes.set_xticks(range(1, len(self) + 1))
        else:
            canvas.ticks("x", whole=True)

    def _date_ticks(self, canvas: Canvas) -> None:
        labels = [literal(shortened(date, 16)) for date in self.dates]
        room = int((240 if canvas.narrow else 560) // (6.4 * max(map(len, labels)) + 12))
        every = -(-len(self) // room)
        if every > 4:
            every = 7 * -(-every // 7)
        places = range(0, len(self), every)
        canvas.axes.set_xticks([t + 1 for t in places], [labels[t] for t in places])
        canvas.axes.tick_params(axis="x", length=3)
