"""`to_pymc` and `observe`: any model as a plain PyMC model, to read, sample and extend.

This file turns priors into variables. ``likelihoods.py`` adds the observed one, and ``jm_go.py``
has JM and GO written out.
"""

from __future__ import annotations

import itertools
from functools import partial
from typing import Any

import numpy as np

from bayes_srgm.data.identity import SIGNATURE, TAIL, signature
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines.fault_sum import most_faults
from bayes_srgm.engines.propriety import require_posterior
from bayes_srgm.engines.pymc import jm_go, likelihoods, tabulated
from bayes_srgm.engines.pymc.starts import moved_starts, own_start, typical
from bayes_srgm.errors import ModelError, require_known
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.ops import is_tensor
from bayes_srgm.priors import (
    Beta,
    Gamma,
    General,
    GeneralDensity,
    Improper,
    Logarithmic,
    LogNormal,
    NegativeBinomial,
    Normal,
    Poisson,
    Prior,
)
from bayes_srgm.priors.adapters import is_pymc_dist
from bayes_srgm.runtime.compat import pm, pt

#: PyMC's name for each continuous prior. The arguments come in the same order.
DISTRIBUTIONS: dict[type[Prior], Any] = {
    Gamma: pm.Gamma,
    LogNormal: pm.LogNormal,
    Normal: pm.Normal,
    Beta: pm.Beta,
}
#: The same for counts, with PyMC's names for the arguments.
_COUNTS = {Poisson: (pm.Poisson, ["mu"]), NegativeBinomial: (pm.NegativeBinomial, ["n", "p"])}
_TRANSFORMS = {
    "positive": pm.distributions.transforms.log,
    "unit": pm.distributions.transforms.logodds,
}


def _pymc_variable(name: str, prior: Prior, arguments: list[Any], start: float | None) -> Any:
    """A variable with PyMC's own distribution, wrapped if its chains must ``start`` elsewhere.

    An ``initval`` would be simpler, but ``pm.do``, ``pm.observe`` and ``pm.compute_log_likelihood``
    refuse a model that has one.
    """
    family, keywords = _COUNTS.get(type(prior)) or (DISTRIBUTIONS[type(prior)], [])

    def call(function: Any, *values: Any, **options: Any) -> Any:
        if keywords:
            return function(**dict(zip(keywords, values, strict=True)), **options)
        return function(*values, **options)

    if start is None:
        return call(partial(family, name), *arguments)
    return pm.CustomDist(
        name,
        *arguments,
        dist=lambda *values: call(family.dist, *values[:-1], size=values[-1]),
        support_point=lambda rv, *_: pt.full_like(rv, np.float64(start)),
        default_transform=_TRANSFORMS.get(prior.support),
        class_name=family.__name__,
    )


def _tabulated_count(name: str, prior: Prior, start: float) -> Any:
    """A variable for a count whose prior is a SciPy distribution."""
    top = int(most_faults(prior, int(start)))
    masses = pt.as_tensor(prior.logpdf(np.arange(top + 1)))
    return pm.CustomDist(
        name,
        logp=lambda N: pt.switch((N >= 0) & (top >= N), masses[pt.clip(N, 0, top)], -np.inf),
        random=prior.sample,
        support_point=lambda rv, size: pt.full_like(rv, int(start)),
        dtype="int64",
        class_name="Tabulated",
    )


def _improper_variable(name: str, prior: Improper, start: float | None) -> Any:
    """A variable with a `Flat` or `LogFlat` prior. Without a ``start``, it is PyMC's own."""
    if start is None:
        return pm.Flat(name) if prior.support == "real" else pm.HalfFlat(name)

    def logp(x: Any) -> Any:
        if prior.shape:
            return pt.where(x >= prior.bounds[0], np.float64(0), -np.inf)
        return pt.where(x > 0, -pt.log(x), -np.inf)

    return pm.CustomDist(
        name,
        logp=logp,
        random=prior.sample,
        support_point=lambda rv, size: pt.as_tensor(np.array(start, dtype=rv.dtype)),
        dtype="int64" if prior.support == "count" else "floatX",
        default_transform=_TRANSFORMS.get(prior.support),
        class_name="Flat" if prior.shape else "LogFlat",
    )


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
        class_name="Tabulated",
    )


def _variable(model: Model, key: str, obs: Observations, prefix: str, start: float | None) -> Any:
    """A PyMC variable with the prior of the parameter ``key``, and one for any hyperprior."""
    name, prior = prefix + key, model.priors[key]
    if isinstance(prior, GeneralDensity):
        return _general_variable(name, prior)
    if isinstance(prior, General):
        return _tabulated_count(name, prior, typical(model, key, obs))
    if isinstance(prior, Improper):
        in_pymc = own_start(prior) is not None
        return _improper_variable(name, prior, start if in_pymc else typical(model, key, obs))

    def argument(value: Any) -> Any:
        if not isinstance(value, Prior):
            return np.float64(value)
        numbers = map(np.float64, value.arguments.values())
        return DISTRIBUTIONS[type(value)](prefix + model.hyperparameters[key], *numbers)

    arguments = [argument(value) for value in prior.arguments.values()]
    if isinstance(prior, Logarithmic):
        return jm_go.Logarithmic(name, arguments[0], start=int(typical(model, key, obs)))
    return _pymc_variable(name, prior, arguments, start)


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
        The observed variable. ``pm.observe`` can give it as many other gaps, followed by the same
        tail, or other counts in the same periods.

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
    if not tensors:  # Otherwise the user's own priors decide whether there is a posterior.
        require_posterior(model, obs)

    numbered = (f"failures_{i}" for i in itertools.count(2))
    taken = context.named_vars
    name = name or next(
        option
        for option in itertools.chain(["failures"], numbered)
        if context.name_for(option) not in taken
    )
    prefix = "" if name == "failures" else f"{name}_"
    starts = moved_starts(model, obs, set(tensors))
    free = {
        key: tensors[key] if key in tensors else _variable(model, key, obs, prefix, starts.get(key))
        for key in model.priors
    }
    latent = {key: pm.Normal(prefix + key, shape=size) for key, size in model.latent(obs).items()}
    has_tail = len(obs) > len(obs.observed)
    tail = pm.Data(name + TAIL, np.float64(obs.width[-1, 0])) if has_tail else None
    variable = likelihoods.failures(name, model, obs, free | latent, tail)
    variable.tag.record, variable.tag.model = data, model.replace(**dict.fromkeys(free))
    variable.tag.parameters = free
    # `from_idata` finds this among the constant data, and refuses a record on another clock.
    pm.Data(name + SIGNATURE, signature(data, model.covariates))
    return variable


def to_pymc(model: Any, data: Data) -> Any:
    """The model as a plain ``pm.Model``: a variable for each prior, and the observed failures.

    It is made of PyMC's own distributions wherever PyMC has them, and all of PyMC's functions take
    it. N stays a discrete variable, so `fit`, which sums it out, is much faster.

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
    >>> bs.to_pymc("jm", bs.dataset("ntds"))["failures"].str_repr(include_params=False)
    'failures ~ Exponential'
    """
    with pm.Model() as built:
        observe(model, data)
    return built
