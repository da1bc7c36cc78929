"""Stock on demand paths, for any shelf life M.

With A the cumulative supply and U cumulative demand plus waste,

    U(t) = max(U(t-1) + d(t), A(t - M + 1))        A(t) = max(A(t-1), U(t-1) + S) at a review.

Until an order expires U does not depend on it, so one run of U serves every level and every length
of a cycle. Service is the mean of P(d(t) <= A(t) - U(t-1)), which varies far less than a count.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from cpinv.perishable.allowance import Allowance
from cpinv.perishable.problem import Problem
from cpinv.perishable.stock_models.scenarios import Scenarios, with_margin
from cpinv.perishable.stock_models.stock import Figures, stock_range
from propagators.numerics.arrays import Floats
from propagators.perishable import paths as kernels


@dataclass(frozen=True)
class Setting:
    """`allowance(start, end)` is a cycle's YQ rule. Levels clear `margin` standard errors."""

    problem: Problem
    scenarios: Scenarios
    allowance: Callable[[int, int], Allowance | None] = lambda start, end: None
    margin: float = 0.0
    guesses: dict[tuple[int, int], float] = field(default_factory=dict)

    def by_age(self) -> "Setting":
        """The same setting, in which every cycle orders by its YQ rule."""
        problem = self.problem

        @lru_cache(512)
        def allowance(start: int, end: int) -> Allowance:
            targets = problem.cycle_targets(start, end)
            tables = problem.tables[start : start + len(targets)]
            return Allowance(tables, targets, problem.max_level, cache=20_000)

        return replace(self, allowance=allowance)

    def opening(self) -> "Paths":
        instance, ones = self.problem.instance, np.ones(len(self.scenarios.weights))
        shelf = instance.shelf
        batches = {
            -1 - age: sum(shelf[age:]) * ones for age in reversed(range(len(shelf))) if shelf[age]
        }
        return Paths(self, 0, instance.backlog * ones, sum(shelf) * ones, batches)


