"""An item's opening stock, from its batches: how much there is, and when each part expires."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np

from cpinv.core.notices import Notice
from cpinv.files.dates.durations import PeriodLength
from cpinv.files.dates.spacing import DAY
from cpinv.files.forecasts.horizons import Horizon
from cpinv.files.inventory.orders import Line, quoted
from cpinv.files.inventory.stock import net_stock


def stock_by_expiry(
    parameters: dict[str, Any], batches: Sequence[Line], horizon: Horizon, length: PeriodLength
) -> list[str]:
    """As `net_stock`, with the batches for the stock on hand. Returns the warnings.

    For an item with a shelf life, `expiring[k]` is what can be sold for k + 1 more periods.
    """
    life, count = parameters.get("shelf_life"), len(horizon.starts)
    # All stock that outlasts the horizon is alike.
    longest = min(int(life or count + 1), count + 1)
    last_days = _last_days(horizon, length)
    left = {b: bisect_right(last_days, b.time) for b in batches if not math.isnan(b.time)}
    if life is None:
        outcomes = {"there is no shelf life, so stock is taken to keep": range(1, count + 1)}
    else:
        fresh = "stock that would outlast the shelf life is taken as fresh"
        outcomes = {fresh: range(longest + 1, count + 2)}
    outcomes["stock that expires before the first period ends is left out"] = range(1)
    found = {text: [b for b in left if left[b] in lives] for text, lives in outcomes.items()}
    if life is not None:
        undated = [batch for batch in batches if batch not in left]
        found["stock without an expiry date is taken to be one period old"] = undated
    warnings: list[str] = [Notice(f"{text}:{{}}", quoted(b)) for text, b in found.items() if b]
    listed, total = math.fsum(b.quantity for b in batches), parameters.get("initial_stock")
    if total is not None and not math.isclose(total, listed):
        figures = f"({listed:g} in --stock, against {total:g})"
        warnings.append(Notice("the batches are used, and are not the stock on hand{}", figures))
    expiring = np.zeros(longest + 1)
    for batch in batches:
        expiring[min(left.get(batch, int(life or count + 2) - 1), longest)] += batch.quantity
    parameters["initial_stock"] = usable = float(expiring[1:].sum())
    net_stock(parameters)
    if life is not None and parameters["initial_stock"] > 0:
        # What is promised to others is picked from the oldest stock.
        kept = np.maximum(expiring[1:].cumsum() - (usable - parameters["initial_stock"]), 0)
        parameters["expiring"] = np.trim_zeros(np.diff(kept, prepend=0.0), "b")
    return warnings


def _last_days(horizon: Horizon, length: PeriodLength) -> list[float]:
    """Of each period, and of the one after the last. Numbered periods go by their numbers."""
    step = (length.seconds or DAY) if length.dated else 1.0
    starts = [*horizon.starts, horizon.starts[-1] + step, horizon.starts[-1] + 2 * step]
    return [start - DAY for start in starts[1:]] if step > DAY else starts[:-1]
