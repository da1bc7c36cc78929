"""The scenario MILP and Algorithm 2 of Hendrix et al. (2013), and price tiers and limits for
interval deliveries: `python -m benchmarks.paper_methods`."""

import argparse
import time
from collections import Counter
from functools import partial
from itertools import product

import cpinv
from benchmarks.perishable import timed
from benchmarks.timing import cpu_seconds
from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.files.instances import read_instances
from cpinv.perishable.methods.mc_milp import draw_paths, solve_on
from tests.delivery.reference import Tiered
from tests.instances.delivery import everyday, with_limits, with_tiers


def base_case(periods: int) -> cpinv.Instance:
    data = cpinv.load("hendrix-base").to_dict()
    data["demand"]["mean"] = data["demand"]["mean"][:periods]
    return cpinv.load(data)


def scenario_milp(limit: float) -> None:
    print(f"mc-milp on the base case's first periods, for at most {limit:g} s, against ys")
    for periods, paths in product((4, 12), (5, 20, 50, 200)):
        instance = base_case(periods)
        ys, baseline = timed(instance, "ys")
        start = time.process_time()
        demand = draw_paths(instance, paths, 0)
        result = solve_on(demand, instance, Options(time_limit=limit), Clock(limit))
        seconds = time.process_time() - start
        print(
            f"  {periods:2} periods, {paths:3} paths: {seconds:5.1f} s against {baseline:.2f} s, "
            f"true cost {result.cost / ys.cost - 1:+.1%}, worst service "
            f"{result.worst_service:.1%}; {result.warnings[-1] if result.warnings else 'solved'}"
        )


def enumeration() -> None:
    print("yq-enumerated against yq")
    for instance in read_instances("hendrix-2013"):
        (result, seconds), (yq, baseline) = (timed(instance, m) for m in ("yq-enumerated", "yq"))
        print(
            f"  {instance.name:23} {result.timings_pruned} of {result.timings} timings pruned, "
            f"cost {result.cost / yq.cost - 1:+z.3%}, {seconds:.1f} s against {baseline:.1f} s"
        )


def tiers_and_limits() -> None:
    print("Interval deliveries with price tiers, max_stock and two further limits")
    statuses, worst = Counter(), 0.0
    for seed in range(30):
        data = with_limits(with_tiers(everyday(seed, 3, 3), seed), seed)
        result = cpinv.solve(data)
        statuses[result.status] += 1
        worst = max(worst, abs(result.cost / Tiered(data).minimise()[0] - 1))
    print(f"  3 x 3: {dict(statuses)}, with costs within {worst:.0e} of SLSQP's")
    plain = everyday(0, 200, 20)
    full = with_limits(with_tiers(plain, 0), 0)
    assert cpinv.solve(full).status == "optimal"
    seconds, baseline = (cpu_seconds(partial(cpinv.solve, cpinv.load(d))) for d in (full, plain))
    print(f"  200 x 20: {seconds:.2f} s, {seconds / baseline:.1f} times as long as without them")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=10, help="seconds for each MILP")
    limit = parser.parse_args().limit
    for method in ("ys", "yq", "mc-milp"):  # compile and import before any timing
        cpinv.solve("hendrix-base", method, time_limit=0.5)
    enumeration()
    scenario_milp(limit)
    tiers_and_limits()


if __name__ == "__main__":
    main()
