"""Work in threads."""

import threading

import pytest

from bayes_srgm.runtime.threads import in_threads


def test_an_interrupt_does_not_wait_for_work_under_way():
    begun, released, finished = threading.Event(), threading.Event(), []

    def work(slow):
        if not slow:
            begun.wait()
            raise KeyboardInterrupt
        begun.set()
        finished.append(released.wait(30))

    with pytest.raises(KeyboardInterrupt):
        list(in_threads(work, [False, True], 2))
    assert finished == []
    released.set()
