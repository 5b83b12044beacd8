"""Writing files so that an interruption or a slip of the hand loses nothing."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bayes_srgm.errors import DataError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` once it is completely written."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        draft.touch()
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise DataError(
            f"cannot write {os.fspath(path)}: {error.strerror or error}. Choose a file in a "
            "folder that exists and that you may write to."
        ) from error
    finally:
        if draft.exists():
            draft.unlink()


def refuse_overwrite(output: PathLike, source: PathLike) -> None:
    """Stop if ``output`` is the file ``source``, under any name."""
    if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
        raise DataError(
            f"{os.fspath(output)} is the input file. Choose another name for the output."
        )


def make_folder(folder: PathLike) -> None:
    """Make a folder and its parents, if they are not there yet."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(
            f"cannot make the folder {folder}: {error.strerror or error}. Choose another place."
        ) from error
