"""The seeded cycle instances, with a shortage cost in place of their target."""

import random

import cpinv
from tests.instances.cycle import make


def plain(family, periods, seed=0):
    raw = make(family, periods, seed)
    return {"costs": raw["costs"] | {"shortage": 10}, "demand": raw["demand"]}


def real(family, periods, seed=0):
    """A price of 50 to 1,400 times the holding cost, a lead time, and stock for some periods."""
    raw, rng = plain(family, periods, seed), random.Random(f"real {family} {seed}")
    price, lead = round(50 * 28 ** rng.random()), rng.randint(1, 3)
    costs = raw["costs"] | {"unit": price, "shortage": round(price * rng.uniform(0.1, 0.5), 1)}
    stock = round(sum(cpinv.load(raw).demand.means[: lead + rng.randint(1, 4)]))
    return raw | {"costs": costs, "lead_time": lead, "initial_stock": stock}
