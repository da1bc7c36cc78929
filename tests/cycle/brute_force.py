"""The cycle model by enumeration, in plain Python. It shares nothing with cpinv.

Instances are raw dicts with empirical demand. Stock is a dict from units to their chance.
"""

import math
import random
from collections import defaultdict
from functools import cache
from itertools import combinations, pairwise


def each(value, count):
    return list(value) if isinstance(value, list) else [value] * count


def less(stock, pmf):
    left = defaultdict(float)
    for units, chance in stock.items():
        for demand, mass in enumerate(pmf):
            if mass:
                left[units - demand] += chance * mass
    return left


def positive(stock):
    return sum(units * chance for units, chance in stock.items() if units > 0)


class Model:
    def __init__(self, raw):
        self.pmfs = raw["demand"]["pmf"]
        self.count = count = len(self.pmfs)
        self.lead = raw.get("lead_time", 0)
        self.horizon = count - self.lead
        self.order = each(raw["costs"]["order"], count)
        self.holding = each(raw["costs"]["holding"], count)
        self.unit = raw["costs"].get("unit", 0)
        self.targets = each(raw.get("service_level", 0), count)
        self.fill_rate = raw.get("fill_rate", 0)
        self.stock, self.due = raw.get("initial_stock", 0), raw.get("open_orders", [])
        self.pack, self.minimum = raw.get("pack_size", 1), raw.get("min_order", 0)
        self.salvage = raw["costs"].get("salvage", 0)
        self.rules = raw.get("rules", {})
        self.means = [sum(k * p for k, p in enumerate(pmf)) for pmf in self.pmfs]

    def received(self, stock, first, stop):
        """With the open orders that are due in these periods."""
        due = sum(self.due[first:stop])
        return {units + due: chance for units, chance in stock.items()} if due else stock

    def order_for(self, shortfall):
        order = 0
        while shortfall > 0 and order < max(shortfall, self.minimum):
            order += self.pack
        return order

    def lead_cost(self):
        stock, cost = {self.stock: 1.0}, 0.0
        for period in range(self.lead):
            stock = less(self.received(stock, period, period + 1), self.pmfs[period])
            cost += self.holding[period] * positive(stock)
        return cost

    def stretch(self, position, start, end):
        """Holding cost, whether the targets are met, and the position at `end`."""
        stock, cost, served, meets = position, 0.0, 0.0, True
        for period in range(start, end + self.lead):
            if period > start + self.lead:
                stock = self.received(stock, period, period + 1)
            before, stock = stock, less(stock, self.pmfs[period])
            if period == end - 1:
                counted = max(period, start + self.lead)
                position = self.received(stock, counted + 1, end + self.lead + 1)
            if period >= start + self.lead:
                cost += self.holding[period] * positive(stock)
                served += positive(before) - positive(stock)
                service = sum(p for units, p in stock.items() if units >= 0)
                meets = meets and service >= self.targets[period] - 1e-9
        demand = sum(self.means[start + self.lead : end + self.lead])
        return cost, meets and (not demand or served / demand >= self.fill_rate - 1e-9), position

    def review(self, position, start, end, level):
        raised, ordered = defaultdict(float), 0.0
        for units, chance in position.items():
            order = self.order_for(level - units)
            raised[units + order] += chance
            ordered += chance * order
        cost, meets, position = self.stretch(raised, start, end)
        return cost + self.order[start] + (self.unit - self.salvage) * ordered, meets, position

    def opening(self, first):
        """Its cost has the credit for what would be left if nothing were ordered."""
        position = self.received({self.stock: 1.0}, 0, self.lead + 1)
        cost, meets, position = self.stretch(position, 0, first)
        cost -= self.salvage * (self.stock + sum(self.due) - sum(self.means))
        return cost + self.lead_cost(), meets, position

    def price(self, plan):
        """The cost of [(period, level), ...], periods from 1, and whether it meets the targets."""
        marks = [period - 1 for period, _ in plan] + [self.horizon]
        total, all_met, position = self.opening(marks[0])
        for (start, end), (_, level) in zip(pairwise(marks), plan, strict=True):
            cost, meets, position = self.review(position, start, end, level)
            total, all_met = total + cost, all_met and meets
        return total, all_met

    def allows(self, periods):
        rules, marks = self.rules, [1, *periods, self.horizon + 1]
        return (
            not set(periods) & set(rules.get("no_order_in", []))
            and set(periods) >= set(rules.get("order_in", []))
            and len(periods) <= rules.get("max_orders", math.inf)
            and all(b - a >= rules.get("min_cycle", 1) for a, b in pairwise(periods))
            and all(b - a <= rules.get("max_cycle", math.inf) for a, b in pairwise(marks))
        )

    def best(self, accept=lambda periods: True):
        """The least cost and a plan with it, over every schedule and every level."""
        best = [math.inf, None]

        @cache
        def top(start):
            most = sum(len(pmf) - 1 for pmf in self.pmfs[start:])
            return min(most, self.rules.get("max_level", most))

        def descend(marks, position, spent, plan):
            if len(marks) == 1:
                best[:] = spent, plan
                return
            # No cost is negative and a cycle's cost rises with its level: nothing else is assumed.
            later = sum(self.order[mark] for mark in marks[1:-1])
            for level in range(top(marks[0]) + 1):
                cost, meets, after = self.review(position, marks[0], marks[1], level)
                if spent + cost + later >= best[0] - 1e-12:
                    return
                if meets:
                    descend(marks[1:], after, spent + cost, [*plan, (marks[0] + 1, level)])

        for size in range(self.horizon + 1):
            for periods in combinations(range(1, self.horizon + 1), size):
                if self.allows(periods) and accept(periods):
                    marks = [period - 1 for period in periods] + [self.horizon]
                    cost, meets, position = self.opening(marks[0])
                    if meets and cost < best[0]:
                        descend(marks, position, cost, [])
        return tuple(best)


