"""Which windows of a history are scored, each with the forecast and the errors known by then."""

from dataclasses import dataclass, field, replace

import numpy as np

from cpinv.backtests.trials import Trial
from cpinv.calibration.scaling import Calibrator, has_spread
from cpinv.core.errors import InputError
from cpinv.files.history.reader import History
from cpinv.files.history.windows import Window, read_windows
from cpinv.files.request import Item, Remarks, Request, some
from propagators.numerics.arrays import Flags, Floats, Ints

_TODAY = ("initial_stock", "open_orders")  # which say nothing of a date in the past
# How the remarks start that hold for a plan made today, and would mislead in a backtest.
_OF_TODAY = ("Read ", "Columns: ", "Opening stock is ", "What is under ", "not every item runs ")


@dataclass
class Schedule:
    """`faults` has, for each item, the cut-offs at which it cannot be planned, and why."""

    cutoffs: list[str] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    faults: dict[str, dict[str, str]] = field(default_factory=dict)
    latest: dict[str, Item] = field(default_factory=dict)  # each item's last forecast, as given


def schedule(history: History, request: Request, windows: int | None, remarks: Remarks) -> Schedule:
    if history.cutoff is None:
        raise InputError(
            "there is no column called cutoff, so the history does not say what was forecast "
            "together: a backtest needs each forecast's whole horizon, as cross_validation writes "
            "it. Name such a column with --map HEADER=cutoff. Without one, `cpinv plan --history` "
            "can still use this table"
        )
    found, calibrator = Schedule(), Calibrator(history)
    for entries in _chosen(history, history.cutoff, request, windows, remarks):
        cutoff = float(history.cutoff[entries[0]])
        found.cutoffs.append(text := history.cutoff_texts[cutoff])
        read = _as_of_then(_read(history, entries, request, remarks), request, remarks)
        # Rows dated on the cut-off were known by then, unless it is itself the first period.
        before = min(np.nextafter(cutoff, np.inf), history.time[entries].min())
        _add(found, text, read, calibrator, float(before))
    remarks.notes[:] = dict.fromkeys(remarks.notes)
    remarks.warnings[:] = dict.fromkeys(remarks.warnings)
    names = (history.names[code] for code in np.unique(history.item))
    if absent := [name for name in names if name not in found.faults]:
        remarks.warnings.append(f"these have no window at the cut-offs scored: {some(absent)}")
    return found


def _until_missing(history: History, remarks: Remarks) -> Flags:
    """Stock is unknown once a period's sales are, so a window ends before its first gap."""
    missing = np.isnan(history.actual)
    gaps = np.cumsum(missing)
    firsts = np.searchsorted(history.window, history.window)
    usable: Flags = gaps == (gaps - missing)[firsts]
    if count := len(np.unique(history.window[~usable])):
        remarks.warnings.append(
            "a window is replayed only up to its first missing actual, which shortens "
            f"{count:,} window{'s' * (count > 1)}"
        )
    return usable


def _chosen(
    history: History, cutoff: Floats, request: Request, windows: int | None, remarks: Remarks
) -> list[Ints]:
    """Return the entries of each cut-off that is to be scored.

    Unless a number of `windows` is given, those are the cut-offs with earlier sales to learn from.
    """
    usable = _until_missing(history, remarks)
    if not usable.any():
        raise InputError("every window lacks the actual of its first period")
    order = np.flatnonzero(usable)[np.argsort(cutoff[usable], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(cutoff[order])) + 1)
    if request.start is not None:
        start, times = history.timeline.time_of(request.start), history.timeline.times
        groups = [group for group in groups if times[history.label[group]].min() >= start]
        if not groups:
            raise InputError(f"--from is {request.start}, and no window starts on or after that")
    if windows is not None:
        if windows > len(groups):
            remarks.warnings.append(f"--windows is {windows}, and there are only {len(groups)}")
        return groups[-windows:]
    first_sale = history.time[~np.isnan(history.actual)].min()
    later = [g for g in groups if first_sale <= cutoff[g[0]] and first_sale < history.time[g].min()]
    if later and len(later) < len(groups):
        remarks.notes.append("A cut-off with no sales before it is learnt from, and not scored.")
    return later or groups


def _read(history: History, entries: Ints, request: Request, remarks: Remarks) -> list[Window]:
    """A fault of the whole cut-off becomes that of each item, and costs no other cut-off."""
    try:
        read, said = read_windows(history, entries, request)
    except InputError as error:
        names = (history.names[code] for code in np.unique(history.item[entries]))
        return [Window(Item(name=name, error=str(error)), np.empty(0)) for name in names]
    remarks.notes += [note for note in said.notes if not note.startswith(_OF_TODAY)]
    remarks.warnings += [text for text in said.warnings if not text.startswith(_OF_TODAY)]
    remarks.mapped |= said.mapped
    remarks.headers += said.headers
    return read


def _as_of_then(read: list[Window], request: Request, remarks: Remarks) -> list[Window]:
    """Without the stock and the orders in a table, though with what --initial-stock says."""
    flagged = {key: request.parameters[key] for key in _TODAY if key in request.parameters}
    windows, unused = [], set()
    for window in read:
        given = dict(window.item.parameters)
        for key in set(_TODAY).intersection(given):
            if not np.array_equal(given.pop(key), flagged.get(key, np.nan)):
                unused.add(key)
        windows.append(replace(window, item=replace(window.item, parameters=given | flagged)))
    remarks.warnings += [
        f"a table's {key} is not used: a window opens with enough for the lead time, or with "
        "--initial-stock"
        for key in sorted(unused)
    ]
    return windows


def _add(
    found: Schedule, cutoff: str, read: list[Window], calibrator: Calibrator, before: float
) -> None:
    items, times = [window.item for window in read], [before] * len(read)
    found.latest |= {item.name: item for item in items if item.error is None}
    calibrated = calibrator.calibrated(items, times)
    stated = [item.error is not None or has_spread(item) for item in items]
    plain = items if all(stated) else calibrator.calibrated(items, times, stretch=1)
    for window, item, bare, own in zip(read, calibrated, plain, stated, strict=True):
        faults = found.faults.setdefault(item.name, {})
        if item.error is not None:
            faults[cutoff] = item.error
            continue
        given = window.item if own else bare
        found.trials.append(
            Trial(cutoff=cutoff, given=given, calibrated=item, has_spread=own, sales=window.sales)
        )
