"""Ways to share each date's order cost among the items, so that their bounds add up to the most."""

import numpy as np

from cpinv.suppliers.network import Network, least
from propagators.numerics.arrays import Flags, Floats

BEYOND = 1e4  # blurs: a gain from a review that is larger than this makes no further difference


def shared_out(wishes: Floats, scales: Floats, cost: float) -> Floats:
    """Return the shares nearest to `wishes` that add up to `cost`, with none below 0.

    Each moves in proportion to its item's scale. With equal scales, wishes of 30 and 20 for a cost
    of 40 become 25 and 15.
    """
    order = np.argsort(-wishes / scales)
    wishes = (wishes / scales - wishes[order[0]] / scales[order[0]]) * scales  # against rounding
    shifts = (cost - wishes[order].cumsum()) / scales[order].cumsum()
    paying = int(np.count_nonzero(wishes[order] + shifts * scales[order] > 0))
    shares: Floats = np.maximum(wishes + shifts[max(paying, 1) - 1] * scales, 0.0)
    return shares * (cost / float(shares.sum()))


def balance(network: Network, shares: Floats, cost: float, blur: float) -> None:
    """Improve `shares` in place, by one pass over the dates.

    Suppose that each item draws a plan at random, and is likelier to draw one that looks cheaper. A
    date's shares are set so that the items that pay for it are equally likely to review on it.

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
    """Return the direction in which to move the shares, for each unit of an item's scale.

    This is the subgradient of the bound. Where the items disagree on a date, those that review on
    it should pay more, and the others less. An item that pays nothing cannot pay less.
    """
    weights = ((shares > 0) | reviews) * scales
    mean = (weights * reviews).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)
    return np.where(weights > 0, reviews - mean[:, None], 0.0).round(12)
