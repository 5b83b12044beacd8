"""What runs on a worker. It imports little, so that a new process is soon set up."""

from __future__ import annotations

import hashlib
import pickle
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
from bayes_srgm.runtime import LOADED_AT

Task = TypeVar("Task", bound=Callable[[], Any])

#: A batch is returned after this many seconds, finished or not, so a killed study loses little.
_BATCH_SECONDS = 0.25


def _source_digest() -> str:
    """A digest of the package's code, which an install from git changes under one version.

    If a file has changed since this process loaded the package, the code that is running may not
    be the code on disk. The digest is then one that no other process has.
    """
    root, digest = Path(__file__).parent.parent, hashlib.sha256()
    files = [*root.rglob("*.py"), *root.glob("models/*.csv")]
    for name in sorted(path.relative_to(root).as_posix() for path in files):
        if not name.startswith(("cli/", "papers/", "plots/", "reading/", "report/")):
            digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
            if LOADED_AT < (root / name).stat().st_mtime <= time.time():
                digest.update(repr(LOADED_AT).encode())
    return digest.hexdigest()[:12]


SOURCE = _source_digest()


class Parcel:
    """Tasks that are sent as bytes, so that a worker reports a failure to unpickle them."""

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
            "its results could differ. Install the same release on every worker, and restart "
            "Python if the package has changed since it was imported."
        )
    with one_thread():
        return [result for _, result in for_a_while(tasks.opened())]
