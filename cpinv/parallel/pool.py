"""A pool of freshly started Python processes.

The standard pool imports the caller's script again in each worker, breaks as a whole when one
dies, and leaves its workers waiting when the parent is killed. Here a thread of the parent talks
to each worker through its standard input and output, so a dead worker fails only its own call,
and a worker ends when its pipe does.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Pool(Executor):
    """Functions must be importable, which those of the caller's script are not."""

    def __init__(self, jobs: int) -> None:
        self._threads = ThreadPoolExecutor(jobs, thread_name_prefix="cpinv-pool")
        self._workers: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return self._threads.submit(self._call, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With `cancel_futures`, calls that are running are ended too."""
        self._threads.shutdown(wait and not cancel_futures, cancel_futures=cancel_futures)
        with self._lock:
            self._closed = True
            workers = list(self._workers.values())
        for worker in workers:
            worker.kill()
        self._threads.shutdown()
        for worker in workers:
            _reap(worker)

    def _call(self, call: Callable[[], Any]) -> Any:
        request, worker = pickle.dumps(call), self._worker()
        assert worker.stdin is not None
        assert worker.stdout is not None
        try:
            worker.stdin.write(request)
            worker.stdin.flush()
            succeeded, outcome = pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                del self._workers[threading.get_ident()]
            raise ChildProcessError(f"its process ended with status {_reap(worker)}") from None
        if not succeeded:
            raise outcome
        return outcome

    def _worker(self) -> "subprocess.Popen[bytes]":
        """The process of this thread, started when it is first needed."""
        with self._lock:
            if self._closed:
                raise RuntimeError("the pool has been shut down")
            if threading.get_ident() not in self._workers:
                self._workers[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**dict.fromkeys(_THREAD_LIMITS, "1"), **os.environ},
                    # Ctrl-C is for the parent alone, which then ends its workers.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            return self._workers[threading.get_ident()]


def _reap(worker: "subprocess.Popen[bytes]") -> int:
    with suppress(OSError), worker:  # which closes its pipes
        with suppress(subprocess.TimeoutExpired):
            worker.wait(1)
        worker.kill()
    return worker.wait()


def serve() -> None:
    """A worker's life: answer calls until the parent has gone."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # a stray print must not spoil an answer
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            call = pickle.load(sys.stdin.buffer)
            try:
                answer = True, call()
            except Exception as error:
                answer = False, error
            pickle.dump(answer, answers)
            answers.flush()
    os._exit(0)
