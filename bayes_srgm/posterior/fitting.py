"""From a model and data to a `Fit`."""

from __future__ import annotations

from typing import Any

from bayes_srgm.data.records import Data
from bayes_srgm.engines import Settings
from bayes_srgm.engines.registry import check_engine
from bayes_srgm.errors import ModelError, warn
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.posterior.fit import Fit, fit_silently
from bayes_srgm.runtime.numerics import Seed, seed_of, whole
from bayes_srgm.runtime.threads import cores_to_use

_MOST_STEPS = 200_000_000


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
                f"chains of {steps} are more.",
                "Use fewer.",
                argument=what,
            )
    return Settings(draws, chains, tune, cores_to_use(cores), seed_of(seed))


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

    Returns
    -------
    Fit
        The draws, their diagnostics, and the answers to every question.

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
    for problem in result.engine_problems:
        warn(problem)
    return result
