"""From the records of the trials to the figures of each item, and of all together."""

from collections.abc import Mapping, Sequence

import numpy as np

from cpinv.backtests.results import AS_FORECAST, CALIBRATED, POLICIES, ItemBacktest, Policy, Trace
from cpinv.backtests.schedule import Schedule
from cpinv.backtests.tally import policy
from cpinv.backtests.trials import Trial
from cpinv.calibration.spread import item_moments
from cpinv.catalogue.records import Record
from cpinv.files.request import some
from propagators.numerics.arrays import Floats

FEW_ITEMS = 5  # below this, their windows are resampled in their place

Scored = Sequence[tuple[Trial, Record]]


def scores(
    found: Schedule, records: Mapping[str, Record], seed: int, warnings: list[str]
) -> tuple[tuple[Policy, ...], tuple[ItemBacktest, ...]]:
    by_item: dict[str, list[tuple[Trial, Record]]] = {name: [] for name in found.faults}
    faults = {name: dict(own) for name, own in found.faults.items()}
    for trial in found.trials:
        if (record := records[trial.name])["status"] == "scored":
            by_item[trial.given.name].append((trial, record))
        else:
            faults[trial.given.name][trial.cutoff] = record["reason"]
    scored = {name: own for name, own in by_item.items() if own}
    bare = [name for name, own in scored.items() if not _has(own, AS_FORECAST)]
    if 0 < len(bare) < len(scored):
        warnings.append(
            f"{AS_FORECAST} is given by item and not in total, since these have no spread of their "
            f"own: {some(bare)}"
        )
    totals = []
    for name in POLICIES[bool(bare) :] if scored else ():
        parts = [_tallies(own, name) for own in scored.values()]
        few = len(parts) < FEW_ITEMS
        stacked = np.concatenate(parts) if few else np.array([part.sum(axis=0) for part in parts])
        totals.append(policy(name, stacked, seed))
    return tuple(totals), tuple(_item(name, own, faults[name]) for name, own in by_item.items())


def _has(scored: Scored, name: str) -> bool:
    return all(name in record["policies"] for _, record in scored)


def _tallies(scored: Scored, name: str) -> Floats:
    return np.array([record["policies"][name]["tallies"] for _, record in scored], float)


def _item(name: str, scored: Scored, faults: Mapping[str, str]) -> ItemBacktest:
    reason = next(reversed(list(faults.values())), None)
    if not scored:
        return ItemBacktest(name=name, reason=reason)
    policies = {n: policy(n, _tallies(scored, n)) for n in POLICIES if _has(scored, n)}
    last, real = scored[-1][0].calibrated, policies[CALIBRATED]
    assert last.calibration is not None
    service, fill_rate = (
        float(np.min(last.parameters[key])) if key in last.parameters else None
        for key in ("service_level", "fill_rate")
    )
    left_out = [f"the window from {cutoff} is left out: {why}" for cutoff, why in faults.items()]
    return ItemBacktest(
        name=name,
        policies=tuple(policies.values()),
        windows=len(scored),
        service_target=service,
        fill_rate_target=fill_rate,
        spread_factor=last.calibration.factor,
        falls_short=real.cycle_service < (service or 0) or real.fill_rate < (fill_rate or 0),
        reason=reason,
        warnings=(*left_out, *last.warnings, *last.calibration.warnings),
        traces=tuple(_trace(*window) for window in scored),
    )


def _trace(trial: Trial, record: Record) -> Trace:
    return Trace(
        dates=trial.given.dates,
        sales=tuple(trial.sales.tolist()),
        forecast=tuple(item_moments(trial.given).mean.tolist()),
        stock={name: tuple(own["stock"]) for name, own in record["policies"].items()},
    )