def random_instance(seed, periods=(3, 5), most=4):
    """A small instance that may use every key and every rule."""
    rng = random.Random(seed)
    count = rng.randint(*periods)

    def pmf():
        kind = rng.random()
        if kind < 0.1:
            return [1.0]
        weights = [rng.random() ** 2 for _ in range(rng.randint(2, most + 1))]
        if kind < 0.5:  # lumpy
            weights[1:-1] = [0.0] * (len(weights) - 2)
        elif kind < 0.6:  # certain
            weights[:-1] = [0.0] * (len(weights) - 1)
        return [weight / sum(weights) for weight in weights]

    def by_period(values):
        return (
            [rng.choice(values) for _ in range(count)] if rng.random() < 0.3 else rng.choice(values)
        )

    def some_periods():
        return rng.sample(range(1, count + 1), rng.randint(1, 2))

    raw = {
        "costs": {"order": by_period([0, 0.3, 1, 2.5, 7]), "holding": by_period([1, 1, 0.4, 2])},
        "demand": {"distribution": "empirical", "pmf": [pmf() for _ in range(count)]},
    }
    if rng.random() < 0.1:
        raw["costs"]["holding"] = [rng.choice([0, 1, 1]) for _ in range(count)]
    targets = rng.choice(["service"] * 4 + ["fill", "both"])
    if targets != "fill":
        raw["service_level"] = by_period([0.3, 0.6, 0.8, 0.9, 0.95, 0.99])
    if targets != "service":
        raw["fill_rate"] = rng.choice([0.4, 0.8, 0.9, 0.97])
    if rng.random() < 0.3:
        raw["costs"]["unit"] = rng.choice([0.5, 2, 10])
    if rng.random() < 0.35:
        raw["initial_stock"] = rng.randint(-3, 3 * most)
    if rng.random() < 0.3:
        raw["lead_time"] = rng.randint(1, 2)
        raw["open_orders"] = [rng.randint(0, most) for _ in range(rng.randint(0, raw["lead_time"]))]
    rules = {
        "no_order_in": some_periods,
        "order_in": some_periods,
        "max_orders": lambda: rng.randint(0, count - 1),
        "max_level": lambda: rng.randint(1, 3 * most),
        "min_cycle": lambda: rng.randint(1, 3),
        "max_cycle": lambda: rng.randint(1, 4),
    }
    raw["rules"] = {key: make() for key, make in rules.items() if rng.random() < 0.14}
    return raw


def priced_instance(seed, periods=(3, 5), most=4):
    """The same with a real item's price, and often with low demands that are rare or impossible."""
    raw, rng = random_instance(seed, periods, most), random.Random(f"priced {seed}")
    raw["costs"]["unit"] = rng.choice([5, 50, 200, 1400])
    if rng.random() < 0.5:
        for pmf in raw["demand"]["pmf"]:
            rare = rng.choice([0, 0, 2e-5, 1e-4])
            pmf[:] = [rare, *(mass * (1 - rare) for mass in pmf)]
    return raw


def ordered_instance(seed, periods=(3, 4), most=3, minimum=False):
    """Either of those, with packs, late receipts or salvage, and a minimum order if asked."""
    rng = random.Random(f"ordered {seed}")
    raw = rng.choice([random_instance, priced_instance])(seed, periods, most)
    kinds = rng.choice(["pack", "pack", "late", "pack late"] + [""] * 3 * minimum)
    if "pack" in kinds:
        raw["pack_size"] = rng.choice([2, 2, 3, 4, 7, 12][: 4 if minimum else 6])
    if "late" in kinds:
        raw["open_orders"] = [rng.choice([0, 0, 1, 2, 2 * most]) for _ in raw["demand"]["pmf"]]
    if minimum:
        raw["min_order"] = raw.get("pack_size", 1) + rng.choice([1, 1, 2, 4, 9])
    if "unit" in raw["costs"] and rng.random() < 0.4:
        raw["costs"]["salvage"] = raw["costs"]["unit"] * rng.choice([0.3, 0.9, 1])
    return raw
