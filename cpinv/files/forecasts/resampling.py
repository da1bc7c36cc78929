"""An item's figures on the calendar of its plan: with gaps filled, or in shorter periods."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cpinv.files.dates.spacing import DAY
from cpinv.files.request import Item
from propagators.numerics.arrays import Floats, Ints

SPLITS = {"week": 7 * DAY, "day": DAY}
_NOTHING_IN_A_GAP = ("sd", "open_orders")


@dataclass(frozen=True)
class Split:
    """`shares[k, t]` is the share of the forecast's period t that falls in the plan's period k."""

    starts: Floats
    shares: Floats
    owners: Ints  # the forecast's period in which each of the plan's begins
    landings: Ints  # the plan's period from which a receipt of each of the forecast's counts


def split_periods(edges: Floats, first: float, step: float) -> Split:
    """Periods of `step` from `first` on, over those between `edges`. The last may be short."""
    starts = np.arange(first, edges[-1], step)
    overlaps = np.minimum.outer(starts + step, edges[1:]) - np.maximum.outer(starts, edges[:-1])
    shares = np.maximum(overlaps, 0) / np.diff(edges)
    owners = edges.searchsorted(starts, side="right") - 1
    return Split(starts, shares, owners, starts.searchsorted(edges[:-1]))


def filled(item: Item, places: Ints, count: int) -> Item:
    """With `count` periods, of which those not at `places` have no demand."""
    kept = places < count

    def with_zeros(values: Floats) -> Floats:
        whole = np.zeros((count, *values.shape[1:]))
        whole[places[: len(values)][kept[: len(values)]]] = values[kept[: len(values)]]
        return whole

    before = np.maximum(places.searchsorted(np.arange(count), side="right") - 1, 0)
    parameters = dict(item.parameters)
    if "sd" in parameters:
        parameters["sd"] = np.broadcast_to(parameters["sd"], item.periods)
    for key, value in parameters.items():
        if isinstance(value, np.ndarray):
            parameters[key] = with_zeros(value) if key in _NOTHING_IN_A_GAP else value[before]
    if "open_orders" in parameters:
        parameters["open_orders"] = np.trim_zeros(parameters["open_orders"], "b")
    return replace(
        item,
        periods=count,
        mean=None if item.mean is None else with_zeros(item.mean),
        quantiles=item.quantiles
        and replace(item.quantiles, values=with_zeros(item.quantiles.values)),
        parameters=parameters,
    )


def shared_out(item: Item, split: Split) -> Item:
    """Mean and variance are shared out by days, as if each day's demand were independent."""
    parameters, warnings = dict(item.parameters), list(item.warnings)
    mean, sds = _moments(item, parameters, warnings)
    due = parameters.pop("open_orders", None)
    had_cv = parameters.pop("cv", None) is not None and item.quantiles is None
    parameters.pop("sd", None)
    for key, value in parameters.items():
        if isinstance(value, np.ndarray):
            parameters[key] = value[split.owners]
    if (mean < 0).any():
        warnings.append("a negative forecast is taken as 0")
    means = split.shares @ np.maximum(mean, 0)
    if sds is not None:
        spread = np.sqrt(split.shares @ sds**2)
        parameters |= {"cv": spread / np.where(means, means, 1)} if had_cv else {"sd": spread}
    if due is not None:
        landed = np.bincount(split.landings[: len(due)], due, len(means))[: len(means)]
        parameters["open_orders"] = np.trim_zeros(landed, "b")
    return replace(
        item,
        periods=len(means),
        mean=means,
        quantiles=None,
        parameters=parameters,
        warnings=tuple(warnings),
    )


def _moments(
    item: Item, parameters: dict[str, Any], warnings: list[str]
) -> tuple[Floats, Floats | None]:
    family = parameters.get("distribution")
    if item.quantiles is None or (family == "poisson" and item.mean is not None):
        assert item.mean is not None
        if "sd" in parameters:
            return item.mean, np.broadcast_to(parameters["sd"], item.periods)
        cv = parameters.get("cv")
        return item.mean, None if cv is None else cv * np.maximum(item.mean, 0)
    from cpinv.files.forecasts.quantiles import normal_fit, skewed_fit

    quantiles = replace(item.quantiles, values=np.sort(item.quantiles.values, axis=1))
    means, sds, fits = normal_fit(quantiles, item.mean)
    if family == "empirical" or (family is None and not fits):
        parameters["distribution"] = "gamma"
        warnings.append("quantiles cannot be split, so a gamma of their mean and spread is used")
    return (means, sds) if fits else skewed_fit(quantiles, item.mean).moments()
