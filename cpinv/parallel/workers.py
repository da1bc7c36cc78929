"""Where tasks run: a pool on this machine, a Dask cluster, or the caller's own executor."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass

from cpinv.core import checks
from cpinv.core.errors import InputError, shown
from cpinv.parallel.cluster import connected
from cpinv.parallel.pool import Pool


def cores() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """`jobs` is the most processes of the pool, or how many workers the `executor` has."""

    jobs: int | None = None
    scheduler: str | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            object.__setattr__(self, "jobs", checks.checked("--jobs", checks.whole(1), self.jobs))
        if self.executor is not None and not callable(getattr(self.executor, "submit", None)):
            raise InputError(
                f"executor is {shown(self.executor)}: pass a concurrent.futures.Executor"
            )
        if hasattr(self.executor, "get_executor"):
            raise InputError("executor is a Dask client: pass client.get_executor()")
        if self.scheduler is not None:
            checks.checked("--scheduler", checks.text, self.scheduler)
            for name, value in (("--jobs", self.jobs), ("executor", self.executor)):
                if value is not None:
                    raise InputError(
                        f"{name} cannot be used with --scheduler, whose cluster has workers of "
                        "its own: leave one out"
                    )

    @property
    def is_pool(self) -> bool:
        return self.scheduler is None and self.executor is None

    @property
    def count(self) -> int:
        return self.jobs or getattr(self.executor, "_max_workers", None) or cores()

    @contextmanager
    def opened(self) -> Iterator[tuple[Executor, Callable[[], int]]]:
        """The executor, and a function that counts its workers. The caller's own is left open."""
        if self.scheduler is not None:
            with connected(self.scheduler) as cluster:
                yield cluster
        elif self.executor is not None:
            yield self.executor, lambda: self.count
        else:
            pool = Pool(self.count)
            try:
                yield pool, lambda: self.count
            finally:
                pool.shutdown(cancel_futures=True)
