"""Every ratio for the cycle model, in one run of about three minutes.

python -m benchmarks.cycle [SECTION...]

Times are CPU seconds of a warm `cpinv.solve`, demand tables included. Nothing is kept between
solves. Each figure is the least of a few repeats.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import cpinv
from benchmarks.timing import cpu_seconds, geometric_mean
from cpinv.core.clock import Clock
from cpinv.cycle.approximation import Approximation
from cpinv.cycle.methods.tarim_kingsman import best_schedule
from cpinv.files.instances import read_instances
from tests.instances.cycle import EVERYDAY, HARD, make

SEEDS = range(3)


def exact(raw, **options) -> float:
    instance = cpinv.load(raw)

    def solve():
        result = cpinv.solve(instance, **options)
        assert result.status == "optimal" or result.high_volume, result.status

    return cpu_seconds(solve, repeats=7, budget=0.5)


def milp(raw) -> float:
    """HiGHS on the Tarim-Kingsman model with normal quantiles. Pricing its plan is not counted.

    It gets the same demand and costs, without the lead time, which it cannot take, or its stock.
    """
    demand = cpinv.load(raw).demand
    keys = {"service_level": raw.get("service_level") or 0.95, "costs": raw["costs"]}
    if not raw.get("lead_time"):
        keys["initial_stock"] = raw.get("initial_stock", 0)
    normal = cpinv.load(keys | {"demand": {"mean": demand.means, "sd": demand.sds}})
    return cpu_seconds(
        lambda: best_schedule(Approximation(normal, "tarim-kingsman", Clock()), 1e-6, Clock()), 3
    )


def over_seeds(measure, family, periods, **keys) -> float:
    return geometric_mean(measure(make(family, periods, seed) | keys) for seed in SEEDS)


def published():
    instances = read_instances("rossi-2008")
    ours = cpu_seconds(lambda: [cpinv.solve(instance) for instance in instances])
    theirs = cpu_seconds(lambda: [cpinv.solve(each, "tarim-kingsman") for each in instances])
    assert all(cpinv.solve(instance).status == "optimal" for instance in instances)
    print(f"48 instances: exact {ours:.3f} s, tarim-kingsman {theirs:.3f} s, {theirs / ours:.1f}x")


def everyday():
    print("family       exact ms  MILP ms  speed-up  365 over 52  lead time 4  fill rate")
    columns = []
    for family in EVERYDAY:
        ours, theirs = over_seeds(exact, family, 52), over_seeds(milp, family, 52)
        ratios = (
            theirs / ours,
            over_seeds(exact, family, 365) / ours,
            over_seeds(exact, family, 52, lead_time=4) / ours,
            over_seeds(exact, family, 52, service_level=None, fill_rate=0.98) / ours,
        )
        columns.append((1e3 * ours, 1e3 * theirs, *ratios))
        _row(family, columns[-1])
    _row("geo. mean", [geometric_mean(column) for column in zip(*columns, strict=True)])


def _row(name, figures):
    widths = (9, 9, 10, 13, 13, 11)
    print(f"{name:12}" + "".join(f"{x:{w}.1f}" for x, w in zip(figures, widths, strict=True)))


def forecasts():
    for family, horizons in (("daily-forecast", (28, 91)), ("weekly-forecast", (13, 52))):
        for periods in horizons:
            raws = [make(family, periods, seed) for seed in range(10)]
            pairs = [(exact(raw), milp(raw)) for raw in raws]
            ratios = [theirs / ours for ours, theirs in pairs]
            print(
                f"{family}-{periods}: {1e3 * geometric_mean(ours for ours, _ in pairs):.1f} ms, "
                f"{geometric_mean(ratios):.1f} times as fast, at worst {min(ratios):.1f}"
            )


def prices():
    raws = [make("priced", (12, 26, 52)[seed % 3], seed) for seed in range(100)]
    results = [cpinv.solve(raw, time_limit=2) for raw in raws]
    proven = [raw for raw, result in zip(raws, results, strict=True) if result.status == "optimal"]
    print(
        f"{len(proven)} of {len(raws)} proven in 2 s, the slowest in "
        f"{max(result.seconds for result in results):.2f} s; the widest gap is "
        f"{max(result.gap for result in results):.0e}"
    )
    pairs = [
        (exact(raw) if raw in proven else 2.0, milp(raw))
        for raw in raws
        if len(raw["demand"]["mean"]) == 52
    ]
    print(
        f"52 periods, medians: {1e3 * statistics.median(ours for ours, _ in pairs):.1f} ms, "
        f"{statistics.median(theirs / ours for ours, theirs in pairs):.1f} times as fast"
    )


def hard():
    for family in HARD:
        for periods, limit in ((52, 10), (104, 60)):
            start = time.process_time()
            result = cpinv.solve(make(family, periods), time_limit=limit)
            seconds = time.process_time() - start
            print(f"{family}-{periods}: {result.status}, gap {result.gap:.0e}, {seconds:.2f} s")


def volumes():
    for family in ("seasonal", "erratic"):
        raw = make(family, 52)
        for factor in (30, 100, 10_000):
            scaled = raw | {
                "costs": {"order": raw["costs"]["order"] * factor, "holding": 1},
                "demand": raw["demand"] | {"mean": [m * factor for m in raw["demand"]["mean"]]},
            }
            seconds, gap = exact(scaled), cpinv.solve(scaled).gap
            print(
                f"{family} x {factor:,}: {1e3 * seconds:.0f} ms, "
                f"{seconds / milp(scaled):.1f} times the MILP's time, gap {gap:.2%}"
            )


def engines():
    print("26 periods, seconds: CP-SAT; two orders fewer, on each engine; a user's constraint")
    for family in EVERYDAY:
        raw = make(family, 26)
        reviews = [review.period for review in cpinv.solve(raw).plan]
        fewer = raw | {"rules": {"max_orders": len(reviews) - 2}}
        costs = [cpinv.solve(fewer, engine=engine).cost for engine in ("cp-sat", "shortest-path")]
        assert abs(costs[0] - costs[1]) <= 2e-6 * costs[0]

        def apart(model, review, second=reviews[1], fourth=reviews[3]):
            model.add(review[second] + review[fourth] <= 1)

        times = (
            exact(raw, engine="cp-sat"),
            exact(fewer, engine="cp-sat"),
            exact(fewer, engine="shortest-path"),
            exact(raw, constraints=apart),
        )
        print(f"{family:12}" + "".join(f"{seconds:8.3f}" for seconds in times))


def simulation():
    negative_binomial = {"distribution": "negative-binomial", "mean": [6] * 52, "sd": 4}
    raws = {family: make(family, 52) for family in ("seasonal", "promotions", "weekday", "lumpy")}
    for raw in [*raws.values(), raws["weekday"] | {"demand": negative_binomial}]:
        instance = cpinv.load(raw)
        plan = cpinv.solve(instance, gap=0.2).plan
        seconds = cpu_seconds(lambda: cpinv.simulate(instance, plan, runs=200_000))  # noqa: B023
        print(f"{instance.demand.distribution}: {52 * 0.2 / seconds:.0f} million periods a second")
    for runs in (100_000, 1_000_000):
        tracemalloc.start()
        cpinv.simulate(instance, plan, runs=runs)
        print(f"{runs:,} runs: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB at most")
        tracemalloc.stop()


_LONG = """
import json, sys, time, cpinv
from tests.instances.cycle import make
from benchmarks.timing import peak_megabytes
cpinv.solve(make("slow-mover", 26))
instance = cpinv.load(make(sys.argv[1], 2000))
start = time.perf_counter()
result = cpinv.solve(instance, time_limit=5)
print(json.dumps([result.status, result.gap, time.perf_counter() - start, peak_megabytes()]))
"""


def long():
    for family in (*EVERYDAY, "cheap-orders", "lumpy"):
        command = [sys.executable, "-c", _LONG, family]
        status, gap, seconds, memory = json.loads(subprocess.check_output(command))
        print(
            f"{family}-2000, limit 5 s: {status}, gap {gap:.0e}, {seconds:.2f} s, {memory:.0f} MB"
        )


_BARE = """
import numba
@numba.njit(cache=True)
def double(x):
    return 2 * x
double(1.0)
"""


def startup():
    def child_seconds(*arguments, **environment):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [sys.executable, *arguments]
        subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "bare.py")
        script.write_text(_BARE)
        solve = ("-m", "cpinv", "solve", "seasonal")
        print(f"first compile: {child_seconds(*solve, NUMBA_CACHE_DIR=folder):.1f} s")
        pairs = [(child_seconds(str(script)), child_seconds(*solve)) for _ in range(8)]
    bare, ours = map(min, zip(*pairs, strict=True))
    print(f"warm command {ours:.2f} s, bare numba {bare:.2f} s: {ours / bare:.2f} times as long")


SECTIONS = (
    published,
    everyday,
    forecasts,
    prices,
    hard,
    volumes,
    engines,
    simulation,
    long,
    startup,
)

if __name__ == "__main__":
    for engine in ("cp-sat", "shortest-path"):
        cpinv.solve(make("slow-mover", 26), engine=engine)
    cpinv.solve("seasonal", "tarim-kingsman")
    for family in ("promotions", "priced"):
        cpinv.solve(make(family, 12))
    for section in SECTIONS:
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n== {section.__name__}", flush=True)
            section()
