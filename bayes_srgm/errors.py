"""What the package raises and warns with."""

import difflib
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Self

#: Whether advice is for the command line. It is no context variable, which threads would not see.
_flags = False


class Refusal(ValueError):
    """An input cannot be used. The message is the place, the cause and the remedy.

    Attributes
    ----------
    cause
        What is wrong, as a sentence.
    remedy
        What to do about it, where the cause does not say so itself.
    argument
        The name of the argument at fault, if the cause names one.
    place
        Where it is wrong, such as a file or a row.
    """

    def __init__(
        self, cause: str = "", remedy: str = "", *, argument: str = "", place: str = ""
    ) -> None:
        super().__init__(f"{f'{place}: ' if place else ''}{cause} {remedy}".rstrip())
        self.cause, self.remedy, self.argument, self.place = cause, remedy, argument, place

    def at(self, place: str) -> Self:
        """The same error, within this wider place."""
        place = f"{place}: {self.place}" if self.place else place
        return type(self)(self.cause, self.remedy, argument=self.argument, place=place)

    def calling(self, name: str) -> Self:
        """The same error, with the argument under the name that the user knows it by."""
        cause = self.cause.replace(self.argument, name, 1)
        return type(self)(cause, self.remedy, argument=name, place=self.place)


class DataError(Refusal):
    """The failure data, or a file that should hold them, cannot be used."""


class ModelError(Refusal):
    """A model, a prior or a setting cannot be used."""


class ReliabilityWarning(UserWarning):
    """A number was computed but may be wrong; the message says why."""


def warn(message: str) -> None:
    """Say that a result is in doubt."""
    warnings.warn(message, ReliabilityWarning, stacklevel=3)


def must(argument: str, rule: str, value: object) -> ModelError:
    """The error for an argument that breaks a rule, such as "be above zero"."""
    return ModelError(f"{argument} must {rule}, but it is {value!r}.", argument=argument)


@contextmanager
def advising_flags() -> Iterator[None]:
    """Within the block, advice names the command line's flags and not Python's arguments."""
    global _flags
    before, _flags = _flags, True
    try:
        yield
    finally:
        _flags = before


def spelled(python: str, flag: str) -> str:
    """An option in the spelling of whoever is advised."""
    return flag if _flags else python


def engine_option(*names: str) -> str:
    """The option that chooses one of these engines."""
    quoted = " or ".join(f'"{name}"' for name in names)
    return spelled(f"engine={quoted}", f"--engine {' or '.join(names)}")


def unknown(what: str, given: object, known: Iterable[str], remedy: str = "") -> str:
    """The message for a name that is not among those known. The default remedy lists them."""
    names = list(known)
    close = difflib.get_close_matches(str(given), names, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    return f"unknown {what} {given!r}.{guess} " + (remedy or f"Choose from: {', '.join(names)}.")


def require_known(what: str, given: Iterable[object], known: Collection[str]) -> None:
    """Refuse the first of these names that is `unknown`."""
    if strange := [name for name in given if name not in known]:
        raise ModelError(unknown(what, strange[0], known))
