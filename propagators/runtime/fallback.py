"""Lets the kernels run on a release of numba whose internals are missing or have changed.

Each use of an internal is optional, and costs only time when it fails:

| Feature    | Without it                                                    |
|------------|---------------------------------------------------------------|
| `cache`    | Every process compiles its kernels again                      |
| `events`   | Compiling is not announced, and counts against a time limit   |
| `linking`  | A large function is optimised again in each of its callers    |
| `options`  | Kernels count references to their arrays                      |
| `pipeline` | numba's ordinary pipeline compiles, which takes longer        |
| `vectors`  | The FFT works on one complex number at a time                 |
"""

from collections.abc import Iterator
from contextlib import contextmanager

# The features that this process does without. They are part of the key of each cached kernel.
MISSING: set[str] = set()


@contextmanager
def optional(feature: str) -> Iterator[None]:
    """Run a block that uses numba's internals. If it fails, note `feature` as missing and go on."""
    try:
        yield
    except Exception:  # a changed internal can raise anything
        MISSING.add(feature)
