"""Plain PyMC models for people to read, sample and extend."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.identity import SIGNATURE, signature
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines.fault_sum import most_faults
from bayes_srgm.engines.pymc import tabulated
from bayes_srgm.errors import ModelError, require_known
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.ops import is_tensor
from bayes_srgm.priors import (
    Beta,
    Gamma,
    General,
    GeneralDensity,
    LogNormal,
    NegativeBinomial,
    Normal,
    Poisson,
    Prior,
)
from bayes_srgm.priors.adapters import is_pymc_dist
from bayes_srgm.runtime.compat import pm, pt
from bayes_srgm.runtime.numerics import Array, quiet

#: PyMC's name for each continuous prior. The arguments come in the same order.
DISTRIBUTIONS = {Gamma: pm.Gamma, LogNormal: pm.LogNormal, Normal: pm.Normal, Beta: pm.Beta}


def _count_variable(name: str, prior: Prior, arguments: list[Any], start_at: int) -> Any:
    """A PyMC variable for N whose chains start at ``start_at``, where the data are possible.

    PyMC's own distributions start at their mean, which may be below the number of failures. An
    ``initval`` would mend that, but ``pm.do`` and ``pm.compute_log_likelihood`` refuse a model that
    has one.
    """

    def start(rv: Any, size: Any, *_: Any) -> Any:
        return pt.full_like(rv, int(np.clip(start_at, *prior.bounds)))

    if isinstance(prior, Poisson | NegativeBinomial):

        def dist(*args: Any) -> Any:
            *params, size = args
            if isinstance(prior, Poisson):
                return pm.Poisson.dist(*params, size=size)
            return pm.NegativeBinomial.dist(n=params[0], p=params[1], size=size)

        return pm.CustomDist(name, *arguments, dist=dist, support_point=start, dtype="int64")

    def logp(value: Any) -> Any:
        if not isinstance(prior, General):
            theta = arguments[0]
            mass = value * np.log(theta) - pt.log(-value * np.log1p(-theta))
            return pt.switch(value >= 1, mass, -np.inf)
        top = int(most_faults(prior, start_at))
        masses = pt.as_tensor(prior.logpdf(np.arange(top + 1)))
        return pt.switch((value >= 0) & (value <= top), masses[pt.clip(value, 0, top)], -np.inf)

    return pm.CustomDist(name, logp=logp, random=prior.sample, support_point=start, dtype="int64")


def _general_variable(name: str, prior: GeneralDensity) -> Any:
    """PyMC's own distribution where it has the family, and otherwise a tabulated one."""
    if (family := getattr(pm, prior.family, None)) and not prior.truncated:
        return family(name, **{k: np.float64(x) for k, x in prior.arguments.items()})
    bounds = [np.float64(x) if np.isfinite(x) else None for x in prior.bounds]
    interval = pm.distributions.transforms.Interval
    return pm.CustomDist(
        name,
        logp=lambda value: tabulated.logp(prior, value),
        random=prior.sample,
        support_point=lambda rv, size: pt.full_like(rv, prior.quantile(0.5)),
        default_transform=None if bounds == [None, None] else interval(*bounds),
    )


