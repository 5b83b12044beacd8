"""The PyMC model that `fit` samples: N summed out, and the ridge straightened.

Every number in it is a ``pm.Data``, so that one compiled model serves all data sets and all
priors of the same families.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.compat import pm, pt, pytensor
from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.fault_sum import most_faults, resolve, rule
from bayes_srgm.engines.pymc.plain import DISTRIBUTIONS
from bayes_srgm.models.base import Model
from bayes_srgm.models.fault_count import FaultCountModel, fewest_faults, log_falling
from bayes_srgm.models.removal import ROUNDING
from bayes_srgm.numerics import Array
from bayes_srgm.ops import exp, is_tensor, log, sigmoid, softplus
from bayes_srgm.priors import Continuous, Gamma, Prior

_STATISTICS = ("n", "lived", "last", "tail")


def continuous(model: Model) -> dict[str, Any]:
    """The priors of what NUTS samples, hyperparameters first."""
    priors = {k: prior for k, prior in model.priors.items() if isinstance(prior, Continuous)}
    hyper = model.hyperparameters
    return {hyper[k]: prior.hyperprior for k, prior in priors.items() if k in hyper} | priors


def structure(model: Model, obs: Observations) -> tuple[Any, ...]:
    """What two fits must share to use one compiled model."""
    families = tuple((name, type(prior)) for name, prior in continuous(model).items())
    options = repr(model.at(**dict.fromkeys(model.parameters)))  # Fields that are no parameters.
    return type(model), type(model.trend), options, obs.timed, _is_summed(model), families


def _is_summed(model: Model) -> bool:
    return isinstance(model, FaultCountModel) and isinstance(model.N, Prior)


def _multiplier(model: Model, obs: Observations) -> str | None:
    """The parameter that is sampled as the expected number of failures by now."""
    name = model.trend.multiplier_for(obs)
    return name if name in model.priors and model.priors[name].support == "positive" else None


def inputs(model: Model, obs: Observations) -> dict[str, Any]:
    """The value of every ``pm.Data``."""
    values = {"clock": obs.clock, "seen": obs.seen, "earliest": obs.earliest, **obs.design}
    values |= {f"{k}_fixed": arg for k, arg in model.arguments.items() if isinstance(arg, float)}
    declared = model.parameters
    for name, prior in continuous(model).items():
        values |= {f"{name}.{k}": v for k, v in prior.arguments.items() if isinstance(v, float)}
        # Chains start between the prior given and the default one, which knows the data's scale.
        centre, sd = prior.spread()
        default = declared[name].default(max(obs.n, 1), obs.end) if name in declared else prior
        if isinstance(default, Continuous) and default.support == prior.support:
            usual, usual_sd = default.spread()
            centre = (centre / sd**2 + usual / usual_sd**2) / (sd**-2 + usual_sd**-2)
        values[f"{name}_centre"] = centre
        values[f"{name}_spread"] = (sd if prior.support == "real" else min(sd, 1)) / 2
    for name, hyper in model.hyperparameters.items():
        if isinstance(prior := model.priors[name], Gamma):  # Its prior alone may be far too vague.
            rate = prior.rate.rate + np.exp(values[f"{name}_centre"])
            values[f"{hyper}_centre"] = np.log((prior.rate.shape + prior.shape) / rate)
    if isinstance(model, FaultCountModel) and _is_summed(model):
        values |= _fault_nodes(model, obs)
    elif factor := _multiplier(model, obs):
        values |= {f"{factor}_centre": np.log(obs.n), f"{factor}_spread": 1 / np.sqrt(obs.n)}
    if isinstance(model, FaultCountModel) and "z" in model.priors and not _is_summed(model):
        values["z_limit"] = min(model.N / max(obs.n - 1, 1), 1.0)  # A fixed N rules out larger z.
    return values


def _fault_nodes(model: FaultCountModel, obs: Observations) -> dict[str, Any]:
    """Nodes for the sum over N, good for every phi: N is sharpest and largest at phi = 0."""
    n, free = obs.n, "z" in model.priors
    z, top = 1.0 if free else model.z, most_faults(model.N, obs.n)
    fewest = fewest_faults(z, n)
    sharpest = resolve(
        lambda K: [model.N.logpdf(fewest + K) + log_falling(fewest + K, z, n)], 16, top
    )
    K, log_weight = rule(sharpest.resolution, 16 + n * free, top)
    N = K + (1 if free else fewest)
    log_weight = log_weight + model.N.logpdf(N) + (0 if free else log_falling(N, z, n))
    kept = np.searchsorted(N, fewest + sharpest.K[sharpest.shares[0][:, 0, 0] > 1e-18][-1]) + 2
    statistics = {k: v[-1, 0] for k, v in zip(_STATISTICS, model.statistics(obs), strict=True)}
    return {"N_nodes": N[:kept], "N_log_weight": log_weight[:kept], **statistics}


def _summed_likelihood(
    model: FaultCountModel, obs: Observations, data: dict[str, Any], free_z: bool
) -> Any:
    N, n = data["N_nodes"], data["n"]
    exposure = model.at(N=N).exposure(*(data[name] for name in _STATISTICS))
    terms = data["N_log_weight"] - model.phi * exposure
    if free_z:
        possible = model.z * (n - 1) + ROUNDING < N
        terms += pt.switch(possible, log_falling(pt.switch(possible, N, n), model.z, n), -1e300)
    top = pytensor.gradient.disconnected_grad(terms.max())
    return model.rate_terms(obs).sum() + top + pt.log(pt.exp(terms - top).sum())


def pack(values: dict[str, Any]) -> dict[str, Array]:
    """The `inputs` with the single numbers in one array: each ``pm.Data`` slows compiling."""
    arrays = {name: value for name, value in values.items() if np.ndim(value)}
    return arrays | {
        "numbers": np.array([values[k] for k in sorted(values.keys() - arrays)], float)
    }


def parameters(
    model: Model, obs: Observations, data: dict[str, Any], free: Any
) -> tuple[dict[str, Any], Any]:
    """The parameters at NUTS's coordinates, as arrays or tensors, and the log Jacobian."""
    priors = continuous(model)
    params = {k: data[f"{k}_fixed"] for k in model.arguments if f"{k}_fixed" in data}
    log_jacobian = 0.0
    for i, (name, prior) in enumerate(priors.items()):
        u = data[f"{name}_centre"] + data[f"{name}_spread"] * free[i]
        match prior.support:
            case "positive":
                params[name], log_jacobian = exp(u), log_jacobian + u
            case "unit":
                params[name] = data.get(f"{name}_limit", 1) * sigmoid(u)
                log_jacobian = log_jacobian + u - 2 * softplus(u)
            case _:
                params[name] = u

    # The data fix a product: omega F(T), or phi z. Sample that, and divide.
    if factor := _multiplier(model, obs):
        if not _is_summed(model):
            unit = model.at(**{**params, factor: np.float64(1)})
            divisor = unit.trend.exposed(obs)
            divisor = divisor.sum() if is_tensor(divisor) else divisor
        elif "z" in priors:
            divisor = params["z"]
        else:
            return params, log_jacobian
        params[factor], log_jacobian = params[factor] / divisor, log_jacobian - log(divisor)
    return params, log_jacobian


