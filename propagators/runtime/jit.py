"""The decorators that compile kernels. With NUMBA_DISABLE_JIT=1 they leave them as Python."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba import types
from numba.core import config
from numba.core.ccallback import CFunc
from numba.core.typing.ctypes_utils import to_ctypes

from propagators.runtime import listeners
from propagators.runtime.cache import disk_cache
from propagators.runtime.unoptimised import pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise. Infinity keeps its meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
_LINKED: list[object] = []  # keeps their code alive


def kernel(function: Function) -> Function:
    """Compile a function that Python calls and that allocates no array.

    Without reference counts it compiles and runs faster, so its caller brings all the memory.
    """
    if _uncompiled():
        return function
    options = {**_OPTIONS, "_nrt": False, "pipeline_class": pipeline(inner=False)}
    compiled = numba.njit(function, **options)
    compiled._cache = disk_cache(function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    options = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, "pipeline_class": pipeline()}
    compiled = numba.njit(function, **options)
    if hasattr(compiled, "get_call_template"):
        # numba would compile it again for each constant that a caller passes.
        typed = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: typed(tuple(map(types.unliteral, args)), kws)
    return cast(Function, compiled)


def linked(signature: Any, function: Callable[..., object]) -> Any:
    """Compile a function of pointers and numbers now, for kernels to call by its symbol.

    numba otherwise optimises a callee anew in every caller, however indirect, and for a large
    function that many use this is most of the time spent compiling.
    """
    if _uncompiled():
        return _with_typed_pointers(signature, function)
    name = f"{function.__module__}.{function.__name__}".replace(".", "_")
    options = {key: _OPTIONS[key] for key in ("error_model", "fastmath")}
    compiled = cast(Any, CFunc)(function, (signature.args, signature.return_type), {}, options)
    compiled._cache = disk_cache(function)
    compiled.compile()
    _LINKED.append(compiled)
    binding.add_symbol(name, compiled.address)
    return types.ExternalFunction(name, signature)


def _with_typed_pointers(signature: Any, function: Callable[..., object]) -> Callable[..., object]:
    """In Python `array.ctypes` has no type of element, which `carray` needs."""
    kinds = [
        cast(Any, to_ctypes)(kind) if isinstance(kind, types.CPointer) else None
        for kind in signature.args
    ]

    def call(*arguments: Any) -> object:
        pairs = zip(arguments, kinds, strict=True)
        return function(*(value.data_as(kind) if kind else value for value, kind in pairs))

    return call


def _uncompiled() -> bool:
    return bool(cast(Any, config).DISABLE_JIT)


listeners.register()
