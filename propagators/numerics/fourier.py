"""The product of two real polynomials, by a fast Fourier transform.

A real polynomial below degree 2n is known by its remainder modulo z^n - i, whose real and imaginary
parts are its lower and upper halves. A remainder modulo z^2m - w^2 splits into those modulo z^m - w
and z^m + w. So each block of a stage needs one root of unity, and nothing is reordered. Block k
splits by root k into blocks 2k and 2k + 1, and z^n - i is block 2.

`LANES` complex numbers are handled at once, as one vector: see `runtime/lanes.py`.
"""

import math

from propagators.numerics.arrays import Floats
from propagators.numerics.loops import copy, fill_with
from propagators.runtime.jit import inner
from propagators.runtime.lanes import LANES, load, number, shifted, store

FEWEST_POINTS = 16 * LANES  # the size of the smallest transform
SCRATCH = 3  # the floats of memory that a product needs for each point


@inner
def points_for(size: int) -> int:
    """Return the size of the transform for a product of `size` terms, which is a power of 2."""
    points = FEWEST_POINTS
    while points < size:
        points *= 2
    return points


@inner
def multiply(first: Floats, second: Floats, out: Floats) -> None:
    """Write the product of two polynomials to the start of `out`, with negative terms set to 0.

    `out` must have `SCRATCH` floats for each point of the transform.

    A product just above a power of 2 in length is taken modulo z^points + 1, with half the points.
    That subtracts its few highest terms from the lowest, so those come from a small product of
    their own, and are added back.
    """
    size = len(first) + len(second) - 1
    points = points_for(size)
    over = size - points // 2
    if points < 1024 or over > points // 8 or max(len(first), len(second)) > points // 2:
        _wrapped(first, second, out, points, out[:0])
        return
    spare = out[SCRATCH * points // 2 :]
    tops = first[len(first) - over :], second[len(second) - over :]
    _wrapped(tops[0], tops[1], spare, points_for(2 * over - 1), out[:0])
    highest = spare[over - 1 : 2 * over - 1]
    _wrapped(first, second, out, points // 2, highest)
    copy(highest, out[points // 2 :])


@inner
def _wrapped(first: Floats, second: Floats, out: Floats, points: int, highest: Floats) -> None:
    """Write the product's terms below z^points to `out`.

    `highest` holds the terms from z^points up, if there are any. They wrap around in the transform,
    and are taken out again here.
    """
    at = -(out.ctypes.data // 8) % 8  # the start of a cache line
    factor, product = out[at : at + points], out[at + points : at + 2 * points]
    roots = out[at + 2 * points : at + 2 * points + 3 * points // (2 * LANES)]
    _write_roots(roots)
    _split(first, factor, roots)
    _split(second, product, roots)
    _multiply_blocks(product, factor, roots)
    _combine(product, roots)
    scale = 2 * LANES / points
    for at in range(len(highest)):
        product[at] += highest[at] / scale
    for at in range(min(points, len(first) + len(second) - 1)):
        out[at] = max(0.0, product[at] * scale)


@inner
def _write_roots(roots: Floats) -> None:
    """Fill the table of roots of unity, with all real parts first and then all imaginary parts.

    Root k is exp(i pi f), where f has the bits of k in reverse after the binary point.
    """
    count, known = len(roots) // 2, LANES
    for k in range(LANES):
        angle = math.pi * (k % 2 / 2 + k // 2 / 4)
        roots[k], roots[count + k] = math.cos(angle), math.sin(angle)
    while known < count:
        turn = complex(math.cos(math.pi / (2 * known)), math.sin(math.pi / (2 * known)))
        for k in range(0, min(known, count - known), LANES):
            store(roots, known + k, load(roots, k) * turn)
        known *= 2


@inner
def _split(coefficients: Floats, data: Floats, roots: Floats) -> None:
    """Transform `coefficients` into `data`, as remainders that have `LANES` coefficients each.

    It takes two stages of splitting at a time.
    """
    copy(coefficients, data)
    fill_with(data[len(coefficients) :], 0.0)
    size, first = len(data) // 2, 2
    if (size // LANES) & 0xAAAA_AAAA_AAAA:  # an odd number of stages
        size, first, root = size // 2, 4, number(roots, 2)
        for at in range(0, size, LANES):
            a, b = load(data, at), load(data, at + size) * root
            store(data, at, a + b)
            store(data, at + size, a - b)
    while size > LANES:
        step = size // 4
        for block in range(first // 2):
            k, at = first + block, block * size
            root, left, right = number(roots, k), number(roots, 2 * k), number(roots, 2 * k + 1)
            while at < block * size + step:
                a, b = load(data, at), load(data, at + step)
                c, d = load(data, at + 2 * step) * root, load(data, at + 3 * step) * root
                a, b, c, d = a + c, (b + d) * left, a - c, (b - d) * right
                store(data, at, a + b)
                store(data, at + step, a - b)
                store(data, at + 2 * step, c + d)
                store(data, at + 3 * step, c - d)
                at += LANES
        size, first = step, 4 * first


@inner
def _combine(data: Floats, roots: Floats) -> None:
    """Undo `_split` in place, except that each stage leaves a factor of 2."""
    step, first = LANES, len(data) // (4 * LANES)
    while first >= 2:
        for block in range(first // 2):
            k, at = first + block, 4 * block * step
            root = number(roots, k).conjugate()
            left, right = number(roots, 2 * k).conjugate(), number(roots, 2 * k + 1).conjugate()
            while at < (4 * block + 1) * step:
                a, b = load(data, at), load(data, at + step)
                c, d = load(data, at + 2 * step), load(data, at + 3 * step)
                a, b, c, d = a + b, (a - b) * left, c + d, (c - d) * right
                store(data, at, a + c)
                store(data, at + step, b + d)
                store(data, at + 2 * step, (a - c) * root)
                store(data, at + 3 * step, (b - d) * root)
                at += LANES
        step, first = 4 * step, first // 4
    root = number(roots, 2).conjugate()
    for at in range(0, len(data) // 2 - step, LANES):
        a, b = load(data, at), load(data, at + step)
        store(data, at, a + b)
        store(data, at + step, (a - b) * root)


@inner
def _multiply_blocks(product: Floats, factor: Floats, roots: Floats) -> None:
    """Multiply each remainder in `product` by the one in `factor`, modulo z^LANES less its root."""
    first = len(product) // (2 * LANES)
    for block in range(first):
        at, root = block * LANES, number(roots, first + block // 2)
        power = load(product, at)  # times z^0, then z^1, and so on
        wrapped = power * (-root if block % 2 else root)  # what comes in at the bottom
        total = power * number(factor, at)
        for lane in range(1, LANES):
            power, wrapped = shifted(power, wrapped), shifted(wrapped, wrapped)
            total = total + power * number(factor, at + lane)
        store(product, at, total)
