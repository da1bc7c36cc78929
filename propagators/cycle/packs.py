"""Orders in whole packs of p units.

For example, take packs of 3 and a position of 4 or 5. A review to level 6 orders one pack in either
case, and gives 7 or 8. It lifts any lower position to 6, 7 or 8, but it never changes the
*residue*, which is the position modulo 3.

So only demand moves the residue, and its distribution pi is the same under every plan. A `Stock` is
then a survival function within each residue,

    V(x) = P(position >= x, given that position = x modulo p),

and a review to S sets V to 1 up to S + p - 1. Kernels call that number the level: it is 8 in the
example. For any f,

    E f(position) = sum over x of V(x) pi(x mod p) (f(x) - f(x - p)).

So once a cycle's increments are taken over p units and weighted by pi, it is an ordinary cycle. The
one difference is that V need not fall from one x to the next, only from x to x + p.

`residues[t]` holds pi before period t. Without packs `residues` is None, and numba then leaves out
all of the code here.
"""

import math

import numpy as np

from propagators.numerics.arrays import Floats
from propagators.numerics.convolution import SPARE, convolve
from propagators.numerics.distributions import Masses, demand_in
from propagators.numerics.loops import fill_with
from propagators.runtime.jit import inner, kernel

RAREST = 1e-40  # no residue has a smaller chance, so that a weight can be divided out again
NOISE = 1e-14  # the rounding error in the chance of a residue


def residues_of(masses: Masses, position: int, pack: int, decay: float) -> tuple[Floats, Floats]:
    """Return the `residues`, from the opening `position` on, and two rows of figures by period.

    The first row is the tail shift of `decision_diagram/coarse_states.py`, taken in the residue
    where it is least so that it holds in all. The second is the most by which the mean position
    after a review can lie below the level.
    """
    residues = np.full((len(masses.lows) + 1, pack), RAREST)
    residues[0, position % pack] = 1.0
    figures = np.empty((2, len(masses.lows)))
    _propagate_residues(masses, decay, residues, figures, np.empty((4 + 2 * SPARE) * pack))
    return residues, figures


@kernel
def _propagate_residues(
    masses: Masses, decay: float, residues: Floats, figures: Floats, scratch: Floats
) -> None:
    """Fill `residues` from its first row on, and the two rows of `figures`: see `residues_of`."""
    pack = residues.shape[1]
    tilted, scratch = scratch[:pack], scratch[pack:]
    for period in range(len(masses.lows)):
        before, after = residues[period], residues[period + 1]
        demand, low = demand_in(masses, period)
        _next_residues(before, demand, low, 1.0, after, scratch)
        _next_residues(before, demand, low, math.exp(-decay), tilted, scratch)
        ratio = 0.0
        for residue in range(pack):
            if after[residue] > NOISE:
                ratio = max(ratio, (tilted[residue] + 1e-16) / after[residue])
        figures[0, period] = low - math.log(min(1.0, ratio)) / decay
        # The mean distance from the level down to the position depends on the level modulo the
        # pack. Start from a level of pack - 1, and try each of the others.
        below = 0.0
        for residue in range(pack):
            below += before[residue] * (pack - 1 - residue)
        figures[1, period] = below
        for residue in range(pack):  # a level one higher lifts one residue by a pack
            below += 1.0 - pack * before[residue]
            figures[1, period] = max(figures[1, period], below)


@inner
def _next_residues(
    before: Floats, demand: Floats, low: int, ratio: float, after: Floats, scratch: Floats
) -> None:
    """Write to `after` the chances of the residues once this demand has been subtracted.

    `demand[k]` is the chance of `low` + k units, and is multiplied by `ratio` ** k. A ratio of 1
    gives the true chances, and exp(-decay) gives the weights that a tail bound needs.
    """
    pack, count = len(before), min(len(demand), len(before))
    folded, sums, factor = scratch[:count], scratch[count:], 1.0
    fill_with(folded, 0.0)
    for k in range(len(demand)):
        folded[count - 1 - k % pack] += factor * demand[k]
        factor *= ratio
    convolve(before, folded, sums, 0)
    fill_with(after, RAREST)
    for index in range(pack + count - 1):
        after[(index - count + 1 - low) % pack] += max(0.0, sums[index])


@inner
def weight(residues: Floats | None, period: int, units: int) -> float:
    """Return the chance of the residue of `units`, as a multiple of the average chance 1 / p."""
    if residues is None:
        return 1.0
    return float(residues.shape[1] * residues[period, units % residues.shape[1]])


