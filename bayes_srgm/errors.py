"""What the package raises and warns with."""

import difflib
import warnings
from collections.abc import Iterable


class DataError(ValueError):
    """The failure data, or a file that should hold them, cannot be used."""


class ModelError(ValueError):
    """A model, a prior or a setting cannot be used."""


class ReliabilityWarning(UserWarning):
    """A number was computed but may be wrong; the message says why."""


def warn(message: str) -> None:
    """Say that a result is in doubt."""
    warnings.warn(message, ReliabilityWarning, stacklevel=3)


def unknown(what: str, given: object, known: Iterable[str]) -> str:
    """The message for a name that is not among those known."""
    names = list(known)
    close = difflib.get_close_matches(str(given), names, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    return f"unknown {what} {given!r}.{guess} Choose from: {', '.join(names)}."
