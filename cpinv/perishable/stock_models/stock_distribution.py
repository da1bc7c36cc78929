"""The exact distribution of stock, for a shelf life of up to 3 or where nothing expires.

The state is net stock x and the part y of it that expires at the end of the period. With stock
raised to z, the period closes at z - max(d, y). Mostly y is none of x, or all of it, and the state
is one number. Only two reviews in a row, at a shelf life of 3, need a table of both.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cpinv.demand.pmf import Pmf
from cpinv.perishable.problem import Problem
from cpinv.perishable.stock_models.stock import PERCENTILES, Figures, TooLargeError
from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import NEGLIGIBLE
from propagators.perishable.ages import age

MAX_CELLS = 16_000_000  # in one table: 128 MB
MAX_WORK = 600_000_000  # cells over the horizon, with a point of a pmf counted as 100

Older = Literal["none", "all"] | tuple[int, Floats]  # a table comes with its first row's number
_NO_TABLE = 0, np.zeros((0, 0))


def opening_distribution(problem: Problem) -> "StockDistribution":
    shelf, life = problem.instance.shelf, problem.life
    if not problem.whole_units or 3 < life <= problem.periods + len(shelf):
        raise TooLargeError
    stock = StockDistribution(
        problem, 0, Pmf.point(sum(shelf) - problem.instance.backlog), "none", {}
    )
    if life > 3:
        ages = range(len(shelf))
        return replace(stock, batches={-1 - a: Pmf.point(sum(shelf[a:])) for a in reversed(ages)})
    if life == 2 or (len(shelf) == 2 and not shelf[0]):
        return replace(stock, older="all")
    if len(shelf) == 2:
        stock.afford(shelf[1])
        return replace(stock, older=(shelf[0], np.eye(1, shelf[1] + 1, shelf[1])))
    return stock


@dataclass
class StockDistribution:
    """Where nothing expires, `batches` has what is left of the supply up to each earlier order."""

    problem: Problem
    start: int
    net: Pmf
    older: Older
    batches: dict[int, Pmf]

    @property
    def mean_position(self) -> float:
        return self.net.mean

    def afford(self, cells: int) -> None:
        if cells > min(MAX_CELLS, MAX_WORK // self.problem.periods):
            raise TooLargeError

    def least_level(self, end: int, floor: float = 0, guess: float | None = None) -> float:
        targets = self.problem.cycle_targets(self.start, end)
        if max(targets) > 1:
            return math.inf
        fails, serves = floor - 1, math.inf
        level, step = int(max(floor, guess or 0)), 1
        while serves - fails > 1:
            # Moving the level moves the stock on any path by no more, which bounds the answer.
            enough = level + self._shortfall(level, targets)
            if enough <= level:
                serves = max(enough, floor)
                level = int(max(serves - step, (fails + serves) // 2))
            else:
                fails = enough - 1
                level = int(fails + step if serves == math.inf else (fails + serves) // 2)
            step *= 2
        return serves

    def _shortfall(self, level: int, targets: list[float]) -> int:
        """The units that, added on every path, would just meet the cycle's targets."""
        stock, order, shortfalls = replace(self, batches={}), level, []
        for count, target in enumerate(targets, 1):
            opening = stock.net.at_least(order)
            unmet = self.problem.tables[stock.start].plus(opening.negated())
            shortfalls.append(unmet.quantile(target))
            if count < len(targets):
                stock = stock._next(order, unmet.negated())
                order = stock.net.low
        return max(shortfalls)

    def advance(self, end: int, level: float | None) -> tuple[float, "StockDistribution"]:
        problem = self.problem
        rows, after = self.follow(end, level)
        score = 0.0 if level is None else problem.order_cost(self.start, rows[0].order_chance[0])
        for period, row in enumerate(rows, self.start):
            score += problem.holding_costs[period] * row.carried[0]
            score += (problem.least_price + problem.waste_costs[period]) * row.wasted[0]
        if end == problem.periods:
            score += problem.least_price * after.net.mean
        if problem.prices_vary:
            opening = self.net if level is None else self.net.at_least(int(level))
            score += problem.premium(self.start, end, opening.mean, after.net.mean)
        return score, after

    def follow(self, end: int, level: float | None) -> tuple[list[Figures], "StockDistribution"]:
        stock, figures = self, []
        while stock.start < end:
            row, stock = stock._period(stock.net.low if level is None else int(level))
            figures.append(row)
            level = None
        return figures, stock

    def _period(self, level: int) -> tuple[Figures, "StockDistribution"]:
        """One period. A level that net stock is never below stands for no review."""
        demand, opening = self.problem.tables[self.start].negated(), self.net.at_least(level)
        unwasted = opening.plus(demand)
        after = self._next(level, unwasted)
        carried = after.net.mean_above(0)
        if self.problem.life > 3:
            batches = self.batches | ({self.start: opening} if level > self.net.low else {})
            self.afford(100 * sum(len(pmf.mass) for pmf in batches.values()))
            left = {t: pmf.plus(demand).at_least(0) for t, pmf in batches.items()}
            after.batches = {t: pmf for t, pmf in left.items() if pmf.mean_above(0) > NEGLIGIBLE}
            totals = {self.start - t: pmf.mean_above(0) for t, pmf in after.batches.items()}
        elif isinstance(after.older, tuple):
            _, table = after.older
            totals = {1: float(table.sum(axis=0) @ np.arange(table.shape[1])), 0: carried}
        else:
            totals = {int(self.problem.life == 3 and after.older == "all"): carried}
        low, high = (after.net.quantile(share - 1e-12) for share in PERCENTILES)
        figures = Figures(
            service=np.array([1 - unwasted.chance_below(0)]),
            order_chance=np.array([self.net.chance_below(level)]),
            ordered=np.array([self.net.negated().mean_above(-level)]),
            carried=np.array([carried]),
            wasted=np.array([max(0.0, unwasted.mean_above(0) - carried)]),
            backlog=unwasted.negated().mean_above(0),
            by_age=dict(zip(totals, np.diff([0.0, *totals.values()]).tolist(), strict=True)),
            stock_range=(low, high),
        )
        return figures, after

    def _next(self, level: int, unwasted: Pmf) -> "StockDistribution":
        """The stock a period on. `unwasted` is what it would be if nothing expired."""
        life, closing = self.problem.life, unwasted
        self.afford(100 * len(unwasted.mass) if life > 1 else 0)
        reviewed = level > self.net.low
        older: Older = "all" if life == 2 or (life == 3 and not reviewed) else "none"
        if life == 1 or (self.older == "all" and not reviewed):
            closing = unwasted.at_most(0)
        elif self.older == "all":
            closing = self._all_expiring(level)
        elif life == 3 and self.net.high > self.problem.tables[self.start].low:
            closing, table = self._aged(level, unwasted, keep=reviewed)
            older = table if reviewed else older
        return StockDistribution(self.problem, self.start + 1, closing, older, {})

    def _all_expiring(self, level: int) -> Pmf:
        net, demand = self.net, self.problem.tables[self.start]
        cut = level + 1 - net.low
        closing = Pmf(net.low, net.mass[:cut]).larger(demand).negated().shifted(level).trimmed()
        if cut >= len(net.mass):
            return closing
        return closing.joined(Pmf(level + 1, net.mass[cut:]).plus(demand.negated()).at_most(0))

    def _aged(self, level: int, unwasted: Pmf, keep: bool) -> tuple[Pmf, tuple[int, Floats]]:
        """Closing stock, and if it is to be kept, its table."""
        net, demand = self.net, self.problem.tables[self.start]
        if not keep and self.older == "none":
            return unwasted, _NO_TABLE
        least = max(net.low, demand.low + 1)
        self.afford((net.high - least + 1) * (net.high - demand.low + 1))
        fewest, most = max(0, level - net.high), max(0, level - least)
        shape = (most - fewest + 1, net.high - demand.low + 1) if keep else (0, 0)
        kept = np.zeros(shape)
        # Expiry can bring stock down as far as the order, so make room for that.
        closing = unwasted.joined(Pmf(fewest, np.zeros(net.high - demand.low + 1)))
        first, table = self.older if isinstance(self.older, tuple) else _NO_TABLE
        before = np.ascontiguousarray(net.mass), net.low, table, first
        age(*before, demand.cdf, demand.low, level, closing.mass, closing.low, kept, fewest)
        return Pmf(closing.low, np.maximum(closing.mass, 0.0)).trimmed(), (fewest, kept)
