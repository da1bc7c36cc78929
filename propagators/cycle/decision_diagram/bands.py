"""The ways on from a label through one cycle: bands of levels, each with a bound on its cost.

A band from level a to level b leaves a position between the label's lower stock raised to a and
its upper stock raised to b.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.cycle.decision_diagram.coarse_states import rough_cost, send_to_rests
from propagators.cycle.decision_diagram.context import Sweep
from propagators.cycle.decision_diagram.diagram import (
    CROWDED,
    FINISH,
    NONE,
    UNCOUNTED,
    DiagramFullError,
    add_arc,
    lower_stock,
    upper_stock,
)
from propagators.cycle.decision_diagram.marginals import marginal_cost
from propagators.cycle.decision_diagram.stock_bounds import least_cost
from propagators.cycle.packs import weight
from propagators.cycle.service_level import Stock, expected_cost, least_level, reviewed, survival
from propagators.cycle.tables import Cycle
from propagators.numerics.arrays import Record
from propagators.runtime.jit import inner

BAND = np.dtype(
    [("total", "f8"), ("cost", "f8"), ("low", "i8"), ("high", "i8"), ("label", "i8")],
)


class Resolution(NamedTuple):
    """How closely a sweep looks. It affects how tight the bound is, never whether it is valid.

    A partial plan's *excess* is how much costlier it looks than the best one of its time.
    """

    reach: float  # the excess above which it joins a rest
    blur: float  # what merging may cost a label, for each unit of its excess
    grain: float  # and what it may cost any label
    width: int  # the most labels that one cycle leads to
    steep: float = 0.0  # the share by which the blur grows as the excess nears the reach


@inner
def merge_tolerance(step: Record, total: float) -> float:
    """What merging may cost a label with this total. It grows faster towards the reach."""
    excess = max(0.0, total - step["standard"])
    share = min(1.0, excess / (step["reach"] + 1e-300))
    return float(step["grain"] + step["blur"] * excess * (1 + step["steep"] * share**2))


@inner
def cheapest_band(
    cycle: Cycle, label: Record, lower: Stock, upper: Stock, low: int, high: int
) -> tuple[int, int, float]:
    """Of the levels from `low` to `high`: the least that may pass from this label, the least that
    is sure to, and a bound on the cost of any that does."""
    # A level that fails with the upper stock fails with any.
    low = sure = max(low, least_level(cycle, upper))
    if low > high:
        return low, sure, math.inf
    shared = label["lower_at"] == label["upper_at"] and len(lower.tail) == len(upper.tail)
    if not shared or lower.base != upper.base:
        sure = max(low, least_level(cycle, lower))
    cost = expected_cost(cycle, reviewed(lower, sure))
    if sure > low:
        unsure = least_cost(cycle, reviewed(lower, low), reviewed(upper, min(high, sure - 1)))
        cost = unsure if sure > high else min(cost, unsure)
    return low, sure, cost


@inner
def first_bands(sweep: Sweep, step: Record, cycle: Cycle, limit: float) -> tuple[int, float]:
    """Put each label's cheapest band at the end of the bands, if it may total `limit` or less.

    Returns their number and their least total. A band whose `high` is below its `low` has no
    end yet.
    """
    diagram, bands = sweep.diagram, sweep.bands
    count, near, following = 0, math.inf, diagram.heads[step["start"]]
    while following != NONE:
        source, label = following, diagram.labels[following]
        following = label["next"]
        cost = rough_cost(step, label, step["low"])
        if not label["cost"] + cost <= limit:
            continue
        # Even the fewest reviews from here on would break the limit on them.
        counted = label["reviews"] != UNCOUNTED
        if counted and label["reviews"] > step["spare_reviews"]:
            continue
        lower, upper = lower_stock(diagram.values, label), upper_stock(diagram.values, label)
        low, sure, found = cheapest_band(cycle, label, lower, upper, step["low"], step["high"])
        if low > step["high"]:
            continue
        cost = max(cost, found + step["multiplier"])
        if step["last"]:  # nothing follows, so only the cheapest level counts
            if counted:  # all are refunded, used or not
                cost += step["multiplier"] * (step["spare_reviews"] - label["reviews"])
            add_arc(diagram, source, FINISH, step["cycle"], (low, step["high"]), cost, False)
        elif 2 * count >= len(bands):
            raise DiagramFullError
        else:
            count += 1
            _set_band(bands[len(bands) - count], source, low, min(step["high"], sure - 1), cost)
        near = min(near, label["cost"] + cost)
    return count, near


@inner
def all_bands(sweep: Sweep, step: Record, cycle: Cycle, firsts: int) -> int:
    """List each first band and those above it, up to the reach. Higher levels go to the rests."""
    diagram, bands, count = sweep.diagram, sweep.bands, 0
    for index in range(len(bands) - firsts, len(bands)):
        first = bands[index]
        source, low, high, cost = first["label"], first["low"], first["high"], first["cost"]
        before = diagram.labels[source]["cost"]
        lower = lower_stock(diagram.values, diagram.labels[source])
        for number in range(step["width"] + 1):
            # A higher level costs no less, so `cost` bounds all that remain.
            if before + cost > step["most"]:
                break
            if before + cost > step["standard"] + step["reach"] or number == step["width"]:
                diagram.used[CROWDED] += number == step["width"]
                send_to_rests(sweep, step, source, low, step["high"], cost)
                break
            if high < low:
                tolerance = merge_tolerance(step, before + cost)
                high = _band_end(sweep, cycle, lower, low, step["high"], tolerance)
            if count == len(bands) - firsts:
                raise DiagramFullError
            _set_band(bands[count], source, low, high if step["relaxed"] else low, cost)
            bands[count]["total"] = before + cost
            count += 1
            if high >= step["high"]:
                break
            low = high + 1
            cost = max(cost, expected_cost(cycle, reviewed(lower, low)) + step["multiplier"])
    return count


@inner
def _set_band(band: Record, label: int, low: int, high: int, cost: float) -> None:
    band["label"] = label
    band["low"] = low
    band["high"] = high
    band["cost"] = cost


@inner
def _band_end(
    sweep: Sweep, cycle: Cycle, stock: Stock, low: int, high: int, tolerance: float
) -> int:
    """The highest level up to `high` whose extra stock over `low` is worth `tolerance` at most."""
    level = min(high, max(low, stock.base))  # up to its base, a level changes nothing
    while level < high:
        worth = marginal_cost(sweep.later_holding, sweep.cell, level + 1)
        worth *= weight(cycle.residues, cycle.start, level + 1)
        tolerance -= (1.0 - survival(stock, level + 1)) * worth
        if tolerance < 0:
            break
        level += 1
    return level
