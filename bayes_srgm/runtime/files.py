"""Writing files so that an interruption or a slip of the hand loses nothing."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayes_srgm.errors import DataError

PathLike = str | os.PathLike[str]
_drafts: set[Path] = set()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` once it is completely written."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    _drafts.add(draft)
    try:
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
