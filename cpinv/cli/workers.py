"""The flags and the progress bar of any command that maps over many tasks."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeVar

import click

from cpinv.cli.console import say, working
from cpinv.core.errors import InUseError

T = TypeVar("T")

WIDTH = 24

jobs = click.option(
    "--jobs", type=int, metavar="N", help="The most processes to use. Left out, one for each core."
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster: tcp://HOST:PORT."
)


def run_resumably(
    call: Callable[..., T], table: str, options: dict[str, Any], noun: str, suffix: str
) -> T:
    """Run `plan` or `backtest` with a progress bar, which counts `noun`.

    Without `--out`, progress is saved under the table's name and the `suffix`. The user did not
    choose that name, so if another run holds it, this one goes ahead unsaved.
    """
    with counting(noun) as progress:
        run = partial(call, table, progress=progress, on_note=say, **options)
        if options["out"] is None and os.access(".", os.W_OK):
            try:
                return run(resume_file=os.path.basename(table) + suffix)
            except InUseError:
                if options["resume"]:
                    raise
                say("Another run is using this table, so this one cannot be resumed without --out.")
        return run()


@contextmanager
def counting(noun: str) -> Iterator[Callable[[int, int], None]]:
    """Gives `progress(done, total)`. On a terminal the bar appears with its first call."""
    from cpinv.core.clock import Progress

    marks: list[tuple[float, int]] = []
    draw = None

    def progress(done: int, total: int) -> None:
        nonlocal draw
        if not marks:
            draw = stack.enter_context(working())
        if not marks or time.monotonic() > marks[-1][0] + 1:
            marks.append((time.monotonic(), done))
        if draw is not None:
            draw(Progress(0.0, None, None, bar(marks, done, total, noun)))

    notices, handler = logging.getLogger("cpinv"), _Notices()
    with ExitStack() as stack:
        notices.addHandler(handler)
        stack.callback(notices.removeHandler, handler)
        yield progress


class _Notices(logging.Handler):
    """What the library logs, such as a wait for workers, on a line of its own."""

    def emit(self, record: logging.LogRecord) -> None:
        if sys.stderr.isatty():
            say("")  # ends the line of the bar
        say(record.getMessage())


def bar(marks: list[tuple[float, int]], done: int, total: int, noun: str) -> str:
    """`marks` are times and counts. The later half sets the pace, since workers start slowly."""
    filled = WIDTH * done // max(total, 1)
    text = f"[{'#' * filled}{'.' * (WIDTH - filled)}] {done:,}/{total:,} {noun}"
    (then, before), (now, after) = marks[len(marks) // 2], marks[-1]
    if len(marks) < 5 or after == before:
        return text
    left = (total - done) * (now - then) / (after - before)
    return f"{text}, {left / 60:.0f} min left" if left > 100 else f"{text}, {left:.0f} s left"
