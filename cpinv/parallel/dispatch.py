"""Tasks on an executor: in chunks, a bounded number in flight, and again if a worker is lost."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from dataclasses import dataclass
from typing import Any, NamedTuple

from cpinv.core.clock import Clock

CHUNK_SECONDS = 0.25  # long beside the cost of sending a chunk, and short to lose
MAX_CHUNK = 200
HAND_BACK_SECONDS = 2.0  # a chunk that runs this long returns, so that hard tasks are shared out
ATTEMPTS = 3
LOST_IN_A_ROW = 3
COUNT_SECONDS = 5.0  # between two counts of the workers


class WorkersLostError(Exception):
    """The executor can run nothing more."""


class Answer(NamedTuple):
    """The results of a chunk's first tasks, and what the next one raised, if anything."""

    results: list[Any]
    seconds: float
    error: Exception | None = None


def run_chunk(function: Callable[[Any], Any], tasks: Sequence[Any]) -> Answer:
    """An error of the function is part of the answer, so a failed future means a lost worker."""
    clock, results = Clock(HAND_BACK_SECONDS), []
    for task in tasks:
        try:
            results.append(function(task))
        except Exception as error:
            return Answer(results, clock.seconds, error)
        if clock.expired:
            break
    return Answer(results, clock.seconds)


@dataclass
class Dispatcher:
    """Runs `function` on `tasks`, through an executor whose workers `size` counts.

    `deliver` gets results by task index. `lost` collects tasks that no worker survives.
    """

    executor: Executor
    size: Callable[[], int]
    function: Callable[[Any], Any]
    tasks: Sequence[Any]
    deliver: Callable[[dict[int, Any]], object]
    lost: dict[int, str]

    def __post_init__(self) -> None:
        self._waiting: deque[int] = deque()
        self._flying: dict[Future[Answer], list[int]] = {}
        self._failures: Counter[int] = Counter()
        self._lost_in_a_row = 0
        self._chunk = 1
        self._workers, self._next_count = 1, Clock(0)

    def run(self, indices: Iterable[int]) -> None:
        self._waiting.extend(indices)
        try:
            while self._waiting or self._flying:
                self._send()
                # The timeout lets Ctrl-C through on Windows, and new workers be noticed.
                for future in wait(self._flying, 1.0, FIRST_COMPLETED).done:
                    self._receive(future, self._flying.pop(future))
        finally:
            for future in self._flying:
                future.cancel()

    def _send(self) -> None:
        try:
            if self._next_count.expired:
                self._workers, self._next_count = max(1, self.size()), Clock(COUNT_SECONDS)
            # Two chunks a worker: it starts the second while the first travels back.
            while self._waiting and len(self._flying) < 2 * self._workers:
                chunk = self._next_chunk()
                tasks = [self.tasks[index] for index in chunk]
                self._flying[self.executor.submit(run_chunk, self.function, tasks)] = chunk
        except Exception as error:
            raise WorkersLostError(_cause(error)) from error

    def _next_chunk(self) -> list[int]:
        """A task that has been lost travels alone, so that it takes no other with it."""
        size = min(self._chunk, len(self._waiting) // (4 * self._workers))
        chunk = [self._waiting.popleft()]
        while len(chunk) < size and not any(
            self._failures[i] for i in (chunk[0], self._waiting[0])
        ):
            chunk.append(self._waiting.popleft())
        return chunk

    def _receive(self, future: Future[Answer], chunk: list[int]) -> None:
        try:
            answer = future.result()
        except (Exception, CancelledError) as error:
            self._retry(chunk, _cause(error))
            return
        self._lost_in_a_row = 0
        self.deliver(dict(zip(chunk, answer.results, strict=False)))
        if answer.error is not None:
            raise answer.error
        self._waiting.extendleft(reversed(chunk[len(answer.results) :]))
        fitting = CHUNK_SECONDS * len(answer.results) / max(answer.seconds, 1e-9)
        self._chunk = max(1, min(int(fitting), MAX_CHUNK))

    def _retry(self, chunk: list[int], cause: str) -> None:
        self._failures.update(chunk)
        for index in reversed(chunk):
            if self._failures[index] < ATTEMPTS:
                self._waiting.appendleft(index)
            else:
                self.lost[index] = cause
                self._lost_in_a_row += 1
        if self._lost_in_a_row >= LOST_IN_A_ROW * self._workers:
            raise WorkersLostError(cause)


def _cause(error: BaseException) -> str:
    return str(error).partition("\n")[0][:200] or type(error).__name__
