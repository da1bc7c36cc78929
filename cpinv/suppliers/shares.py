"""Ways to share each date's order cost among the items, so that their bounds add up to the most."""

import numpy as np

from cpinv.suppliers.network import Network, least
from propagators.numerics.arrays import Flags, Floats

BEYOND = 1e4  # blurs: a gain from a review that is larger than this makes no further difference


def shared_out(wishes: Floats, scales: Floats, cost: float) -> Floats:
    """The shares nearest to `wishes` that add up to `cost`. Each moves by its item's scale."""
    order = np.argsort(-wishes / scales)
    wishes = (wishes / scales - wishes[order[0]] / scales[order[0]]) * scales  # against rounding
    shifts = (cost - wishes[order].cumsum()) / scales[order].cumsum()
    paying = int(np.count_nonzero(wishes[order] + shifts * scales[order] > 0))
    shares: Floats = np.maximum(wishes + shifts[max(paying, 1) - 1] * scales, 0.0)
    return shares * (cost / float(shares.sum()))


def balance(network: Network, shares: Floats, cost: float, blur: float) -> None:
    """One pass over the dates, which sets each one's shares so that the items that pay for it are
    all equally likely to review on it, if paths are drawn by their estimated cost.

    That is coordinate ascent on the dual of the linear program over all items' cycles, smoothed by
    `blur`. It nears that program's duals as the blur falls, in time that is linear in the items.
    """
    blurs = blur * network.scales
    onward, reached = network.onward(shares, blurs), network.first.copy()
    for period in range(network.periods):
        without = least(reached[period + 1 :] + onward[period + 1 :], blurs)
        gains = without - (reached[period] + onward[period] - shares[period])
        gains = np.clip(gains, -BEYOND * blurs - cost, BEYOND * blurs + cost)
        shares[period] = shared_out(gains, blurs, cost)
        ends = network.ends(period)
        ways = reached[period] + shares[period] + network.ways_on(period)
        reached[ends] = least(np.stack([reached[ends], ways]), blurs)


def ascent(shares: Floats, reviews: Flags, scales: Floats) -> Floats:
    """The subgradient, for each unit of an item's scale: where the items disagree on a date, those
    that review on it should pay more. An item that pays nothing cannot pay less."""
    weights = ((shares > 0) | reviews) * scales
    mean = (weights * reviews).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)
    return np.where(weights > 0, reviews - mean[:, None], 0.0).round(12)
