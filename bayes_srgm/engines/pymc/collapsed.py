"""The PyMC model that `fit` samples: N is summed out, and correlated parameters reparametrised.

Every number in it is a ``pm.Data``, so that one compiled model serves all data sets and all
priors of the same families.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.count_sum import CountNodes, counted
from bayes_srgm.engines.fault_sum import WHOLE, is_summed, most_faults, one_by_one, resolve, rule
from bayes_srgm.engines.pymc import tabulated, vague
from bayes_srgm.engines.pymc.plain import DISTRIBUTIONS
from bayes_srgm.engines.search import STRETCH, VAGUE_SPREAD, limits, start
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.fault_count import FaultCountModel, fewest_faults, log_falling
from bayes_srgm.models.futures.removal import ROUNDING
from bayes_srgm.models.identity import formula_key
from bayes_srgm.ops import exp, is_tensor, log, sigmoid, softplus
from bayes_srgm.priors import Continuous, Gamma, GeneralDensity, Prior
from bayes_srgm.runtime.compat import pm, pt, pytensor
from bayes_srgm.runtime.numerics import Array

_STATISTICS = ("n", "lived", "last", "tail")
_PATH_ROOM = 25


def continuous(model: Model) -> dict[str, Any]:
    """The priors of what NUTS samples, hyperparameters first."""
    priors = {k: prior for k, prior in model.priors.items() if isinstance(prior, Continuous)}
    hyper = {k: name for k, name in model.hyperparameters.items() if k in priors}
    # The rate of a vague Gamma is integrated out, since it can be too small for a float.
    sampled = {
        name: priors[k].hyperprior
        for k, name in hyper.items()
        if priors[k].spread()[1] <= VAGUE_SPREAD
    }
    return sampled | priors


def _stretched(model: Model, obs: Observations) -> dict[str, Any]:
    """The starts of the parameters with vague priors, whose coordinates are stretched."""
    # A fixed N bounds z, whose coordinate is then not its prior's.
    bounded = "z" if isinstance(model, FaultCountModel) and not is_summed(model) else None
    names = [k for k in continuous(model) if k in model.priors and k != bounded]
    starts = {name: start(model, name, obs.n, obs.end) for name in names}
    return {name: found for name, found in starts.items() if found.vague}


def structure(model: Model, obs: Observations) -> tuple[Any, ...]:
    """What two fits must share to use one compiled model."""
    families = tuple(
        (name, prior.chart[0] if isinstance(prior, GeneralDensity) else type(prior))
        for name, prior in continuous(model).items()
    )
    return (
        formula_key(model),
        obs.timed,
        is_summed(model),
        tuple(counted(model)),
        families,
        tuple((name, vague.form(model.priors[name])) for name in _stretched(model, obs)),
        _multiplier(model, obs),
        _room(model, obs),
    )


def _room(model: Model, obs: Observations) -> int:
    """The coordinates reserved for a latent path, rounded up so that records can share a model."""
    return -(-sum(model.latent(obs).values()) // _PATH_ROOM) * _PATH_ROOM


def paths(model: Model, obs: Observations, free: Any) -> dict[str, Any]:
    """The latent variates at NUTS's position, which follow the parameters."""
    first = len(continuous(model))
    return {name: free[first : first + size] for name, size in model.latent(obs).items()}


def _multiplier(model: Model, obs: Observations) -> str | None:
    """The parameter that is sampled as the expected number of failures by now."""
    name = None if counted(model) else model.trend.multiplier_for(obs)
    return name if name in model.priors and model.priors[name].bounds == (0, np.inf) else None


