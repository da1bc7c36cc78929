"""Items with their spread scaled to the errors in a history."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpinv.calibration import spread
from cpinv.calibration.errors import Evidence, Past, stretch_of, weigh
from cpinv.calibration.pooling import pooled
from cpinv.calibration.spread import LEAST_VARIANCE, Basis, Moments
from cpinv.files.history.reader import History
from cpinv.files.request import Calibration, Item

FEW_STRETCHES = 2
NO_SPREAD = (
    "the forecast has means and no spread, and the history has no errors that could give it one"
)
_UNCHANGED = (
    "the history has no errors of this item or of others like it, so its spread is as given"
)
_NONE = "it has no history, so its spread factor is borrowed from the other items"
_LITTLE = "it has little history, so its spread factor leans on that of the other items"
_LITTLE_ALONE = "it has little history, so its spread factor is rough: give more windows"
_CUT_SHORT = (
    "no window of its history is as long as the stretch that an order covers, so errors that run "
    "on for longer are not seen"
)
_REPLACED = "its history states no spread, so the forecast's own gives way to one from past errors"
_OTHER_SCALE = (
    "its forecast and its history differ in volume by over 20 times: check that they count the "
    "same units"
)


class _Weighed(NamedTuple):
    basis: Basis
    stated: Moments
    evidence: Evidence
    other_scale: bool


class Calibrator:
    """Holds what is worked out once for a history, however many forecasts it then serves."""

    def __init__(self, history: History, names: Mapping[str, str] | None = None) -> None:
        """`names` gives the history's name for an item, where that is another."""
        self._history, self._names = history, names or {}
        self._stated = spread.moments(history.mean, history.quantiles, history.sd)
        self._known = ~np.isnan(history.actual + self._stated.mean)
        bounds = np.searchsorted(history.item, np.arange(len(history.names) + 1)).tolist()
        self._rows = dict(zip(history.names, map(slice, bounds, bounds[1:]), strict=False))

    def calibrated(
        self,
        items: Sequence[Item],
        before: Sequence[float],
        stretch: int | None = None,
        split: float = 1,
    ) -> list[Item]:
        """Each item by the errors dated `before` a time of its own, over its own stretch or that
        one. A period of the history is `split` periods of the items."""
        weighed = {
            index: self._weigh(item, before[index], stretch, split)
            for index, item in enumerate(items)
            if item.error is None
        }
        done = list(items)
        for basis in {own.basis for own in weighed.values()}:
            group = {index: own for index, own in weighed.items() if own.basis == basis}
            informed = sum(own.evidence.errors > 0 for own in group.values())
            if not informed:
                for index in group:
                    done[index] = _uncalibrated(items[index])
                continue
            volumes = np.array([own.stated.mean.mean() + LEAST_VARIANCE for own in group.values()])
            evidence = [own.evidence for own in group.values()]
            factors = pooled(evidence, volumes if basis == "means" else None)
            for (index, own), factor in zip(group.items(), factors.tolist(), strict=True):
                done[index] = _scaled(items[index], own, round(factor, 4), informed > 1, split)
        return done

    def _weigh(self, item: Item, before: float, stretch: int | None, split: float) -> _Weighed:
        history, stated = self._history, spread.item_moments(item)
        own = self._rows.get(self._names.get(item.name, item.name), slice(0, 0))
        rows = own.start + np.flatnonzero(self._known[own] & (history.time[own] < before))
        has_spread = ~np.isnan(self._stated.variance[rows])
        in_table = history.quantiles is not None or history.sd is not None
        basis = spread.basis_of(item, bool(has_spread.any()) if len(rows) else in_table)
        rows = rows[has_spread] if basis == "stated" else rows
        mean = self._stated.mean[rows]
        variance = spread.base_variance(item, basis, Moments(mean, self._stated.variance[rows]))
        if basis == "cv":  # which was raised when the periods were split
            variance = variance / split
        past = Past(history.window[rows], history.label[rows], history.actual[rows], mean, variance)
        stretch = stretch or max(1, round(stretch_of(item, stated.mean) / split))
        evidence = weigh(past, stretch, basis)
        now, then = split * stated.mean.mean(), mean.mean() if len(rows) else np.nan
        return _Weighed(basis, stated, evidence, now > 20 * (then + 1) or then > 20 * (now + 1))


def has_spread(item: Item) -> bool:
    return spread.basis_of(item, history_has_spread=True) != "means"


def _uncalibrated(item: Item) -> Item:
    if not has_spread(item):
        return Item(name=item.name, error=NO_SPREAD)
    return replace(item, calibration=Calibration(1.0, 0, (_UNCHANGED,)))


def _scaled(item: Item, own: _Weighed, factor: float, has_others: bool, split: float) -> Item:
    evidence, stated = own.evidence, own.stated
    basis: Basis = "means" if own.basis == "means" else "stated"
    variance = spread.base_variance(item, basis, stated, 1 / split)
    little = _LITTLE if has_others else _LITTLE_ALONE
    said = {
        little if evidence.errors else _NONE: evidence.stretches < FEW_STRETCHES,
        _CUT_SHORT: evidence.cut_short,
        _REPLACED: own.basis == "means" and has_spread(item),
        _OTHER_SCALE: own.other_scale,
        _biased(evidence.bias): evidence.bias != 0,
    }
    warnings = tuple(text for text, holds in said.items() if holds)
    scaled = spread.with_spread(item, stated, factor * np.sqrt(variance))
    return replace(scaled, calibration=Calibration(factor, evidence.errors, warnings))


def _biased(share: float) -> str:
    """In round figures, so that items with the same fault share a line."""
    size = f"about {round(10 * abs(share)) * 10}%"
    fault = f"it ran {size} below sales" if share > 0 else f"sales ran {size} below it"
    return (
        f"its past forecast was biased: {fault}. The spread is widened for that, and a better "
        "forecast would need less stock"
    )
