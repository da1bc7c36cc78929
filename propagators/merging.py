"""Merge the bands of one cycle into labels, cheapest first.

A band joins a label that is no dearer. The label's upper stock rises to cover the band's, which can
only help service. For the lower side there are two ways, both valid:

- lower the label's lower stock to the band's, which can only lower later costs; or
- leave it, and count the band as holding the label's lower stock too. That adds at most the
  marginal cost of the extra units later, so the band's arc is shortened by as much. This costs the
  label nothing, and is taken whenever the band stays the dearer of the two.

A band that would widen every label by more than it has room for starts a new one.
"""

import numpy as np

from propagators.arrays import Floats, Records
from propagators.bands import Resolution, room
from propagators.diagram import (
    LABELS,
    UNCOUNTED,
    VALUES,
    Diagram,
    DiagramFullError,
    add_arc,
    add_label,
    lower_stock,
    upper_stock,
)
from propagators.intervals import tightened
from propagators.marginals import marginal_cost
from propagators.rests import Step, extend
from propagators.runtime.jit import inner
from propagators.service_level import Stock, closing, reviewed
from propagators.tables import Cycle
from propagators.workspace import PoolFullError, spend

# A label in the making. `lower` and `upper` are the marginal costs of its two stocks.
GROUP = np.dtype([(name, "f8") for name in ("cost", "room", "lower", "upper", "reviews")])


@inner
def merge_bands(
    diagram: Diagram,
    cycle: Cycle,
    step: Step,
    par: float,
    resolution: Resolution,
    marginals: Floats,
    bands: Records,
    groups: Records,
    rows: Floats,
    meter: Floats,
) -> int:
    """Add the labels and arcs; a restricted sweep drops any band that would join a label.

    The bands for which the width leaves no label move to the front. Returns their number.
    """
    labels, values = diagram.labels, diagram.values
    _sort(bands)
    base, top = max(bands[0]["low"], labels[bands[0]["label"]]["lower_base"]), 0
    for index in range(len(bands)):
        band, source = bands[index], labels[bands[index]["label"]]
        base = min(base, max(band["low"], source["lower_base"]))
        top = max(top, band["high"], source["upper_base"] + source["upper_size"])
        top = max(top, source["lower_base"] + source["lower_size"])
    size, first, count, left = top - base, diagram.used[LABELS], 0, 0
    most = min(len(bands), resolution.width)
    if (2 * most + 3) * size > len(rows):
        raise DiagramFullError
    held = len(cycle.cost) + size  # the most that a tightened stock takes
    if len(cycle.spare) < held:
        raise PoolFullError
    weights, stocks = rows[:size], rows[size:]
    for x in range(size):
        weights[x] = marginal_cost(marginals, step.cell, base + 1 + x)

    for index in range(len(bands)):
        band, source = bands[index], labels[bands[index]["label"]]
        reviews = UNCOUNTED if source["reviews"] == UNCOUNTED else source["reviews"] + 1
        own_lower, own_upper = stocks[2 * count * size :], stocks[(2 * count + 1) * size :]
        lower_worth = _spread(
            reviewed(lower_stock(values, source), band["low"]), base, weights, own_lower
        )
        upper_worth = _spread(
            reviewed(upper_stock(values, source), band["high"]), base, weights, own_upper
        )
        joined, rebate, compared = -1, 0.0, 4
        for other in range(count - 1, -1, -1):
            group = groups[other]
            if upper_worth - group["upper"] > group["room"] or group["reviews"] > reviews:
                continue
            # A label with fewer reviews may do all that the band may, but gets more tolls back.
            fee = 0.0 if group["reviews"] == UNCOUNTED else step.toll * (reviews - group["reviews"])
            lead = band["total"] - group["cost"] - fee
            if lead < 0 or group["lower"] - lower_worth > max(lead, group["room"]):
                continue
            its_lower, its_upper = stocks[2 * other * size :], stocks[(2 * other + 1) * size :]
            below = above = 0.0
            for x in range(size):
                below += weights[x] * max(0.0, its_lower[x] - own_lower[x])
                above += weights[x] * max(0.0, own_upper[x] - its_upper[x])
            compared += 1
            paid = below <= lead
            growth = above if paid else above + below
            if growth <= group["room"]:
                joined, rebate = other, fee + below if paid else fee
                if step.relaxed:
                    group["room"] -= growth
                    group["upper"] += above
                    for x in range(size):
                        its_upper[x] = max(its_upper[x], own_upper[x])
                    if not paid:
                        group["lower"] -= below
                        for x in range(size):
                            its_lower[x] = min(its_lower[x], own_lower[x])
                break
        spend(meter, 2.0 * count + compared * (10 + 0.2 * size))

        if joined < 0 and count < most:
            joined, count = count, count + 1
            group = groups[joined]
            group["cost"], group["reviews"] = band["total"], reviews
            group["lower"], group["upper"] = lower_worth, upper_worth
            # Room grows as the width runs out, so that few bands are left without a label.
            scarcity = max(1.0, resolution.width / (2.0 * (resolution.width - joined)))
            group["room"] = room(resolution, band["total"] - par) * scarcity**2
            labels[add_label(diagram, step.end)]["reviews"] = reviews
        elif not step.relaxed:
            continue
        elif joined < 0:
            bands[left], left = band, left + 1
            continue
        levels = band["low"], band["high"]
        extend(labels[first + joined], source, step, levels)
        cost = band["cost"] - rebate
        add_arc(diagram, band["label"], first + joined, step.cycle, levels, cost, False)

    for index in range(count):
        its_lower = stocks[2 * index * size : (2 * index + 1) * size]
        its_upper = stocks[(2 * index + 1) * size : (2 * index + 2) * size]
        spend(meter, 0.2 * size * len(cycle.demand))
        lower, upper = _gather(its_lower, base), _gather(its_upper, base)
        lower = tightened(cycle, lower, upper, cycle.spare[:held])
        spare = cycle.spare[held:]
        close_label(diagram, first + index, lower, upper, cycle.demand, cycle.demand_low, spare)
    return left


