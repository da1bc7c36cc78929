"""The decorators that compile kernels, and their disk cache.

numba's own cache misses a change in a callee that lives in another file. So the cache folder is
named by a digest of every source that a kernel can call: those in its own folder, in this one
and at the top of the package.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba import types
from numba.core import config

from propagators.runtime import listeners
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
    return _cached(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes arrays of its own."""
    return _cached(function)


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
    name = f"{function.__module__}.{function.__name__}".replace(".", "_")
    with _cache_for(function) as cached:
        options = {key: _OPTIONS[key] for key in ("error_model", "fastmath")}
        compiled = numba.cfunc(signature, cache=cached, **options)(function)
    _LINKED.append(compiled)
    binding.add_symbol(name, compiled.address)
    return types.ExternalFunction(name, signature)


def _cached(function: Function, **options: Any) -> Function:
    with _cache_for(function) as cached:
        return cast(Function, numba.njit(function, cache=cached, **options, **_OPTIONS))


@contextmanager
def _cache_for(function: Callable[..., object]) -> Iterator[bool]:
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    settings: Any = config
    before, settings.CACHE_DIR = settings.CACHE_DIR, folder or ""
    try:
        yield bool(folder)
    finally:
        settings.CACHE_DIR = before


@cache
def _cache_folder(sources: Path) -> str | None:
    """A writable folder for this version of the kernels, or None to do without a cache."""
    digest = hashlib.sha256()
    folders = {sources, *Path(__file__).parents[:2]}
    for path in sorted(path for folder in folders for path in folder.glob("*.py")):
        digest.update(path.read_bytes())
    for home in _cache_homes(sources):
        folder = home / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def _cache_homes(sources: Path) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield sources / "__pycache__"
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    home = Path(user or os.path.expanduser("~/.cache"))
    if home.is_absolute():
        yield home / "cpinv"


listeners.register()
