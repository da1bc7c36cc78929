"""Shortage costs and min-max policies against their baselines, in about three minutes.

python -m benchmarks.shortage [SECTION...]

Times are CPU seconds of a warm `cpinv.solve`, demand tables and the evaluator included. The
baselines are timed without the pricing of their plans.
"""

import sys

import cpinv
from benchmarks.cycle import milp as tarim_kingsman
from benchmarks.timing import cpu_seconds, geometric_mean
from cpinv.core.clock import Clock
from cpinv.cycle.methods.piecewise_milp import best_plan
from tests.instances.cycle import EVERYDAY, HARD, make
from tests.instances.shortage import plain, real

SEEDS = range(3)
METHODS = ("exact", "min-max")


def seconds(raw, method):
    instance = cpinv.load(raw)

    def solve():
        result = cpinv.solve(instance, method, time_limit=20)
        assert result.status == "optimal", (raw, method, result.gap)

    return cpu_seconds(solve, repeats=5, budget=0.3)


def piecewise(raw):
    """Stopped after 3 s, so that a ratio to it may be too low."""
    instance = cpinv.load(raw)
    return cpu_seconds(lambda: best_plan(instance, 1e-6, Clock(3)), 1)


def _table(header, families, figures):
    print(f"{'':18}" + "".join(f"{name:>14}" for name in header))
    rows = []
    for family in families:
        each = [figures(family, seed) for seed in SEEDS]
        rows.append([geometric_mean(column) for column in zip(*each, strict=True)])
        print(f"{family:18}" + "".join(f"{x:14.1f}" for x in rows[-1]), flush=True)
    means = [geometric_mean(column) for column in zip(*rows, strict=True)]
    print(f"{'geo. mean':18}" + "".join(f"{x:14.1f}" for x in means))


def _ratios(draw, family, seed):
    exact, min_max = (seconds(draw(family, 52, seed), method) for method in METHODS)
    year = [seconds(draw(family, 365, seed), method) for method in METHODS]
    classic = tarim_kingsman(make(family, 52, seed))
    baselines = classic / exact, classic / min_max, piecewise(draw(family, 52, seed)) / exact
    return 1e3 * exact, 1e3 * min_max, *baselines, year[0] / exact, year[1] / min_max


_RATIOS = (
    "exact ms",
    "min-max ms",
    "TK/exact",
    "TK/min-max",
    "MILP/exact",
    "365 exact",
    "365 min-max",
)


def everyday():
    _table(_RATIOS, EVERYDAY, lambda family, seed: _ratios(plain, family, seed))


def priced():
    _table(_RATIOS, EVERYDAY, lambda family, seed: _ratios(real, family, seed))


def hard():
    def figures(family, seed):
        return [
            1e3 * seconds(draw(family, n, seed), "exact")
            for draw in (plain, real)
            for n in (52, 365)
        ]

    _table(("52 ms", "365 ms", "priced 52", "priced 365"), HARD, figures)


def volumes():
    print("scale    method    status      gap %   seconds")
    for scale in (10, 100, 10_000, 1_000_000):
        raw = real("seasonal", 52)
        raw["demand"]["mean"] = [mean * scale for mean in raw["demand"]["mean"]]
        raw["costs"]["order"] *= scale
        raw["initial_stock"] *= scale
        for method in METHODS:
            result = cpinv.solve(raw, method)
            took = cpu_seconds(lambda: cpinv.solve(raw, method), 2)  # noqa: B023
            print(f"{scale:<9}{method:10}{result.status:10}{100 * result.gap:7.4f}{took:10.3f}")


def costs():
    print("family       exact over min-max %   MILP over exact %")
    for family in EVERYDAY:
        raw = plain(family, 52)
        exact, min_max, milp = (cpinv.solve(raw, m).cost for m in (*METHODS, "piecewise-milp"))
        print(f"{family:12}{100 * (exact / min_max - 1):21.2f}{100 * (milp / exact - 1):20.3f}")


SECTIONS = {section.__name__: section for section in (everyday, priced, hard, volumes, costs)}

if __name__ == "__main__":
    for method in (*METHODS, "piecewise-milp"):  # compile, and import
        cpinv.solve("shortage", method)
    for name in sys.argv[1:] or SECTIONS:
        print(f"\n{name}")
        SECTIONS[name]()
