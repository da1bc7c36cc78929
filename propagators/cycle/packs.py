"""Orders in whole packs of p units.

The position modulo p does not depend on the plan, since only demand moves it. Let pi be its
distribution. A `Stock` is then a survival function within each residue,

    V(x) = P(position >= x, given that position = x modulo p),

and a review to S sets V to 1 up to S + p - 1, which is what kernels call its level. For any f,

    E f(position) = sum over x of V(x) pi(x mod p) (f(x) - f(x - p)).

So once a cycle's increments are taken over p units and weighted by pi, it is an ordinary cycle. The
one difference is that V need not fall from one x to the next, only from x to x + p.

`residues` holds pi for each period. Without packs it is None, and numba then leaves out all of the
code here.
"""

import math

import numpy as np

from propagators.numerics.arrays import Floats
from propagators.numerics.convolution import SPARE, convolve
from propagators.numerics.distributions import Masses, demand_in
from propagators.numerics.loops import fill_with
from propagators.runtime.jit import inner, kernel

RAREST = 1e-40  # no residue has a smaller chance, so that a weight can be divided out again
NOISE = 1e-14  # in the chance of a residue


def residues_of(masses: Masses, position: int, pack: int, decay: float) -> tuple[Floats, Floats]:
    """pi before each period and after the last, and two rows by period: its drift and its lag.

    The drift is that of `rests.py`, in the residue where it is least. The lag is the most by which
    the mean position after a review can lie below the level.
    """
    residues = np.full((len(masses.lows) + 1, pack), RAREST)
    residues[0, position % pack] = 1.0
    figures = np.empty((2, len(masses.lows)))
    _follow_residues(masses, decay, residues, figures, np.empty((4 + 2 * SPARE) * pack))
    return residues, figures


@kernel
def _follow_residues(
    masses: Masses, decay: float, residues: Floats, figures: Floats, spare: Floats
) -> None:
    pack = residues.shape[1]
    tilted, spare = spare[:pack], spare[pack:]
    for period in range(len(masses.lows)):
        before, after = residues[period], residues[period + 1]
        demand, low = demand_in(masses, period)
        _less_demand(before, demand, low, 1.0, after, spare)
        _less_demand(before, demand, low, math.exp(-decay), tilted, spare)
        ratio = 0.0
        for residue in range(pack):
            if after[residue] > NOISE:
                ratio = max(ratio, (tilted[residue] + 1e-16) / after[residue])
        figures[0, period] = low - math.log(min(1.0, ratio)) / decay
        lag = 0.0
        for residue in range(pack):
            lag += before[residue] * (pack - 1 - residue)
        figures[1, period] = lag
        for residue in range(pack):  # a level one higher lifts one residue by a pack
            lag += 1.0 - pack * before[residue]
            figures[1, period] = max(figures[1, period], lag)


@inner
def _less_demand(
    before: Floats, demand: Floats, low: int, ratio: float, after: Floats, spare: Floats
) -> None:
    """The chances of the residues after this demand, whose k-th mass counts ratio ** k times."""
    pack, count = len(before), min(len(demand), len(before))
    folded, sums, factor = spare[:count], spare[count:], 1.0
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
    """How likely the residue of `units` is, as a multiple of the average."""
    if residues is None:
        return 1.0
    return float(residues.shape[1] * residues[period, units % residues.shape[1]])


@inner
def weigh(residues: Floats | None, period: int, first: int, row: Floats, scale: float) -> None:
    """Multiply a row over the units from `first` up by their residues' chances, and by `scale`."""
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
    """The row as it was before `weigh`, and what a copy at the far end leaves of `pool`."""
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
    """Weigh a cycle's slopes, and sum them again."""
    if residues is not None:
        weigh(residues, period, 0, slope, 1.0)
        height = 0.0
        for x in range(len(slope)):
            height += slope[x]
            cost[x] = height


@inner
def by_packs(increments: Floats, pack: int, out: Floats) -> None:
    """Turn f(x) - f(x - 1) into f(x) - f(x - pack), for as many x as `out` takes."""
    total = 0.0
    for x in range(len(out)):
        entering = increments[x] if x < len(increments) else 0.0
        total += entering - (increments[x - pack] if x >= pack else 0.0)
        out[x] = max(0.0, total)


@inner
def less_demand(
    before: Floats, after: Floats, base: int, tail: Floats, masses: Floats, most: int, out: Floats
) -> None:
    """V after a demand, from `base` - `most` + 1 up. `masses` run from the `most` downwards.

    `before` and `after` are the chances of the residues, and the rest of `out` is scratch.
    """
    pack, certain = len(before), len(masses) - 1
    size = certain + len(tail)
    joint, sums = out[:size], out[size:]
    residue = (base + 1 - certain) % pack
    for x in range(size):
        joint[x] = before[residue] * (tail[x - certain] if x >= certain else 1.0)
        residue = residue + 1 if residue + 1 < pack else 0
    convolve(joint, masses, sums, certain)
    residue, share = (base - most + 1) % pack, 1.0
    for x in range(size):
        chance, part = after[residue], sums[certain + x]
        if chance > 2 * NOISE:  # any value serves a residue that does not occur
            share = 1.0 if part > chance - NOISE else 0.0 if part < NOISE else part / chance
        out[x] = share
        residue = residue + 1 if residue + 1 < pack else 0


@inner
def cheapest_in_packs(values: Floats, lack: Floats, pack: int) -> float:
    """`cheapest_mixture`, where each residue has its own mixture and all share one price.

    Entry x of both arrays is for a V that is 1 up to x. V is 1 up to the first in any case.
    """
    right = 0
    while lack[right] > 0:
        right += 1
    right_value, right_lack = values[right], lack[right]
    left_value, left_lack = (values[right - 1], lack[right - 1]) if right else (math.inf, 1.0)
    bound = -math.inf
    for _ in range(30):
        price = max(0.0, right_value - left_value) / (left_lack - right_lack)
        value, missing = values[0], lack[0]
        for first in range(1, min(pack + 1, len(values))):
            spent = gained = least = best_spent = best_gained = 0.0
            for x in range(first, len(values), pack):
                spent += values[x] - values[x - 1]
                gained += lack[x - 1] - lack[x]
                if spent - price * gained < least:
                    least, best_spent, best_gained = spent - price * gained, spent, gained
            value, missing = value + best_spent, missing - best_gained
        bound = max(bound, value + price * (missing - 1e-14))
        chord = right_value + price * right_lack
        if value + price * missing >= chord - 1e-11 * abs(chord):
            break
        if missing > 0:
            left_value, left_lack = value, missing
        else:
            right_value, right_lack = value, missing
    return bound
