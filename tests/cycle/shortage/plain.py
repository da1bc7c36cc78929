"""Small random instances, and plain solvers for them that share no code with cpinv.

A position here is the user's: stock, and the orders that are due by the time a new one would be.
"""

import math
from functools import cache, reduce
from itertools import pairwise, product

import numpy as np

LOW, HIGH = -90, 90
POSITIONS = np.arange(LOW, HIGH + 1)


def draw(rng, periods=None):
    """A shortage cost, and now and then each other key that both methods take."""
    count = periods or rng.randint(2, 6)

    def by_period(*values):
        one = rng.random() < 0.6
        return rng.choice(values) if one else [rng.choice(values) for _ in range(count)]

    def pmf():
        weights = [rng.choice((0, 0, 1, 3)) for _ in range(rng.randint(1, 6))] + [1]
        return [weight / sum(weights) for weight in weights]

    unit = rng.choice((0, 0, 1, 4, 30))
    costs = {"order": by_period(0, 1, 4, 15), "holding": by_period(0, 0.5, 1, 1, 2), "unit": unit}
    costs |= {"shortage": by_period(0.3, 2, 10, 40), "salvage": unit * rng.choice((0, 0, 0.5, 1))}
    raw = {
        "costs": costs,
        "demand": {"distribution": "empirical", "pmf": [pmf() for _ in range(count)]},
    }
    raw["lead_time"] = rng.choice((0, 0, 1, 2)) % count
    raw["initial_stock"] = rng.choice((0, 0, -4, 3, 9, 45))
    if rng.random() < 0.4:
        raw["open_orders"] = [rng.choice((0, 0, 2, 7)) for _ in range(rng.randint(1, count))]
    return raw


def draw_rules(rng, raw):
    periods = range(1, len(raw["demand"]["pmf"]) + 1)
    rules = {
        "no_order_in": rng.sample(periods, 2),
        "order_in": rng.sample(periods, 1),
        "max_orders": rng.randint(0, 3),
        "max_level": rng.randint(0, 8),
        "min_cycle": rng.randint(2, 3),
        "max_cycle": rng.randint(1, 4),
    }
    return raw | {"rules": {key: value for key, value in rules.items() if rng.random() < 0.3}}


class Plain:
    def __init__(self, raw):
        self.raw, self.pmfs = raw, raw["demand"]["pmf"]
        self.count, self.lead = len(self.pmfs), raw.get("lead_time", 0)
        self.last = self.count - self.lead
        self.due = [*raw.get("open_orders", []), *[0] * (self.count + 1)]
        self.rules, self.costs = raw.get("rules", {}), raw["costs"]
        self.opening = raw.get("initial_stock", 0) + sum(self.due[: self.lead + 1])
        self.own_cost = cache(self._own_cost)

    def at(self, value, period):
        return value[period] if isinstance(value, list) else value

    def total(self, first, last):
        return reduce(np.convolve, self.pmfs[first : last + 1], np.ones(1))

    def stock_cost(self, positions, first, period):
        total = self.total(first, period)
        stock = np.subtract.outer(positions, np.arange(len(total)))
        cost = self.at(self.costs["holding"], period) * np.maximum(stock, 0.0)
        cost += self.at(self.costs.get("shortage", 0), period) * np.maximum(-stock, 0)
        return (cost - (period == self.count - 1) * self.costs.get("salvage", 0) * stock) @ total

    def _own_cost(self, period):
        return self.stock_cost(POSITIONS, period, period + self.lead)

    def after_order(self, period, later):
        moved = np.arange(len(POSITIONS)) + self.due[period + 1 + self.lead]
        terms = (p * later.take(moved - d, mode="clip") for d, p in enumerate(self.pmfs[period]))
        return self.own_cost(period) + sum(terms)

    def whole(self, first):
        stock = self.raw.get("initial_stock", 0)
        early = (self.stock_cost(stock + sum(self.due[: t + 1]), 0, t) for t in range(self.lead))
        return float(first[self.opening - LOW] + sum(early))

    def allows(self, reviews):
        rules, periods = self.rules, {period + 1 for period in reviews}
        return (
            not periods & set(rules.get("no_order_in", ()))
            and periods >= set(rules.get("order_in", ()))
            and len(reviews) <= rules.get("max_orders", math.inf)
            and all(b - a >= rules.get("min_cycle", 1) for a, b in pairwise(reviews))
            and all(
                b - a <= rules.get("max_cycle", 99) for a, b in pairwise([0, *reviews, self.last])
            )
        )

    def schedules(self):
        chosen = product((False, True), repeat=self.last)
        return filter(self.allows, ([t for t, on in enumerate(flags) if on] for flags in chosen))

    def plan_cost(self, reviews, levels=None):
        """At these levels, or at the best, which are found one by one since the cost is convex."""
        cost, unit = np.zeros(len(POSITIONS)), self.costs.get("unit", 0)
        for period in reversed(range(self.last)):
            cost = self.after_order(period, cost)
            if period in reviews:
                bought = cost + unit * POSITIONS
                level = int(bought[-LOW : -LOW + self.rules.get("max_level", 45) + 1].argmin())
                level = level if levels is None else levels[reviews.index(period)]
                cost = bought[np.maximum(POSITIONS, level) - LOW] - unit * POSITIONS
                cost += self.at(self.costs["order"], period)
        return self.whole(cost)

    def best_plan(self):
        return min(map(self.plan_cost, self.schedules()), default=math.inf)

    def passes(self, period):
        """Which positions after ordering meet the targets, until another order can arrive."""
        passing, closed = np.ones(len(POSITIONS), bool), self.rules.get("no_order_in", ())
        for later in range(period, self.last):
            if later > period and later + 1 not in closed:
                break
            served = later + self.lead
            stock = POSITIONS + sum(self.due[period + self.lead + 1 : served + 1])
            total = self.total(period, served)
            service = np.greater_equal.outer(stock, np.arange(len(total))) @ total
            passing &= service >= self.at(self.raw.get("service_level", 0), served) - 1e-9
        return passing

    def best_policy(self):
        """Every order from every position."""
        closed = self.rules.get("no_order_in", ())
        if 1 in closed and not self.passes(0)[self.opening - LOW]:
            return math.inf
        amounts = POSITIONS[None, :] - POSITIONS[:, None]
        allowed = (amounts >= max(1, self.raw.get("min_order", 1))) & (
            amounts % self.raw.get("pack_size", 1) == 0
        )
        cost = np.zeros(len(POSITIONS))
        for period in reversed(range(self.last)):
            cost = self.after_order(period, cost)
            if period + 1 not in closed:
                cost = np.where(self.passes(period), cost, np.inf)
                ordering = (
                    cost
                    + self.costs.get("unit", 0) * amounts
                    + self.at(self.costs["order"], period)
                )
                cost = np.minimum(cost, np.where(allowed, ordering, np.inf).min(axis=1))
        return self.whole(cost)

    def rows_cost(self, rows):
        by_period, pack = {row.period - 1: row for row in rows}, self.raw.get("pack_size", 1)
        cost = np.zeros(len(POSITIONS))
        for period in reversed(range(self.last)):
            cost = self.after_order(period, cost)
            if row := by_period.get(period):
                amounts = np.maximum(row.level - POSITIONS, self.raw.get("min_order", 0))
                amounts = -(-amounts // pack) * pack
                ordering = cost.take(POSITIONS + amounts - LOW, mode="clip")
                ordering += self.costs.get("unit", 0) * amounts + self.at(
                    self.costs["order"], period
                )
                cost = np.where(row.reorder_point >= POSITIONS, ordering, cost)
        return self.whole(cost)
