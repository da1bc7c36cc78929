"""Merge the bands of one cycle into labels, cheapest first.

A band joins a label that is no costlier. The label's upper stock rises to cover the band's, which
can only help service. For the lower side there are two ways, both valid:

- reduce the label's lower stock to the band's, which can only reduce later costs; or
- leave it, and count the band as leaving the label's lower stock too. That adds at most the
  marginal cost of the extra units later, so the band's arc is shortened by as much. This costs the
  label nothing, and is taken whenever the band stays the costlier of the two.

A band that would widen every label by more than its tolerance starts a new one.
"""

from typing import NamedTuple

import numpy as np

from propagators.cycle.decision_diagram.bands import merge_tolerance
from propagators.cycle.decision_diagram.coarse_states import extend
from propagators.cycle.decision_diagram.context import Sweep
from propagators.cycle.decision_diagram.diagram import (
    LABELS,
    UNCOUNTED,
    DiagramFullError,
    add_arc,
    add_label,
    close_label,
    lower_stock,
    upper_stock,
)
from propagators.cycle.decision_diagram.marginals import write_by_unit
from propagators.cycle.decision_diagram.stock_bounds import tightened
from propagators.cycle.packs import weigh
from propagators.cycle.service_level import Stock, outflow, reviewed
from propagators.cycle.tables import Cycle
from propagators.cycle.workspace import PoolFullError, spend
from propagators.numerics.arrays import Floats, Record, Records
from propagators.numerics.convolution import work_of
from propagators.numerics.loops import copy, dot, fill_with
from propagators.runtime.jit import inner

# A label in the making. `lower` and `upper` are the marginal costs of its two stocks.
GROUP = np.dtype([(name, "f8") for name in ("cost", "tolerance", "lower", "upper", "reviews")])


class _Rows(NamedTuple):
    """Arrays over the units from `base` + 1 up, as far as any band of the cycle reaches."""

    base: int
    holding: Floats  # the marginal cost of each unit, in holding
    whole: Floats  # and with the unit cost
    stocks: Floats  # two rows for each group: its lower survival, and its upper one


@inner
def merge_bands(sweep: Sweep, step: Record, cycle: Cycle, bands: Records, meter: Floats) -> int:
    """Add the labels and arcs; a restricted sweep drops any band that would join a label.

    The bands for which the width leaves no label move to the front. Returns their number.
    """
    diagram, groups = sweep.diagram, sweep.groups
    _sort(bands)
    rows = _rows_for(sweep, cycle, bands)
    first, count, left = diagram.used[LABELS], 0, 0
    for index in range(len(bands)):
        band = bands[index]
        source, own = diagram.labels[band["label"]], groups[count]
        lower = reviewed(lower_stock(diagram.values, source), band["low"])
        upper = reviewed(upper_stock(diagram.values, source), band["high"])
        own["cost"] = band["total"]
        own["reviews"] = UNCOUNTED if source["reviews"] == UNCOUNTED else source["reviews"] + 1
        own["lower"] = _spread(lower, rows, 2 * count)
        own["upper"] = _spread(upper, rows, 2 * count + 1)
        joined, rebate = _join(step, groups, count, rows, meter)
        if joined == count < step["width"]:
            # Tolerance grows as the width runs out, so that few bands are left without a label.
            scarcity = max(1.0, step["width"] / (2.0 * (step["width"] - count)))
            own["tolerance"] = merge_tolerance(step, band["total"]) * scarcity**2
            diagram.labels[add_label(diagram, step["end"])]["reviews"] = own["reviews"]
            count += 1
        elif not step["relaxed"]:
            continue
        elif joined == count:
            bands[left] = band
            left += 1
            continue
        levels = band["low"], band["high"]
        extend(diagram.labels[first + joined], source, step, levels)
        cost = band["cost"] - rebate
        add_arc(diagram, band["label"], first + joined, step["cycle"], levels, cost, False)
    _close_groups(sweep, cycle, rows, first, count, meter)
    return left


