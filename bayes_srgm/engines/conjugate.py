"""Integrating out a multiplier of the intensity that has a Gamma prior."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import gammaln

from bayes_srgm.priors import Gamma, Improper, Prior
from bayes_srgm.runtime.numerics import Array, log_power

_LEAST_EXPOSURE = 1e-250


def is_conjugate(prior: Prior | None) -> bool:
    """Whether a multiplier with this prior integrates out: a plain Gamma, or a limit of one."""
    return (
        isinstance(prior, Gamma | Improper) and prior.support == "positive" and not prior.hyperprior
    )


def log_marginal(shape: Any, rate: Any, count: Any, exposure: Any) -> Array:
    """The log of E[s^count exp(-s exposure)] for a multiplier s ~ Gamma(shape, rate).

    A rate of zero stands for the improper density s^(shape - 1).
    """
    if np.ndim(rate) == 0 and rate == 0:
        # Near underflow the exposure has too few digits to divide by, so the point is left out.
        exposure = np.where(exposure > _LEAST_EXPOSURE, exposure, np.inf)
        return gammaln(shape + count) - (shape + count) * np.log(exposure)
    constant = gammaln(shape + count) - gammaln(shape) - count * np.log(rate)
    return constant - log_power(exposure / rate, shape + count)
