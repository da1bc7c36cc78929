"""Merge the level ranges of one cycle into states, cheapest first.

A range joins a state that is no costlier. The state's upper stock rises to cover the range's, which
can only help service. For the lower stock there are two ways, both valid:

- Reduce the state's lower stock to the range's, which can only reduce later costs.
- Leave it, and treat the range as if it left that much stock too. This overcharges later cycles by
  at most the marginal cost of the extra units, so the range's arc is shortened by as much. It does
  not weaken the state, and is chosen whenever the range stays the costlier of the two.

Stocks are compared by their *worth*, which is the sum of their units' marginal costs. Each state
has a tolerance for how much worth merging may put between its two stocks. A range that fits the
tolerance of no state starts a new one.
"""

from typing import NamedTuple

import numpy as np

from propagators.cycle.decision_diagram.coarse_states import widen_bounds
from propagators.cycle.decision_diagram.context import Memory
from propagators.cycle.decision_diagram.diagram import (
    STATES,
    UNCOUNTED,
    DiagramFullError,
    add_arc,
    add_state,
    set_stocks,
    stored_stock,
)
from propagators.cycle.decision_diagram.level_ranges import merge_tolerance
from propagators.cycle.decision_diagram.marginals import write_by_unit
from propagators.cycle.decision_diagram.stock_bounds import tighten_lower
from propagators.cycle.packs import weigh
from propagators.cycle.service_level import Stock, after_review, reverse_demand
from propagators.cycle.tables import CycleTables
from propagators.cycle.workspace import PoolFullError, spend
from propagators.numerics.arrays import Floats, Record, Records
from propagators.numerics.convolution import work_of
from propagators.numerics.loops import copy, dot, fill_with
from propagators.runtime.jit import inner

# A state while ranges are still joining it, before the cycle's demand is subtracted.
#   cost           the total of its first range, which is the cheapest
#   tolerance      how much more worth merging may put between its stocks
#   lower, upper   the worth of its two stocks
#   reviews        the reviews of its first range, or UNCOUNTED
GROUP = np.dtype([(name, "f8") for name in ("cost", "tolerance", "lower", "upper", "reviews")])


class _Rows(NamedTuple):
    """Arrays over the units from `base` + 1 up, as far as any range of the cycle reaches."""

    base: int  # every stock of every range has at least this many units
    holding: Floats  # each unit's marginal cost by `Memory.later_holding`, which gives worth
    full_cost: Floats  # and by `Memory.later_cost`, which is a true upper bound
    stocks: Floats  # two rows for each group: its lower survival function and its upper one


@inner
def merge_ranges(
    memory: Memory, ctx: Record, cycle: CycleTables, ranges: Records, work: Floats
) -> int:
    """Add an arc for each of the cycle's level ranges, and the states that the arcs lead to.

    A restricted pass drops any range that does not start a state. In a relaxed pass, the ranges for
    which the width leaves no state move to the front of `ranges`, and their number is returned.
    """
    diagram, groups = memory.diagram, memory.groups
    _sort(ranges)
    rows = _rows_for(memory, cycle, ranges)
    first, count, left = diagram.used[STATES], 0, 0
    for index in range(len(ranges)):
        each = ranges[index]
        source, own = diagram.states[each["state"]], groups[count]
        lower = after_review(stored_stock(diagram.values, source["lower"]), each["low"])
        upper = after_review(stored_stock(diagram.values, source["upper"]), each["high"])
        own["cost"] = each["total"]
        own["reviews"] = UNCOUNTED if source["reviews"] == UNCOUNTED else source["reviews"] + 1
        own["lower"] = _write_row(lower, rows, 2 * count)
        own["upper"] = _write_row(upper, rows, 2 * count + 1)
        joined, rebate = _join_group(ctx, groups, count, rows, work)
        if joined == count < ctx["width"]:
            # Tolerance grows as the width runs out, so that few ranges are left without a state.
            scarcity = max(1.0, ctx["width"] / (2.0 * (ctx["width"] - count)))
            own["tolerance"] = merge_tolerance(ctx, each["total"]) * scarcity**2
            diagram.states[add_state(diagram, ctx["end"])]["reviews"] = own["reviews"]
            count += 1
        elif not ctx["relaxed"]:
            continue
        elif joined == count:
            ranges[left] = each
            left += 1
            continue
        levels = each["low"], each["high"]
        widen_bounds(diagram.states[first + joined], source, ctx, levels)
        cost = each["cost"] - rebate
        add_arc(diagram, each["state"], first + joined, ctx["cycle"], levels, cost, False)
    _finish_groups(memory, cycle, rows, first, count, work)
    return left


@inner
def _rows_for(memory: Memory, cycle: CycleTables, ranges: Records) -> _Rows:
    """Lay out `_Rows` for these ranges in the scratch memory, and fill in the marginal costs."""
    states, base, top = memory.diagram.states, 1 << 62, 0
    for index in range(len(ranges)):
        each = ranges[index]
        lower, upper = states[each["state"]]["lower"], states[each["state"]]["upper"]
        base = min(base, max(each["low"], lower["base"]), max(each["high"], upper["base"]))
        top = max(top, each["high"], lower["base"] + lower["size"], upper["base"] + upper["size"])
    size = max(1, top - base)
    count = 2 * min(len(ranges), len(memory.groups)) + 2
    if count * size > len(memory.rows):
        raise DiagramFullError
    table = memory.rows[: count * size].reshape((count, size))
    rows = _Rows(base, table[0], table[1], table[2:])
    write_by_unit(memory.later_holding, memory.cell, base + 1, rows.holding)
    write_by_unit(memory.later_cost, memory.cell, base + 1, rows.full_cost)
    _weigh_rows(cycle.residues, cycle.start, rows)
    return rows


