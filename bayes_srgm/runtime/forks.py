"""Sharing work among forked copies of this process, where threads would wait for Python's lock.

Forking is safe only in a process whose every thread we know, so only the command line allows it.
Whatever a worker fails to deliver, for any reason, is computed again in the original process.
"""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from pickle import dumps, loads
from typing import Any, TypeVar

from bayes_srgm.progress import listening
from bayes_srgm.runtime.processes import process_pool

T = TypeVar("T")
R = TypeVar("R")

#: More processes would spend longer in starting than they save.
_MOST_PROCESSES = 8
#: In a worker: the work on each item, which it has by being forked and not by pickling.
_inherited: list[Callable[[], Any]] = []
_allowed: ContextVar[bool] = ContextVar("allowed", default=False)
_waiting: ContextVar[tuple[Callable[[], Any], ...]] = ContextVar("waiting", default=())


@contextmanager
def forking(allowed: bool = True) -> Iterator[None]:
    """Allow, or forbid, forks in the block."""
    token = _allowed.set(allowed)
    try:
        yield
    finally:
        _allowed.reset(token)


@contextmanager
def meanwhile(task: Callable[[], R]) -> Iterator[Callable[[], R]]:
    """If the block forks, do a task in this process while it would only wait for the workers.

    Yields a function that gives the task's result, and does the task first if need be.
    """
    token = _waiting.set((*_waiting.get(), once := cache(task)))
    try:
        yield once
    finally:
        _waiting.reset(token)


def may_fork(items: int) -> bool:
    """Whether so many items of work are to be shared among forked workers.

    Only Linux's system libraries survive a fork, and nutpie's threads do not.
    """
    safe = sys.platform == "linux" and "nutpie" not in sys.modules
    return safe and _allowed.get() and items > 1


def _do(number: int) -> bytes:
    """In a worker: one item's result, with the warnings that it gave."""
    with forking(False), listening(None), warnings.catch_warnings(record=True) as caught:
        value = _inherited[number]()
    # Plain pickle refuses a class that it cannot name, of which the pool's would make a copy.
    return dumps((value, [(x.message, x.category, x.filename, x.lineno) for x in caught]))


def in_forks(work: Callable[[T], R], items: Sequence[T], cores: int) -> Iterator[R]:
    """``map``, in order. Results and warnings come back, but no other effect of the work does."""

    def inherit() -> None:
        _inherited[:] = [partial(work, item) for item in items]
        # A progress bar may have held the lock of the old streams at the moment of the fork.
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115

    futures: dict[int, Future[bytes]] = {}
    with ExitStack() as stack:
        # A system may refuse more processes, or lack the semaphores that a pool needs.
        with suppress(OSError, NotImplementedError, BrokenExecutor), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            workers = min(cores, len(items), _MOST_PROCESSES)
            submit = stack.enter_context(process_pool(workers, inherit, fork=True))
            for number in range(len(items)):
                futures[number] = submit(_do, number)
        with forking(False):
            for task in _waiting.get():
                task()
        for number, item in enumerate(items):
            delivered = None
            with suppress(Exception):  # A fault of the work itself is raised again below.
                delivered = loads(futures.pop(number).result())
            with forking(False):
                value, said = delivered or (work(item), [])
            for warning in said:
                warnings.warn_explicit(*warning)
            if number == len(items) - 1:  # The caller may never ask for more.
                stack.close()
            yield value
