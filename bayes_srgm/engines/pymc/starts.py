"""Where a plain PyMC model's chains start, when PyMC's own choice makes the data impossible.

PyMC starts a variable at its prior mean. That may be fewer faults than there were failures or,
under a vague prior, a rate at which the likelihood underflows.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.pymc.likelihoods import expected_counts, has_independent_counts
from bayes_srgm.models.base import Model
from bayes_srgm.priors import Beta, Flat, Gamma, LogNormal, NegativeBinomial, Normal, Poisson, Prior
from bayes_srgm.runtime.numerics import MOST_EXPECTED, quiet

#: PyMC's negative binomial rounds a mean much below this to zero.
_LEAST_EXPECTED = 1e-12


def typical(model: Model, name: str, obs: Observations) -> float:
    """A value that suits the data: a few more faults than failures, or the default's centre."""
    declared = model.parameters[name]
    if declared.support == "count":
        value = obs.n + 1 + obs.n // 10
    else:
        default: Any = declared.default(max(obs.n, 1), obs.end)
        value = default.value(default.spread()[0])
    return float(np.clip(value, *model.priors[name].bounds))


def own_start(prior: Any) -> float | None:
    """PyMC's start for a distribution of its own; None for any other."""
    if not isinstance(prior, Prior):
        return prior
    if prior == Flat():
        return {"real": 0.0, "positive": 1.0}.get(prior.support)
    if not isinstance(prior, Poisson | NegativeBinomial | Gamma | Beta | LogNormal | Normal):
        return None
    values: list[Any] = [own_start(argument) for argument in prior.arguments.values()]
    match prior, values:
        case Poisson(), [theta]:
            return float(np.floor(theta))
        case NegativeBinomial(), [a, p]:
            return float(np.floor(a * (1 - p) / p))
        case Gamma(), [shape, rate]:
            return shape * (1 / rate)  # PyMC's arithmetic, since a count's start is rounded down.
        case Beta(), [a, b]:
            return a / (a + b)
        case LogNormal(), [mu, sigma]:
            return float(np.exp(mu + sigma**2 / 2))
    return values[0]


def _is_possible(model: Model, obs: Observations, point: dict[str, float]) -> bool:
    latent = {name: np.zeros((1, size)) for name, size in model.latent(obs).items()}
    bound = model.at(**{name: np.array([x]) for name, x in point.items()}, **latent)
    if has_independent_counts(model, obs):
        mean = expected_counts(bound, obs)
        return bool(np.all((mean < MOST_EXPECTED) & ((mean > _LEAST_EXPECTED) | (obs.count == 0))))
    return bool(np.isfinite(bound.pointwise(obs)).all())


@quiet
def moved_starts(model: Model, obs: Observations, given: set[str]) -> dict[str, float]:
    """New starts for as few of PyMC's own distributions as need one; as a rule, for none.

    The parameters in ``given`` are the user's variables, and are taken to start somewhere typical.
    """
    usual = {name: typical(model, name, obs) for name in model.priors}
    starts = {name: own_start(x) for name, x in model.priors.items() if name not in given}
    own = {name: start for name, start in starts.items() if start is not None}
    counts = [name for name in own if model.priors[name].support == "count"]
    continuous = [name for name in own if name not in counts]
    for names in ([], counts, *([*counts, name] for name in continuous), list(own)):
        moved = {name: usual[name] for name in names}
        if _is_possible(model, obs, usual | own | moved):
            return moved
    return {name: usual[name] for name in counts}
