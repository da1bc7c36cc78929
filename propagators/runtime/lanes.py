"""Four complex numbers that kernels add and multiply as one.

LLVM does not vectorise the short, strided loops of an FFT by itself, so `vectors.py` compiles these
operations to vector instructions. The Python below says what they mean. It runs as it is without
the JIT, and is compiled in the ordinary way if `vectors.py` does not work with this numba.

An array holds real parts in its first half and imaginary ones in its second. No index is checked.
"""

import operator
from typing import Any, NamedTuple

import numpy as np
from numba import extending

from propagators.numerics.arrays import Floats
from propagators.runtime.fallback import MISSING, optional
from propagators.runtime.jit import inner, kernel

LANES = 4


class Lanes(NamedTuple):
    """Four complex numbers. `+` and `-` work lane by lane, and `*` scales all by one number."""

    a: complex
    b: complex
    c: complex
    d: complex

    def __add__(self, other: Any) -> "Lanes":
        return Lanes(self.a + other.a, self.b + other.b, self.c + other.c, self.d + other.d)

    def __sub__(self, other: Any) -> "Lanes":
        return Lanes(self.a - other.a, self.b - other.b, self.c - other.c, self.d - other.d)

    def __mul__(self, other: Any) -> "Lanes":
        return Lanes(self.a * other, self.b * other, self.c * other, self.d * other)


def number(floats: Floats, at: int) -> complex:
    """Return complex number `at` of the array."""
    return complex(floats[at], floats[len(floats) // 2 + at])


def load(floats: Floats, at: int) -> Lanes:
    """Return the four numbers of the array that start with number `at`."""
    a, b = number(floats, at), number(floats, at + 1)
    return Lanes(a, b, number(floats, at + 2), number(floats, at + 3))


def store(floats: Floats, at: int, lanes: Lanes) -> None:
    """Overwrite the four numbers of the array that start with number `at`."""
    for place, value in enumerate(lanes, at):
        floats[place], floats[len(floats) // 2 + place] = value.real, value.imag


def shifted(lanes: Lanes, incoming: Lanes) -> Lanes:
    """Return the lanes moved up by one, with the last of `incoming` in the first place."""
    return Lanes(incoming.d, lanes.a, lanes.b, lanes.c)


def _use_each_operation(floats: Floats) -> None:
    """Change an array by every operation above, to see whether they compile and are right."""
    first, second = load(floats, 0), load(floats, LANES)
    store(floats, 1, shifted(first + second, first - second) * number(floats, 2))


def _compile_operator(name: str) -> None:
    """Have numba compile an operator on `Lanes` from its method, such as `__add__` for "add"."""

    def method_for(self: Any, other: Any) -> Any:
        ours = getattr(self, "instance_class", None) is Lanes
        return getattr(Lanes, f"__{name}__") if ours else None

    extending.overload(getattr(operator, name), strict=False)(method_for)


with optional("vectors"):
    from propagators.runtime import vectors

    vectors.register(load, number, store, shifted)
    _compiled, _expected = np.arange(4.0 * LANES), np.arange(4.0 * LANES)
    kernel(_use_each_operation)(_compiled)  # from the disk cache, after the first time
    _use_each_operation(_expected)
    if not np.array_equal(_compiled, _expected):
        raise ArithmeticError("the vector instructions give a wrong answer")

if "vectors" in MISSING:
    number, load, store, shifted = inner(number), inner(load), inner(store), inner(shifted)
    for _name in ("add", "sub", "mul"):
        _compile_operator(_name)