@inner
def close_label(
    diagram: Diagram,
    index: int,
    lower: Stock,
    upper: Stock,
    demand: Floats,
    low: int,
    spare: Floats,
) -> None:
    """Give a label the stocks that are left of these two after `demand`."""
    label, at = diagram.labels[index], diagram.used[VALUES]
    if at + len(lower.tail) + len(upper.tail) + 2 * len(demand) > len(diagram.values):
        raise DiagramFullError
    stock = closing(lower, demand, low, diagram.values[at:], spare)
    label["lower_base"], label["lower_at"], label["lower_size"] = stock.base, at, len(stock.tail)
    same = lower.base == upper.base and len(lower.tail) == len(upper.tail)
    for x in range(len(lower.tail) if same else 0):
        same &= lower.tail[x] == upper.tail[x]
    if not same:
        at += len(stock.tail)
        stock = closing(upper, demand, low, diagram.values[at:], spare)
    label["upper_base"], label["upper_at"], label["upper_size"] = stock.base, at, len(stock.tail)
    diagram.used[VALUES] = at + len(stock.tail)


@inner
def _spread(stock: Stock, base: int, weights: Floats, row: Floats) -> float:
    """Write the survival of base + 1, base + 2, ... to `row`, and return its weighted sum."""
    ones = stock.base - base
    for x in range(len(weights)):
        row[x] = 1.0 if x < ones else 0.0
    tail = stock.tail[max(0, -ones) :]
    into = row[max(0, ones) :]
    for x in range(len(tail)):
        into[x] = tail[x]
    worth = 0.0
    for x in range(len(weights)):
        worth += weights[x] * row[x]
    return worth


@inner
def _gather(row: Floats, base: int) -> Stock:
    first, stop = 0, len(row)
    while first < stop and row[first] >= 1.0:
        first += 1
    while stop > first and row[stop - 1] <= 0.0:
        stop -= 1
    return Stock(base + first, row[first:stop])


@inner
def _sort(bands: Records) -> None:
    """Shell sort by total cost; numba's own sorts allocate."""
    gap = len(bands)
    while gap > 1:
        gap = max(1, (5 * gap - 1) // 11)
        for index in range(gap, len(bands)):
            at = index
            while at >= gap and bands[at - gap]["total"] > bands[at]["total"]:
                a, b = bands[at], bands[at - gap]
                a["total"], b["total"] = b["total"], a["total"]
                a["cost"], b["cost"] = b["cost"], a["cost"]
                a["low"], b["low"] = b["low"], a["low"]
                a["high"], b["high"] = b["high"], a["high"]
                a["label"], b["label"] = b["label"], a["label"]
                at -= gap
