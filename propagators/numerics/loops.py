"""Plain loops over arrays. numba's own slice assignments and sums compile slowly, or allocate."""

from propagators.numerics.arrays import Floats
from propagators.runtime.jit import inner


@inner
def copy(values: Floats, out: Floats) -> None:
    """Copy to the head of `out`, which may overlap `values` if it starts no later."""
    for index in range(len(values)):
        out[index] = values[index]


@inner
def fill_with(row: Floats, value: float) -> None:
    for index in range(len(row)):
        row[index] = value


@inner
def total_of(row: Floats) -> float:
    total = 0.0
    for index in range(len(row)):
        total += row[index]
    return total


@inner
def dot(first: Floats, second: Floats) -> float:
    """The sum of products, as far as the shorter array goes."""
    total = 0.0
    for index in range(min(len(first), len(second))):
        total += first[index] * second[index]
    return total
