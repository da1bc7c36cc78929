import gc
import math
import threading
import weakref
from contextlib import suppress

import numpy as np

from cpinv.core.clock import Clock


def test_work_that_fails_frees_its_arrays_without_the_garbage_collector():
    held = []

    def work():
        array = np.zeros(10)
        held.extend([weakref.ref(array), threading.current_thread()])
        raise MemoryError

    gc.disable()
    try:
        with suppress(MemoryError):
            Clock().run(work)
        reference, thread = held
        thread.join()
        assert reference() is None
    finally:
        gc.enable()


def test_a_clock_by_work_and_its_copies_advance_together_and_by_nothing_else():
    clock = Clock(10, by_work=True)
    half = clock.part(0.5)
    half.count(4)
    assert (clock.seconds, clock.remaining, half.affordable, clock.ran_out) == (4, 6, 1, False)
    clock.count(1)
    assert (half.expired, clock.expired, clock.ran_out) == (True, False, True)


def test_a_clock_of_wall_time_takes_no_count_of_work():
    clock = Clock(1000)
    clock.count(2000)
    assert (clock.expired, clock.affordable) == (False, math.inf)
