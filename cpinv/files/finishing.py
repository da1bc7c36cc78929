"""The end of a command: one output that fails costs neither the others nor the saved work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from cpinv.core.errors import InputError


@dataclass
class Outputs:
    """`failures` are raised at the end. `last` runs only if there is none, and else `kept` is
    added to the error as a note."""

    failures: list[str] = field(default_factory=list)
    last: Callable[[], object] | None = None
    kept: str | None = None

    @contextmanager
    def one(self) -> Iterator[None]:
        """Around the writing of one output, whose error is kept until the others are written."""
        try:
            yield
        except InputError as error:
            self.failures.append(str(error))


_current: ContextVar[Outputs | None] = ContextVar("outputs", default=None)


@contextmanager
def all_outputs() -> Iterator[Outputs]:
    """Around all that a call writes and prints. Where these nest, the outermost decides."""
    if (outputs := _current.get()) is not None:
        yield outputs
        return
    token = _current.set(outputs := Outputs())
    try:
        yield outputs
        if outputs.failures:
            raise InputError("; ".join(outputs.failures))
    except BaseException as error:
        for note in (*outputs.failures, outputs.kept):
            if note is not None and note not in str(error):
                error.add_note(note)
        raise
    finally:
        _current.reset(token)
    if outputs.last is not None:
        outputs.last()
