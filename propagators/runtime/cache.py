"""The disk cache of kernels. Whatever is wrong with it costs a compile, and nothing else.

numba's own cache misses a change in a callee that lives in another file. So the cache folder is
named by a digest of every source that a kernel can call: those of its own model, at any depth, and
those of the models and shared folders that it builds on.

The folder holds one file for each kernel and its argument types. A file is named by a digest too,
so its path stays within the 260 characters that Windows allows, whatever the kernel is called.
"""

import hashlib
import os
import pickle
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from propagators.runtime.fallback import MISSING

PACKAGE = Path(__file__).parents[1]
SHARED = ("numerics", "runtime")  # the folders that every kernel may call into
BUILDS_ON = {"shortage": ("cycle",)}  # and the further ones for the kernels of a model
DIGITS = 16  # of a digest, in the name of a folder or a file


def disk_cache(function: Callable[..., object]) -> Any:
    """Return the object that numba should keep as the `_cache` of `function`, once compiled.

    It stores nothing if no folder can be written to, or if the sources do not determine the
    machine code, as for a closure or a function that was typed at a prompt.
    """
    source = Path(function.__code__.co_filename)
    own = source.parent
    if own.is_relative_to(PACKAGE) and own != PACKAGE:
        own = PACKAGE / own.relative_to(PACKAGE).parts[0]
    folder = _cache_folder(own) if source.is_file() and not function.__closure__ else None
    return _DiskCache(function, folder) if folder else caching.NullCache()


class _DiskCache(caching.NullCache):
    """Saves and loads the machine code of one function.

    numba calls `load_overload` before it compiles and `save_overload` afterwards. Neither may fail:
    a damaged file, a full disk or a change in numba only means that the function is compiled.
    """

    def __init__(self, function: Callable[..., object], folder: Path) -> None:
        self._name = (function.__module__, function.__qualname__, function.__code__.co_firstlineno)
        self._folder = folder

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        """Return the saved code for a signature and a target context, or None if there is none."""
        with suppress(Exception):
            signature, context = arguments
            context.refresh()
            path = self._path(signature, context.codegen())
            data = path.read_bytes()
            # Damaged machine code could crash or miscount, so a checksum comes first.
            if data[:4] == zlib.crc32(data[4:]).to_bytes(4):
                name, saved_signature, code = pickle.loads(data[4:])
                if (name, saved_signature) == (path.name, signature):
                    return compiler.CompileResult._rebuild(context, *code)  # type: ignore[no-untyped-call]
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        """Save the code that numba has compiled, given its signature and the compiler's result."""
        with suppress(Exception):
            signature, compiled = arguments
            if not compiled.library.has_dynamic_globals:  # addresses that end with this process
                path = self._path(signature, compiled.codegen)
                entry = serialize.dumps((path.name, signature, compiled._reduce()))  # type: ignore[no-untyped-call]
                _write(path, zlib.crc32(entry).to_bytes(4) + entry)

    def _path(self, signature: object, codegen: Any) -> Path:
        """Return the file for these argument types on this processor, Python and numba."""
        compilers = (sys.implementation.cache_tag, numba.__version__, sorted(MISSING))
        key = repr((self._name, signature, codegen.magic_tuple(), compilers))
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:DIGITS]}.nbc"


def _write(path: Path, data: bytes) -> None:
    """Write a file so that no other process sees a part of it.

    The data go to a temporary file, which is closed before it is renamed, as Windows requires.
    """
    temporary = _temporary_file(path.parent)
    try:
        temporary.write_bytes(data)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _temporary_file(folder: Path) -> Path:
    """Create `folder` and an empty file in it, whose name is as long as that of a kernel's file.

    `tempfile` is avoided, since on Windows it keeps on trying in a folder that is read-only.
    """
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{os.urandom(DIGITS // 2).hex()}.tmp"
    path.touch(exist_ok=False)
    return path


@cache
def _cache_folder(sources: Path) -> Path | None:
    """Return a writable folder for this version of the kernels in `sources`, if there is one."""
    digest = hashlib.sha256()
    called = (PACKAGE / name for name in (*SHARED, *BUILDS_ON.get(sources.name, ())))
    for folder in (sources, *called):
        for path in sorted(folder.glob("**/*.py" if folder.parent == PACKAGE else "*.py")):
            digest.update(path.read_bytes())
    for home in _cache_homes(sources):
        folder = home / f"kernels-{digest.hexdigest()[:DIGITS]}"
        with suppress(OSError):  # the folder is read-only, or its path is too long
            _temporary_file(folder).unlink()
            return folder
    return None


def _cache_homes(sources: Path) -> Iterator[Path]:
    """Yield the places in which to try a cache folder, the preferred one first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield sources / "__pycache__"
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    home = Path(user or os.path.expanduser("~/.cache"))
    if home.is_absolute():
        yield home / "cpinv"
