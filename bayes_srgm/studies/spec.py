"""A study written as a TOML file. Its text is parsed, never evaluated."""

from __future__ import annotations

import inspect
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayes_srgm.data.bundled import SOURCES, dataset
from bayes_srgm.data.records import Data
from bayes_srgm.errors import DataError, ModelError, require_known
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.reading import read
from bayes_srgm.runtime.files import PathLike
from bayes_srgm.studies.design import Replicates, check_grid, grid_for, variants

_SWITCHES = ("pcpo", "mle", "per_replicate")
_OPTIONS = ("seed", "engine", "draws", "chains", "tune", "mass", "survival", "start", *_SWITCHES)
_STOPS = ("end", "n", "ends")


@dataclass(frozen=True)
class Spec:
    """The arguments of `study` that a file gives, and the files that they were read from."""

    models: dict[str, list[Model]]
    data: dict[str, Data | Replicates]
    options: dict[str, Any]
    files: list[Path]


@contextmanager
def _at(place: object) -> Iterator[None]:
    """Say where in the spec an error arose."""
    try:
        yield
    except (DataError, ModelError) as error:
        raise error.at(str(place)) from None


def _table(value: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ModelError(f"expected a table of keys and values, but found {value!r}.")
    if keys is not None:
        require_known("key", value, keys)
    return dict(value)


def _entries(spec: dict[str, Any], section: str, example: str) -> dict[str, Any]:
    """A section by name. A list of names is short for a table that maps each to itself."""
    entries = spec.get(section)
    if isinstance(entries, list) and all(isinstance(name, str) for name in entries):
        entries = {name: name for name in entries}
    if not entries or not isinstance(entries, dict):
        raise ModelError(
            f'{section} must be a list of names, as in {section} = ["{example}"], or tables such '
            f"as [{section}.NAME]."
        )
    return entries


def _models(spec: dict[str, Any]) -> dict[str, list[Model]]:
    bases, grids, models = {}, {}, {}
    for name, entry in _entries(spec, "models", "jm").items():
        with _at(f"models.{name}"):
            grids[name] = {"model": entry} if isinstance(entry, str) else _table(entry)
            bases[name] = as_model(grids[name].pop("model", name))
    with _at("priors"):
        check_grid(shared := _table(spec.get("priors", {})), bases.values())
    for name, base in bases.items():
        with _at(f"models.{name}"):
            models[name] = variants(base, grid_for(base, shared) | grids[name])
    return models


def _replicates(entry: dict[str, Any]) -> Replicates:
    entry = _table(entry, ("simulate", "truth", "replicates", *_STOPS))
    truth, *others = variants(as_model(entry["simulate"]), _table(entry.get("truth", {})))
    if others:
        raise ModelError("truth takes one value for each parameter. Write a table for each truth.")
    return Replicates(truth, entry.get("replicates", 100), **{k: entry.get(k) for k in _STOPS})


def _source(entry: Any, folder: Path, files: list[Path]) -> Data | Replicates:
    if isinstance(entry, str):  # As on the command line, a file wins over a bundled name.
        if not (folder / entry).is_file() and (entry in SOURCES or entry.isidentifier()):
            return dataset(entry)
        entry = {"file": entry}
    if "simulate" in _table(entry):
        return _replicates(entry)
    options = _table(entry, ("file", "simulate", *list(inspect.signature(read).parameters)[1:]))
    if not isinstance(name := options.pop("file", None), str):
        raise DataError('say where the data come from, with file = "NAME" or simulate = "MODEL".')
    files.append(folder / name)
    return read(files[-1], **options)


def read_spec(path: PathLike) -> Spec:
    """Read a spec. The names of data files are relative to its folder."""
    files, data = [Path(path)], {}
    try:
        spec = tomllib.loads(files[0].read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise DataError(f"cannot open {path}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise DataError(
            f"{path} is not TOML: {error}. Write text, priors included, in double quotes."
        ) from error
    with _at(path):
        _table(spec, ("models", "priors", "data", *_OPTIONS))
        for name in _SWITCHES:
            if not isinstance(spec.get(name, True), bool):
                raise ModelError(f"{name} must be true or false, but it is {spec[name]!r}.")
        models = _models(spec)
        for name, entry in _entries(spec, "data", "sys1").items():
            with _at(f"data.{name}"):
                data[name] = _source(entry, files[0].absolute().parent, files)
    return Spec(models, data, {name: spec[name] for name in _OPTIONS if name in spec}, files)
