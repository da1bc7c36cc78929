"""What `--history` adds to the time of `cpinv plan`, and ten times the history.

Each run is the whole command in a process of its own, with one worker. Every item has six past
windows as long as its forecast. `python -m benchmarks.history 1000` sets another size.
"""

import datetime
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.catalogue import PERIODS, plan, report, write_table
from benchmarks.timing import cpu_seconds
from cpinv.calibration.matching import calibrate
from cpinv.files.forecasts.reader import read_forecast
from cpinv.files.request import Remarks, Request

WINDOWS, APART, RHO = 6, 13, 0.5  # a cut-off every 13 weeks, and errors that run on


def write_history(path: Path, forecast: Path, windows: int) -> Path:
    """The forecast's own figures at earlier cut-offs, each beside sales that missed them."""
    figures = np.loadtxt(forecast, delimiter=",", skiprows=1, usecols=(2, 3)).reshape(
        -1, PERIODS, 2
    )
    rng, start = np.random.default_rng(1), datetime.date(2027, 1, 4)
    weeks = PERIODS + APART * (windows - 1) + 1
    dates = [str(start + datetime.timedelta(weeks=week)) for week in range(-weeks, 0)]
    noise = rng.standard_normal((len(figures), weeks))
    for week in range(1, weeks):
        noise[:, week] = RHO * noise[:, week - 1] + np.sqrt(1 - RHO**2) * noise[:, week]
    with open(path, "w") as file:
        file.write("item,date,cutoff,actual,mean,sd\n")
        for item, own in enumerate(figures):
            means, sds = np.resize(own[::-1], (weeks, 2))[::-1].T
            sales = np.maximum(means + sds * noise[item], 0)
            cells = [f"{y:.0f},{m:.2f},{s:.2f}" for y, m, s in zip(sales, means, sds, strict=True)]
            for cutoff in range(0, APART * windows, APART):
                file.writelines(
                    f"{item:06},{dates[week]},{dates[cutoff]},{cells[week]}\n"
                    for week in range(cutoff + 1, cutoff + 1 + PERIODS)
                )
    return path


def calibrating(forecast: Path, history: Path) -> float:
    """CPU seconds to read the history and calibrate, without the planning."""
    costs = {"service_level": 0.95, "order_cost": 100, "holding_cost": 1}
    request = Request(parameters=costs, history=history)
    items = read_forecast(forecast, request)[0]
    return cpu_seconds(lambda: calibrate(items, request, Remarks()))


def main(items: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plan(write_table(folder / "warm.csv", 20), 1)  # compiles the kernels if need be
        table = write_table(folder / "all.csv", items)
        history = write_history(folder / "history.csv", table, WINDOWS)
        without, calibrated = plan(table, 1), plan(table, 1, "--history", str(history))
        tenth = write_table(folder / "tenth.csv", items // 10)
        short, long = (
            calibrating(tenth, write_history(history, tenth, windows))
            for windows in (WINDOWS, 10 * WINDOWS)
        )
    report(f"{items:,} items", without)
    report(f"with {items * WINDOWS * PERIODS:,} past rows", calibrated)
    if without.status or calibrated.status:
        sys.exit("A run ended with the wrong status, so these figures mean nothing.")
    print(f"Calibrating adds {calibrated.cpu_seconds / without.cpu_seconds - 1:.0%} in CPU time.")
    print(
        f"Reading and calibrating {items // 10:,} items takes {short:.2f} s with {WINDOWS} windows "
        f"and {long:.2f} s with {10 * WINDOWS}: {long / short:.1f} times as long."
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
