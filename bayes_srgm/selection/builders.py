"""A function that builds a PyMC model from a record, as a candidate in a comparison.

Each run of the sampler needs a compilation. So the draws for one prefix of the record are reused
for longer prefixes by importance sampling, until the effective sample size is too low (Buerkner,
Gabry and Vehtari, 2020). The weights are ratios of the joint density, not only of the likelihood,
so the priors may depend on the record too.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srgm.data.records import Data
from bayes_srgm.engines import Draws, Settings
from bayes_srgm.errors import warn
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.posterior.fit import EXTERNAL, Fit
from bayes_srgm.runtime.numerics import Array, normalise, quiet
from bayes_srgm.runtime.threads import seed_for

if TYPE_CHECKING:
    from bayes_srgm.engines.pymc.custom import Custom

#: The sampler runs again once the effective sample size is below this share of the draws.
_LEAST_EFFECTIVE = 0.2


@dataclass(frozen=True)
class _Run:
    """The draws on one prefix, their log density, and the discrete variables' part of it."""

    data: Data
    points: dict[str, Array]
    density: Array
    discrete: Array


@dataclass(frozen=True, eq=False)
class Builder:
    """A user's function, and the sampler's runs on the prefixes of one record."""

    build: Callable[[Data], Any]
    name: str
    settings: Settings
    _runs: list[_Run] = field(default_factory=list)

    def on(self, data: Data) -> Custom:
        """The user's model of this record."""
        from bayes_srgm.engines.pymc.custom import Custom

        return Custom(self.build(data), data)

    def _sample(self, data: Data) -> tuple[_Run, Fit]:
        custom, seed = self.on(data), seed_for(self.settings.seed, self.name, data.n)
        drawn = custom.sample(replace(self.settings, seed=seed))
        density, discrete, values = custom.at(drawn.values)
        chains = {name: x.reshape(self.settings.chains, -1) for name, x in values.items()}
        tune = custom.tune(self.settings)
        fit = Fit(custom.model, data, EXTERNAL, seed, tune, (), Draws(chains, drawn.stats))
        for problem in fit.problems:
            warn(f"{self.name}, on the first {data.n} failures: {problem}")
        return _Run(data, drawn.values, density, discrete), fit

    def fit(self, data: Data) -> Fit:
        """The posterior on this record, from a new run of the sampler."""
        return self._sample(data)[1]

    @quiet
    def weighted(self, data: Data, *, keep: bool = False) -> tuple[dict[str, Array], Array]:
        """Draws of the parameters given this prefix and nothing later, and their weights.

        If the sampler has to run and ``keep`` is set, its draws are kept for longer prefixes.
        """
        earlier = [run for run in self._runs if run.data.end <= data.end and run.data.n <= data.n]
        if earlier and (custom := self.on(data)).takes((run := earlier[-1]).points):
            density, discrete, values = custom.at(run.points)
            total, weights = normalise(density - run.density)
            # If a discrete variable's prior has changed, its support may have too, and no
            # reweighting could reach the new values.
            usable = np.isfinite(total) and np.allclose(discrete, run.discrete)
            if usable and 1 / (weights @ weights) >= _LEAST_EFFECTIVE * len(weights):
                return values, weights
        run, fit = self._sample(data)
        if keep:
            self._runs.append(run)
        return {name: x.ravel() for name, x in fit.draws.items()}, np.full(fit.size, 1 / fit.size)


def as_candidate(model: Any, settings: Settings) -> Model | Builder:
    """A `Builder` if the model is given as a function, and otherwise the result of `as_model`."""
    if callable(model) and not isinstance(model, type | Model) and not hasattr(model, "free_RVs"):
        return Builder(model, getattr(model, "__name__", "own"), settings)
    return as_model(model)
