"""The operations of `lanes.py` as LLVM's vector instructions, which kernels use in their place.

A value is a pair of vectors: the four real parts and the four imaginary parts. The functions here
run while numba compiles, and `builder` appends instructions to the function being compiled.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

_numba: Any = extending
_types: Any = types
LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_FUSED = ("contract",)


class _LanesType(types.Type):
    """The type that numba gives to four complex numbers in vector registers."""


_LANES = _LanesType("Lanes")
_numba.register_model(_LanesType)(lambda dmm, kind: _numba.models.PrimitiveModel(dmm, kind, _PAIR))


def register(load: object, number: object, store: object, shifted: object) -> None:
    """Have numba compile these four functions, and `+`, `-` and `*`, to vector instructions."""
    _compile_as(load, _load, _LANES, types.Array, types.Integer)
    _compile_as(number, _number, _types.complex128, types.Array, types.Integer)
    _compile_as(store, _store, _types.void, types.Array, types.Integer, _LanesType)
    _compile_as(shifted, _shifted, _LANES, _LanesType, _LanesType)
    _compile_as(operator.add, _add, _LANES, _LanesType, _LanesType)
    _compile_as(operator.sub, _subtract, _LANES, _LanesType, _LanesType)
    _compile_as(operator.mul, _multiply, _LANES, _LanesType, types.Complex)


def _compile_as(
    function: object, emit: Callable[..., Any], result: object, *arguments: Any
) -> None:
    """Have numba compile a call of `function` by `emit(builder, *values)`.

    `arguments` are the classes of the types that the call takes, and `result` is its own type.
    """

    def typer(first: object, second: object, third: object = None) -> object:
        given = zip((first, second, third), arguments, strict=False)
        return result if all(isinstance(value, kind) for value, kind in given) else None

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


def _parts(builder: Any, pair: Any) -> list[Any]:
    """Return the real and the imaginary part of a number, or of a pair of vectors."""
    return [builder.extract_value(pair, part) for part in range(2)]


def _pair(builder: Any, real: Any, imaginary: Any) -> Any:
    """Join a real and an imaginary part into one value."""
    empty = ir.LiteralStructType([real.type] * 2)(ir.Undefined)
    return builder.insert_value(builder.insert_value(empty, real, 0), imaginary, 1)


def _pointers(builder: Any, array: Any, at: Any, kind: Any = _VECTOR) -> list[Any]:
    """Return pointers to `kind` at the real and the imaginary part of number `at` of an array."""
    half = builder.lshr(builder.extract_value(array.shape, 0), at.type(1))
    starts = [builder.gep(array.data, [index]) for index in (at, builder.add(half, at))]
    return [builder.bitcast(start, kind.as_pointer()) for start in starts]


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    """Return the entries at `order` of two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), LANES)(order))


def _load(builder: Any, array: Any, at: Any) -> Any:
    """Read four numbers from an array, starting with number `at`."""
    return _pair(builder, *(builder.load(part, align=8) for part in _pointers(builder, array, at)))


def _number(builder: Any, array: Any, at: Any) -> Any:
    """Read number `at` from an array."""
    return _pair(builder, *map(builder.load, _pointers(builder, array, at, ir.DoubleType())))


def _store(builder: Any, array: Any, at: Any, lanes: Any) -> None:
    """Write four numbers to an array, starting with number `at`."""
    for part, pointer in zip(_parts(builder, lanes), _pointers(builder, array, at), strict=True):
        builder.store(part, pointer, align=8)


def _shifted(builder: Any, lanes: Any, incoming: Any) -> Any:
    """Move the lanes up by one, and put the last of `incoming` first."""
    order = [2 * LANES - 1, *range(LANES - 1)]
    both = zip(_parts(builder, lanes), _parts(builder, incoming), strict=True)
    return _pair(builder, *(_shuffle(builder, own, other, order) for own, other in both))


def _add(builder: Any, first: Any, second: Any) -> Any:
    """Add two sets of lanes."""
    both = zip(_parts(builder, first), _parts(builder, second), strict=True)
    return _pair(builder, *(builder.fadd(a, b, flags=_FUSED) for a, b in both))


def _subtract(builder: Any, first: Any, second: Any) -> Any:
    """Subtract the second set of lanes from the first."""
    both = zip(_parts(builder, first), _parts(builder, second), strict=True)
    return _pair(builder, *(builder.fsub(a, b, flags=_FUSED) for a, b in both))


def _multiply(builder: Any, lanes: Any, factor: Any) -> Any:
    """Multiply each lane by one complex number."""

    def spread(number: Any) -> Any:
        vector = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
        return _shuffle(builder, vector, vector, [0] * LANES)

    (a, b), (c, d) = _parts(builder, lanes), map(spread, _parts(builder, factor))
    ac, bd, ad, bc = (builder.fmul(x, y, flags=_FUSED) for x, y in ((a, c), (b, d), (a, d), (b, c)))
    return _pair(builder, builder.fsub(ac, bd, flags=_FUSED), builder.fadd(ad, bc, flags=_FUSED))