def inputs(model: Model, obs: Observations) -> dict[str, Any]:
    """The value of every ``pm.Data``."""
    values = {"clock": obs.clock, "seen": obs.seen, "earliest": obs.earliest, **obs.design.arrays()}
    values |= {f"{k}_fixed": arg for k, arg in model.arguments.items() if isinstance(arg, float)}
    declared = model.parameters
    priors, stretched = continuous(model), _stretched(model, obs)
    if isinstance(model, FaultCountModel) and "z" in priors and not is_summed(model):
        values["z_limit"] = min(model.N / max(obs.n - 1, 1), 1.0)  # A fixed N rules out larger z.
        if isinstance(z := priors["z"], GeneralDensity):
            priors["z"] = replace(z, upper=min(z.upper, values["z_limit"]))
    for name, prior in priors.items():
        numbers = tabulated.table(prior) if isinstance(prior, GeneralDensity) else prior.arguments
        values |= {f"{name}.{k}": v for k, v in numbers.items() if not isinstance(v, Prior)}
        if found := stretched.get(name):
            values |= {f"{name}.{k}": v for k, v in vague.numbers(prior).items()}
            values |= {f"{name}_centre": found.centre, f"{name}_spread": found.step / 2}
            values[f"{name}_width"] = STRETCH * found.step
            continue
        # Chains start between the prior given and the default one, which knows the data's scale.
        centre, sd = prior.spread()
        default: Any = declared[name].default(max(obs.n, 1), obs.end) if name in declared else prior
        usual, usual_sd = default.spread()
        comparable = (default.support == "real") == (prior.support == "real")
        if comparable and np.isfinite(usual := prior.coordinate(default.value(usual))):
            centre = (centre / sd**2 + usual / usual_sd**2) / (sd**-2 + usual_sd**-2)
        values[f"{name}_centre"] = centre
        values[f"{name}_spread"] = (sd if prior.support == "real" else min(sd, 1)) / 2
    for name, hyper in model.hyperparameters.items():
        if isinstance(prior := model.priors[name], Gamma) and hyper in priors:
            # Start at the conditional mean, since the hyperprior alone may be far too vague.
            rate = prior.rate.rate + np.exp(values[f"{name}_centre"])
            values[f"{hyper}_centre"] = np.log((prior.rate.shape + prior.shape) / rate)
    if is_summed(model):
        values |= _fault_nodes(model, obs)
    elif counted(model):
        nodes = CountNodes.of(model, obs)
        log_prior = nodes.log_prior(model.priors, nodes.values)
        values |= {f"{k}_nodes": x for k, x in zip(nodes.names, nodes.values, strict=True)}
        values["nodes_log_weight"] = np.fmax(nodes.log_weights.sum(axis=0) + log_prior, -1e300)
    elif factor := _multiplier(model, obs):
        values |= {f"{factor}_centre": np.log(obs.n), f"{factor}_spread": 1 / np.sqrt(obs.n)}
    return values


def _fault_nodes(model: FaultCountModel, obs: Observations) -> dict[str, Any]:
    """Nodes for the sum over N that suit every phi.

    They are laid out at phi = 0, where the posterior of N needs the finest and widest grid. A prior
    that falls as a power has no peak there, so phi is also set to put one at every size of N.
    """
    n, free = obs.n, "z" in model.priors
    z, top = 1.0 if free else model.z, most_faults(model.N, obs.n)
    fewest = fewest_faults(z, n)
    decay = (n + 1) / np.geomspace(1, top, 53) if model.N.tail_power < np.inf else 0.0
    sharpest = resolve(
        lambda K: [model.N.logpdf(fewest + K) + log_falling(fewest + K, z, n) - decay * K],
        one_by_one(model.N, top),
        top,
    )
    K, log_weight = rule(sharpest.resolution, one_by_one(model.N, top, WHOLE + n * free), top)
    N = K + (1 if free else fewest)
    log_weight = log_weight + model.N.logpdf(N) + (0 if free else log_falling(N, z, n))
    matters = (sharpest.shares[0] > 1e-18).any(axis=(1, 2))
    kept = np.searchsorted(N, fewest + sharpest.K[matters][-1]) + 2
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
    return model.rate_terms(obs).sum() + _log_sum_exp(terms)


def _log_sum_exp(terms: Any) -> Any:
    top = pytensor.gradient.disconnected_grad(terms.max())
    return top + pt.log(pt.exp(terms - top).sum())


def pack(values: dict[str, Any]) -> dict[str, Array]:
    """The `inputs` with all scalars in one array, since each ``pm.Data`` slows compiling."""
    arrays = {name: value for name, value in values.items() if np.ndim(value)}
    return arrays | {
        "numbers": np.array([values[k] for k in sorted(values.keys() - arrays)], float)
    }


