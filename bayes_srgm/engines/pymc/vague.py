"""The log densities of vague and improper priors, as tensors in their unbounded coordinates.

PyMC computes a density from the parameter's value, which under Gamma(0.001, 0.001) is as often as
not too small for a float. These formulas take its log instead, and leave out their constants.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.ops import exp, softplus
from bayes_srgm.priors import Beta, Gamma, Improper, Prior


def form(prior: Prior) -> Any:
    """What, besides its family, decides the formula of a prior's `log_density`."""
    return prior.support, bool(prior.hyperprior)


def numbers(prior: Prior) -> dict[str, float]:
    """The numbers that `log_density` needs, besides the prior's own plain arguments."""
    if isinstance(prior, Improper):
        return {"shape": prior.shape}
    if hyper := prior.hyperprior:
        return {"hyper_shape": hyper.shape, "log_hyper_rate": np.log(hyper.rate)}
    return {}


def log_density(prior: Prior, known: dict[str, Any], u: Any) -> Any:
    """The log density of the coordinate u, with any hyperparameter integrated out."""
    match prior:
        case Improper(support="unit"):
            return -softplus(u)
        case Improper(support="real"):
            return 0.0
        case Improper():
            return known["shape"] * u
        case Gamma() if prior.hyperprior:
            y = u - known["log_hyper_rate"]
            return -known["shape"] * softplus(-y) - known["hyper_shape"] * softplus(y)
        case Gamma():
            return known["shape"] * u - known["rate"] * exp(u)
        case Beta():
            return -known["a"] * softplus(-u) - known["b"] * softplus(u)
    return -(((u - known["mu"]) / known["sigma"]) ** 2) / 2  # Normal or LogNormal.
