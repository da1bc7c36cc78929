import gc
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
