"""Hold every bound and filter to brute force on many instances of 5 to 8 periods.

python -m benchmarks.soundness [COUNT] [FIRST_SEED] [plain|orders|minimum]

Every other instance has a real item's unit cost. With `orders` they have 4 to 6 periods and packs,
late receipts or salvage, and with `minimum` a minimum order too.
"""

import math
import sys

import cpinv
from benchmarks.enumeration import cheapest
from tests.cycle.brute_force import Model, ordered_instance, priced_instance, random_instance
from tests.cycle.soundness import check_bounds


def instance(kind: str, seed: int, periods: tuple[int, int] | None = None) -> dict:
    if kind != "plain":
        return ordered_instance(seed, periods or (4, 6), 3, kind == "minimum")
    if seed % 2:
        return priced_instance(seed, periods or (5, 7), 3)
    return random_instance(seed, periods or (6, 8), 3)


def main(count: int = 100_000, seed: int = 0, kind: str = "plain") -> int:
    for small in range(200):
        model = Model(instance(kind, small, (3, 4)))
        assert math.isclose(model.best()[0], cheapest(model)[0], abs_tol=1e-9), small
    feasible = infeasible = skipped = inexact = unproven = faults = 0
    while feasible < count:
        seed += 1
        raw = instance(kind, seed)
        result = cpinv.solve(raw, gap=0)
        # Brute force need not look above the solver's cost: if that is too low, it finds no plan.
        found = cheapest(Model(raw), result.cost + 1e-3 if result.has_plan else math.inf)
        if found is None:
            skipped += 1
            continue
        optimum, plan = found
        try:
            if optimum == math.inf:
                infeasible += 1
                assert result.status == "infeasible", "a plan where there is none"
            else:
                feasible += 1
                assert result.has_plan, "no plan"
                assert result.lower_bound <= optimum + 1e-7, "the bound exceeds the optimum"
                if kind == "minimum" and result.status == "feasible":
                    unproven += 1
                    assert result.cost <= optimum + 0.01 * abs(optimum), "far from the optimum"
                else:
                    assert result.status == "optimal", "no proof"
                    assert math.isclose(result.cost, optimum, abs_tol=1e-7), "not the optimum"
                inexact += check_bounds(raw, optimum, plan, seed) > 0
        except AssertionError as fault:
            faults += 1
            print(f"seed {seed}: {fault}", flush=True)
    print(
        f"{feasible:,} feasible and {infeasible:,} infeasible instances, {faults} faults; "
        f"{unproven:,} left unproven; "
        f"merging weakened a bound on {inexact:,}; {skipped:,} more were too large for brute force"
    )
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3]), *sys.argv[3:]))
