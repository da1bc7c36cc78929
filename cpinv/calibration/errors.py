"""How large one item's past errors were over a stretch of periods, against its spread."""

import math
from typing import NamedTuple

import numpy as np

from cpinv.calibration.spread import Basis
from cpinv.files.request import Item
from propagators.numerics.arrays import Floats, Ints

CLIP = 6.0  # a ratio counts as at most this, or as the bound below if that is larger
# In robust deviations of the ratios. A stated spread allows for rare peaks, and a mean does not.
ROBUST_CLIP, ROBUST_CLIP_OF_MEANS = 4.0, 10.0
CLEAR_BIAS, LEAST_BIAS = 3.5, 0.1  # in standard errors, and as a share of sales


class Past(NamedTuple):
    """An item's usable forecasts, in order of window and date."""

    window: Ints
    label: Ints
    actual: Floats
    mean: Floats
    variance: Floats


class Evidence(NamedTuple):
    square: float = 0.0  # the mean square of the ratios
    errors: int = 0
    stretches: float = 0.0  # how many fit into the dates without overlap
    cut_short: bool = False  # whether no window is as long as the stretch
    bias: float = 0.0  # the share by which the larger of sales and forecast is above the other


def order_interval(item: Item, mean: Floats) -> int:
    """The economic order interval, in whole periods that the horizon and the shelf life allow."""
    given = item.parameters
    ordering, holding = np.mean(given["order_cost"]), np.mean(given["holding_cost"]) * mean.mean()
    longest = min(item.periods, given.get("shelf_life", math.inf))
    economic = math.sqrt(2 * ordering / holding) if holding > 0 else math.inf
    return max(1, round(min(economic, longest)))


def stretch_of(item: Item, mean: Floats) -> int:
    """The periods that one order covers."""
    return min(item.periods, int(item.parameters.get("lead_time", 0)) + order_interval(item, mean))


def weigh(past: Past, stretch: int, basis: Basis) -> Evidence:
    """From every run of `stretch` forecasts in a window: its error over its stated deviation."""
    if not len(past.actual):
        return Evidence()
    length = min(stretch, int(np.bincount(past.window - past.window[0]).max()))
    whole = past.window[length - 1 :] == past.window[: len(past.window) - length + 1]

    def sums(values: Floats) -> Floats:
        return np.asarray(np.convolve(values, np.ones(length), "valid")[whole])

    ratios = sums(past.actual - past.mean) / np.sqrt(sums(past.variance))
    robust = 1.4826 * np.median(abs(ratios))
    bound = max(CLIP, robust * (ROBUST_CLIP_OF_MEANS if basis == "means" else ROBUST_CLIP))
    ratios = ratios.clip(-bound, bound)
    stretches = len(np.unique(past.label)) / stretch
    return Evidence(
        square=float(ratios @ ratios) / len(ratios),
        errors=len(past.actual),
        stretches=stretches,
        cut_short=length < stretch,
        bias=_bias(past, ratios, stretches),
    )


def _bias(past: Past, ratios: Floats, stretches: float) -> float:
    """Above 0 where sales were clearly above the forecast, and 0 where chance may explain it."""
    sold, forecast = past.actual.sum(), past.mean.sum()
    share = float(sold - forecast) / max(sold, forecast, 1e-9)
    if abs(share) < LEAST_BIAS or stretches < 4:
        return 0.0
    # Few sales leave the ratios nearly equal, which is no sign of certainty.
    counted = abs(sold - forecast) > CLEAR_BIAS * math.sqrt(max(sold, forecast))
    clear = abs(ratios.mean()) * math.sqrt(stretches - 3) > CLEAR_BIAS * ratios.std()
    return share if counted and clear else 0.0
