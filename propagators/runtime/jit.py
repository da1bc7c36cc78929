"""The decorators that compile kernels. With NUMBA_DISABLE_JIT=1 they leave them as Python.

Each is `numba.njit` with some savings on top. The savings use numba's internals, so each sits in
an `optional` block together with its imports: if it fails, plain `njit` is what remains.
"""

import ctypes
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types

from propagators.runtime.fallback import optional

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise. Infinity keeps its meaning.
_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_LINKED: list[object] = []  # keeps their code alive


def kernel(function: Function) -> Function:
    """Compile a function that Python calls and that allocates no array.

    Without reference counts it compiles and runs faster, so its caller brings all the memory.
    It is compiled on its first call, and kept in the disk cache.
    """
    compiled = numba.njit(function, **_options(inner=False))
    if compiled is not function:
        _keep_on_disk(compiled, function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    options = _options(inner=True)
    compiled = numba.njit(function, **options)
    if "pipeline_class" in options and hasattr(compiled, "get_call_template"):
        # numba would compile it again for each constant that a caller passes.
        typed = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: typed(tuple(map(types.unliteral, args)), kws)
    return cast(Function, compiled)


def linked(signature: Any, function: Callable[..., object]) -> Any:
    """Compile a function of pointers and numbers now, for kernels to call by its symbol.

    numba otherwise optimises a callee anew in every caller, however indirect, and for a large
    function that many use this is most of the time spent compiling.
    """
    if numba.njit(function) is function:  # the JIT is off
        return _with_typed_pointers(signature, function)
    with optional("linking"):
        from llvmlite.binding import add_symbol
        from numba.core.ccallback import CFunc

        name = f"{function.__module__}.{function.__name__}".replace(".", "_")
        kinds = (signature.args, signature.return_type)
        compiled = cast(Any, CFunc)(function, kinds, {}, dict(_ARITHMETIC))
        _keep_on_disk(compiled, function)
        compiled.compile()
        _LINKED.append(compiled)
        add_symbol(name, compiled.address)
        return types.ExternalFunction(name, signature)
    return numba.njit(signature, **_ARITHMETIC)(function)


def _options(inner: bool) -> dict[str, Any]:
    """Return the keywords of `njit` for a function that only kernels call, or else for a kernel."""
    options = {**_ARITHMETIC, "nogil": True}
    with optional("options"):
        from numba.core.cpu import CPUTargetOptions

        # These spare it the reference counts, and the wrappers for callers that it never has.
        private = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": inner}
        for name in private:
            getattr(CPUTargetOptions, name)  # numba would refuse an unknown one only on compiling
        options |= private
    with optional("pipeline"):
        from propagators.runtime import unoptimised

        if unoptimised.is_tested():
            options["pipeline_class"] = unoptimised.pipeline(inner)
    return options


def _keep_on_disk(compiled: Any, function: Callable[..., object]) -> None:
    """Give the compiled form of `function` our disk cache.

    numba's `cache=True` is no fallback for this, since it would miss a change in a callee.
    """
    with optional("cache"):
        from propagators.runtime.cache import disk_cache

        compiled._cache = disk_cache(function)


def _with_typed_pointers(signature: Any, function: Callable[..., object]) -> Callable[..., object]:
    """Wrap `function` to run as plain Python, where `array.ctypes` has no type of element.

    The wrapper gives each such argument the pointer type in `signature`, which `carray` needs.
    """
    kinds = [
        ctypes.POINTER(np.ctypeslib.as_ctypes_type(str(kind.dtype)))
        if isinstance(kind, types.CPointer)
        else None
        for kind in signature.args
    ]

    def call(*arguments: Any) -> object:
        pairs = zip(arguments, kinds, strict=True)
        return function(*(value.data_as(kind) if kind else value for value, kind in pairs))

    return call


with optional("events"):
    from propagators.runtime import listeners

    listeners.register()
