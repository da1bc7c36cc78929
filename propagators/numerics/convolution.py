"""Convolution of non-negative arrays: direct when they are short, by FFT when they are long."""

from typing import Any

from numba import carray, types  # type: ignore[attr-defined]

from propagators.numerics.arrays import Floats
from propagators.numerics.distributions import trimmed
from propagators.numerics.fourier import SCRATCH, multiply, points_for
from propagators.runtime.jit import inner, linked

SPARE = 2 * SCRATCH  # `out` needs this many times the result's length for the FFT to be used
FFT_COST = 38  # the cost of the FFT for each point, counted in products of a direct convolution


@inner
def convolve(first: Floats, second: Floats, out: Floats, skip: int) -> None:
    """Write the convolution of `first` and `second` to the start of `out`.

    The caller does not need the first `skip` entries, which may be left wrong. The rest of `out`
    may be used as scratch. All three arrays must be contiguous.
    """
    short, long = (first, second) if len(first) <= len(second) else (second, first)
    _linked(short.ctypes, len(short), long.ctypes, len(long), out.ctypes, len(out), skip)


@inner
def convolve_trimmed(first: Floats, second: Floats, out: Floats) -> tuple[int, int]:
    """Convolve two distributions into `out`, and fold the negligible ends of the result inwards.

    Returns the start and stop of the part of `out` that is left.
    """
    convolve(first, second, out, 0)
    return trimmed(out[: len(first) + len(second) - 1])


@inner
def work_of(first: int, second: int) -> float:
    """Return roughly how many nanoseconds it takes to convolve arrays of these two lengths."""
    return 50 + 0.12 * min(first * second, 1.5 * FFT_COST * (first + second))


def _convolve(x: Any, x_size: int, y: Any, y_size: int, to: Any, room: int, skip: int) -> None:
    """Do the work of `convolve`, on pointers and lengths. `x` is the shorter array.

    It takes pointers so that it can be compiled once and linked into every kernel: see `linked`.
    """
    short, long, out = carray(x, x_size), carray(y, y_size), carray(to, room)
    size = len(short) + len(long) - 1
    points = points_for(size)
    if len(short) * len(long) > FFT_COST * points and len(out) >= SCRATCH * points:
        multiply(short, long, out)
        return
    for k in range(size):
        out[k] = 0.0
    # Take four entries of `short` in each loop, which quarters the loads and stores of `out`.
    done = len(short) - len(short) % 4
    for i in range(0, done, 4):
        a, b, c, d = short[i], short[i + 1], short[i + 2], short[i + 3]
        by_d = long[max(0, skip - i - 3) :]
        target, by_a, by_b, by_c = out[max(i + 3, skip) :], by_d[3:], by_d[2:], by_d[1:]
        for k in range(len(by_a)):
            target[k] += a * by_a[k] + b * by_b[k] + c * by_c[k] + d * by_d[k]
        end = len(long) - 1
        out[i] += a * long[0]
        out[i + 1] += a * long[1] + b * long[0]
        out[i + 2] += a * long[2] + b * long[1] + c * long[0]
        out[i + end + 1] += b * long[end] + c * long[end - 1] + d * long[end - 2]
        out[i + end + 2] += c * long[end] + d * long[end - 1]
        out[i + end + 3] += d * long[end]
    for i in range(done, len(short)):
        target, a = out[i:], short[i]
        for k in range(len(long)):
            target[k] += a * long[k]


_POINTER: Any = types.CPointer
_ARRAY = (_POINTER(types.float64), types.int64)
_linked = linked(types.void(*_ARRAY * 3, types.int64), _convolve)
