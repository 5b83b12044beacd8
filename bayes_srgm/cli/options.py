"""Options that several commands share, and the checks on them."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bayes_srgm.errors import DataError, ModelError
from bayes_srgm.files import PathLike, refuse_overwrite

SAMPLING = "Sampling"
#: The library's arguments whose flags have other names.
_RENAMED = {"start": "score_from", "cuts": "cut"}

Json = Annotated[
    bool, Option("--json", metavar="", help="Print one JSON document and nothing else.")
]
Seed = Annotated[
    int | None, Option(metavar="N", help="The same seed gives the same output.", show_default="0")
]
Cores = Annotated[int | None, Option(metavar="N", help="Cores to use.", show_default="all")]
Draws = Annotated[
    int | None,
    Option(
        metavar="N", help="Draws from each chain.", show_default="2000", rich_help_panel=SAMPLING
    ),
]
Chains = Annotated[
    int | None, Option(metavar="N", help="Chains.", show_default="4", rich_help_panel=SAMPLING)
]
Tune = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Steps discarded from each chain.",
        show_default="250 for gibbs, 500 for pymc",
        rich_help_panel=SAMPLING,
    ),
]
#: A list, so that a second model is refused and does not silently replace the first.
ModelName = Annotated[
    list[str] | None,
    Option("--model", "-m", metavar="NAME", help="One of 'bayes-srgm models'.", show_default="jm"),
]
ModelNames = Annotated[
    list[str] | None,
    Option(
        "--model",
        "-m",
        metavar="NAME",
        help="A model to include. Repeat it, or list several with commas.",
        show_default="all of 'bayes-srgm models'",
    ),
]
Priors = Annotated[
    list[str] | None,
    Option(
        "--prior",
        "-p",
        metavar="TEXT",
        help='A prior, "N=Poisson(30)", or a fixed value, "z=0.7". Repeatable.',
    ),
]
SharedPriors = Annotated[
    list[str] | None,
    Option(
        "--prior",
        "-p",
        metavar="TEXT",
        help='A prior for every model that has the parameter, "N=Poisson(30)", or for one, '
        '"weibull.shape=2". Repeatable.',
    ),
]
ScoreFrom = Annotated[
    int | None,
    Option(
        metavar="N",
        help="The first failure or period that PCPO scores, counted from 1.",
        show_default="the first with four failures before it",
    ),
]


@contextmanager
def _naming_flags(typed: Collection[str]) -> Iterator[None]:
    """Where the library objects to an argument that came from a flag, name the flag."""
    try:
        yield
    except ModelError as error:
        name, _, objection = str(error).partition(" ")
        name = _RENAMED.get(name, name)
        if name in typed and objection.startswith(("is ", "must ")):
            raise ModelError(f"{flags([name])} {objection}") from None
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
    for source in inputs:
        refuse_overwrite(path, source)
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
