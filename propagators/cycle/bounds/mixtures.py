"""The cheapest mixture of positions that passes one test: a lower convex envelope at its target."""

import math

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import inner

NO_ORIGIN = math.inf


@inner
def cheapest_mixture(values: Floats, lack: Floats, origin: float) -> float:
    """The least mean value over all mixtures of points whose mean lack is 0 or less.

    `lack` never rises, and ends at 0 or less. One more point has the value 0 and the lack `origin`.
    For any price p >= 0, the least of value + p x lack is a bound. Each round takes p from the
    chord between the best points on either side of a lack of 0.
    """
    failing, right = 0, len(lack) - 1
    while failing < right:
        middle = (failing + right) // 2
        failing, right = (middle + 1, right) if lack[middle] > 0 else (failing, middle)
    right_value, right_lack = values[right], lack[right]
    left_value, left_lack = (values[right - 1], lack[right - 1]) if right else (0.0, origin)
    bound = -math.inf
    for _ in range(50):
        price = max(0.0, right_value - left_value) / (left_lack - right_lack)
        chord = right_value + price * right_lack
        least, best_value, best_lack = chord - 1e-13 * abs(chord), 0.0, math.nan
        if origin < NO_ORIGIN and price * origin < least:
            least, best_lack = price * origin, origin
        below = 0  # counting vectorises, and mostly finds none
        for x in range(len(values)):
            below += values[x] + price * lack[x] < least
        for x in range(len(values) if below else 0):
            if values[x] + price * lack[x] < least:
                least, best_value, best_lack = values[x] + price * lack[x], values[x], lack[x]
        bound = max(bound, least)
        if best_lack > 0:
            left_value, left_lack = best_value, best_lack
        elif best_lack <= 0:
            right_value, right_lack = best_value, best_lack
        else:
            break
    return bound
