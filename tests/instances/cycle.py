"""Seeded instances of the cycle model: six everyday families, three hard ones, and items as
a planner has them: with a price, a lead time and stock on hand."""

import math
import random
from collections.abc import Callable
from typing import Any

Raw = dict[str, Any]
WEEK = (0.8, 0.7, 0.85, 1.0, 1.5, 1.9, 0.35)


def _instance(target: float, order: float, **demand: Any) -> Raw:
    return {"service_level": target, "costs": {"order": order, "holding": 1}, "demand": demand}


def seasonal(periods: int, rng: random.Random) -> Raw:
    shift = rng.random()
    means = [round(50 + 40 * math.sin(math.tau * (t / 13 + shift))) for t in range(periods)]
    return _instance(0.95, 100, mean=means, cv=0.3)


def erratic(periods: int, rng: random.Random, order: float = 100) -> Raw:
    return _instance(0.95, order, mean=[rng.randint(5, 100) for _ in range(periods)], cv=0.3)


def life_cycle(periods: int, rng: random.Random) -> Raw:
    shape = [math.exp(-((t / periods - 0.4) ** 2) / 0.07) for t in range(periods)]
    means = [round((8 + 88 * height) * rng.uniform(0.95, 1.05)) for height in shape]
    return _instance(0.9, 150, mean=means, cv=0.25)


def promotions(periods: int, rng: random.Random) -> Raw:
    means = [rng.uniform(25, 35) * (4 if rng.random() < 0.12 else 1) for _ in range(periods)]
    return _instance(0.98, 120, distribution="gamma", mean=list(map(round, means)), cv=0.35)


def weekday(periods: int, rng: random.Random) -> Raw:
    base = rng.uniform(10, 25)
    means = [round(base * WEEK[t % 7] * (1 + 0.2 * math.sin(t / 30)), 1) for t in range(periods)]
    return _instance(0.95, 300, distribution="poisson", mean=means)


def slow_mover(periods: int, rng: random.Random, order: float = 8) -> Raw:
    means = [round(rng.uniform(0.1, 4), 1) for _ in range(periods)]
    return _instance(0.95, order, distribution="poisson", mean=means)


def lumpy(periods: int, rng: random.Random) -> Raw:
    chances = [round(rng.uniform(0.1, 0.7), 2) for _ in range(periods)]
    pmf = [[1 - chance] + [0] * rng.randint(2, 11) + [chance] for chance in chances]
    return _instance(0.9, 10, distribution="empirical", pmf=pmf)


def _stocked(raw: Raw, lead_time: int, rng: random.Random) -> Raw:
    """With this lead time, and about the stock that lasts through it."""
    stock = rng.uniform(1.0, 1.3) * sum(raw["demand"]["mean"][: lead_time + 1])
    return raw | {"lead_time": lead_time, "initial_stock": round(stock)}


def priced(periods: int, rng: random.Random) -> Raw:
    """Holding is a quarter of the price a year, in months, weeks or days."""
    level = rng.choice([2, 5, 10, 30, 100])
    demand: Raw = {"mean": [round(level * rng.uniform(0.5, 1.5), 1) for _ in range(periods)]}
    if level <= 10:
        demand["distribution"] = "poisson"
    else:
        demand |= {"distribution": rng.choice(["normal", "gamma"]), "cv": rng.uniform(0.2, 0.4)}
    raw = _instance(rng.choice([0.9, 0.95, 0.98]), level * rng.choice([1, 2, 5, 10, 20]), **demand)
    raw["costs"]["unit"] = rng.choice([50, 200, 1400])
    return _stocked(raw, rng.randint(0, 2), rng)


def _forecast(means: list[float], sds: list[float], rng: random.Random) -> Raw:
    """Orders cost what makes cycles of 1, 2 or 4 periods best, and a short one a long lead time."""
    cycle, level = rng.choice([1, 2, 4]), sum(means) / len(means)
    raw = _instance(0.95, round(level * cycle**2 / 2, 2), mean=means, sd=sds)
    return _stocked(raw, 3 if cycle == 1 else 1, rng)


def daily_forecast(periods: int, rng: random.Random) -> Raw:
    """A weekday pattern, with errors that are alike on all days."""
    level = 10 ** rng.uniform(0.7, 2.5)
    means = [round(level * WEEK[t % 7], 2) for t in range(periods)]
    return _forecast(means, [round(level * rng.uniform(0.3, 0.5), 2)] * periods, rng)


def weekly_forecast(periods: int, rng: random.Random) -> Raw:
    """A level in the hundreds, with errors that grow with the horizon."""
    level, growth = 10 ** rng.uniform(2.2, 3.2), rng.choice([0.0, 0.05, 0.2])
    first = level * rng.uniform(0.12, 0.22)
    sds = [round(first * math.sqrt(1 + growth * t), 2) for t in range(periods)]
    return _forecast([round(level, 2)] * periods, sds, rng)


Family = Callable[[int, random.Random], Raw]
EVERYDAY: dict[str, Family] = {
    "seasonal": seasonal,
    "erratic": erratic,
    "life-cycle": life_cycle,
    "promotions": promotions,
    "weekday": weekday,
    "slow-mover": slow_mover,
}
HARD: dict[str, Family] = {
    "cheap-orders": lambda periods, rng: erratic(periods, rng, order=1),
    "cheap-orders-slow": lambda periods, rng: slow_mover(periods, rng, order=1),
    "lumpy": lumpy,
}
REAL: dict[str, Family] = {
    "priced": priced,
    "daily-forecast": daily_forecast,
    "weekly-forecast": weekly_forecast,
}


def make(family: str, periods: int, seed: int = 0) -> Raw:
    return (EVERYDAY | HARD | REAL)[family](periods, random.Random(f"{family} {periods} {seed}"))
