"""The least stock that serves a cycle, given how much of its opening stock expires during it.

Say that 10 old units expire after the first of two periods. If that period sells only 6, the other
4 are wasted, and the cycle needs 4 more units than its demand alone would take.

Let a(j) be the opening stock that expires by the end of period j unless it is sold. Demand plus
waste up to then is U(j) = max(U(j-1) + d(j), a(j)). Period j is served if the opening stock covers
U(j-1) + d(j), so the cycle needs the largest target quantile of that sum over its periods.
Quantities are counted in grains: one unit each, or several where demand is wide.
"""

import math
from typing import NamedTuple

from propagators.numerics.arrays import Floats, Ints
from propagators.numerics.distributions import Masses, trimmed
from propagators.runtime.jit import inner, kernel


class CycleDemand(NamedTuple):
    """One cycle's demand and service levels, and the grid on which its needs are computed.

    Demand up to the end of period j is at least `surely_sold[j]`, but for a negligible chance.

    A node of the grid is a vector a whose entries are multiples of a stride. The stride is
    `fine_stride` if one or two batches may expire unsold, and `coarse_stride` if more may. With
    `smooth`, a quantile may fall between two whole grains. `work` is scratch space: two rows, each
    as long as all the masses together.
    """

    masses: Masses
    targets: Floats
    surely_sold: Floats
    fine_stride: int
    coarse_stride: int
    smooth: bool
    work: Floats


@inner
def _quantile(mass: Floats, target: float, smooth: bool) -> float:
    """Return the least index at which the running sum of `mass` reaches `target`.

    With `smooth`, each mass is spread evenly over its grain, so the result may be a fraction.
    """
    total = 0.0
    for point in range(len(mass)):
        total += mass[point]
        if total >= target and mass[point] > 0:
            return float(point + 0.5 - (total - target) / mass[point] if smooth else point)
    return len(mass) - 1.0


@kernel
def need(cycle: CycleDemand, expiring: Ints) -> float:
    """Return the least opening stock that meets every target, where `expiring[j]` is a(j).

    The distribution of U is carried from period to period. An empty `expiring` stands for stock
    that is all fresh.
    """
    masses, most = cycle.masses, 0.0
    used, low = cycle.work[-1][:1], 0  # in the row that the first period does not write
    used[0] = 1.0
    for period in range(len(cycle.targets)):
        demand = masses.values[masses.starts[period] : masses.starts[period + 1]]
        total = cycle.work[period % 2][: len(used) + len(demand) - 1]
        for point in range(len(total)):
            total[point] = 0.0
        for point in range(len(used)):
            shifted, chance = total[point:], used[point]
            for units in range(len(demand)):
                shifted[units] += chance * demand[units]
        low += masses.lows[period]
        most = max(most, low + _quantile(total, cycle.targets[period], cycle.smooth))
        first, stop = trimmed(total)
        used, low = total[first:stop], low + first
        if period < len(expiring) and expiring[period] > low:
            cut = min(expiring[period] - low, len(used) - 1)
            for point in range(cut):
                used[cut] += used[point]
            used, low = used[cut:], expiring[period]
    return most


@inner
def _cached_need(cycle: CycleDemand, node: Ints, nodes: Ints, needs: Floats) -> float:
    """Return the need at `node`, from the cache if it is there.

    Each node hashes to one slot, where it replaces any other node. A need of 0 marks an empty slot.
    """
    slot = 0
    for period in range(len(node)):
        slot = (slot * 7919 + node[period] * 389) % len(needs)
    known = needs[slot] > 0
    for period in range(len(node)):
        known &= nodes[slot, period] == node[period]
        nodes[slot, period] = node[period]
    if not known:
        needs[slot] = need(cycle, node)
    return float(needs[slot])


@kernel
def interpolate(
    cycle: CycleDemand,
    expiring: Floats,
    nodes: Ints,
    needs: Floats,
    node: Ints,
    fractions: Floats,
    found: Floats,
) -> None:
    """Set `found[i]` to the need for row i of `expiring`, interpolated between the nodes around it.

    The interpolation is linear on a simplex. It starts at the node below the row, and raises one
    entry at a time, the one with the largest fraction first. So n batches take n + 1 nodes and not
    2^n. `nodes` and `needs` are the cache, and are kept between calls. `node` and `fractions` are
    scratch.
    """
    for path in range(len(expiring)):
        before, batches = 0.0, 0
        for period in range(len(node)):
            stock = expiring[path, period]
            # U never falls, so a(j) binds only above the a before it, and above what surely sells.
            fractions[period] = stock if stock > max(before, cycle.surely_sold[period]) else 0.0
            batches += fractions[period] > 0
            before = max(before, stock)
        stride = cycle.coarse_stride if batches > 2 else cycle.fine_stride
        for period in range(len(node)):
            node[period] = math.floor(fractions[period] / stride) * stride
            fractions[period] = (fractions[period] - node[period]) / stride
        found[path], share = 0.0, 1.0
        while share > 0:
            step = 0
            for period in range(len(node)):
                if fractions[period] > fractions[step]:
                    step = period
            found[path] += (share - fractions[step]) * _cached_need(cycle, node, nodes, needs)
            share, fractions[step] = fractions[step], 0.0
            node[step] += stride
