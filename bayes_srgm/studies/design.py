"""What a study is made of: models, grids of priors, data, and the cells where they cross."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm import __version__
from bayes_srgm.data.bundled import dataset
from bayes_srgm.data.identity import fingerprint
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, FailureCounts, require_data
from bayes_srgm.engines import Settings
from bayes_srgm.errors import DataError, ModelError, require_known
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import as_model, candidates, sources_on
from bayes_srgm.models.identity import identity
from bayes_srgm.posterior.simulation import Simulation, simulate
from bayes_srgm.priors import parse_prior
from bayes_srgm.runtime.numerics import whole
from bayes_srgm.studies.fingerprint import digest
from bayes_srgm.studies.worker import SOURCE


@dataclass(frozen=True)
class Replicates:
    """Simulated data sets, to stand in a `study` where a data set would.

    Parameters
    ----------
    truth
        The model that makes them. A number is the true value in every replicate; a parameter
        with a prior is drawn afresh for each.
    count
        How many to make.
    end, n, ends
        Give one, as for `simulate`.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.Replicates(bs.JelinskiMoranda(N=30, phi=0.004), 500, n=10).count
    500
    """

    truth: Model
    count: int
    _: KW_ONLY
    end: float | None = None
    n: int | None = None
    ends: ArrayLike | FailureCounts | None = None

    def __post_init__(self) -> None:
        vars(self).update(truth=as_model(self.truth), count=whole(self.count, "replicates"))
        self._draw(0)  # Settings that cannot work are refused now, not once for each replicate.
        if self.end is not None:
            vars(self).update(end=float(self.end))
        elif self.n is not None:
            vars(self).update(n=int(self.n))
        elif not isinstance(self.ends, FailureCounts):
            vars(self).update(ends=tuple(np.asarray(self.ends, float).ravel().tolist()))

    def _draw(self, seed: int) -> Simulation:
        return simulate(self.truth, end=self.end, n=self.n, ends=self.ends, seed=seed)


@dataclass(frozen=True)
class Options:
    """What is computed for every fit of a study; see `study`."""

    engine: str
    settings: Settings
    mass: float
    survival: tuple[float, ...]
    pcpo: bool
    start: int | None
    mle: bool


def _described(data: Data) -> dict[str, Any]:
    """A record's fingerprint, and enough beside it to recognise the record in the store."""
    return {"kind": type(data).__name__, "n": data.n, "end": data.end, "sha256": fingerprint(data)}


@dataclass(frozen=True, eq=False)
class Cell:
    """One model with one choice of priors, on one data set or one batch of replicates."""

    name: str
    model: Model
    data_name: str
    source: Data | Replicates
    options: Options

    @property
    def size(self) -> int:
        """The number of fits."""
        return self.source.count if isinstance(self.source, Replicates) else 1

    @cached_property
    def _example(self) -> Observations:
        """The data, or one replicate of them."""
        source = self.source
        return Observations.of(source._draw(0).data if isinstance(source, Replicates) else source)

    @property
    def note(self) -> str:
        """What a reader must know about where the priors came from."""
        return " ".join(sources_on(self.model, self._example))

    @cached_property
    def description(self) -> dict[str, Any]:
        """All that the results depend on. More replicates only add to them."""
        obs = self._example
        if isinstance(source := self.source, Replicates):
            stop: dict[str, Any] = {"end": source.end, "n": source.n, "ends": source.ends}
            if isinstance(source.ends, FailureCounts):
                stop["ends"] = _described(source.ends)
            data = {"truth": identity(source.truth, obs), **stop}
        else:
            data = _described(source)
        return {
            "release": __version__,
            "source": SOURCE,
            "model": {"name": self.name, **identity(self.model, obs)},
            "data": {"name": self.data_name, **data},
            "options": asdict(self.options),
        }

    @cached_property
    def key(self) -> str:
        """The digest of the `description`."""
        return digest(self.description)


def variants(model: Model, grid: Mapping[str, Any]) -> list[Model]:
    """The model under every combination of these priors, each a prior, a number or its text."""

    def choices(name: str, values: Any) -> list[Any]:
        several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        if not (listed := list(values) if several else [values]):
            raise ModelError(f"the list of priors for {name} is empty. Give one, or leave it out.")
        return [parse_prior(value) if isinstance(value, str) else value for value in listed]

    combinations = itertools.product(*(choices(name, values) for name, values in grid.items()))
    return [model.replace(**dict(zip(grid, chosen, strict=True))) for chosen in combinations]


def grid_for(model: Model, priors: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a grid shared by several models that concerns this one."""
    return {name: values for name, values in priors.items() if name in model.parameters}


def check_grid(priors: Any, models: Iterable[Model]) -> None:
    """Refuse a shared grid that names a parameter which none of the models has."""
    if not isinstance(priors, Mapping):
        raise ModelError(
            f'priors must list the choices for each parameter, as in {{"z": [0.5, 0.9]}}, but it '
            f"is {priors!r}."
        )
    known = dict.fromkeys(name for model in models for name in model.parameters)
    require_known("parameter", priors, known)


def _named_models(models: Any) -> list[tuple[str, Model]]:
    if not isinstance(models, Mapping):
        return list(candidates(models).items())
    lists = {name: x if isinstance(x, list | tuple) else [x] for name, x in models.items()}
    if not lists or not all(lists.values()):
        raise ModelError('there is no model to study. Give one, as in {"jm": "jm"}.')
    return [(str(name), as_model(model)) for name, listed in lists.items() for model in listed]


def _source(data: Any) -> Data | Replicates:
    if isinstance(data, str):
        return dataset(data)
    if not isinstance(data, Replicates):
        require_data(data)
    return data


def _named_data(data: Any) -> dict[str, Data | Replicates]:
    if isinstance(data, Mapping):
        named = {str(name): _source(source) for name, source in data.items()}
    else:
        listed = [_source(x) for x in (data if isinstance(data, list | tuple) else [data])]
        named = {"simulated" if isinstance(x, Replicates) else x.name or "data": x for x in listed}
        if len(named) < len(listed):
            raise DataError('two data sets share a name. Name them: {"a": one, "b": other}.')
    if not named:
        raise DataError('there are no data to study. Give some, as in {"mine": data}.')
    return named


def cells_of(models: Any, priors: Any, data: Any, options: Options) -> list[Cell]:
    """Models by priors by data, in that order, each combination once."""
    named, sources = _named_models(models), _named_data(data)
    check_grid(priors, (model for _, model in named))
    cells = (
        Cell(name, variant, data_name, source, options)
        for name, model in named
        for variant in variants(model, grid_for(model, priors))
        for data_name, source in sources.items()
    )
    return list({cell.key: cell for cell in cells}.values())
