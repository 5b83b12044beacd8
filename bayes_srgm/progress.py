"""How long work tells whoever is listening how far it has come. Nothing here prints."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
#: Called with a task's description, the steps done and the steps in all.
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the progress of everything run inside the block to ``listener``."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(steps: Iterable[T], description: str, total: int) -> Iterator[T]:
    """Yield the steps, reporting each one as it is finished."""
    report = _listener.get() or (lambda *_: None)
    report(description, 0, total)
    for done, step in enumerate(steps, start=1):
        yield step
        report(description, done, total)
