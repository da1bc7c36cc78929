"""Results from a coarse grid against those of `step = 1`, on many random instances.

python -m benchmarks.grid_soundness [COUNT [FIRST_SEED]]

Each instance gets a grid of random coarseness. Most have a limit on levels or an opening stock
within a unit of what is needed.
"""

import random
import sys
from collections import Counter

import cpinv
from tests.cycle import grid_soundness as checks

SECONDS = 1  # for a search; one that is cut short still gives a plan and a bound to check


def main(count: int = 2000, first: int = 0) -> int:
    tally: Counter[str] = Counter()
    worst = 0.0
    for seed in range(first, first + count):
        rng = random.Random(seed)
        raw = checks.random_instance(rng, rng.choice([200, 1000, 3000]), rng.choice([4, 8]))
        raw = checks.on_the_edge(raw, rng)
        whole = checks.in_whole_units(raw, time_limit=SECONDS)
        if whole.status == "unknown":
            tally["skipped as slow"] += 1
            continue
        engine = "cp-sat" if rng.random() < 0.1 else "auto"
        try:
            work, cells = rng.choice([10, 50, 300]), rng.choice([100, 400, 1500])
            with checks.forced_grid(work, rng.random() < 0.2, cells):
                coarse = cpinv.solve(raw, time_limit=SECONDS, engine=engine)
                checks.check_result(raw, coarse, whole)
                if whole.has_plan:
                    checks.check_verdicts(raw, whole.plan, rng)
                    share = checks.error_over_doubt(raw, whole.plan)
                    worst = max(worst, share)
                    assert share <= 1, f"the evaluator's error is {share:.2f} times its estimate"
            tally[coarse.status] += 1
        except AssertionError as error:
            tally["faults"] += 1
            print(f"seed {seed}: {error}: {raw}", flush=True)
    print(", ".join(f"{number:,} {name}" for name, number in tally.most_common()))
    print(f"the evaluator's error was at most {worst:.2f} of its estimate")
    return int(tally["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
