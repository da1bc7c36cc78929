"""A warning for a policy that meets its service level only after a slow start.

Say that demand averages 10 a period and `max_order` is 11. From an empty system, stock then grows
by one unit a period, and takes many periods to become a safety stock. No policy can do better, and
those periods weigh nothing in the long run, so they do not count against the target.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from cpinv.core.errors import shown
from cpinv.core.results import TOLERANCE
from cpinv.stationary.long_run import chain
from cpinv.stationary.long_run.exact import LongRun
from cpinv.stationary.long_run.paths import MAX_CELLS, Layout, Simulator
from cpinv.stationary.long_run.run import Run
from propagators.numerics.arrays import Floats

HORIZONS = (64, 256, 1024, 4096)  # periods to look at, until the start-up ends well within them
EXACT_WORK = 10_000_000  # moves of a chain over a horizon, past which a simulation is quicker
PERIODS, LEAST_PATHS = 64_000, 100  # of that simulation


def start_up_warnings(run: Run) -> Iterator[str]:
    """Warn if periods that an order can reach fall short of the target, from an empty system."""
    instance = run.period.instance
    target, limit, first = instance.service_level, instance.max_order, instance.lead_time + 1
    if target is None or limit is None or not run.meets_target:
        return
    if isinstance(run, LongRun) and not run.failing.any():
        return
    for horizon in HORIZONS:
        service = _service(run, min(horizon, MAX_CELLS // chain.state_width(instance)))
        short = np.flatnonzero(service < target - TOLERANCE)
        if not len(short):
            return
        if short[-1] < len(service) // 2:
            break
    lasts = f"{'at least ' * bool(short[-1] == len(service) - 1)}period {first + short[-1]:,}"
    yield (
        f"from an empty system, start-up lasts until {lasts}: service from period {first:,} to "
        f"then averages {service[: short[-1] + 1].mean():.1%} and falls to {service.min():.1%}, "
        f"against a service_level of {shown(target)}; start with stock, or allow larger orders "
        f"(max_order is {limit:,})"
    )


def _service(run: Run, horizon: int) -> Floats:
    """For each of the first `horizon` orders, the chance of no stock-out when it arrives."""
    if isinstance(run, LongRun) and run.work * horizon <= EXACT_WORK:
        # State 0 is the empty system.
        return np.array([ahead[0] for ahead in islice(run.ahead(run.assured), horizon)])
    simulator, instance, paths = Simulator(run.period), run.period.instance, []
    target = instance.service_level or 0.0
    periods, rng = max(PERIODS, LEAST_PATHS * horizon), np.random.default_rng(0)
    for block in simulator.blocks(Layout(0, horizon), periods, rng):
        trace = simulator.trace(run.policy, block.demands)
        simulator.assure(trace, target)
        if simulator.understates_service:
            # Only a lower bound is known, so blame no order that `max_order` did not cut short.
            free = trace.orders < (instance.max_order or 0)
            trace.service[free] = np.maximum(trace.service[free], target)
        paths.append(trace.service.reshape(-1, horizon))
    return np.asarray(np.concatenate(paths).mean(axis=0))