@inner
def _rows_for(sweep: Sweep, cycle: Cycle, bands: Records) -> _Rows:
    labels, base, top = sweep.diagram.labels, 1 << 62, 0
    for index in range(len(bands)):
        band = bands[index]
        source = labels[band["label"]]
        base = min(base, max(band["low"], source["lower_base"]))
        base = min(base, max(band["high"], source["upper_base"]))
        top = max(top, band["high"], source["upper_base"] + source["upper_size"])
        top = max(top, source["lower_base"] + source["lower_size"])
    size = max(1, top - base)
    count = 2 * min(len(bands), len(sweep.groups)) + 2
    if count * size > len(sweep.rows):
        raise DiagramFullError
    table = sweep.rows[: count * size].reshape((count, size))
    rows = _Rows(base, table[0], table[1], table[2:])
    write_by_unit(sweep.later_holding, sweep.cell, base + 1, rows.holding)
    write_by_unit(sweep.later_cost, sweep.cell, base + 1, rows.whole)
    _weigh_rows(cycle.residues, cycle.start, rows)
    return rows


@inner
def _weigh_rows(residues: Floats | None, start: int, rows: _Rows) -> None:
    """With packs an entry stands for the pack that ends there, whose last unit costs the most."""
    if residues is not None:
        weigh(residues, start, rows.base + 1, rows.holding, float(residues.shape[1]))
        weigh(residues, start, rows.base + 1, rows.whole, float(residues.shape[1]))


@inner
def _join(
    step: Record, groups: Records, count: int, rows: _Rows, meter: Floats
) -> tuple[int, float]:
    """Merge group `count`, which is one band, into an earlier one if any can take it.

    Returns the group that holds it then, and by how much its arc is shortened.
    """
    own, own_lower, own_upper = groups[count], rows.stocks[2 * count], rows.stocks[2 * count + 1]
    spend(meter, 100.0 + 3.0 * count + len(own_lower))
    for other in range(count - 1, -1, -1):
        group = groups[other]
        if own["upper"] - group["upper"] > group["tolerance"] or group["reviews"] > own["reviews"]:
            continue
        # A label with fewer reviews may do all that the band may, but is refunded more multipliers.
        fewer = 0.0 if group["reviews"] == UNCOUNTED else own["reviews"] - group["reviews"]
        fee = step["multiplier"] * fewer
        lead = own["cost"] - group["cost"] - fee
        if lead < 0 or group["lower"] - own["lower"] > max(lead, group["tolerance"]):
            continue
        its_lower, its_upper = rows.stocks[2 * other], rows.stocks[2 * other + 1]
        spend(meter, 20 + 0.3 * len(own_lower))
        below = above = owed = 0.0
        for x in range(len(own_lower)):
            extra = max(0.0, its_lower[x] - own_lower[x])
            below += rows.holding[x] * extra
            owed += rows.whole[x] * extra
            above += rows.holding[x] * max(0.0, own_upper[x] - its_upper[x])
        paid = owed <= lead
        growth = above if paid else above + below
        if growth > group["tolerance"]:
            continue
        if step["relaxed"]:
            group["tolerance"] -= growth
            group["upper"] += above
            for x in range(len(its_upper)):
                its_upper[x] = max(its_upper[x], own_upper[x])
            if not paid:
                group["lower"] -= below
                for x in range(len(its_lower)):
                    its_lower[x] = min(its_lower[x], own_lower[x])
        return other, fee + owed if paid else fee
    return count, 0.0


@inner
def _close_groups(
    sweep: Sweep, cycle: Cycle, rows: _Rows, first: int, count: int, meter: Floats
) -> None:
    """Give each group's label, from `first` on, the stocks that the cycle's demand leaves."""
    held = len(cycle.cost) + len(rows.holding)  # the most that a tightened stock takes
    if len(cycle.spare) < held:
        raise PoolFullError
    demand = outflow(
        cycle.demand, cycle.demand_low, cycle.spare[held:], cycle.residues, cycle.start, cycle.end
    )
    for index in range(count):
        lower = _gather(rows.stocks[2 * index], rows.base)
        upper = _gather(rows.stocks[2 * index + 1], rows.base)
        spend(meter, 2 * work_of(len(upper.tail) + 4, len(cycle.demand)))
        lower = tightened(cycle, lower, upper, cycle.spare[:held])
        close_label(sweep.diagram, first + index, lower, upper, demand)


@inner
def _spread(stock: Stock, rows: _Rows, index: int) -> float:
    """Write the stock's survival to a row, and return its marginal cost."""
    row, ones = rows.stocks[index], stock.base - rows.base
    fill_with(row[:ones], 1.0)
    copy(stock.tail, row[ones:])
    fill_with(row[ones + len(stock.tail) :], 0.0)
    return dot(rows.holding, row[: ones + len(stock.tail)])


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
