"""One replicate of a calibration: simulate, fit, and rank the truth among the draws."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.stats import rankdata

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines import Settings
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.posterior.binding import bind, log_likelihood
from bayes_srgm.posterior.diagnostics import mcse
from bayes_srgm.posterior.fit import fit_silently
from bayes_srgm.posterior.simulation import Simulation
from bayes_srgm.runtime.numerics import Array, quiet, seed_of
from bayes_srgm.studies.design import Replicates
from bayes_srgm.studies.fingerprint import seed_for

#: A user's sampler: each parameter's draws by chain and draw.
Sampler = Callable[[Model, Data, np.random.Generator], Mapping[str, Any]]

#: The truth is ranked among this many draws, less one, so a rank takes this many values.
LEVELS = 100
#: Draws thinned to half their effective number are as good as independent.
LEAST_ESS = 2 * LEVELS
#: The sampler is run again, for more chains, up to this many times in all.
MOST_RUNS = 16


@dataclass(frozen=True)
class Ranked:
    """The truth's ranks in one replicate, and what bears on how far to trust them."""

    ranks: dict[str, int]
    engine: str
    correlated: bool
    exhausted: bool
    problems: list[str]


@dataclass(frozen=True)
class Round:
    """One replicate, counted from 1. Calling it gives the ranks."""

    source: Replicates
    engine: str | Sampler
    settings: Settings
    replicate: int

    def __call__(self) -> Ranked:
        try:
            return self._ranked()
        except ModelError as error:  # Leaving the replicate out would bend the ranks.
            raise error.at(f"replicate {self.replicate}") from error

    def _ranked(self) -> Ranked:
        model, rng = self.source.truth, np.random.default_rng(self._seed("sampler"))
        made = self.source._draw(self._seed("data"))
        runs, problems, ess = list[dict[str, Array]](), [], 0.0
        while ess < LEAST_ESS and len(runs) < MOST_RUNS:
            run, engine, trouble = self._sample(model, made.data, rng)
            runs.append(run)
            problems += trouble
            draws = {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}
            independent = engine == "exact" and isinstance(self.engine, str)
            ess = min(x.size if independent else _effective(x) for x in draws.values())
        if (size := next(iter(draws.values())).size) < LEVELS - 1:
            raise ModelError(
                f"{MOST_RUNS} runs of the sampler gave {size} draws, and a rank needs "
                f"{LEVELS - 1}. Make more draws."
            )
        kept = np.linspace(0, size - 1, LEVELS - 1).round().astype(int)
        values = {name: np.append(made.params[name], x.flat[kept]) for name, x in draws.items()}
        values["log_likelihood"] = log_likelihood(model, values, LEVELS, Observations.of(made.data))
        ranks = {name: _rank(x[0], x[1:], rng) for name, x in values.items()}
        return Ranked(ranks, engine, ess < LEAST_ESS, _exhausted(model, made, rng), problems)

    def _seed(self, purpose: str) -> int:
        return seed_for(self.settings.seed, purpose, self.replicate)

    def _sample(
        self, model: Model, data: Data, rng: np.random.Generator
    ) -> tuple[dict[str, Array], str, list[str]]:
        """One run's draws, the engine that made them, and its own problems."""
        if not isinstance(self.engine, str):
            name = getattr(self.engine, "__name__", "the sampler")
            return _checked(self.engine(model, data, rng), model), name, []
        fit = fit_silently(model, data, self.engine, replace(self.settings, seed=seed_of(rng)))
        return _checked(fit.draws, model), fit.engine, fit.engine_problems


def _checked(draws: Any, model: Model) -> dict[str, Array]:
    """The draws of the parameters, and of any hyperparameters that the sampler gave."""
    if not isinstance(draws, Mapping) or not model.priors.keys() <= draws.keys():
        raise ModelError(
            f"the sampler must return a dict with the draws of {', '.join(model.priors)}, each an "
            "array by chain and draw."
        )
    names = [name for name in (*model.priors, *model.hyperparameters.values()) if name in draws]
    arrays = {name: np.atleast_2d(np.asarray(draws[name], dtype=float)) for name in names}
    for name, x in arrays.items():
        if x.ndim > 2 or not x.size or x.shape != arrays[names[0]].shape:
            raise ModelError(
                f"the sampler's draws of {name} have shape {x.shape}. Return every parameter's by "
                "chain and draw, in one shape."
            )
        if not np.isfinite(x).all():
            raise ModelError(f"some of the sampler's draws of {name} are not finite. Mend it.")
    return arrays


def _effective(draws: Array) -> float:
    """The effective sample size for ranks. Chains too short to tell are laid end to end."""
    if draws.size < LEVELS:
        return 0.0
    if np.ptp(draws) == 0:  # A count can be certain.
        return draws.size
    ranks = rankdata(draws).reshape(draws.shape if draws.shape[1] >= 8 else (1, -1))
    return float(ranks.var() / mcse(ranks) ** 2)


def _rank(truth: float, draws: Array, rng: np.random.Generator) -> int:
    """The draws below the truth. Ties are broken at random, which keeps a count's rank uniform."""
    return int((draws < truth).sum() + rng.integers((draws == truth).sum() + 1))


@quiet
def _exhausted(model: Model, made: Simulation, rng: np.random.Generator) -> bool:
    """Whether the model counts its faults with a free parameter, and every one was found."""
    if not model.finite or all(prior.support != "count" for prior in model.priors.values()):
        return False
    process = bind(model, made.params, 1).process(model.prepare(Observations.of(made.data)))
    return not process.remaining(rng).any()
