"""Hooks that time each compile, pause the garbage collector for it and keep Ctrl-C working.

numba calls a listener's `on_start` and `on_end` around each event of the kind that it listens to.
"""

import gc
import signal
import threading
from typing import Any

from numba.core import event

from propagators.runtime import compiling


class _Stopwatch(event.Listener):
    """Reports each compile to `compiling`, so that time limits can leave it out."""

    def on_start(self, event: object) -> None:
        """Start timing."""
        compiling.started()

    def on_end(self, event: object) -> None:
        """Stop timing."""
        compiling.ended()


class _PauseCollector(event.Listener):
    """Spares the compiler the garbage collector, which would walk its many live objects in vain."""

    def __init__(self) -> None:
        self._was_on: list[bool] = []

    def on_start(self, event: object) -> None:
        """Turn the collector off, and remember whether it was on."""
        self._was_on.append(gc.isenabled())
        gc.disable()

    def on_end(self, event: object) -> None:
        """Put the collector back as it was when this compile began."""
        if self._was_on and self._was_on.pop():
            gc.enable()


class _HoldInterrupts(event.Listener):
    """Puts Ctrl-C off until the compiler is between two passes.

    LLVM calls back into Python, and a KeyboardInterrupt raised there is printed and then lost.
    """

    def __init__(self) -> None:
        self._depth = 0
        self._handler: Any = None
        self._pending = False

    def on_start(self, event: object) -> None:
        """Take over Ctrl-C as the main thread enters the compiler. No other thread gets signals."""
        if threading.current_thread() is threading.main_thread():
            self._depth += 1
            if self._depth == 1 and callable(signal.getsignal(signal.SIGINT)):
                self._handler = signal.signal(signal.SIGINT, self._hold)

    def on_end(self, event: object) -> None:
        """Deliver a Ctrl-C that was held, and give the handler back on leaving the compiler."""
        if threading.current_thread() is threading.main_thread() and self._depth:
            self._depth -= 1
            handler = self._handler
            if not self._depth and handler is not None:
                self._handler = None
                signal.signal(signal.SIGINT, handler)
            if self._pending:
                self._pending = False
                handler(signal.SIGINT, None)

    def _hold(self, number: int, frame: object) -> None:
        """Remember a Ctrl-C for `on_end` to deliver."""
        self._pending = True


def register() -> None:
    """Attach the three listeners to numba, for every compile in this process."""
    event.register("numba:compile", _Stopwatch())  # type: ignore[no-untyped-call]
    event.register("numba:compile", _PauseCollector())  # type: ignore[no-untyped-call]
    event.register("numba:compiler_lock", _HoldInterrupts())  # type: ignore[no-untyped-call]
