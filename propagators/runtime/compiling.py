"""How long numba has spent compiling, and a hook for saying so. Imports no numba."""

import time
from collections.abc import Callable

# Called whenever a kernel is missing from the disk cache and has to be compiled.
listeners: list[Callable[[], object]] = []

_depth = 0
_since = 0.0
_spent = 0.0


def seconds() -> float:
    """Return the wall seconds that this process has spent compiling so far."""
    return _spent + (time.perf_counter() - _since if _depth else 0.0)


def started() -> None:
    """Note that a compile has begun. Those of its callees, which nest in it, do not count again."""
    global _depth, _since
    if not _depth:
        _since = time.perf_counter()
        for listener in listeners:
            listener()
    _depth += 1


def ended() -> None:
    """Note that a compile is over, and add its time to the total if it was the outermost one."""
    global _depth, _spent
    if _depth == 1:
        _spent += time.perf_counter() - _since
    _depth = max(0, _depth - 1)
