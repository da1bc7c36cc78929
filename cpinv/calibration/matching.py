"""A forecast beside its history: the same items, the same periods, and nothing from the future."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np

from cpinv.calibration.scaling import Calibrator
from cpinv.core.errors import InputError, naming, shown
from cpinv.files.columns.names import ONLY_ITEM, loosely
from cpinv.files.dates.labels import parse_label
from cpinv.files.dates.spacing import DAY, Spacing, find_spacing
from cpinv.files.history.reader import History, read_history
from cpinv.files.request import Item, Remarks, Request, some

_ONE_AHEAD = (
    "Without cut-offs, errors further ahead are not seen, and service may still fall short where "
    "those are larger."
)


def calibrate(items: Sequence[Item], request: Request, remarks: Remarks) -> list[Item]:
    """The items of a forecast, calibrated on `request.history`."""
    history = read_history(request.history, request, remarks, alone=False)
    planned = [item for item in items if item.error is None]
    with naming(history.source):
        names = _names(planned, history, remarks)
        split = _periods_in_one(planned, history, request)
        before = _starts(items, history, names, remarks)
    remarks.notes += [_ONE_AHEAD] * (history.cutoff is None)
    return Calibrator(history, names).calibrated(items, before, split=split)


def _names(items: Sequence[Item], history: History, remarks: Remarks) -> dict[str, str]:
    """The history's name for each item that it has."""
    own, past = [item.name for item in items], [history.names[k] for k in np.unique(history.item)]
    if len(own) == len(past) == 1 and ONLY_ITEM in (*own, *past):
        return {own[0]: past[0]}
    names = {name: name for name in set(own).intersection(past)}
    counts = Counter(map(loosely, (*own, *past)))
    others = {loosely(name): name for name in past if name not in names}
    respelt = {
        name: others[key]
        for name in own
        if name not in names and (key := loosely(name)) in others and counts[key] == 2
    }
    if not names and not respelt:
        raise InputError(
            f"none of its items ({some(past, 3)}) is in the forecast ({some(own, 3)}): the "
            "history must be of the same items, spelt the same way"
        )
    if respelt:
        pairs = some([f"{shown(other)} for {shown(name)}" for name, other in respelt.items()], 3)
        remarks.warnings.append(
            f"{history.source} spells some items another way, and is taken to have {pairs}"
        )
    taken, alike = {*names, *respelt.values()}, set(map(loosely, own))
    unused = [name for name in past if name not in taken]
    if strays := [name for name in unused if loosely(name) in alike]:
        remarks.warnings.append(
            f"{history.source}: the rows of {some(strays)} are left out, though the forecast has "
            "a name much like that: spell each item one way"
        )
    if unused:
        remarks.notes.append(
            f"The history of these is not used, as none is planned: {some(unused)}."
        )
    return names | respelt


def _periods_in_one(items: Sequence[Item], history: History, request: Request) -> float:
    """How many of the forecast's periods make one of the history's."""
    labels = [parse_label(text) for text in max((item.dates for item in items), key=len)]
    times = np.array([label.time for label in labels if label and label.dated])
    own, past = find_spacing(times, np.diff(times), dated=True), history.spacing
    if own.dated and past.dated and request.split and past.step > own.step:
        return past.step / own.step
    if own.dated and past.dated and not math.isclose(own.step, past.step, rel_tol=0.1):
        raise InputError(
            f"the history counts {_length(past)}, and the forecast counts {_length(own)}: errors "
            "of one say little of the other, so give past forecasts of the same periods"
        )
    return 1.0


def _length(spacing: Spacing) -> str:
    if spacing.unit == "period":
        return f"periods of {spacing.step / DAY:.3g} days"
    return f"{spacing.unit}s"


def _starts(
    items: Sequence[Item], history: History, names: dict[str, str], remarks: Remarks
) -> list[float]:
    """When each item's plan starts, on the history's clock. Later sales cannot be known yet."""
    timeline = history.timeline
    times, codes = timeline.times[history.label], {name: k for k, name in enumerate(history.names)}

    @cache
    def start(date: str) -> float:
        label = parse_label(date)
        # Numbers of periods may start again, as weeks do, so they compare only if they go on.
        if label is None or label.dated != timeline.dated:
            return math.inf
        if not label.dated and not (date.isdigit() and label.time > times.min()):
            return math.inf
        return float(history.time[times >= label.time].min(initial=math.inf))

    before = [start(item.dates[0]) if item.dates else math.inf for item in items]
    by_code = np.full(len(history.names), np.nan)
    for item, time in zip(items, before, strict=True):
        if item.name in names:
            by_code[codes[names[item.name]]] = time
    late = history.time >= by_code[history.item]
    if late.any():
        first = timeline.texts[history.label[late][times[late].argmin()]]
        if not (history.time < by_code[history.item]).any():
            raise InputError(
                f"the history starts on {first}, which is not before the forecast does: give "
                "earlier forecasts, beside what then sold"
            )
        remarks.warnings.append(
            f"{history.source}: rows from {first} on are left out ({late.sum():,}), since they "
            "are not before the plan's first period"
        )
    return before
