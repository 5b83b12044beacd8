"""Choosing an engine and running it."""

from __future__ import annotations

import importlib
import os
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines import Draws, Settings, exact
from bayes_srgm.errors import ModelError, unknown, warn
from bayes_srgm.inference.result import Fit
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.numerics import Seed, seed_of, whole

ENGINES = ("auto", "exact", "gibbs", "pymc")
_TUNE = {"exact": 0, "gibbs": 250, "pymc": 500}
_MOST_STEPS = 200_000_000


def check_engine(engine: str) -> None:
    """Refuse an engine that does not exist."""
    if engine not in ENGINES:
        raise ModelError(unknown("engine", engine, ENGINES))


def cores_to_use(cores: int | None) -> int:
    """The number given, or all that this process may run on."""
    if cores is not None:
        return whole(cores, "cores")
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def settings_of(
    draws: int, chains: int, tune: int | None, cores: int | None, seed: Seed
) -> Settings:
    """Checked settings. A ``tune`` of -1 stands for the engine's own."""
    draws, chains = whole(draws, "draws"), whole(chains, "chains")
    tune = -1 if tune is None else whole(tune, "tune", least=0)
    for what, steps in (("draws", draws), ("tune", tune)):
        if steps * chains > _MOST_STEPS:
            raise ModelError(
                f"{what} must come to at most {_MOST_STEPS:,} over all chains, but {chains} "
                f"chains of {steps} are more. Use fewer."
            )
    return Settings(draws, chains, tune, cores_to_use(cores), seed_of(seed))


def run(model: Model, obs: Observations, engine: str, settings: Settings) -> tuple[str, int, Draws]:
    """The engine that ran, its tuning steps and its draws, for a model with every prior set."""
    if engine == "auto":
        if exact.applies(model, obs):
            posterior = exact.Posterior(model, obs)
            if posterior.error <= exact.ERROR_BOUND:
                return "exact", 0, posterior.sample(settings)
        engine = "pymc"
    if settings.tune < 0 or engine == "exact":
        settings = replace(settings, tune=_TUNE[engine])
    module = importlib.import_module(f"bayes_srgm.engines.{engine}")
    return engine, settings.tune, module.sample(model, obs, settings)


def fit_silently(
    model: Model, data: Data, engine: str, settings: Settings, pointwise: bool | None = None
) -> Fit:
    """`fit` without its warnings, which threads cannot safely catch. They stay in ``problems``."""
    obs = Observations.of(data)
    full = model.with_defaults(obs.n, obs.end)
    engine, tune, drawn = run(full, full.prepare(obs), engine, settings)
    calm = np.zeros((settings.chains, settings.draws), dtype=bool)
    drawn = replace(drawn, stats={"diverging": calm} | drawn.stats)
    return Fit(full, data, engine, settings.seed, tune, tuple(model.left_out), drawn, pointwise)


def fit(
    model: Any,
    data: Data,
    *,
    engine: str = "auto",
    draws: int = 2000,
    chains: int = 4,
    tune: int | None = None,
    cores: int | None = None,
    seed: Seed = None,
    log_likelihood: bool | None = None,
) -> Fit:
    """Compute a model's posterior.

    Parameters
    ----------
    model
        A model, a model class or a name such as "jm".
    data
        The failures.
    engine
        "exact", "gibbs" (JM and GO) or "pymc". "auto" takes the exact engine where it applies
        and meets its error bound, and otherwise PyMC.
    draws, chains
        The draws kept from each chain, and the number of chains.
    tune
        Steps discarded from the start of each chain: by default 250 for Gibbs and 500 for PyMC.
    cores
        Threads to use, by default all. The draws do not depend on it.
    seed
        If left out, one is chosen and kept in the fit.
    log_likelihood
        Whether ``idata`` has the pointwise log-likelihood: by default yes, up to 400 MB.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> jm = bs.JelinskiMoranda(N=bs.Poisson(150), phi=bs.Gamma(1, 1e4))
    >>> round(bs.fit(jm, bs.dataset("sys1")).log_evidence, 4)
    -978.2015
    """
    model = as_model(model)
    check_engine(engine)
    settings = settings_of(draws, chains, tune, cores, seed)
    pointwise = None if log_likelihood is None else bool(log_likelihood)
    result = fit_silently(model, data, engine, settings, pointwise)
    for problem in result._engine_problems:
        warn(problem)
    return result