def _numbers(data: dict[str, Any], name: str) -> dict[str, Any]:
    """The numbers that state a parameter's prior."""
    return {k.removeprefix(f"{name}."): v for k, v in data.items() if k.startswith(f"{name}.")}


def parameters(
    model: Model, obs: Observations, data: dict[str, Any], free: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters at NUTS's position, as arrays or tensors, and their priors' coordinates."""
    priors, coordinates = continuous(model), {}
    params = {k: data[f"{k}_fixed"] for k in model.arguments if f"{k}_fixed" in data}
    for i, (name, prior) in enumerate(priors.items()):
        centre, move = data[f"{name}_centre"], data[f"{name}_spread"] * free[i]
        if (width := data.get(f"{name}_width")) is None:
            coordinates[name] = u = centre + move
        else:
            coordinates[name] = centre + width * (exp(move / width) - exp(-move / width)) / 2
            u = coordinates[name].clip(*limits(prior))
        if isinstance(prior, GeneralDensity):
            params[name] = tabulated.value(prior.chart[0], _numbers(data, name), u)
        elif prior.support == "unit":
            params[name] = data.get(f"{name}_limit", 1) * sigmoid(u)
        else:
            params[name] = exp(u) if prior.support == "positive" else u

    # The data determine a product, omega F(T) or phi z, better than either factor. So NUTS samples
    # the product, and the parameter is recovered by division.
    if (factor := _multiplier(model, obs)) and ("z" in priors or not is_summed(model)):
        if is_summed(model):
            divisor = params["z"]
        else:
            divisor = model.at(**{**params, factor: np.float64(1)}).trend.exposed(obs)
            divisor = divisor.sum() if is_tensor(divisor) else divisor
        params[factor] = params[factor] / divisor
        coordinates[factor] = coordinates[factor] - log(divisor)
    return params, coordinates


def _log_prior(
    model: Model, data: dict[str, Any], params: dict[str, Any], name: str, u: Any
) -> Any:
    """The log density of one coordinate."""
    prior, numbers = continuous(model)[name], _numbers(data, name)
    if isinstance(prior, GeneralDensity):
        return tabulated.log_density(numbers, u)
    if f"{name}_width" in data:
        return vague.log_density(prior, numbers, u)
    arguments = (
        numbers[k] if k in numbers else params[model.hyperparameters[name]] for k in prior.arguments
    )
    log_jacobian = {"positive": u, "unit": u - 2 * softplus(u), "real": 0.0}[prior.support]
    return pm.logp(DISTRIBUTIONS[type(prior)].dist(*arguments), params[name]) + log_jacobian


def build(model: Model, obs: Observations, values: dict[str, Any]) -> Any:
    """The ``pm.Model``, with one unbounded vector as its only free variable."""
    priors = continuous(model)
    with pm.Model(check_bounds=False) as built:
        data = {
            name: pm.Data(name, value, shape=(None, *value.shape[1:]))
            for name, value in pack(values).items()
        }
        data |= {k: data["numbers"][i] for i, k in enumerate(sorted(values.keys() - data))}
        design = obs.design.holding(data)
        free = pm.Flat("free", shape=len(priors) + _room(model, obs))
        obs = replace(obs, **{k: data[k] for k in ("clock", "seen", "earliest")}, design=design)
        params, coordinates = parameters(model, obs, data, free)
        densities = (_log_prior(model, data, params, *u) for u in coordinates.items())
        moves = [
            data[f"{name}_spread"] * free[i] / data[f"{name}_width"]
            for i, name in enumerate(priors)
            if f"{name}_width" in data
        ]
        log_stretch = sum(pt.log(pt.cosh(move)) for move in moves)
        pm.Potential("prior", sum(densities, log_stretch) - (free[len(priors) :] ** 2).sum() / 2)

        bound: Any = model.at(**params, **paths(model, obs, free))
        if is_summed(model):
            pm.Potential("likelihood", _summed_likelihood(bound, obs, data, "z" in priors))
        elif names := counted(model):
            events, exposure = bound.at(**{k: data[f"{k}_nodes"] for k in names}).totals(obs)
            pm.Potential("likelihood", _log_sum_exp(data["nodes_log_weight"] + events - exposure))
        else:
            events, exposure = bound.totals(obs)
            pm.Potential("likelihood", events.sum() - exposure.sum())
    return built
