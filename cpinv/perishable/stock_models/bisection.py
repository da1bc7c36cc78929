"""The least whole number that passes a test, in few trials."""

import math
from collections.abc import Callable

_ESTIMATES = 4  # trials that follow the estimates, before plain halving takes over


def least_whole(
    excess: Callable[[float], float], lowest: float, guess: float, highest: float
) -> float:
    """The least whole number from `lowest` up whose `excess` is not negative, or infinity.

    `excess` changes sign once, and not above `highest`. Its value estimates how far a number is
    above the answer. The estimate only chooses the next trial, so a poor one costs time alone.
    """
    highest = max(math.ceil(highest), lowest)
    fails, passes = lowest - 1, math.inf
    trial, step, count = min(max(round(guess), lowest), highest), 1.0, 0
    before: tuple[float, float] | None = None
    while True:
        value = excess(trial)
        fails, passes = (trial, passes) if value < 0 else (fails, trial)
        if passes - fails <= 1 or fails >= highest:
            return passes
        slope = 1.0
        if before is not None and math.isfinite(value):
            slope = min(max((value - before[1]) / (trial - before[0]), 0.1), 10.0)
        before, count = (trial, value), count + 1
        if count <= _ESTIMATES:
            wanted = math.ceil(min(max(trial - value / slope, lowest), highest))
            step = max(1, abs(wanted - trial))
        else:
            step *= 2
            middle = (fails + min(passes, highest + 1)) // 2
            wanted = int(min(trial + step, middle) if value < 0 else max(trial - step, middle))
        trial = min(max(wanted, fails + 1), passes - 1, highest)
