"""What runs on a worker. It imports little, so that a new process is soon set up."""

from __future__ import annotations

import gc
import importlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from bayes_srgm import __version__
from bayes_srgm.errors import ModelError

Task = TypeVar("Task", bound=Callable[[], Any])

#: A batch comes back after this many seconds, finished or not. No more is lost to a kill.
_BATCH_SECONDS = 0.25


def _leave_with(parent: int) -> None:
    """A study that is killed cannot end its workers, so they watch for it."""
    while os.getppid() == parent:
        time.sleep(_BATCH_SECONDS)
    os._exit(1)


def start(parent: int) -> None:
    """Set up a local worker process."""
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends it.
    importlib.import_module("bayes_srgm.studies.trial")
    gc.freeze()  # The pool collects garbage every second, and need not go through the libraries.


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread: more would fight other workers, and change the order of sums."""
    return _libraries().limit(limits=1, user_api="blas")


def for_a_while(tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]:
    """As many of the tasks as there is time for, and at least one, each with its result."""
    deadline = time.monotonic() + _BATCH_SECONDS
    for task in tasks:
        yield task, task()
        if time.monotonic() >= deadline:
            return


def run_batch(tasks: list[Task], release: str) -> list[Any]:
    """The results of the first few tasks, which were sent by this release of the package."""
    if release != __version__:
        raise ModelError(
            f"a worker has bayes_srgm {__version__}, not {release}, so its results could differ. "
            "Install the same release on every worker."
        )
    with one_thread():
        return [result for _, result in for_a_while(tasks)]
