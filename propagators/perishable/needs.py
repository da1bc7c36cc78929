"""What a cycle needs beyond its level because old stock expires during it.

With a(j) the opening stock that has expired by the end of period j unless it is sold, the total
used is U(j) = max(U(j-1) + d(j), a(j)). The cycle needs the largest, over its periods, of the
target quantile of U(j-1) + d(j). Quantities count in grains.
"""

import math
from typing import NamedTuple

from propagators.numerics.arrays import Floats, Ints
from propagators.numerics.distributions import Masses, trimmed
from propagators.runtime.jit import inner, kernel


class Cycle(NamedTuple):
    """`sure[j]` is sold by the end of period j on all but a negligible share of paths.

    A need is computed where each a(j) is a multiple of a stride, and interpolated between:
    `fine_stride` for one or two batches, and `coarse_stride` for more. `work` has two rows, used in
    turn, each as long as all the masses.
    """

    masses: Masses
    targets: Floats
    sure: Floats
    fine_stride: int
    coarse_stride: int
    smooth: bool
    work: Floats


@inner
def _quantile(mass: Floats, target: float, smooth: bool) -> float:
    """With `smooth`, each point's mass is spread evenly over its grain."""
    total = 0.0
    for point in range(len(mass)):
        total += mass[point]
        if total >= target and mass[point] > 0:
            return float(point + 0.5 - (total - target) / mass[point] if smooth else point)
    return len(mass) - 1.0


@kernel
def need(cycle: Cycle, expiring: Ints) -> float:
    """The least opening stock that meets every target, with a(j) in `expiring`."""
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
def _recalled(cycle: Cycle, node: Ints, nodes: Ints, needs: Floats) -> float:
    """`need`, through a cache in which each node has one slot. A need of 0 marks a free slot."""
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
    cycle: Cycle,
    expiring: Floats,
    nodes: Ints,
    needs: Floats,
    node: Ints,
    rest: Floats,
    found: Floats,
) -> None:
    """The need for each row of `expiring`, linear on the simplex of nodes that holds it."""
    for path in range(len(expiring)):
        before, batches = 0.0, 0
        for period in range(len(node)):
            stock = expiring[path, period]
            # U never falls, so a(j) binds only above the a before it, and above what surely sells.
            rest[period] = stock if stock > max(before, cycle.sure[period]) else 0.0
            batches += rest[period] > 0
            before = max(before, stock)
        stride = cycle.coarse_stride if batches > 2 else cycle.fine_stride
        for period in range(len(node)):
            node[period] = math.floor(rest[period] / stride) * stride
            rest[period] = (rest[period] - node[period]) / stride
        found[path], share = 0.0, 1.0
        while share > 0:
            step = 0
            for period in range(len(node)):
                if rest[period] > rest[step]:
                    step = period
            found[path] += (share - rest[step]) * _recalled(cycle, node, nodes, needs)
            share, rest[step] = rest[step], 0.0
            node[step] += stride
