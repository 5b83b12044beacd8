"""Writing files so that an interruption or a slip of the hand loses nothing."""

import errno
import os
import secrets
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayes_srgm.errors import DataError

PathLike = str | os.PathLike[str]
_drafts: set[Path] = set()
#: The signals that ask a process to end, and by default end it with no chance to tidy up.
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _discard_and_end(number: int, _frame: object) -> None:
    discard_drafts()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


@contextmanager
def _discarding_if_terminated() -> Iterator[None]:
    """In the block, a termination signal deletes the half-written files before it takes effect.

    A handler that the program has set is left alone, and only the main thread may set one.
    """
    main = threading.current_thread() is threading.main_thread()
    unhandled = [one for one in _ENDINGS if main and signal.getsignal(one) == signal.SIG_DFL]
    for one in unhandled:
        signal.signal(one, _discard_and_end)
    try:
        yield
    finally:
        for one in unhandled:
            signal.signal(one, signal.SIG_DFL)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` once it is completely written."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    _drafts.add(draft)
    try:
        with _discarding_if_terminated():
            draft.touch()
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(target)
    except OSError as error:
        raise DataError(
            f"cannot write {os.fspath(path)}: {error.strerror or error}.",
            "Make room, or choose another disk."
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            else "Choose a file in a folder that exists and that you may write to.",
        ) from error
    finally:
        _discard(draft)


def _discard(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()
    _drafts.discard(draft)


def discard_drafts() -> None:
    """Delete the files that are half written, before the process is ended abruptly."""
    for draft in list(_drafts):
        _discard(draft)


def make_folder(folder: PathLike) -> None:
    """Make a folder and its parents, if they are not there yet."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(
            f"cannot make the folder {folder}: {error.strerror or error}. Choose another place."
        ) from error
