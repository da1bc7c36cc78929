"""The disk cache of kernels. Whatever is wrong with it costs a compile, and nothing else.

numba's own cache misses a change in a callee that lives in another file. So the cache folder is
named by a digest of every source that a kernel can call: those of its own model, at any depth, and
those of the models and shared folders that it builds on.
"""

import hashlib
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching as _caching

caching: Any = _caching  # numba's internals have no annotations

PACKAGE = Path(__file__).parents[1]
SHARED = ("numerics", "runtime")  # the folders that every kernel may call into
BUILDS_ON = {"shortage": ("cycle",)}  # and the further ones for the kernels of a model


def disk_cache(function: Callable[..., object]) -> Any:
    """What numba keeps as the `_cache` of a compiled function."""
    try:
        return _SafeCache(function)
    except RuntimeError:  # no folder can be written to
        return caching.NullCache()


class _DigestLocator(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):  # type: ignore[misc]
    """Names the folder without numba's `CACHE_DIR`, which all threads and libraries share."""

    def __init__(self, function: Callable[..., object], source: str) -> None:
        self._py_file, self._lineno = source, function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        own = Path(self._py_file).parent
        inside = own.is_relative_to(PACKAGE) and own != PACKAGE
        folder = _cache_folder(PACKAGE / own.relative_to(PACKAGE).parts[0] if inside else own)
        if folder is None:
            raise PermissionError("no folder for the cache can be written to")
        return os.path.join(folder, own.name)

    def get_source_stamp(self) -> int:
        return 0  # the digest says all that the file's date would, and survives a copy


class _InDigestFolder(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_DigestLocator,)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Damaged machine code could crash or miscount, so each entry carries a checksum.

    The index is written first, so after a failed write it may lead to the code for other types.
    Each entry therefore carries its key too.
    """

    def save(self, key: object, data: object) -> None:
        entry = self._dump((key, data))
        super().save(key, (zlib.crc32(entry), entry))

    def load(self, key: object) -> object:
        with suppress(Exception):  # a damaged pickle can raise anything
            checksum, entry = super().load(key)
            if zlib.crc32(entry) == checksum:
                saved_key, data = pickle.loads(entry)
                return data if saved_key == key else None
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return super()._load_index()
        return {}


class _SafeCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _InDigestFolder

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # a full disk
            super().save_overload(signature, compiled)


@cache
def _cache_folder(sources: Path) -> str | None:
    """A writable folder for this version of the kernels, or None to do without a cache."""
    digest = hashlib.sha256()
    called = (PACKAGE / name for name in (*SHARED, *BUILDS_ON.get(sources.name, ())))
    for folder in (sources, *called):
        for path in sorted(folder.glob("**/*.py" if folder.parent == PACKAGE else "*.py")):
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
