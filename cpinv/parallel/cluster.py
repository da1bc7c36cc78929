"""A Dask cluster as an executor."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from cpinv.core.errors import InputError, shown
from cpinv.version import __version__

CONNECT_SECONDS = 10
WORKER_SECONDS = 60

notices = logging.getLogger("cpinv")
notices.addHandler(logging.NullHandler())


@contextmanager
def connected(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """The cluster's executor, and a function that counts its threads as they come and go."""
    try:
        distributed: Any = import_module("distributed")
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: in cpinv\'s folder, pip install ".[dask]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler is {shown(address)}, and no Dask scheduler answers there: "
            "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        ) from None
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)  # a lost scheduler is reported once, by the caller
    try:
        _check_workers(client, address)
        yield client.get_executor(pure=False), partial(_threads, client, address)
    finally:
        client.close()
        log.setLevel(level)


def _threads(client: Any, address: str) -> int:
    """How many there are, after a wait if the last worker has gone."""
    if not (count := sum(client.nthreads().values())):
        notices.warning(
            "The cluster has no worker: waiting %g seconds for one to join.", WORKER_SECONDS
        )
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"the cluster has had no worker for {WORKER_SECONDS} seconds: "
                f"start one with `dask worker {address}`"
            ) from None
    return count or 1


def _check_workers(client: Any, address: str) -> None:
    def version() -> str | None:  # local, so that it is sent whole to a worker without cpinv
        try:
            return str(import_module("cpinv").__version__)
        except ImportError:
            return None

    _threads(client, address)
    for worker, found in client.run(version, on_error="ignore").items():
        if found != __version__:
            has = f"cpinv {found}" if found else "no cpinv"
            raise InputError(f"the worker at {worker} has {has}: install cpinv {__version__} there")
