"""Packs, minimum orders and late receipts, on items with a price, a lead time and stock on hand.

python -m benchmarks.orders [SECTION...]

Times are CPU seconds of a warm `cpinv.solve` over 52 periods. The MILP ignores all of these keys.
"""

import sys
import time

import cpinv
from benchmarks.cycle import exact, milp
from benchmarks.timing import geometric_mean
from tests.instances.cycle import EVERYDAY, make

PRICE = 200  # times a period's holding cost: a week at 26% a year


def item(family, periods_a_lot, key, real=True):
    """An item whose `key` is this many periods of mean demand."""
    raw = make(family, 52)
    mean = sum(raw["demand"]["mean"]) / 52
    raw[key] = max(2, round(periods_a_lot * mean))
    if real:
        costs = raw["costs"] | {"unit": PRICE}
        raw |= {"lead_time": 2, "initial_stock": round(3 * mean), "costs": costs}
    return raw


def packs():
    print("family       pack  bare ms  real ms  MILP ms  speed-up: bare   real")
    ratios = []
    for family in EVERYDAY:
        theirs = milp(make(family, 52))
        for share in (0.25, 1.2):
            bare, real = (item(family, share, "pack_size", real) for real in (False, True))
            times = exact(bare), exact(real)
            ratios.append([theirs / ours for ours in times])
            cells = "".join(f"{1e3 * seconds:9.1f}" for seconds in (*times, theirs))
            speed = "{:16.1f}{:7.1f}".format(*ratios[-1])
            print(f"{family:12}{real['pack_size']:5}{cells}{speed}", flush=True)
    means = map(geometric_mean, zip(*ratios, strict=True))
    print("geo. mean" + "{:51.1f}{:7.1f}".format(*means))


def minimums():
    print("family    minimum  bare: seconds    gap   real: seconds    gap       cost")
    for family in EVERYDAY:
        for share in (1, 3, 10):
            cells = ""
            for real in (False, True):
                raw = item(family, share, "min_order", real)
                start = time.process_time()
                result = cpinv.solve(raw)
                cells += f"{time.process_time() - start:15.2f}{result.gap:8.1%}"
            print(f"{family:12}{raw['min_order']:5}{cells}{result.cost:11.1f}", flush=True)


def receipts():
    ratios = []
    for family in EVERYDAY:
        raw = item(family, 3, "open_orders")
        due = raw.pop("open_orders")
        ratios.append(exact(raw | {"open_orders": [0] * 5 + [due] + [0] * 5 + [due]}) / exact(raw))
    print(f"two late receipts: {geometric_mean(ratios):.2f} times the time without")


SECTIONS = {packs: "pack_size", minimums: "min_order", receipts: "initial_stock"}

if __name__ == "__main__":
    for section, key in SECTIONS.items():
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n== {section.__name__}", flush=True)
            cpinv.solve(item("erratic", 1, key))
            section()
