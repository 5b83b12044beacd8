"""One model's posterior: its draws, where they came from, and how far to trust them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_srgm import __version__
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines import Draws
from bayes_srgm.engines.exact import ERROR_BOUND
from bayes_srgm.errors import ModelError, warn
from bayes_srgm.files import PathLike
from bayes_srgm.inference.answers import Answers, Question
from bayes_srgm.inference.diagnostics import complaints, summarise
from bayes_srgm.inference.estimate import labelled, number
from bayes_srgm.models.base import Model
from bayes_srgm.models.nhpp import NHPP
from bayes_srgm.models.process import Process
from bayes_srgm.numerics import Array, Seed, quiet, whole

#: The pointwise log-likelihood is left out by default beyond this many values (400 MB).
_MOST_POINTWISE = 50_000_000
_MOST_DIVERGENCES = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Answers):
    """The result of `fit`. Beside the attributes below, it has all the methods of `Answers`.

    Attributes
    ----------
    model
        The model with every prior set.
    data
        The failures.
    engine
        The engine that ran.
    seed, tune
        With the shape of the draws, what is needed to repeat the fit.
    defaults
        The parameters whose priors were left out and set from the data.
    """

    model: Model
    data: Data
    engine: str
    seed: int
    tune: int
    defaults: tuple[str, ...]
    _draws: Draws
    _pointwise: bool | None = None
    _cache: dict[str, Any] = field(default_factory=dict)

    @property
    def draws(self) -> dict[str, Array]:
        """Each free parameter's draws as an array by chain and draw."""
        return self._draws.values

    @property
    def shape(self) -> tuple[int, int]:
        """The number of chains, and of draws in each."""
        chains, draws = self._draws.stats["diverging"].shape
        return chains, draws

    @property
    def log_evidence(self) -> float | None:
        """The log of the data's prior predictive density; the exact engine alone gives it."""
        return self._draws.log_evidence

    @property
    def error(self) -> float | None:
        """The estimated error of `log_evidence`."""
        return self._draws.error

    @cached_property
    def _obs(self) -> Observations:
        return self.model.prepare(Observations.of(self.data))

    def _bound(self, chosen: Any = slice(None)) -> Model:
        """The model at these draws, with a value of every parameter for each."""
        values = {name: self.draws.get(name, arg) for name, arg in self.model.arguments.items()}
        flat = {name: np.broadcast_to(x, self.shape).ravel()[chosen] for name, x in values.items()}
        return self.model.at(**{name: x.astype(float) for name, x in flat.items()})

    @quiet
    def _process(self, chosen: Any = slice(None)) -> Process:
        return self._bound(chosen).process(self._obs)

    def _ask(self, question: Question) -> Array:
        self._warn_once()
        return question(self._process()).reshape(-1, *self.shape)

    def _faults_left(self, rng: np.random.Generator) -> tuple[Array, str]:
        if not self.model.finite:
            raise ModelError(
                f"faults left is undefined for {self.model.name}, whose failures never run out. "
                "Ask for a forecast over a stated horizon, or fit a finite model such as go-nhpp."
            )
        return self._ask(lambda process: process.remaining(rng))[0], ""

    # ArviZ

    @property
    def idata(self) -> xr.DataTree:
        """ArviZ's groups posterior, log_likelihood, observed_data and sample_stats.

        The observed variable, "failures", holds the gaps or the counts. A failure-free tail
        counts in the last gap's log-likelihood. The tree is built on first use.
        """
        if "idata" not in self._cache:
            self._cache["idata"] = self._tree()
        return self._cache["idata"]

    def _tree(self) -> xr.DataTree:
        obs = self._obs
        observed = obs.width[: obs.n, 0] if obs.timed else obs.count[:, 0].astype(np.int64)
        rows = {"observation": np.arange(1, len(observed) + 1)}
        attrs = {
            "inference_library": "bayes_srgm",
            "inference_library_version": __version__,
            "engine": self.engine,
        }
        groups = {
            "posterior": {name: labelled(x) for name, x in self.draws.items()},
            "sample_stats": {name: labelled(x) for name, x in self._draws.stats.items()},
            "observed_data": {"failures": xr.DataArray(observed, rows, dims=list(rows))},
        }
        too_many = len(obs) * np.prod(self.shape) > _MOST_POINTWISE
        if self._pointwise is None and too_many:
            attrs["log_likelihood"] = "left out for its size; fit with log_likelihood=True"
        elif self._pointwise is not False:
            pointwise = self._log_likelihood(len(observed)).reshape(*self.shape, -1)
            groups["log_likelihood"] = {"failures": labelled(pointwise, **rows)}
        return xr.DataTree.from_dict({k: xr.Dataset(v, attrs=attrs) for k, v in groups.items()})

    @quiet
    def _log_likelihood(self, rows: int) -> Array:
        model, total = self._bound(), int(np.prod(self.shape))
        result, width = np.empty((total, rows)), max(200_000 // rows, 1)
        for first in range(0, total, width):
            chunk = slice(first, first + width)
            values = model.at(**{k: x[chunk] for k, x in model.arguments.items()}).pointwise(
                self._obs
            )
            values[rows - 1] += values[rows:].sum(axis=0)
            result[chunk] = values[:rows].T
        return result

    @quiet
    def replicate(self, draws: int = 500, *, seed: Seed = None) -> xr.DataTree:
        """Posterior predictive data for ArviZ's checks, beside the data that were seen.

        Each draw reruns the testing from time zero. "failures" holds the counts in the data's
        periods or, for times, in 20 equal ones.
        """
        total, obs = int(np.prod(self.shape)), self._obs
        chosen = np.linspace(0, total - 1, min(whole(draws, "draws"), total)).astype(int)
        ends = np.linspace(0, obs.end, 21)[1:] if obs.timed else obs.stop[:, 0]
        process = self._bound(chosen).process(obs.rows(0, 0))
        running = process.counts(ends[:, None], self._rng("replicate", seed))
        times, seen = self.data.cumulative()
        observed = np.append(0, seen)[np.searchsorted(times, ends, side="right")].astype(np.int64)
        periods = {"period_end": ends}
        groups = {
            "posterior_predictive": labelled(
                np.diff(running, axis=0, prepend=0).T[None], **periods
            ),
            "observed_data": xr.DataArray(np.diff(observed, prepend=0), periods, list(periods)),
        }
        return xr.DataTree.from_dict({k: xr.Dataset({"failures": v}) for k, v in groups.items()})

    # Trust

    def _summary(self, mass: float = 0.9) -> pd.DataFrame:
        if mass not in (cache := self._cache.setdefault("summaries", {})):
            cache[mass] = summarise(self.draws, mass)
        return cache[mass].copy()

    @property
    def _engine_problems(self) -> list[str]:
        """What the engine itself reported."""
        if self.error is not None and not self.error <= ERROR_BOUND:
            return [
                f"The exact engine's estimated error is {self.error:.2g}, above its bound of "
                f'{ERROR_BOUND}. Use engine="pymc", or narrower priors.'
            ]
        if (share := self._draws.stats["diverging"].mean()) > _MOST_DIVERGENCES:
            return [
                f"NUTS diverged on {share:.1%} of its draws, so it may have missed part of the "
                'posterior. Use narrower priors, or engine="exact".'
            ]
        return []

    @property
    def problems(self) -> list[str]:
        """Why these draws may not be the posterior, in plain words; empty if all is well."""
        return self._engine_problems + complaints(self._summary(), self.engine == "exact")

    @property
    def notes(self) -> list[str]:
        """What a reader must know about this model on these data."""
        notes = self.model.caveats(self._obs)
        if self._obs.timed and self._obs.stop[0, 0] == 0 and isinstance(self.model.trend, NHPP):
            notes.append(
                f"The intensity at a failure at time zero is taken at time {self._obs.earliest:g}, "
                "halfway to the first later observation."
            )
        return notes

    def _warn_once(self) -> None:
        """Answers from Markov chains are not given before their convergence has been checked."""
        if self.engine != "exact" and not self._cache.get("checked"):
            self._cache["checked"] = True
            for problem in complaints(self._summary(), independent=False):
                warn(problem)

    def summary(self, mass: float = 0.9) -> pd.DataFrame:
        """A row for each free parameter, warning of any `problems`.

        The columns are the mean, the sd, the equal-tailed interval of this mass, and ArviZ's
        rank-normalised R-hat, bulk and tail effective sample sizes and Monte Carlo errors.
        """
        table = self._summary(mass)
        self._cache["checked"] = True
        for problem in self._engine_problems + complaints(table, self.engine == "exact"):
            warn(problem)
        return table

    def save(self, path: PathLike) -> None:
        """Write the fit to one netCDF file, which `load` and ArviZ both open."""
        from bayes_srgm.inference.storage import save

        save(self, path)

    @property
    def priors(self) -> dict[str, str]:
        """Each parameter's prior in words, marking those that are fixed or defaults."""
        return {
            name: f"fixed at {arg:g}"
            if isinstance(arg, float)
            else f"{arg}{' (default)' if name in self.defaults else ''}"
            for name, arg in self.model.arguments.items()
        }

    def _heading(self) -> list[str]:
        chains, draws = self.shape
        evidence = "" if self.log_evidence is None else f", log evidence {self.log_evidence:.3f}"
        return [
            f"{self.model.name} on {repr(self.data)[1:-1].split(' ', 1)[1]}",
            f"{self.engine} engine, {chains} x {draws} draws, seed {self.seed}{evidence}",
            *(f"{name}: {prior}" for name, prior in self.priors.items()),
        ]

    def __repr__(self) -> str:
        table = [self._summary().to_string(float_format=number)] if self.draws else []
        return "\n".join([*self._heading(), *table, *self.problems, *self.notes])

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(escape, self._heading()))
        remarks = "".join(f"<p><em>{escape(text)}</em></p>" for text in self.problems + self.notes)
        return f"<p>{heading}</p>{self._summary().to_html(float_format=number)}{remarks}"
