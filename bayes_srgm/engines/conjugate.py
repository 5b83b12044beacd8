"""Integrating out a multiplier of the intensity that has a Gamma prior."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import gammaln

from bayes_srgm.runtime.numerics import Array, log_power


def log_marginal(shape: Any, rate: Any, count: Any, exposure: Any) -> Array:
    """The log of E[s^count exp(-s exposure)] for a multiplier s ~ Gamma(shape, rate)."""
    constant = gammaln(shape + count) - gammaln(shape) - count * np.log(rate)
    return constant - log_power(exposure / rate, shape + count)
