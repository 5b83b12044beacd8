"""The one process pool, which studies and the command line share: joblib's loky executor."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

#: Idle workers leave after this many seconds. On Windows they cannot see their parent being killed.
_IDLE_SECONDS = 60
#: A worker looks this often, in seconds, to see whether its parent is still there.
_WATCH_SECONDS = 0.25
#: Without these, each worker would start a thread for each core, only to leave them idle.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


def _leave_with(parent: int) -> None:
    """End this worker when its parent is gone: a parent that is killed cannot end its workers."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)


def _start(parent: int, prepare: Callable[[], Any]) -> None:
    """Set up a worker process."""
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends it.
    prepare()
    gc.freeze()  # The pool collects garbage every second, and need not go through the libraries.


@contextmanager
def _deaf_to_interrupts(fork: bool) -> Iterator[None]:
    """Processes started in the block never hear Ctrl-C, even before they can ignore it."""
    if os.name != "posix":
        yield
        return
    if not fork:  # Only new interpreters need the tracker, and starting it unblocks the signal.
        resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def process_pool(
    workers: int, prepare: Callable[[], Any], *, fork: bool = False
) -> Iterator[Callable[..., Future[Any]]]:
    """Yield the ``submit`` function of a pool whose workers are killed when the block ends.

    Each worker first calls ``prepare``. By default the workers are new interpreters, which is safe
    in any program. With ``fork`` they are copies of this process, so they start at once, and
    ``prepare`` need not be one that can be pickled.
    """
    from joblib.externals import loky

    pool = loky.ProcessPoolExecutor(
        workers,
        context=multiprocessing.get_context("fork") if fork else None,
        timeout=None if fork else _IDLE_SECONDS,
        initializer=_start,
        initargs=(os.getpid(), prepare),
        env=_ONE_THREAD,
    )
    try:
        yield _deaf_to_interrupts(fork)(pool.submit)
    finally:  # This fails the futures that are left, all at once.
        pool.shutdown(kill_workers=True)
