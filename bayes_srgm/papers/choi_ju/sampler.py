"""The Gibbs scheme that gives Choi and Ju's tables. It is right for JM and wrong for GO."""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.records import Data, FailureTimes
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.fault_count import FaultCountModel
from bayes_srgm.priors import Gamma, NegativeBinomial, Poisson, Prior
from bayes_srgm.runtime.numerics import Array, whole


def printed_sampler(
    model: Model,
    data: Data,
    rng: np.random.Generator,
    *,
    chains: int = 4,
    draws: int = 250,
    tune: int = 250,
) -> dict[str, Array]:
    """Run the paper's sampler. For z < 1 its draws are not from the model's posterior.

    With q = exp(-phi T), a sweep draws K from Poisson(theta q), NB(z n + a, 1 - (1 - p) q) or
    NB(z n - z + 1, 1 - theta q), as N's prior is Poisson, negative binomial or logarithmic. It
    sets N = n + K, and draws phi from Gamma(n + gamma, delta + z sum(t_i) + K T).

    Parameters
    ----------
    model
        JM, or GO with z fixed, with a prior on N and a Gamma prior on phi.
    data
        Failure times.
    rng
        The source of randomness.
    chains, draws, tune
        As for `fit`. The paper has 4000, 250 and 250.

    Returns
    -------
    dict
        N, phi and any hyperparameter, each by chain and draw.
    """
    if not (
        isinstance(model, FaultCountModel)
        and isinstance(data, FailureTimes)
        and isinstance(model.z, float)
        and isinstance(model.N, Prior)
        and isinstance(model.phi, Gamma)
    ):
        raise ModelError(
            "the paper's sampler takes failure times and JM, or GO with z fixed. Give N a prior "
            "and phi a Gamma prior."
        )
    chains, draws, tune = whole(chains, "chains"), whole(draws, "draws"), whole(tune, "tune", 0)
    n, T, z, lived = data.n, data.end, model.z, data.times.sum()
    faults, rate = model.N, model.phi

    kept = {name: np.empty((draws, chains)) for name in ("N", "phi")}
    kept |= {name: np.empty((draws, chains)) for name in model.hyperparameters.values()}
    N, phi = np.full(chains, n), np.full(chains, n / (lived + T))
    for sweep in range(-tune, draws):
        state, q = {}, np.exp(-phi * T)
        if faults.hyperprior:
            state["theta"] = faults.sample_hyper(N, rng)
        if rate.hyperprior:
            state["delta"] = rate.sample_hyper(phi, rng)
        if isinstance(faults, Poisson):
            K = rng.poisson(state.get("theta", faults.theta) * q)
        elif isinstance(faults, NegativeBinomial):
            K = rng.negative_binomial(z * n + faults.a, 1 - (1 - faults.p) * q)
        else:
            K = rng.negative_binomial(z * n - z + 1, 1 - faults.arguments["theta"] * q)
        exposure = state.get("delta", rate.rate) + z * lived + K * T
        N, phi = n + K, rng.standard_gamma(n + rate.shape, chains) / exposure
        if sweep >= 0:
            for name, value in (state | {"N": N, "phi": phi}).items():
                kept[name][sweep] = value
    return {name: x.T for name, x in kept.items()} | {"N": kept["N"].T.astype(np.int64)}
