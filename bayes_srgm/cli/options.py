"""Options that several commands share, and the checks on them."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bayes_srgm.errors import DataError, ModelError
from bayes_srgm.runtime.files import PathLike

#: The library's arguments whose flags have other names.
_RENAMED = {"start": "score_from", "cuts": "cut"}


def flag(metavar: str, text: str, *names: str, default: str | bool = True, panel: str = "") -> Any:
    """An option: its value's placeholder, its help, any other names, and its default in words."""
    return Option(
        *names, metavar=metavar, help=text, show_default=default, rich_help_panel=panel or None
    )


def destination(metavar: str, text: str, default: str | bool = True) -> Any:
    """The option that says where a command writes."""
    return flag(metavar, text, "--output", "-o", default=default)


sampling = functools.partial(flag, panel="Sampling")
Json = Annotated[bool, flag("", "Print one JSON document and nothing else.", "--json")]
Seed = Annotated[int | None, flag("N", "The same seed gives the same output.", default="0")]
Cores = Annotated[int | None, flag("N", "Cores to use.", default="all")]
History = Annotated[bool, flag("", "Learn from the earlier groups of --by.", "--history")]
_SCORED = "The first failure or period that PCPO scores, counted from 1."
ScoreFrom = Annotated[
    int | None, flag("N", _SCORED, default="the first with four failures before it")
]
_TUNED = "250 for gibbs, 500 for pymc"


@dataclass(frozen=True)
class Sampling:
    """The flags of the commands that fit one model. They are arguments of `fit`."""

    draws: Annotated[int | None, sampling("N", "Draws from each chain.", default="2000")] = None
    chains: Annotated[int | None, sampling("N", "Chains.", default="4")] = None
    tune: Annotated[int | None, sampling("N", "Steps discarded per chain.", default=_TUNED)] = None
    seed: Seed = None
    cores: Cores = None

    def settings(self) -> dict[str, Any]:
        """Those that were given. A command repeats itself unless it is given another seed."""
        return {"seed": 0} | given(**vars(self))


@contextmanager
def _naming_flags(typed: Collection[str]) -> Iterator[None]:
    """Where the library objects to an argument that came from a flag, name the flag."""
    try:
        yield
    except ModelError as error:
        if (name := _RENAMED.get(error.argument, error.argument)) in typed:
            raise error.calling(flags([name])) from None
        raise


def with_groups(command: Callable[..., Any]) -> Callable[..., Any]:
    """Show Typer the fields of each dataclass among a command's parameters, as options."""
    own = inspect.signature(command, eval_str=True).parameters
    groups = {
        name: inspect.signature(parameter.annotation, eval_str=True).parameters
        for name, parameter in own.items()
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)
    }
    flat = [p for name, p in own.items() if name not in groups]
    flat += [p for members in reversed(groups.values()) for p in members.values()]

    @functools.wraps(command)
    def gathered(**values: Any) -> Any:
        with _naming_flags(given(**values)):
            for name, members in groups.items():
                values[name] = own[name].annotation(**{key: values.pop(key) for key in members})
            return command(**values)

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    gathered.__signature__ = signature  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in flat}
    return gathered


def given(**options: object) -> dict[str, Any]:
    """The options that were given, so that the library's defaults stand for the others."""
    return {name: value for name, value in options.items() if value is not None}


def flags(names: Iterable[str]) -> str:
    """Parameter names as they are typed."""
    return ", ".join(f"--{name.replace('_', '-')}" for name in names)


def check_file(path: Path, *inputs: PathLike) -> None:
    """Refuse, before the work, a file that cannot be written or that is an input."""
    if path.exists() and any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise DataError(f"{path} is the input file. Choose another name for the output.")
    if path.exists() and not path.is_file():
        what = "a folder" if path.is_dir() else "not an ordinary file"
        raise DataError(f"cannot write {path}: it is {what}. Give a file's name.")
    if str(path) == "-":
        raise DataError("cannot write this to standard output. Give a file's name.")
    _check_writable(path, path.resolve().parent)


def check_folder(path: Path) -> None:
    """Refuse, before the work, a folder that can neither be written to nor made."""
    _check_writable(path, next(p for p in (path, *path.absolute().parents) if os.path.lexists(p)))


def _check_writable(path: Path, folder: Path) -> None:
    if not folder.is_dir():
        cause = "is not a folder" if folder.exists() else "does not exist"
        raise DataError(f"cannot write {path}: {folder} {cause}. Choose another place.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise DataError(f"cannot write {path}: {folder} is read-only. Choose another place.")
