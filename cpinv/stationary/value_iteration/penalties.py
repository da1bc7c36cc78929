"""Keep a policy out of the states in which `max_order` cannot give the service level.

Value iteration charges a penalty for each period in such a state, and bisection finds the least
penalty at which they are rare enough. A policy that meets the target pays it in at most a share
RARE of periods. So it costs at least the least cost with the penalty, less RARE times the penalty.
"""

import math
from collections.abc import Iterator

from cpinv.core.clock import Clock
from cpinv.stationary.long_run.chain import UnwieldyError
from cpinv.stationary.results import RARE
from cpinv.stationary.value_iteration.widening import Attempt, optimise

CLOSE = 1.05  # the ratio of two penalties at which bisection ends
STRIDE = 30.0  # that of one penalty to the next, until one is too high and one too low
MAX_ATTEMPTS = 16


def penalised(free: Attempt, gap: float, clock: Clock, seed: int) -> Iterator[Attempt]:
    """Attempts with one penalty after another, where `free` has none and misses the target."""
    assert free.run is not None
    period, costs, attempt = free.run.period, free.run.costs, free
    scale = (costs.net + costs.revenue) / period.instance.horizon or 1.0
    low, high, penalty = 0.0, math.inf, 0.01 * scale / RARE
    for _ in range(MAX_ATTEMPTS):
        # A discounted total holds the penalties of the first periods, which dwarf the cost.
        share = scale / (scale + penalty) if period.instance.discount else 1.0
        try:
            attempt = optimise(period, attempt.bounds, penalty, gap * share, clock, seed)
        except UnwieldyError:
            return
        yield attempt
        if attempt.run is None or not attempt.finished:
            return
        low, high = (low, penalty) if attempt.run.meets_target else (penalty, high)
        if high <= CLOSE * low or low > 1e12 * scale:
            return
        penalty = min(math.sqrt(low * high), low * STRIDE) if low else high / STRIDE


def lower_bound(attempt: Attempt, discounted: bool) -> float:
    """On the cost of the policies that meet the target."""
    # The target limits the long run's share of periods, and not the discounted share.
    if not attempt.bounded or (discounted and attempt.penalty):
        return -math.inf
    return attempt.low - attempt.penalty * RARE
