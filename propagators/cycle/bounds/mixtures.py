"""The cheapest mixture of positions that meets one service constraint.

This is a linear programme with one constraint, and its optimum is the lower convex envelope of the
points (service, cost) at the target. `envelope.py` has an example.
"""

import math

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import inner

NO_ORIGIN = math.inf  # an `origin` that adds no extra point


@inner
def cheapest_mixture(values: Floats, deficit: Floats, origin: float) -> float:
    """Return the least mean value over all mixtures of points whose mean deficit is 0 or less.

    Point x has the value `values[x]` and misses the target by `deficit[x]`. The deficits must never
    rise, and must end at 0 or less. One extra point has the value 0 and the deficit `origin`.

    For any dual price p >= 0, the least of value + p x deficit over the points is a lower bound, so
    the result is valid however few rounds are run. Each round takes p from the chord between the
    best points so far on either side of a deficit of 0, and looks for a point below that chord.
    """
    failing, right = 0, len(deficit) - 1
    while failing < right:
        middle = (failing + right) // 2
        failing, right = (middle + 1, right) if deficit[middle] > 0 else (failing, middle)
    right_value, right_deficit = values[right], deficit[right]
    left_value, left_deficit = (values[right - 1], deficit[right - 1]) if right else (0.0, origin)
    bound = -math.inf
    for _ in range(50):
        dual = max(0.0, right_value - left_value) / (left_deficit - right_deficit)
        chord = right_value + dual * right_deficit
        least, best_value, best_deficit = chord - 1e-13 * abs(chord), 0.0, math.nan
        if origin < NO_ORIGIN and dual * origin < least:
            least, best_deficit = dual * origin, origin
        below = 0  # counting vectorises, and mostly finds none
        for x in range(len(values)):
            below += values[x] + dual * deficit[x] < least
        for x in range(len(values) if below else 0):
            if values[x] + dual * deficit[x] < least:
                best_value, best_deficit = values[x], deficit[x]
                least = values[x] + dual * deficit[x]
        bound = max(bound, least)
        if best_deficit > 0:
            left_value, left_deficit = best_value, best_deficit
        elif best_deficit <= 0:
            right_value, right_deficit = best_value, best_deficit
        else:
            break
    return bound
