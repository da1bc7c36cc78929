"""`cpinv plan` on a large table: two workers against one, and ten times the items.

Each run is the whole command in a process of its own, from reading the CSV to writing the plans.
`python -m benchmarks.catalogue 100000` sets another size. With `--skew` it simulates plans made
from quantiles, under the laws that the quantiles came from.
"""

import datetime
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

PERIODS = 52
FLAGS = ("--service-level", "0.95", "--order-cost", "100", "--holding-cost", "1")


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # of the largest process
    status: int
    output: bytes


def write_table(path: Path, items: int) -> Path:
    """Weekly normal demand with a season and noise, at levels from 10 to 200 and cv 0.2 to 0.35."""
    rng = np.random.default_rng(0)
    weeks = np.arange(PERIODS)
    dates = [datetime.date(2027, 1, 4) + datetime.timedelta(weeks=int(week)) for week in weeks]
    with open(path, "w") as file:
        file.write("item,date,mean,sd\n")
        for item in range(items):
            season = 1 + 0.4 * np.sin(2 * np.pi * (weeks / PERIODS + rng.random()))
            means = 10 * 20 ** rng.random() * season * rng.uniform(0.8, 1.2, PERIODS)
            rows = zip(dates, means, means * rng.uniform(0.2, 0.35), strict=True)
            file.writelines(f"{item:06},{day},{mean:.2f},{sd:.2f}\n" for day, mean, sd in rows)
    return path


def plan(table: Path, jobs: int, *more: str) -> Timing:
    out = table.with_name("plan.csv")
    out.write_bytes(b"")
    command = ["-m", "cpinv", "plan", str(table), *FLAGS, "--jobs", str(jobs), "--out", str(out)]
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    with subprocess.Popen([sys.executable, *command, *more], stdout=quiet, stderr=quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)  # which counts its workers too
    return Timing(
        seconds=time.perf_counter() - start,
        cpu_seconds=usage.ru_utime + usage.ru_stime,
        megabytes=usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024),
        status=os.waitstatus_to_exitcode(status),
        output=out.read_bytes(),
    )


def report(label: str, timing: Timing) -> None:
    print(
        f"{label:28}{timing.seconds:7.1f} s{timing.cpu_seconds:7.1f} CPU s"
        f"{timing.megabytes:6.0f} MB   exit {timing.status}"
    )


def main(items: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plan(write_table(folder / "warm.csv", 20), 1)  # compiles the kernels if need be
        least = plan(write_table(folder / "one.csv", 1), 1)
        tenth = plan(write_table(folder / "tenth.csv", items // 10), 1)
        table = write_table(folder / "all.csv", items)
        one, two = plan(table, 1), plan(table, 2)
        table.write_bytes(b"item,period,mean,sd\n" + b"a,1,5,1\n" * 10_000_001)
        refused = plan(table, 1)
    report("1 item", least)
    report(f"{items // 10:,} items, one worker", tenth)
    report(f"{items:,} items, one worker", one)
    report(f"{items:,} items, two workers", two)
    report("10,000,001 rows, refused", refused)
    if any(run.status for run in (least, tenth, one, two)) or refused.status != 2:
        sys.exit("A run ended with the wrong status, so these figures mean nothing.")
    growth = (one.cpu_seconds - least.cpu_seconds) / (tenth.cpu_seconds - least.cpu_seconds)
    print(f"Two workers are {one.seconds / two.seconds:.2f} times as fast as one.")
    print(f"Their output is {'byte-identical' if one.output == two.output else 'DIFFERENT'}.")
    print(f"The largest process takes {max(one.megabytes, two.megabytes):.0f} MB.")
    print(
        f"Ten times the items take {one.seconds / tenth.seconds:.1f} times as long, and "
        f"{growth:.1f} times the CPU time beyond the start-up."
    )


def skew() -> None:
    from tests.catalogue.skew import DECILES, LAWS, SEASON, normal_through, table, true_service

    print(f"{'':12}{'deciles, mean':>15}{'p10, p50, p90':>15}{'as normal':>15}")
    for name, law in LAWS.items():
        laws = [law(scale) for scale in SEASON]
        three = table(laws, [0.1, 0.5, 0.9])
        frames = table(laws, DECILES, with_mean=True), three, normal_through(three)
        print(f"{name:12}" + "".join(f"{true_service(frame, laws):15.1%}" for frame in frames))


if __name__ == "__main__":
    if sys.argv[1:] == ["--skew"]:
        skew()
    else:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
