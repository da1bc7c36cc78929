"""A decorator for the innermost steps of these kernels."""

from typing import Any, cast

from propagators.runtime.jit import Function, inner


def inlined(function: Function) -> Function:
    """Like `inner`, but never a call: passing tuples of arrays costs as much as a short step."""
    compiled: Any = inner(function)
    if compiled is not function:  # as it is without the JIT
        compiled.targetoptions["forceinline"] = True
    return cast(Function, compiled)
