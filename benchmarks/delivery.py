"""The figures on interval delivery: speed, growth, memory, and the bridge's error."""

import os

# A second BLAS thread spins while it waits, which CPU time would count as work.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from collections import Counter
from functools import partial

import cpinv
from benchmarks.timing import cpu_seconds, peak_megabytes
from tests.delivery.reference import Reference
from tests.instances.delivery import everyday, static, wild_in_space


def with_tight_space(data):
    """Halfway between the least space and what the best plan takes when it has no limit."""
    least = cpinv.solve({**data, "capacity": 0}).space_needed
    return {**data, "capacity": (least + cpinv.solve(data).space_used) / 2}


def in_turns(calls, rounds):
    """Each call's least CPU time. They take turns, so that a busy spell slows them all."""
    times = [[cpu_seconds(call, 10, budget=0.1) for call in calls] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def against_slsqp() -> None:
    print("30 items x 10 scenarios: exact, which aims at a gap of 1e-9, against SLSQP")
    for seed in range(3):
        ample = everyday(seed, 30, 10)
        for label, data in (("ample", ample), ("tight", with_tight_space(ample))):
            solve = partial(cpinv.solve, cpinv.load(data))
            result = solve()
            assert result.status == "optimal"
            # SLSQP's tolerance is absolute.
            slsqp = [
                partial(Reference(data).minimise, tolerance=share * result.cost)
                for share in (1e-9, 1e-7)
            ]
            assert abs(slsqp[0]()[0] / result.cost - 1) < 1e-7
            ours, same, looser = in_turns([solve, *slsqp], 4)
            print(
                f"  seed {seed}, {label} space: {1e3 * ours:.1f} ms against {1e3 * same:.0f} ms, "
                f"{same / ours:.0f} times as fast ({looser / ours:.0f} if SLSQP stops at 1e-7)"
            )


def growth() -> None:
    print("Growth")
    for label, in_space in (("ample", dict), ("tight", with_tight_space)):
        solves = [
            partial(cpinv.solve, cpinv.load(in_space(everyday(0, items, scenarios))))
            for items, scenarios in ((200, 20), (1000, 50))
        ]
        assert all(solve().status == "optimal" for solve in solves)
        small, large = in_turns(solves, 3)
        print(
            f"  {label} space: 200 x 20 takes {small:.3f} s and 1,000 x 50 takes {large:.2f} s, "
            f"{large / small:.1f} times as long"
        )
    print(f"  peak memory of the process: {peak_megabytes():.0f} MB")


def robustness() -> None:
    statuses = Counter()
    for seed in range(300):
        statuses[cpinv.solve(wild_in_space(seed)).status] += 1
    print(f"300 wild instances, with no limit on space, just enough, or 1% more: {dict(statuses)}")


def true_service() -> None:
    print("True service of one item stocked to its target (cv 0.2, guaranteed share 0.6)")
    for deliveries in (3, 10, 50):
        cells = []
        for target in (0.8, 0.95, 0.99):
            data = static(target, sd=0.8, deliveries=deliveries, costs={"holding": 1})
            cells.append(
                f"{cpinv.solve(data).scenarios[0].true_service_level:.2%} for {target:.0%}"
            )
        print(f"  {deliveries} deliveries: {', '.join(cells)}")
    instance = cpinv.load(everyday(0, 30, 10))
    result = cpinv.solve(instance, true_service=True)
    worst = min(row.true_service_level for row in result.scenarios)
    seconds = cpu_seconds(partial(cpinv.evaluate, instance, result, true_service=True), 3)
    print(f"  30 x 10: {worst:.2%} for 80%, at {1e3 * seconds / 300:.1f} ms a stock")
    seconds = cpu_seconds(partial(cpinv.simulate, instance, result, runs=20_000), 1)
    print(f"  30 x 10: simulating 20,000 runs takes {seconds:.1f} s")


if __name__ == "__main__":
    growth()
    against_slsqp()
    robustness()
    true_service()