@inner
def _weigh_rows(residues: Floats | None, start: int, rows: _Rows) -> None:
    """With packs, scale each marginal cost by the pack size and by its residue's chance.

    An entry then stands for the whole pack that ends there. This is an upper bound, because the
    last unit of a pack costs the most.
    """
    if residues is not None:
        weigh(residues, start, rows.base + 1, rows.holding, float(residues.shape[1]))
        weigh(residues, start, rows.base + 1, rows.full_cost, float(residues.shape[1]))


@inner
def _join_group(
    ctx: Record, groups: Records, count: int, rows: _Rows, work: Floats
) -> tuple[int, float]:
    """Merge group `count`, which is a single range, into an earlier group if any can take it.

    Returns the group that then holds the range, which is `count` if none can, and the amount by
    which the range's arc must be shortened.
    """
    own, own_lower, own_upper = groups[count], rows.stocks[2 * count], rows.stocks[2 * count + 1]
    spend(work, 100.0 + 3.0 * count + len(own_lower))
    for other in range(count - 1, -1, -1):
        group = groups[other]
        if own["upper"] - group["upper"] > group["tolerance"] or group["reviews"] > own["reviews"]:
            continue
        # A state with fewer reviews may do all that the range may. But its last arc is charged for
        # more unused reviews, so this arc is shortened by their multipliers.
        fewer = 0.0 if group["reviews"] == UNCOUNTED else own["reviews"] - group["reviews"]
        fee = ctx["multiplier"] * fewer
        extra_cost = own["cost"] - group["cost"] - fee
        if extra_cost < 0 or group["lower"] - own["lower"] > max(extra_cost, group["tolerance"]):
            continue
        its_lower, its_upper = rows.stocks[2 * other], rows.stocks[2 * other + 1]
        spend(work, 20 + 0.3 * len(own_lower))
        below = above = overcharge = 0.0
        for x in range(len(own_lower)):
            extra = max(0.0, its_lower[x] - own_lower[x])
            below += rows.holding[x] * extra
            overcharge += rows.full_cost[x] * extra
            above += rows.holding[x] * max(0.0, own_upper[x] - its_upper[x])
        shorten = overcharge <= extra_cost
        growth = above if shorten else above + below
        if growth > group["tolerance"]:
            continue
        if ctx["relaxed"]:
            group["tolerance"] -= growth
            group["upper"] += above
            for x in range(len(its_upper)):
                its_upper[x] = max(its_upper[x], own_upper[x])
            if not shorten:
                group["lower"] -= below
                for x in range(len(its_lower)):
                    its_lower[x] = min(its_lower[x], own_lower[x])
        return other, fee + overcharge if shorten else fee
    return count, 0.0


@inner
def _finish_groups(
    memory: Memory, cycle: CycleTables, rows: _Rows, first: int, count: int, work: Floats
) -> None:
    """Give the states of the `count` groups the stocks that the cycle's demand leaves them.

    Those states have the indices from `first` on.
    """
    held = len(cycle.cost) + len(rows.holding)  # the most that a tightened stock takes
    if len(cycle.scratch) < held:
        raise PoolFullError
    demand = reverse_demand(
        cycle.demand, cycle.demand_low, cycle.scratch[held:], cycle.residues, cycle.start, cycle.end
    )
    for index in range(count):
        lower = _stock_of(rows.stocks[2 * index], rows.base)
        upper = _stock_of(rows.stocks[2 * index + 1], rows.base)
        spend(work, 2 * work_of(len(upper.tail) + 4, len(cycle.demand)))
        lower = tighten_lower(cycle, lower, upper, cycle.scratch[:held])
        set_stocks(memory.diagram, first + index, lower, upper, demand)


@inner
def _write_row(stock: Stock, rows: _Rows, index: int) -> float:
    """Write the stock's survival function to row `index` of `rows.stocks`, and return its worth."""
    row, ones = rows.stocks[index], stock.base - rows.base
    fill_with(row[:ones], 1.0)
    copy(stock.tail, row[ones:])
    fill_with(row[ones + len(stock.tail) :], 0.0)
    return dot(rows.holding, row[: ones + len(stock.tail)])


@inner
def _stock_of(row: Floats, base: int) -> Stock:
    """Return the `Stock` of a survival function whose `row` starts at `base` + 1 units."""
    first, stop = 0, len(row)
    while first < stop and row[first] >= 1.0:
        first += 1
    while stop > first and row[stop - 1] <= 0.0:
        stop -= 1
    return Stock(base + first, row[first:stop])


@inner
def _sort(ranges: Records) -> None:
    """Sort the ranges in place by their total. This is Shell sort: numba's own sorts allocate."""
    gap = len(ranges)
    while gap > 1:
        gap = max(1, (5 * gap - 1) // 11)
        for index in range(gap, len(ranges)):
            at = index
            while at >= gap and ranges[at - gap]["total"] > ranges[at]["total"]:
                a, b = ranges[at], ranges[at - gap]
                a["total"], b["total"] = b["total"], a["total"]
                a["cost"], b["cost"] = b["cost"], a["cost"]
                a["low"], b["low"] = b["low"], a["low"]
                a["high"], b["high"] = b["high"], a["high"]
                a["state"], b["state"] = b["state"], a["state"]
                at -= gap
