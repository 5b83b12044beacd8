"""What runs on a worker. It imports little, so that a new process is soon set up."""

from __future__ import annotations

import gc
import hashlib
import importlib
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from joblib import wrap_non_picklable_objects
from threadpoolctl import ThreadpoolController

from bayes_srgm import __version__
from bayes_srgm.errors import ModelError

Task = TypeVar("Task", bound=Callable[[], Any])

#: A batch comes back after this many seconds, finished or not. No more is lost to a kill.
_BATCH_SECONDS = 0.25


def _source_digest() -> str:
    """A digest of the package's code, which an install from git changes under one version."""
    root, digest = Path(__file__).parent.parent, hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
        if not name.startswith(("cli/", "papers/", "plots/", "reading/", "report/")):
            digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


SOURCE = _source_digest()


class Parcel:
    """Tasks that travel as bytes, so that a worker that cannot unpack them lives to say why."""

    def __init__(self, content: list[Any] | bytes) -> None:
        self._content = content

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._content, bytes):
            return Parcel, (self._content,)
        # Plain pickle cannot send a class or a function that a notebook defined.
        return Parcel, (pickle.dumps(wrap_non_picklable_objects(self._content, False)),)

    def opened(self) -> list[Any]:
        """The tasks."""
        try:
            packed = self._content
            return pickle.loads(packed) if isinstance(packed, bytes) else packed
        except MemoryError:
            raise
        except Exception as error:
            raise ModelError(
                f"a worker could not unpickle its task ({type(error).__name__}: {error}).",
                "Make the model's module importable on every worker, or run with cores=1.",
            ) from error


def _leave_with(parent: int) -> None:
    """A study that is killed cannot end its workers, so they watch for it."""
    while os.getppid() == parent:
        time.sleep(_BATCH_SECONDS)
    os._exit(1)


def start(parent: int) -> None:
    """Set up a local worker process."""
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends it.
    importlib.import_module("bayes_srgm.studies.fit_task")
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


def run_batch(tasks: Parcel, release: str, source: str) -> list[Any]:
    """The results of the first few tasks, which were sent by this release of the package."""
    if (release, source) != (__version__, SOURCE):
        raise ModelError(
            f"a worker has bayes_srgm {__version__} (code {SOURCE}), not {release} ({source}), so "
            "its results could differ. Install the same release on every worker."
        )
    with one_thread():
        return [result for _, result in for_a_while(tasks.opened())]
