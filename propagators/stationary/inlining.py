"""A decorator that forces a small compiled function to be inlined into its callers."""

from typing import Any, cast

from propagators.runtime.fallback import optional
from propagators.runtime.jit import Function, inner


def inlined(function: Function) -> Function:
    """Compile `function` as `inner` does, and have it inlined wherever it is called.

    Passing tuples of arrays to a function can cost as much as the few steps that it performs.
    """
    compiled: Any = inner(function)
    if compiled is not function:  # as it is without the JIT
        with optional("inlining"):
            compiled.targetoptions["forceinline"] = True
    return cast(Function, compiled)
