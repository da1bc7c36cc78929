"""Cycles on shelves: the stock of an instance that the quantile shortcut does not fit.

A cycle's order arrives a lead time after its review, and cannot change what happens until then. So
the shelves run a lead time ahead of `start`, and remember what has left the position since.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from cpinv.perishable.stock_models.bisection import least_whole
from cpinv.perishable.stock_models.scenarios import with_margin
from cpinv.perishable.stock_models.shelves import Shelves
from cpinv.perishable.stock_models.stock import Figures
from propagators.numerics.arrays import Floats
from propagators.perishable import shelves as kernels

_NORMAL = NormalDist()


@dataclass
class ShelfStock:
    """Levels clear `margin` standard errors. `guesses` has the latest level of each cycle."""

    shelves: Shelves
    margin: float = 0.0
    start: int = 0
    guesses: dict[tuple[int, int], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._problem = self.shelves.problem
        # By a cycle's end, a level known to miss a service level, and one known to meet them all.
        self._failing: dict[int, float] = {}
        self._passing: dict[int, float] = {}
        self._least: dict[int, float] = {}

    @cached_property
    def mean_position(self) -> float:
        return self.shelves.mean(self._position) if self.start < self._problem.reviewable else 0.0

    def least_level(self, end: int, floor: float = 0, guess: float | None = None) -> float:
        """More on order leaves no less of any batch, whichever sells first, so service rises."""
        problem, cycle = self._problem, (self.start, end)
        if (known := self._least.get(end, -1)) >= floor:
            return known
        if guess is None:
            guess = self.guesses.get(cycle) or problem.rough_level(*cycle)
        # What misses a service level in a shorter cycle misses it in this one.
        failing = (level for shorter, level in self._failing.items() if shorter <= end)
        lowest = max(floor, max(failing, default=-1) + 1)
        # From here up, the order alone covers any backlog and the highest demand of the cycle.
        highest = sum(problem.tables[t].high for t in problem.served(*cycle)) + self._headroom
        level = least_whole(lambda level: self._excess(end, level), lowest, guess, highest)
        if not floor:
            self._least[end] = level
        if floor < level < math.inf:
            self.guesses[cycle] = level
        return level

    def advance(self, end: int, level: float | None) -> tuple[float, "ShelfStock"]:
        problem, start = self._problem, self.start
        orders, mean, shelves = self._orders(level), self.shelves.mean, self._copy(end)
        score = ordered = 0.0
        if orders is not None:
            always = problem.instance.charge_empty_orders
            score = problem.order_cost(start, 1.0 if always else mean(np.sign(orders)))
            ordered = mean(orders) if problem.prices_vary else 0.0
        elif problem.opening_in_doubt and self._excess(end, None) < 0:
            score = math.inf
        for period in self._arrivals(shelves, end, orders):
            carried, wasted, lost = shelves.sell()
            score += problem.holding_costs[period] * carried + problem.waste_costs[period] * wasted
            score += problem.least_price * (wasted - lost)
        after = self._after(shelves, end)
        if end == problem.reviewable:
            score += problem.least_price * after._mean_net
        if problem.prices_vary:
            score += problem.premium(start, end, self._mean_net + ordered, after._mean_net)
        return score, after

    def follow(self, end: int, level: float | None) -> tuple[list[Figures], "ShelfStock"]:
        orders, shelves, figures = self._orders(level), self._copy(end), []
        ordered = chance = nothing = np.zeros(shelves.copies)
        if orders is not None:
            ordered, chance = shelves.means(orders), shelves.means(np.sign(orders))
        for _ in self._arrivals(shelves, end, orders):
            figures.append(shelves.sell_in_detail(chance, ordered))
            ordered = chance = nothing
        return figures, self._after(shelves, end)

    @cached_property
    def _ready(self) -> Shelves:
        return self.shelves.with_own_demand()

    @cached_property
    def _position(self) -> Floats:
        return self.shelves.position()

    @cached_property
    def _headroom(self) -> float:
        return float(self._position.max() + max(0.0, -self.shelves.net.min())) + 1

    @cached_property
    def _mean_net(self) -> float:
        return self.shelves.mean(self.shelves.net)

    def _copy(self, end: int, remember: bool = True) -> Shelves:
        return self._ready.copy(end + self._problem.lead, remember)

    def _after(self, shelves: Shelves, end: int) -> "ShelfStock":
        shelves.scenarios = self.shelves.scenarios
        return replace(self, shelves=shelves, start=end)

    def _orders(self, level: float | None) -> Floats | None:
        if level is None:
            return None
        orders = np.empty_like(self._position)
        kernels.order(self._position, float(level), *self._problem.lots, orders)
        return orders

    def _arrivals(self, shelves: Shelves, end: int, orders: Floats | None) -> Iterator[int]:
        """Each period up to the next cycle's, with its stock taken in. The caller sells it."""
        for period in range(shelves.period, end + self._problem.lead):
            shelves.receive(orders)
            yield period
            orders = None

    def _excess(self, end: int, level: float | None) -> float:
        """Negative just if the level misses a target. Its size is roughly in units of the level."""
        problem, start, lead = self._problem, self.start, self._problem.lead
        shelves, fill_rate = self._copy(end, remember=False), problem.fill_rate
        excess, unmet = math.inf, np.zeros(shelves.copies)
        met = (shorter for shorter, least in self._passing.items() if least <= (level or 0))
        first = lead + (0 if fill_rate > 0 or level is None else max(met, default=0))
        for period in self._arrivals(shelves, end, self._orders(level)):
            if period >= first:
                sums = shelves.serve(with_unmet=fill_rate > 0)
                unmet += sums[kernels.UNMET]
                if (target := problem.targets[period]) > 0:
                    spread = problem.spread(start, period + 1)
                    excess = min(excess, self._above(sums[kernels.SERVICE], target, spread))
            if period + 1 < end + lead:
                shelves.sell()
        if level is not None:
            (self._failing if excess < 0 else self._passing)[end] = level
        if fill_rate > 0:
            fills = problem.filled(unmet, start, end)
            excess = min(excess, self._above(fills, fill_rate, problem.spread(start, end + lead)))
        return excess

    def _above(self, shares: Floats, target: float, spread: float) -> float:
        """How far stock is above what a target takes, were demand normal with this spread."""
        share = float(shares[0] if len(shares) == 1 else shares.mean())
        if self.margin:
            target = with_margin(target, self.margin, shares)
        units = abs(_deviations(share) - _deviations(target)) * max(spread, 0.5)
        return units if share >= target else -max(units, 1e-9)


def _deviations(share: float) -> float:
    return _NORMAL.inv_cdf(min(max(share, 1e-12), 1 - 1e-12))
