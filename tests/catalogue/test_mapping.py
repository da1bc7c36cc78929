"""Mapping a function over tasks, with real processes."""

import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from cpinv import InputError
from cpinv.parallel import dispatch, mapping
from cpinv.parallel.workers import Workers
from tests.catalogue import tasks


def map_tasks(function, given, workers, finished=len, **more):
    """How the run ended, with `results` by task, and None for an unfinished one."""
    results = {}
    ended = mapping.map_tasks(
        function, given, workers, finished=lambda new: (results.update(new), finished(new)), **more
    )
    ended.results = [results.get(index) for index in range(len(given))]
    return ended


@pytest.fixture
def _eager_pool(monkeypatch):
    monkeypatch.setattr(mapping, "START_SECONDS", 0)


def test_a_little_work_starts_no_process():
    mapped = map_tasks(tasks.square_and_process, range(50), Workers(jobs=2))
    assert mapped.results == [(number * number, os.getpid()) for number in range(50)]


@pytest.mark.usefixtures("_eager_pool")
def test_a_pool_gives_results_in_order_after_one_of_each_kind_ran_here():
    before = psutil.Process().children()
    mapped = map_tasks(tasks.square_and_process, range(500), Workers(2), kind=lambda n: n > 300)
    assert [square for square, _ in mapped.results] == [number**2 for number in range(500)]
    assert [n for n, (_, process) in enumerate(mapped.results) if process == os.getpid()] == [
        0,
        301,
    ]
    assert psutil.Process().children() == before


@pytest.mark.usefixtures("_eager_pool")
def test_a_killed_worker_loses_nothing_and_a_deadly_task_only_itself(tmp_path):
    mapped = map_tasks(partial(tasks.square_or_die, tmp_path), range(200), Workers(2))
    assert mapped.results == [None if number == 13 else number**2 for number in range(200)]
    assert "status -9" in mapped.why_unfinished(13)
    assert mapped.failure is None


def test_an_error_of_the_function_is_raised_as_it_is():
    with ThreadPoolExecutor(2) as threads, pytest.raises(ZeroDivisionError):
        map_tasks(tasks.fail_on_five, range(20), Workers(executor=threads))


@pytest.mark.usefixtures("_eager_pool")
def test_ctrl_c_keeps_what_is_done_and_ends_busy_workers():
    def interrupt(results):
        if 1 in results:
            raise KeyboardInterrupt

    before = psutil.Process().children()
    mapped = map_tasks(tasks.nap, [0, 0, 600, 600], Workers(2), finished=interrupt)
    assert (mapped.interrupted, mapped.results) == (True, [0, 0, None, None])
    assert psutil.Process().children() == before


def test_tasks_travel_in_chunks_of_which_few_are_in_flight():
    sent, delivered, in_flight = [], [], []

    class Counting(ThreadPoolExecutor):
        def submit(self, run, function, chunk):
            sent.append(len(chunk))
            in_flight.append(len(sent) - len(delivered))
            return super().submit(run, function, chunk)

    with Counting(2) as threads:
        map_tasks(abs, range(5000), Workers(executor=threads), finished=delivered.append)
    assert (sum(sent), max(in_flight)) == (5000, 4)
    assert len(sent) < 200


def test_a_slow_chunk_hands_back_its_other_tasks(monkeypatch):
    monkeypatch.setattr(dispatch, "HAND_BACK_SECONDS", -1)
    sizes = []
    with ThreadPoolExecutor(2) as threads:
        workers = Workers(executor=threads)
        mapped = map_tasks(abs, range(100), workers, finished=lambda done: sizes.append(len(done)))
    assert (mapped.results, set(sizes)) == (list(range(100)), {1})


def test_an_executor_that_fails_everything_ends_the_run():
    class Broken(ThreadPoolExecutor):
        def submit(self, *call):
            future = Future()
            future.set_exception(OSError("no route"))
            return future

    mapped = map_tasks(abs, range(10_000), Workers(executor=Broken(2)))
    assert mapped.failure == "no route"
    assert len(mapped.lost) < 20


@pytest.mark.parametrize(
    "keywords", [{"jobs": 0}, {"jobs": 2, "scheduler": "here"}, {"executor": threading.Lock()}]
)
def test_workers_that_make_no_sense_are_refused(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        Workers(**keywords)
