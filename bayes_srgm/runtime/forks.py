"""Sharing work with copies of this process, for work that holds Python's lock too much for threads.

Forking is safe only in a process whose every thread we know, so only the command line allows it.
A copy is never needed: whatever it fails to deliver, for any reason, the original does itself.
"""

from __future__ import annotations

import io
import os
import queue
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from multiprocessing.connection import Connection, Pipe, wait
from pickle import dumps, loads
from typing import Any, NoReturn, TypeVar

from bayes_srgm.progress import listening

T = TypeVar("T")
R = TypeVar("R")

#: More processes would spend longer in starting than they save.
_MOST_PROCESSES = 8
#: The bytes of an item's number, and how many of those a pipe is sure to hold.
_TICKET, _MOST_ITEMS = 2, 2048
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
    """If the block forks, do a task while the copies begin, so that no core waits for it later.

    Yields a function that gives the task's result, and does the task first if need be.
    """
    token = _waiting.set((*_waiting.get(), once := cache(task)))
    try:
        yield once
    finally:
        _waiting.reset(token)


def may_fork(items: int) -> bool:
    """System libraries elsewhere than on Linux, and nutpie's threads, do not survive a fork."""
    safe = sys.platform == "linux" and "nutpie" not in sys.modules
    return safe and _allowed.get() and 1 < items <= _MOST_ITEMS


def _take(tickets: int) -> int | None:
    """The number of an item that no process has begun."""
    ticket = os.read(tickets, _TICKET)
    return int.from_bytes(ticket) if ticket else None


def _serve(work: Callable[[int], Any], tickets: int, link: Connection) -> NoReturn:
    """A copy's life. It prints nothing, and ends when its work or the original does."""
    results: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def send() -> None:
        with suppress(OSError):
            for result in iter(results.get, b""):
                link.send_bytes(result)
        os._exit(0)

    def watch() -> None:
        link.poll(None)
        os._exit(0)

    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.stdout = sys.stderr = io.StringIO()  # A progress bar may have held their lock.
        for task in (watch, send):
            (thread := threading.Thread(target=task)).start()
        with suppress(Exception), listening(None):
            while (number := _take(tickets)) is not None:
                with warnings.catch_warnings(record=True) as caught:
                    value = work(number)
                said = [(one.message, one.category, one.filename, one.lineno) for one in caught]
                results.put(dumps((number, value, said)))
        results.put(b"")
        thread.join()
    finally:
        os._exit(0)


def in_forks(work: Callable[[T], R], items: Sequence[T], cores: int) -> Iterator[R]:
    """``map``, in order. Results and warnings come back, but no other effect of the work does."""
    done: dict[int, R] = {}
    links: list[Any] = []
    copies = []

    def do(number: int) -> R:
        with forking(False):
            return work(items[number])

    def receive(link: Any) -> None:
        try:
            number, done[number], said = loads(link.recv_bytes())
        except Exception:
            links.remove(link)
            link.close()
        else:
            for warning in said:
                warnings.warn_explicit(*warning)

    tickets, feed = os.pipe()
    os.write(feed, b"".join(number.to_bytes(_TICKET) for number in range(len(items))))
    os.close(feed)
    try:
        with suppress(OSError), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            for _ in range(min(cores, len(items), _MOST_PROCESSES) - 1):
                ours, theirs = Pipe()
                with theirs:
                    if not (copy := os.fork()):
                        for link in (ours, *links):
                            link.close()
                        _serve(do, tickets, theirs)
                copies.append(copy)
                links.append(ours)
        with forking(False):
            for task in _waiting.get():
                task()
        for number in range(len(items)):
            while number not in done:
                if ready := wait(links, 0):
                    receive(ready[0])
                elif (own := _take(tickets)) is not None:
                    done[own] = do(own)
                elif links:
                    wait(links)
                else:
                    done[number] = do(number)
            yield done.pop(number)
    finally:
        os.close(tickets)
        for link in links:
            link.close()
        for copy in copies:
            with suppress(OSError):
                os.kill(copy, signal.SIGKILL)
                os.waitpid(copy, 0)
