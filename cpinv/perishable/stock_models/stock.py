"""What the searches and the evaluator ask of stock, whether it is held exactly or on paths.

A cycle runs from the period that the stock opens, `start`, up to but not including `end`. Its
level is None for the stretch before the first review. With a lead time the periods of its stock
are that much later, and the first stretch also has those that no order can reach.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from propagators.numerics.arrays import Floats

PERCENTILES = (0.05, 0.95)


class TooLargeError(Exception):
    """These figures would take too much memory or time, so a sample, or a smaller one, must do."""


def stock_range(net: Floats, weights: Floats | None) -> tuple[float, float]:
    if weights is None:
        low, high = np.sort(net)[[math.ceil(share * len(net)) - 1 for share in PERCENTILES]]
    else:
        low, high = np.quantile(net, PERCENTILES, method="inverted_cdf", weights=weights)
    return int(low), int(high)


@dataclass(frozen=True, kw_only=True)
class Figures:
    """One period's expectations. An array has one for each copy of a sample, or one if exact.

    The order is the one that arrives in the period. `by_age` maps an age, from 0 for that order, to
    the stock that is carried. With lost sales, `backlog` is what the period loses. `unmet` is its
    own demand that is not served from stock, and comes from shelves alone.
    """

    service: Floats
    order_chance: Floats
    ordered: Floats
    carried: Floats
    wasted: Floats
    backlog: float
    by_age: dict[int, float]
    stock_range: tuple[float, float]
    unmet: Floats | None = None


class Stock(Protocol):
    """The distribution of stock by age as a period opens. It never changes."""

    start: int

    @property
    def mean_position(self) -> float:
        """What a review in `start` counts on average."""

    def least_level(self, end: int, floor: float = 0, guess: float | None = None) -> float:
        """The least level from `floor` up that meets the cycle's targets, or infinity."""

    def advance(self, end: int, level: float | None) -> tuple[float, "Stock"]:
        """The cycle's score, and the stock after it.

        The scores of a plan sum to its cost, less a constant. The least price of a unit counts only
        if it is wasted or left at the horizon, and is saved on a lost sale, so that plans which
        reach the same period are comparable. A first stretch that misses a target may score
        infinity.
        """

    def follow(self, end: int, level: float | None) -> tuple[list[Figures], "Stock"]:
        """The figures of the cycle's periods, and the stock after it."""
