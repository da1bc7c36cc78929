"""The ways on from a label through one cycle: bands of levels, each with a bound on its cost.

A band from level a to level b leaves a position between the label's lower stock raised to a and
its upper stock raised to b.
"""

import math
from typing import NamedTuple

import numpy as np

from propagators.arrays import Floats, Ints, Records
from propagators.diagram import (
    CROWDED,
    FINISH,
    NONE,
    UNCOUNTED,
    Diagram,
    DiagramFullError,
    add_arc,
    lower_stock,
    upper_stock,
)
from propagators.intervals import least_cost
from propagators.marginals import marginal_cost
from propagators.rests import Step, rough_cost, send_to_rests, spell_out
from propagators.runtime.jit import inner
from propagators.service_level import Stock, expected_cost, least_level, reviewed, survival
from propagators.tables import Cycle

BAND = np.dtype(
    [("total", "f8"), ("cost", "f8"), ("low", "i8"), ("high", "i8"), ("label", "i8")],
)


class Resolution(NamedTuple):
    """How closely a sweep looks. It affects how tight the bound is, never whether it is valid.

    A partial plan's *excess* is how much dearer it looks than the best one of its time.
    """

    reach: float  # the excess above which it joins a rest
    blur: float  # what merging may cost a label, for each unit of its excess
    grain: float  # and what it may cost any label
    width: int  # the most labels that one cycle leads to
    steep: float = 0.0  # the share by which the blur grows as the excess nears the reach


@inner
def room(resolution: Resolution, excess: float) -> float:
    """What merging may cost a label with this excess. It grows faster towards the reach."""
    share = min(1.0, max(0.0, excess) / (resolution.reach + 1e-300))
    return resolution.grain + resolution.blur * max(0.0, excess) * (1 + resolution.steep * share**2)


@inner
def first_bands(
    diagram: Diagram,
    cycle: Cycle,
    step: Step,
    reach: float,
    par: float,
    spare: float,
    bands: Records,
) -> tuple[int, float]:
    """Put the cheapest band of each label that is within reach at the end of `bands`.

    Returns their number and their least total. A band whose `high` is below its `low` has no
    end yet. `spare` is the most reviews that a label may have made.
    """
    labels, count, near, index = diagram.labels, 0, math.inf, diagram.heads[step.start]
    while index != NONE:
        label, source, index = labels[index], index, labels[index]["next"]
        before, cost, reviews = label["cost"], rough_cost(step, label, step.low), label["reviews"]
        if before + cost > min(step.most, par + reach):
            continue
        # Even the fewest reviews from here on would break the limit.
        if reviews != UNCOUNTED and reviews > spare:
            continue
        spell_out(diagram, step, label)
        lower, upper = lower_stock(diagram.values, label), upper_stock(diagram.values, label)
        # A level that fails with the upper stock fails with any.
        low = sure = max(step.low, least_level(cycle, upper))
        if low > step.high:
            continue
        if (
            label["lower_at"] != label["upper_at"]
            or label["slot"] != NONE
            or lower.base != upper.base
        ):
            sure = max(low, least_level(cycle, lower))
        high, found = min(step.high, sure - 1), expected_cost(cycle, reviewed(lower, sure))
        if sure > low:
            found = min(found, least_cost(cycle, reviewed(lower, low), reviewed(upper, high)))
        cost = max(cost, found + step.toll)
        if step.last:  # nothing follows, so only the cheapest level counts
            cost += 0.0 if reviews == UNCOUNTED else step.toll * (spare - reviews)
            add_arc(diagram, source, FINISH, step.cycle, (low, step.high), cost, False)
        elif 2 * count >= len(bands):
            raise DiagramFullError
        else:
            count += 1
            band = bands[len(bands) - count]
            band["label"], band["low"], band["high"], band["cost"] = source, low, high, cost
        near = min(near, before + cost)
    return count, near


@inner
def all_bands(
    diagram: Diagram,
    slots: Ints,
    cycle: Cycle,
    step: Step,
    resolution: Resolution,
    par: float,
    marginals: Floats,
    bands: Records,
    firsts: int,
) -> int:
    """List each first band and those above it, up to the reach. Higher levels go to the rests."""
    count = 0
    for first in range(len(bands) - firsts, len(bands)):
        source, low, high = bands[first]["label"], bands[first]["low"], bands[first]["high"]
        before, cost = diagram.labels[source]["cost"], bands[first]["cost"]
        lower = lower_stock(diagram.values, diagram.labels[source])
        for number in range(resolution.width + 1):
            # A higher level costs no less, so `cost` bounds all that remain.
            if before + cost > step.most:
                break
            if before + cost > par + resolution.reach or number == resolution.width:
                diagram.used[CROWDED] += number == resolution.width
                send_to_rests(diagram, slots, step, source, low, step.high, cost)
                break
            if high < low:
                allowance = room(resolution, before + cost - par)
                high = _band_end(lower, low, step.high, marginals, step.cell, allowance)
            if count == len(bands) - firsts:
                raise DiagramFullError
            band, count = bands[count], count + 1
            band["label"], band["low"], band["high"] = source, low, high if step.relaxed else low
            band["cost"], band["total"] = cost, before + cost
            if high >= step.high:
                break
            low = high + 1
            cost = max(cost, expected_cost(cycle, reviewed(lower, low)) + step.toll)
    return count


@inner
def _band_end(
    stock: Stock, low: int, high: int, marginals: Floats, cell: int, allowance: float
) -> int:
    """The highest level up to `high` whose extra stock over `low` is worth `allowance` at most."""
    level = min(high, max(low, stock.base))  # up to its base, a level changes nothing
    while level < high:
        allowance -= (1.0 - survival(stock, level + 1)) * marginal_cost(marginals, cell, level + 1)
        if allowance < 0:
            break
        level += 1
    return level
