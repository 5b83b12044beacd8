"""Scores for forecasts, and measures of how well they are calibrated.

SciPy has the CRPS and Kolmogorov's distance too, and the tests hold these to it. A comparison
needs nothing else of ``scipy.stats``, whose import would be a tenth of its time.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.runtime.numerics import Array

#: A u is held this far from 0 and 1, where its wait would be nothing or infinite.
_EDGE = 1e-15


def crps(draws: Array, actual: float) -> float:
    """The continuous ranked probability score: the integral of (F(x) - [x >= actual])^2."""
    misses = np.sort(draws, axis=None) - float(actual)
    levels = (np.arange(len(misses)) + 0.5) / len(misses)
    return float(2 * np.mean(misses * ((misses > 0) - levels)))


def interval_score(low: float, high: float, actual: float, mass: float) -> float:
    """The interval's width, plus 2 / (1 - mass) times the distance by which it misses."""
    return float(high - low + 2 / (1 - mass) * max(low - actual, actual - high, 0))


def kolmogorov(u: Any) -> float:
    """The greatest distance between the empirical CDF of these values and the uniform one."""
    if not (n := len(u)):
        return np.nan
    return float(np.abs(np.sort(u) - (np.arange(n) + 0.5) / n).max() + 0.5 / n)


def y_values(u: Any) -> Array:
    """The points of the y-plot, which are uniform if the errors of prediction have no trend."""
    waits = np.cumsum(-np.log1p(-np.clip(np.asarray(u, dtype=float), _EDGE, 1 - _EDGE)))
    return waits[:-1] / waits[-1] if len(waits) else waits
