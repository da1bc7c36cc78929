"""One line on the terminal that shows how a long solve is going."""

import shutil
import sys
import threading
import time
from typing import Self

from cpinv.core.clock import Progress
from cpinv.core.results import relative_gap
from cpinv.report.terminal import printable
from cpinv.report.view import money, percent
from propagators.runtime import compiling

_ERASE = "\r\x1b[K"


class ProgressLine:
    """Redrawn twice a second, so a quick solve shows nothing."""

    def __init__(self) -> None:
        self._text = "working"
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def __enter__(self) -> Self:
        compiling.listeners.insert(0, self._erase)
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        self._thread.join()
        self._erase()

    def update(self, progress: Progress) -> None:
        parts = []
        if progress.cost is not None:
            parts.append(f"best {money(progress.cost)}")
        if progress.lower_bound is not None:
            parts.append(f"bound {money(progress.lower_bound)}")
            if progress.cost is not None:
                parts.append(f"gap {percent(relative_gap(progress.cost, progress.lower_bound), 4)}")
        self._text = printable("  ".join([*parts, progress.note]).strip())

    def _erase(self) -> None:
        print(_ERASE, end="", file=sys.stderr, flush=True)

    def _draw(self) -> None:
        start = time.monotonic()
        while not self._done.wait(0.5):
            line = f"{time.monotonic() - start:4.0f} s  {self._text}  (Ctrl-C stops)"
            width = shutil.get_terminal_size()[0] - 1
            print(_ERASE + line[:width], end="", file=sys.stderr, flush=True)
