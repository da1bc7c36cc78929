"""Open a file for one run alone.

The lock is the operating system's, on the open file itself. It ends with the process however that
ends, so a killed run leaves nothing to clear away.
"""

import os
import sys
from contextlib import suppress
from io import BufferedRandom
from pathlib import Path
from weakref import WeakSet

# On Windows a locked byte cannot be read by others, so the lock is on one far past the contents.
_FAR_BYTE = 2**31 - 2

_open: WeakSet[BufferedRandom] = WeakSet()


def open_locked(path: Path) -> BufferedRandom:
    """Open or create a file, to read from its start and to append to.

    Raises:
        BlockingIOError: Another run has it open, in this process or in another.
    """
    file = _open_and_lock(path)
    if not os.fstat(file.fileno()).st_nlink:  # its last owner removed it just before letting go
        file.close()
        file = _open_and_lock(path)
    _open.add(file)
    file.seek(0)
    return file


def remove_locked(file: BufferedRandom, path: Path) -> None:
    """Remove and close a file from `open_locked`, so that no other run is left saving into it."""
    if sys.platform == "win32":
        file.close()
        with suppress(PermissionError):  # Windows keeps a file that the next run has opened
            path.unlink(missing_ok=True)
    else:
        with file:
            path.unlink(missing_ok=True)


def _open_and_lock(path: Path) -> BufferedRandom:
    file = open(path, "a+b")  # noqa: SIM115
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(_FAR_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        file.close()
        raise BlockingIOError from None
    except OSError:
        pass  # some network drives have no locks, and a run must still work there
    return file


def _close_in_child() -> None:
    """A forked worker shares its parent's lock, and would keep it if the parent were killed."""
    for file in _open:
        file.raw.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_in_child)
