"""Work in threads."""

import threading

import pytest

from bayes_srgm.runtime.threads import cores_to_use, in_threads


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


def test_the_cores_are_those_that_joblib_allows(monkeypatch):
    # joblib heeds this variable as it does a container's quota, which a test cannot set.
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert (cores_to_use(None), cores_to_use(3)) == (1, 3)