@inner
def weigh(residues: Floats | None, period: int, first: int, row: Floats, scale: float) -> None:
    """Multiply each entry of `row` in place by `scale` and by the chance of its residue.

    `row[k]` stands for `first` + k units. Without packs nothing changes.
    """
    if residues is not None:
        chances, at = residues[period, first % residues.shape[1] :], 0
        while at < len(row):
            part = row[at : at + len(chances)]
            for x in range(len(part)):
                part[x] *= scale * chances[x]
            chances, at = residues[period], at + len(part)


@inner
def unweighted(
    residues: Floats | None, period: int, first: int, row: Floats, pool: Floats
) -> tuple[Floats, Floats]:
    """Return `row` as it was before `weigh`, and the part of `pool` that is still free.

    With packs the result is a copy, which is written to the far end of `pool`.
    """
    if residues is None:
        return row, pool
    out = pool[len(pool) - len(row) :]
    chances, at = residues[period, first % residues.shape[1] :], 0
    while at < len(row):
        part, target = row[at : at + len(chances)], out[at:]
        for x in range(len(part)):
            target[x] = part[x] / chances[x]
        chances, at = residues[period], at + len(part)
    return out, pool[: len(pool) - len(row)]


@inner
def weigh_costs(residues: Floats | None, period: int, slope: Floats, cost: Floats) -> None:
    """With packs, weight a cycle's `slope` in place, and write its running sum to `cost`."""
    if residues is not None:
        weigh(residues, period, 0, slope, 1.0)
        height = 0.0
        for x in range(len(slope)):
            height += slope[x]
            cost[x] = height


@inner
def increments_by_pack(increments: Floats, pack: int, out: Floats) -> None:
    """Turn the `increments` f(x) - f(x - 1) into f(x) - f(x - pack), for every x in `out`."""
    total = 0.0
    for x in range(len(out)):
        entering = increments[x] if x < len(increments) else 0.0
        total += entering - (increments[x - pack] if x >= pack else 0.0)
        out[x] = max(0.0, total)


@inner
def subtract_demand(
    before: Floats, after: Floats, base: int, tail: Floats, masses: Floats, top: int, out: Floats
) -> None:
    """Write to `out` the V that is left after a demand, from `base` - `top` + 1 units up.

    `base` and `tail` give V before the demand, and `masses` lists the demand from its largest
    value, `top`, downwards. `before` and `after` are the chances of the residues. V is multiplied
    by the former, convolved, and divided by the latter. The rest of `out` is scratch.
    """
    pack, certain = len(before), len(masses) - 1
    size = certain + len(tail)
    joint, sums = out[:size], out[size:]
    residue = (base + 1 - certain) % pack
    for x in range(size):
        joint[x] = before[residue] * (tail[x - certain] if x >= certain else 1.0)
        residue = residue + 1 if residue + 1 < pack else 0
    convolve(joint, masses, sums, certain)
    residue, share = (base - top + 1) % pack, 1.0
    for x in range(size):
        chance, part = after[residue], sums[certain + x]
        if chance > 2 * NOISE:  # any value serves a residue that does not occur
            share = 1.0 if part > chance - NOISE else 0.0 if part < NOISE else part / chance
        out[x] = share
        residue = residue + 1 if residue + 1 < pack else 0


@inner
def cheapest_in_packs(values: Floats, deficit: Floats, pack: int) -> float:
    """Return a lower bound on the mean value of any position whose mean deficit is 0 or less.

    This is `cheapest_mixture` for packs. Entry x of both arrays is for a V that is 1 up to x and 0
    above, and every V is taken to be 1 up to the first entry.

    At a given dual price on the deficit, each residue picks its own cheapest position. Any price of
    0 or more gives a Lagrangian bound. Each round takes the next price from the chord between the
    latest choices on either side of a deficit of 0.
    """
    right = 0
    while deficit[right] > 0:
        right += 1
    right_value, right_deficit = values[right], deficit[right]
    left_value, left_deficit = (values[right - 1], deficit[right - 1]) if right else (math.inf, 1.0)
    bound = -math.inf
    for _ in range(30):
        dual = max(0.0, right_value - left_value) / (left_deficit - right_deficit)
        value, missing = values[0], deficit[0]
        for first in range(1, min(pack + 1, len(values))):
            spent = gained = least = best_spent = best_gained = 0.0
            for x in range(first, len(values), pack):
                spent += values[x] - values[x - 1]
                gained += deficit[x - 1] - deficit[x]
                if spent - dual * gained < least:
                    least, best_spent, best_gained = spent - dual * gained, spent, gained
            value, missing = value + best_spent, missing - best_gained
        bound = max(bound, value + dual * (missing - 1e-14))
        chord = right_value + dual * right_deficit
        if value + dual * missing >= chord - 1e-11 * abs(chord):
            break
        if missing > 0:
            left_value, left_deficit = value, missing
        else:
            right_value, right_deficit = value, missing
    return bound
