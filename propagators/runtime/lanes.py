"""Four complex numbers that kernels add and multiply as one, in vector registers.

LLVM does not vectorise the short, strided loops of an FFT by itself. An array holds real parts in
its first half and imaginary ones in its second, and no index is checked. Without the JIT, the lanes
are a NumPy array.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import NDArray

from propagators.numerics.arrays import Floats

Lanes = NDArray[np.complex128]
LANES = 4


def load(floats: Floats, at: int) -> Lanes:
    return np.array([number(floats, at + lane) for lane in range(LANES)])


def number(floats: Floats, at: int) -> complex:
    return complex(floats[at], floats[len(floats) // 2 + at])


def store(floats: Floats, at: int, lanes: Lanes) -> None:
    floats.reshape(2, -1)[:, at : at + LANES] = lanes.real, lanes.imag


def shifted(lanes: Lanes, incoming: Lanes) -> Lanes:
    """The lanes moved up by one, with the last of `incoming` in the first place."""
    return np.concatenate([incoming[-1:], lanes[:-1]])


_numba: Any = extending
_types: Any = types
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_FUSED = ("contract",)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
_numba.register_model(_LanesType)(lambda dmm, kind: _numba.models.PrimitiveModel(dmm, kind, _PAIR))


def _compiled(function: object, result: object, *arguments: Any) -> Callable[[Any], None]:
    """Have kernels run `emit(builder, *values)` for `function` with arguments of these types."""

    def typer(first: object, second: object, third: object = None) -> object:
        given = zip((first, second, third), arguments, strict=False)
        return result if all(isinstance(value, kind) for value, kind in given) else None

    def register(emit: Any) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> object:
            parts = [
                context.make_array(kind)(context, builder, value)
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(signature.args, values, strict=True)
            ]
            return emit(builder, *parts) or context.get_dummy_value()

        two = len(arguments) == 2
        _numba.type_callable(function)(lambda _: (lambda a, b: typer(a, b)) if two else typer)
        _numba.lower_builtin(function, *arguments)(lower)

    return register


def _parts(builder: Any, pair: Any) -> list[Any]:
    return [builder.extract_value(pair, part) for part in range(2)]


def _pair(builder: Any, real: Any, imaginary: Any) -> Any:
    empty = ir.LiteralStructType([real.type] * 2)(ir.Undefined)
    return builder.insert_value(builder.insert_value(empty, real, 0), imaginary, 1)


def _pointers(builder: Any, array: Any, at: Any, kind: Any = _VECTOR) -> list[Any]:
    half = builder.lshr(builder.extract_value(array.shape, 0), at.type(1))
    starts = [builder.gep(array.data, [index]) for index in (at, builder.add(half, at))]
    return [builder.bitcast(start, kind.as_pointer()) for start in starts]


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), LANES)(order))


@_compiled(load, _LANES, types.Array, types.Integer)
def _load(builder: Any, array: Any, at: Any) -> Any:
    return _pair(builder, *(builder.load(part, align=8) for part in _pointers(builder, array, at)))


@_compiled(number, _types.complex128, types.Array, types.Integer)
def _number(builder: Any, array: Any, at: Any) -> Any:
    return _pair(builder, *map(builder.load, _pointers(builder, array, at, ir.DoubleType())))


@_compiled(store, _types.void, types.Array, types.Integer, _LanesType)
def _store(builder: Any, array: Any, at: Any, lanes: Any) -> None:
    for part, pointer in zip(_parts(builder, lanes), _pointers(builder, array, at), strict=True):
        builder.store(part, pointer, align=8)


@_compiled(shifted, _LANES, _LanesType, _LanesType)
def _shifted(builder: Any, lanes: Any, incoming: Any) -> Any:
    order = [2 * LANES - 1, *range(LANES - 1)]
    both = zip(_parts(builder, lanes), _parts(builder, incoming), strict=True)
    return _pair(builder, *(_shuffle(builder, own, other, order) for own, other in both))


@_compiled(operator.add, _LANES, _LanesType, _LanesType)
def _add(builder: Any, first: Any, second: Any) -> Any:
    both = zip(_parts(builder, first), _parts(builder, second), strict=True)
    return _pair(builder, *(builder.fadd(a, b, flags=_FUSED) for a, b in both))


@_compiled(operator.sub, _LANES, _LanesType, _LanesType)
def _subtract(builder: Any, first: Any, second: Any) -> Any:
    both = zip(_parts(builder, first), _parts(builder, second), strict=True)
    return _pair(builder, *(builder.fsub(a, b, flags=_FUSED) for a, b in both))


@_compiled(operator.mul, _LANES, _LanesType, types.Complex)
def _multiply(builder: Any, lanes: Any, factor: Any) -> Any:
    def spread(number: Any) -> Any:
        vector = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
        return _shuffle(builder, vector, vector, [0] * LANES)

    (a, b), (c, d) = _parts(builder, lanes), map(spread, _parts(builder, factor))
    ac, bd, ad, bc = (builder.fmul(x, y, flags=_FUSED) for x, y in ((a, c), (b, d), (a, d), (b, c)))
    return _pair(builder, builder.fsub(ac, bd, flags=_FUSED), builder.fadd(ad, bc, flags=_FUSED))
