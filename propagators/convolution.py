"""Convolution of non-negative arrays: direct when they are short, by FFT when they are long."""

import math
from typing import Any

from numba import types
from numba.np.numpy_support import carray

from propagators.arrays import Floats
from propagators.runtime.jit import inner, linked


@inner
def convolve(first: Floats, second: Floats, out: Floats, skip: int) -> None:
    """Write the convolution at the head of `out`, except perhaps its first `skip` entries.

    The rest of `out` may be used as scratch. All three arrays must be contiguous.
    """
    short, long = (first, second) if len(first) <= len(second) else (second, first)
    _linked(short.ctypes, len(short), long.ctypes, len(long), out.ctypes, len(out), skip)


def _convolve(x: Any, x_size: int, y: Any, y_size: int, to: Any, room: int, skip: int) -> None:
    short, long, out = carray(x, x_size), carray(y, y_size), carray(to, room)
    size = len(short) + len(long) - 1
    points, stages = 1, 0
    while points < size:
        points, stages = 2 * points, stages + 1
    if len(short) * len(long) > 24 * points * stages + 64 and len(out) >= 4 * points:
        _by_fft(short, long, out, points)
        return
    for k in range(size):
        out[k] = 0.0
    # Four factors to a pass, which quarters the loads and stores of `out`.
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


@inner
def _by_fft(first: Floats, second: Floats, out: Floats, points: int) -> None:
    """The imaginary part of (first + i second) convolved with itself is twice the answer.

    Squaring a spectrum needs no order, so neither transform reverses bits.
    """
    imag, real = out[:points], out[points : 2 * points]
    cos, sin = out[2 * points : 3 * points], out[3 * points : 4 * points]
    first_norm = second_norm = 1e-300
    for k in range(2 * points):
        out[k] = 0.0
    for k in range(len(first)):
        first_norm += first[k] * first[k]
        real[k] = first[k]
    for k in range(len(second)):
        second_norm += second[k] * second[k]
    balance = math.sqrt(first_norm / second_norm)  # equal norms keep the rounding error least
    for k in range(len(second)):
        imag[k] = second[k] * balance

    cos[1], sin[1], half = 1.0, 0.0, 2
    while half < points:  # the roots for a stage of this half-length start at index `half`
        turn_cos, turn_sin = math.cos(math.pi / half), -math.sin(math.pi / half)
        for k in range(half // 2, half):
            cos[2 * k], sin[2 * k] = cos[k], sin[k]
            cos[2 * k + 1] = cos[k] * turn_cos - sin[k] * turn_sin
            sin[2 * k + 1] = cos[k] * turn_sin + sin[k] * turn_cos
        half *= 2

    while half > 1:
        half //= 2
        c, s = cos[half:], sin[half:]
        for at in range(0, points, 2 * half):
            xr, xi, yr, yi = real[at:], imag[at:], real[at + half :], imag[at + half :]
            for k in range(half):
                r, i = xr[k] - yr[k], xi[k] - yi[k]
                xr[k], xi[k] = xr[k] + yr[k], xi[k] + yi[k]
                yr[k], yi[k] = r * c[k] - i * s[k], r * s[k] + i * c[k]
    for k in range(points):
        real[k], imag[k] = real[k] * real[k] - imag[k] * imag[k], 2 * real[k] * imag[k]
    while half < points:
        c, s = cos[half:], sin[half:]
        for at in range(0, points, 2 * half):
            xr, xi, yr, yi = real[at:], imag[at:], real[at + half :], imag[at + half :]
            for k in range(half):
                r, i = yr[k] * c[k] + yi[k] * s[k], yi[k] * c[k] - yr[k] * s[k]
                yr[k], yi[k] = xr[k] - r, xi[k] - i
                xr[k], xi[k] = xr[k] + r, xi[k] + i
        half *= 2
    scale = 0.5 / (points * balance)
    for k in range(points):
        imag[k] = max(0.0, imag[k] * scale)


_POINTER: Any = types.CPointer
_ARRAY = (_POINTER(types.float64), types.int64)
_linked = linked(types.void(*_ARRAY * 3, types.int64), _convolve)