def build(model: Model, obs: Observations, values: dict[str, Any]) -> Any:
    """The ``pm.Model``, with one unbounded vector as its only free variable."""
    priors = continuous(model)
    with pm.Model(check_bounds=False) as built:
        data = {
            name: pm.Data(name, value, shape=(None, 1)[: value.ndim])
            for name, value in pack(values).items()
        }
        data |= {k: data["numbers"][i] for i, k in enumerate(sorted(values.keys() - data))}
        design = {name: data[name] for name in obs.design}
        obs = replace(obs, **{k: data[k] for k in ("clock", "seen", "earliest")}, design=design)
        params, log_prior = parameters(model, obs, data, pm.Flat("free", shape=len(priors)))
        for name, prior in priors.items():
            arguments = (
                params[model.hyperparameters[name]] if isinstance(v, Prior) else data[f"{name}.{k}"]
                for k, v in prior.arguments.items()
            )
            log_prior += pm.logp(DISTRIBUTIONS[type(prior)].dist(*arguments), params[name])
        pm.Potential("prior", log_prior)

        bound = model.at(**params)
        if isinstance(bound, FaultCountModel) and _is_summed(model):
            pm.Potential("likelihood", _summed_likelihood(bound, obs, data, "z" in priors))
        else:
            events, exposure = bound.totals(obs)
            pm.Potential("likelihood", events.sum() - exposure.sum())
    return built
