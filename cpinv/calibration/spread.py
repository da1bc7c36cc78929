"""The spread that a forecast states, and the same forecast with another spread."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from cpinv.files.request import Item, Quantiles
from propagators.numerics.arrays import Floats

# Sales come in whole units, so no deviation is taken as less than half of one. Without that an
# interval of nothing would make one sale an infinite error, and could be scaled to nothing else.
LEAST_VARIANCE = 0.25

# What is scaled: the table's own spread, one that follows from a parameter, or the bare means.
Basis = Literal["stated", "cv", "sd", "poisson", "means"]


class Moments(NamedTuple):
    """For each period. `variance` is NaN where none is stated."""

    mean: Floats
    variance: Floats


def moments(mean: Floats | None, quantiles: Quantiles | None, sd: Floats | None = None) -> Moments:
    if quantiles is None:
        assert mean is not None
        return Moments(np.maximum(mean, 0), np.full(len(mean), np.nan) if sd is None else sd**2)
    centre, variance = _parabola_moments(quantiles, mean)
    if mean is not None:  # some rows may have a forecast and no interval
        centre = np.where(np.isnan(variance), mean, centre)
    return Moments(np.maximum(centre, 0), variance)


def _parabola_moments(quantiles: Quantiles, point: Floats | None) -> Moments:
    """As in the curve that is planned on: m + b z + c (z^2 - 1) has the variance b^2 + 2 c^2."""
    from scipy.special import ndtri

    z, values = ndtri(quantiles.probabilities), np.sort(quantiles.values, axis=1)
    if point is not None and 0 not in z and not quantiles.around_mean:  # it is the median
        z, values = np.append(z, 0.0), np.column_stack([values, point])
    terms = np.column_stack([np.ones(len(z)), z, z * z - 1])
    if point is not None and 0 not in z:
        bends = len(z) > 1 and abs(z * z - 1).max() >= 0.3
        mean, fit = point, (values - point[:, None]) @ np.linalg.pinv(terms[:, 1 : 2 + bends]).T
    else:
        fit = values @ np.linalg.pinv(terms[:, : min(3, len(z))]).T
        mean, fit = fit[:, 0], fit[:, 1:]
        if point is not None:  # some tools give the median again under the name of the mean
            mean = np.where(np.isclose(point, values[:, z == 0][:, 0]), mean, point)
    return Moments(mean, fit**2 @ [1.0, 2.0][: fit.shape[1]])


def item_moments(item: Item) -> Moments:
    given, periods = item.parameters, np.ones(item.periods)
    if given.get("distribution") == "poisson":
        mean = moments(item.mean, item.quantiles if item.mean is None else None).mean
        return Moments(mean, mean)
    if item.quantiles is not None or item.mean is None:
        return moments(item.mean, item.quantiles)
    if "cv" in given:
        return moments(item.mean, None, given["cv"] * np.maximum(item.mean, 0))
    return moments(item.mean, None, given["sd"] * periods if "sd" in given else None)


def basis_of(item: Item, history_has_spread: bool) -> Basis:
    """A past error says something of a spread only if that spread is known for the past too."""
    given = item.parameters
    if given.get("distribution") == "poisson":
        return "poisson"
    if item.quantiles is None and "cv" in given:
        return "cv"
    if item.quantiles is None and "sd" not in given:
        return "means"
    if history_has_spread:
        return "stated"
    return "sd" if item.quantiles is None and np.ndim(given["sd"]) == 0 else "means"


def base_variance(item: Item, basis: Basis, stated: Moments, share: float = 1) -> Floats:
    """The variance that the factor applies to, in periods that are a `share` of the history's."""
    step = float(item.parameters.get("step", 1))
    least = share * LEAST_VARIANCE * min(step, 1) ** 2
    match basis:
        case "means":
            return stated.mean * min(step, 1) + least
        case "poisson":
            variance = stated.mean
        case "cv":
            variance = (np.mean(item.parameters["cv"]) * stated.mean) ** 2
        case "sd":
            variance = np.full(len(stated.mean), item.parameters["sd"] ** 2)
        case "stated":
            variance = stated.variance
    return np.asarray(np.maximum(variance, least))


def with_spread(item: Item, stated: Moments, sd: Floats) -> Item:
    """The item with these standard deviations, and as much of its own shape as can be kept."""
    given = {key: value for key, value in item.parameters.items() if key not in ("sd", "cv")}
    family = given.get("distribution")
    if family in ("poisson", "negative-binomial"):
        # Neither can vary less than Poisson demand does, and only the second can vary more.
        if (sd**2 <= stated.mean)[stated.mean > 0].all():
            given["distribution"] = "poisson"
        else:
            sd = np.maximum(sd, np.sqrt(1.001 * stated.mean))
            given |= {"distribution": "negative-binomial", "sd": sd}
        mean = stated.mean if item.mean is None else item.mean
        return replace(item, mean=mean, quantiles=None, parameters=given)
    if item.quantiles is None:
        return replace(item, parameters=given | {"sd": sd})
    return replace(item, quantiles=_stretched(item, item.quantiles, stated, sd), parameters=given)


def _stretched(item: Item, quantiles: Quantiles, stated: Moments, sd: Floats) -> Quantiles:
    """Each quantile moves away from the forecast in proportion, which keeps the skew."""
    from scipy.special import ndtri

    values, before = quantiles.values, np.sqrt(stated.variance)[:, None]
    centre = (stated.mean if item.mean is None else item.mean)[:, None]
    has_shape = (before > 1e-6) & (np.ptp(np.hstack([values, centre]), axis=1) > 0)[:, None]
    own = (values - centre) / np.maximum(before, 1e-6)
    moved = centre + sd[:, None] * np.where(has_shape, own, ndtri(quantiles.probabilities))
    # A quantile that its tool had clipped at 0 says only that it is no higher.
    clipped = has_shape & (values.min(axis=1) == 0)[:, None]
    moved = np.where(clipped, np.where(values == 0, 0, np.maximum(moved, 0)), moved)
    return replace(quantiles, values=moved)
