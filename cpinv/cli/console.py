"""Standard output, standard error and the exit status."""

import errno
import io
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any, NoReturn

import click

from cpinv.core.errors import InputError
from cpinv.files.finishing import all_outputs
from propagators.runtime import compiling

if TYPE_CHECKING:
    from cpinv.core.clock import Progress
    from cpinv.core.results import Document
    from cpinv.report.view import View

SOME_FAILED, BAD_INPUT, NO_PLAN, INTERRUPTED, PIPE_CLOSED = 1, 2, 3, 130, 141
_NO_MEMORY = "error: this needs more memory than is free: make the instance smaller"


class Program(click.Group):
    """Turns bad input, Ctrl-C and lost output into a line on standard error and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        _prepare_streams()
        compiling.listeners[:] = [_announce_compiling]
        try:
            with all_outputs():
                status = self._run(ctx)
        except InputError as error:
            _end(BAD_INPUT, error, f"error: {error}")
        except MemoryError as error:
            _end(BAD_INPUT, error, _NO_MEMORY)
        except KeyboardInterrupt as error:
            _end(INTERRUPTED, error, "interrupted")
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            _discard_output()  # or Python would try again on its way out, and complain
            if error.errno == errno.EPIPE:  # the reader has seen enough, as `head` does
                _end(PIPE_CLOSED, error)
            _end(BAD_INPUT, error, f"error: the output cannot be written: {error.strerror}")
        if status:
            sys.exit(status)

    def _run(self, ctx: click.Context) -> int | str | None:
        """The command's own exit status, once all that it printed has been written."""
        try:
            super().invoke(ctx)
        except SystemExit as end:
            return end.code
        finally:
            compiling.listeners.clear()
            sys.stdout.flush()
        return None


def _end(status: int, error: BaseException, *messages: str) -> NoReturn:
    """Say the messages and any notes that the error carries, and exit with `status`."""
    for line in (*messages, *getattr(error, "__notes__", ())):
        say(line)
    raise click.exceptions.Exit(status)


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # started with it closed
            setattr(sys, name, stream := open(os.devnull, "w"))  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _discard_output(descriptor: int = 1) -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)


def _announce_compiling() -> None:
    compiling.listeners[:] = []
    say("Compiling the solver for this machine. This can take a minute, the first time only.")


def say(message: str) -> None:
    """One line on standard error."""
    from cpinv.report.terminal import printable

    try:
        print(printable(message), file=sys.stderr, flush=True)
    except OSError:  # nobody is listening or the log is full, which is no reason to drop the result
        _discard_output(2)


def show(document: "Document", as_json: bool, view: "Callable[[Any], View] | None" = None) -> None:
    """Print a document and its warnings, and end with the exit status that it calls for.

    `view` words the document for the terminal. Left out, the document's own view does.
    """
    if as_json:
        click.echo(json.dumps(document.to_dict(), allow_nan=False))
    else:
        from cpinv.report.terminal import render
        from cpinv.report.view import view_of

        width = min(shutil.get_terminal_size((100, 24))[0], 100)
        click.echo(render((view or view_of)(document), width))
    conclude(document)


def conclude(document: "Document") -> None:
    """Print a document's warnings, and end with its exit status."""
    for warning in document.warnings:
        say(f"warning: {warning}")
    if getattr(document, "interrupted", False):
        sys.exit(INTERRUPTED)
    if not getattr(document, "has_plan", True):
        sys.exit(NO_PLAN)


@contextmanager
def working() -> Iterator["Callable[[Progress], None] | None"]:
    """Around a solve: a progress line on a terminal, and nothing on standard output."""
    with ExitStack() as stack:
        stack.enter_context(_quiet_output())
        if not sys.stderr.isatty():
            yield None
            return
        from cpinv.cli.progress import ProgressLine

        yield stack.enter_context(ProgressLine()).update


@contextmanager
def _quiet_output() -> Iterator[None]:
    """HiGHS can print a stray line past Python, which would spoil a JSON document."""
    sys.stdout.flush()
    kept = os.dup(1)
    _discard_output()
    try:
        yield
    finally:
        if "scipy.optimize" in sys.modules:
            import ctypes

            with suppress(OSError, TypeError, AttributeError):  # no C library by that name
                ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