class Paths:
    """`batches` maps the period of each order that may be in stock, oldest first, to A then."""

    def __init__(
        self, setting: Setting, start: int, used: Floats, supply: Floats, batches: dict[int, Floats]
    ) -> None:
        self.start, self._setting, self._problem = start, setting, setting.problem
        self._supply, self._batches, self._weights = supply, batches, setting.scenarios.weights
        self._used = [used]
        self._limits: dict[int, tuple[Floats, Floats]] = {}
        self._levels: dict[tuple[int, float], float] = {}

    @cached_property
    def mean_position(self) -> float:
        return float(self._weights @ (self._supply - self._used[0]))

    def least_level(self, end: int, floor: float = 0, guess: float | None = None) -> float:
        rule = self._setting.allowance(self.start, end)
        level = floor if rule is None else max(floor, min(round(rule.fresh_need), rule.max_level))
        known = self._levels if rule is None else {}
        targets = self._problem.cycle_targets(self.start, end)
        # The last period nearly always needs most, and then one look settles each of the others.
        for offset, target in reversed(list(enumerate(targets))):
            if target > 1 or level == math.inf:
                return math.inf
            if known.get((offset, target), math.inf) > level:
                least = self._least_for(end, offset, target, level, guess)
                known[offset, target] = level = guess = least
        return level

    def _least_for(
        self, end: int, offset: int, target: float, floor: float, guess: float | None
    ) -> float:
        setting, period = self._setting, self.start + offset
        table, used = self._problem.kernel_table(period), self._used_after(offset)
        if guess is None:
            guess = setting.guesses.get((self.start, period), floor)
        paths = (self._supply, *self._order_limits(end), used, self._weights)
        level = kernels.least_level(*table, target, *paths, float(floor), float(guess))
        if setting.margin and level < math.inf:
            service = self._service(period, self._replenished(end, level)[0] - used)
            target = with_margin(target, setting.margin, service)
            level = kernels.least_level(*table, target, *paths, level, level)
        if floor < level < math.inf:
            setting.guesses[self.start, period] = level
        return level

    def advance(self, end: int, level: float | None) -> tuple[float, "Paths"]:
        problem, start, life = self._problem, self.start, self._problem.life
        supply, chance = self._replenished(end, level)
        score = 0.0 if level is None else problem.order_cost(start, chance)
        for period in range(start, min(end, start + life - 1)):
            if holding := problem.holding_costs[period]:
                score += holding * self._left(supply, period + 1 - start)
        # Oldest first, an order's waste does not depend on later orders: charge it now.
        if level is not None and start + life <= problem.periods:
            price = problem.least_price + problem.waste_costs[start + life - 1]
            count = 2 * (end - start) + 8
            while count < life and self._left(supply, count):
                count *= 2
            score += price * self._left(supply, life) if count >= life else 0.0
        after = self._after(end, level, supply)
        if end == problem.periods:
            score += problem.least_price * after.mean_position
        if problem.prices_vary:
            opening = float(self._weights @ (supply - self._used[0]))
            score += problem.premium(start, end, opening, after.mean_position)
        return score, after

    def follow(self, end: int, level: float | None) -> tuple[list[Figures], "Paths"]:
        scenarios, life = self._setting.scenarios, self._problem.life
        supply, used = self._replenished(end, level)[0], self._used[0]
        batches = self._batches | ({} if level is None else {self.start: supply})
        figures, ordered = [], supply - self._supply
        uneven = self._weights if scenarios.copies == 1 else None
        for period in range(self.start, end):
            if level is None or period < self.start + life:
                service = self._service(period, supply - used)
            else:  # all stock has expired, so only a period without demand keeps a path served
                service = service * self._problem.tables[period].chance_of_none
            asked = used + scenarios.demand(period)
            used = np.maximum(asked, batches.pop(period - life + 1, asked))
            kept = {t: kernels.excess(total, used, self._weights) for t, total in batches.items()}
            batches = {t: batches[t] for t, units in kept.items() if units}
            ages = zip(kept, np.diff([0.0, *kept.values()]).tolist(), strict=True)
            figures.append(
                Figures(
                    service=service,
                    order_chance=scenarios.means(np.sign(ordered)),
                    ordered=scenarios.means(ordered),
                    carried=scenarios.means(np.maximum(supply - used, 0.0)),
                    wasted=scenarios.means(used - asked),
                    backlog=kernels.excess(used, supply, self._weights),
                    by_age={period - t: units for t, units in ages},
                    stock_range=stock_range(supply - used, uneven),
                )
            )
            ordered = np.zeros_like(ordered)
        return figures, Paths(self._setting, end, used, supply, batches)

    def _used_after(self, count: int) -> Floats:
        """U after `count` periods, as if no later order expired."""
        while len(self._used) <= count:
            period = self.start + len(self._used) - 1
            used = self._used[-1] + self._setting.scenarios.demand(period)
            if (expiring := self._batches.get(period - self._problem.life + 1)) is not None:
                np.maximum(used, expiring, out=used)
            self._used.append(used)
        return self._used[count]

    def _left(self, supply: Floats, count: int) -> float:
        return kernels.excess(supply, self._used_after(count), self._weights)

    def _order_limits(self, end: int) -> tuple[Floats, Floats]:
        """The supply that a level of 0 orders up to, and the most that any level does."""
        rule, used = self._setting.allowance(self.start, end), self._used[0]
        key = 0 if rule is None else end
        if key not in self._limits:
            base, cap = used, math.inf
            if rule is not None:
                expiring = np.zeros((len(used), rule.periods - 1))
                for arrival, total in self._batches.items():
                    if (offset := arrival + self._problem.life - 1 - self.start) < rule.periods - 1:
                        expiring[:, offset] = total - used
                base, cap = used + rule.extra(expiring), rule.max_level
            self._limits = {key: (base, used + cap)}
        return self._limits[key]

    def _replenished(self, end: int, level: float | None) -> tuple[Floats, float]:
        """A after the review, and the chance of an order."""
        if level is None:
            return self._supply, 0.0
        supply = np.empty_like(self._supply)
        limits = self._order_limits(end)
        return supply, kernels.replenish(self._supply, *limits, float(level), self._weights, supply)

    def _after(self, end: int, level: float | None, supply: Floats) -> "Paths":
        life, count = self._problem.life, end - self.start
        used = self._used_after(count)
        batches = self._batches | ({} if level is None else {self.start: supply})
        if level is not None and count >= life:
            used = used + np.maximum(supply - self._used_after(life), 0.0)
        horizon = self._problem.periods
        live = {t: total for t, total in batches.items() if end < t + life <= horizon}
        return Paths(self._setting, end, used, supply, live)

    def _service(self, period: int, stock: Floats) -> Floats:
        chances = np.empty_like(stock)
        kernels.cover(*self._problem.kernel_table(period), stock, chances)
        return self._setting.scenarios.means(chances)