def _variable(model: Model, name: str, obs: Observations, prefix: str) -> Any:
    """A PyMC variable with the prior of the parameter ``name``, and one for any hyperprior."""
    prior = model.priors[name]
    if isinstance(prior, GeneralDensity):
        return _general_variable(prefix + name, prior)
    arguments = [
        pm.Gamma(prefix + model.hyperparameters[name], value.shape, value.rate)
        if isinstance(value, Gamma)
        else np.float64(value)
        for value in prior.arguments.values()
    ]
    if prior.support == "count":
        return _count_variable(prefix + name, prior, arguments, obs.n + 1 + obs.n // 10)
    return DISTRIBUTIONS[type(prior)](prefix + name, *arguments)


@quiet
def _replicate(model: Model, obs: Observations, rng: np.random.Generator) -> Array:
    """Simulated data of the observed shape: the first n gaps, or counts in the same periods."""
    process = model.process(obs.rows(0, 0))
    if not obs.timed:
        return np.diff(process.counts(obs.stop, rng)[:, 0], prepend=0)
    times = process.waits(np.arange(1, len(obs.observed) + 1)[:, None], rng)[:, 0]
    return np.where(np.isfinite(times), np.diff(times, prepend=0), np.inf)


def observe(model: Any, data: Data, *, name: str | None = None, **params: Any) -> Any:
    """Add a model's likelihood to the PyMC model being built, and return the observed variable.

    Parameters
    ----------
    model
        A model class, a model or a model's name.
    data
        The failures. The variable holds the gaps, with any failure-free tail counted in the last
        one's likelihood, or the counts. A predicted gap is infinite if that failure never comes.
    name
        The variable's name: by default "failures", then "failures_2" and so on.
    **params
        Scalar PyMC variables, numbers or priors. Parameters that are not given here get
        variables from the model's priors, prefixed with the name unless that is "failures".

    Returns
    -------
    TensorVariable
        The observed variable, which is built for these data alone.

    Examples
    --------
    >>> import bayes_srgm as bs, pymc as pm
    >>> with pm.Model():
    ...     omega = pm.HalfNormal("omega", 100)
    ...     failures = bs.observe(bs.GoelOkumotoNHPP, bs.dataset("ntds"), omega=omega, rate=0.005)
    """
    context = pm.Model.get_context(error_if_none=False)
    if context is None:
        raise ModelError("observe adds to a PyMC model. Call it inside `with pm.Model():`.")
    model, obs = as_model(model), Observations.of(data)
    tensors = {
        key: value for key, value in params.items() if is_tensor(value) and not is_pymc_dist(value)
    }
    require_known(f"{model.name} parameter", tensors, model.parameters)
    for key, value in tensors.items():
        if value.ndim:
            raise ModelError(
                f"{key} must be a scalar. Index it, as in {key}[0], for each data set."
            )
    # A placeholder prior marks each parameter that was given as a tensor as free.
    placeholders = {key: model.parameters[key].default(1, 1.0) for key in tensors}
    model = model.replace(**(params | placeholders)).scaled_to(obs)
    obs = model.prepare(obs)

    numbered = (f"failures_{i}" for i in itertools.count(2))
    taken = context.named_vars
    name = name or next(
        option
        for option in itertools.chain(["failures"], numbered)
        if context.name_for(option) not in taken
    )
    prefix = "" if name == "failures" else f"{name}_"
    free = {
        key: tensors[key] if key in tensors else _variable(model, key, obs, prefix)
        for key in model.priors
    }
    free |= {key: pm.Normal(prefix + key, shape=size) for key, size in model.latent(obs).items()}
    core_ndim = {key: 1 if key in model.latent(obs) else 0 for key in free}
    observed = obs.observed
    fixed = {k: np.float64(v) for k, v in model.arguments.items() if isinstance(v, float)}
    design = obs.design.holding({key: pt.as_tensor(x) for key, x in obs.design.arrays().items()})
    symbolic = replace(
        obs, clock=pt.as_tensor(obs.clock), seen=pt.as_tensor(obs.seen), design=design
    )

    def logp(value: Any, _: Any, *values: Any) -> Any:
        given = {key: v.astype("float64") for key, v in zip(free, values, strict=True)}
        pointwise = model.at(**fixed, **given).pointwise(symbolic)[:, 0]
        if len(obs) > len(observed):
            pointwise = pt.inc_subtensor(pointwise[:-1][-1], pointwise[-1])
        # The likelihood has these data built in, so any other value gets no density.
        return pt.switch(pt.eq(value, observed).all(), pointwise, -np.inf)

    def random(_: Any, *values: Any, rng: np.random.Generator, size: Any = None) -> Array:
        shape = () if size is None else tuple(size)
        rows = []
        for at in np.ndindex(shape):
            given = {
                k: np.broadcast_to(v, shape + np.shape(v)[np.ndim(v) - core_ndim[k] :])[at]
                for k, v in zip(free, values, strict=True)
            }
            point = {k: np.array([v], dtype=float) for k, v in (fixed | given).items()}
            rows.append(_replicate(model.at(**point), obs, rng))
        return np.reshape(rows, (*shape, -1))

    variable = pm.CustomDist(
        name,
        observed,
        *free.values(),
        logp=logp,
        random=random,
        signature="(n)"
        + "".join(",(k)" if ndim else ",()" for ndim in core_ndim.values())
        + "->(n)",
        dtype=str(observed.dtype),
        observed=observed,
    )
    variable.tag.record, variable.tag.model = data, model.replace(**dict.fromkeys(free))
    # `from_idata` finds this among the constant data, and refuses a record on another clock.
    pm.Data(name + SIGNATURE, signature(data, model.covariates))
    return variable


def to_pymc(model: Any, data: Data) -> Any:
    """The model as a plain ``pm.Model``: a variable for each prior, and the observed failures.

    ``pm.sample`` and prior and posterior predictive sampling work on it. N stays a discrete
    variable, so `fit`, which sums it out, is much faster.

    Parameters
    ----------
    model, data
        As for `fit`.

    Returns
    -------
    pm.Model
        Its observed variable is "failures".

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.to_pymc("go-nhpp", bs.dataset("ntds"))
    >>> [variable.name for variable in model.free_RVs]
    ['omega', 'rate']
    """
    with pm.Model() as built:
        observe(model, data)
    return built
