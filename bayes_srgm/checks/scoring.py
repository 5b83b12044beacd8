"""Scores for forecasts, and measures of how well they are calibrated."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from bayes_srgm.runtime.numerics import Array

#: Each u is kept this far from 0 and 1, at which -log(1 - u) would be zero or infinite.
_EDGE = 1e-15


def crps(draws: Array, actual: float) -> float:
    """The continuous ranked probability score: the integral of (F(x) - [x >= actual])^2."""
    return float(scipy.stats.energy_distance(np.ravel(draws), [actual]) ** 2 / 2)


def interval_score(low: float, high: float, actual: float, mass: float) -> float:
    """The interval's width, plus 2 / (1 - mass) times the distance by which it misses."""
    return float(high - low + 2 / (1 - mass) * max(low - actual, actual - high, 0))


def kolmogorov(u: Any) -> float:
    """The greatest distance between the empirical CDF of these values and the uniform one."""
    if not len(u):
        return np.nan
    uniform = scipy.stats.uniform.cdf
    return float(scipy.stats.ks_1samp(np.asarray(u), uniform, method="asymp").statistic)


def y_values(u: Any) -> Array:
    """The points of the y-plot, which are uniform if the errors of prediction have no trend."""
    waits = np.cumsum(-np.log1p(-np.clip(np.asarray(u, dtype=float), _EDGE, 1 - _EDGE)))
    return waits[:-1] / waits[-1] if len(waits) else waits
