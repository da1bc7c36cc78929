"""Plain loops over arrays. numba's own slice assignments and sums compile slowly, or allocate."""

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import inner


@inner
def copy(values: Floats, out: Floats) -> None:
    """Copy `values` to the start of `out`, which may overlap it if `out` starts no later."""
    for index in range(len(values)):
        out[index] = values[index]


@inner
def fill_with(row: Floats, value: float) -> None:
    """Set every entry of `row` to `value`."""
    for index in range(len(row)):
        row[index] = value


@inner
def total_of(row: Floats) -> float:
    """Return the sum of `row`."""
    total = 0.0
    for index in range(len(row)):
        total += row[index]
    return total


@inner
def dot(first: Floats, second: Floats) -> float:
    """Return the sum of the products of the entries, as far as the shorter array goes."""
    total = 0.0
    for index in range(min(len(first), len(second))):
        total += first[index] * second[index]
    return total
