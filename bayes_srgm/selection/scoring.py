"""Proper scores for forecasts given as draws. Lower is better."""

from __future__ import annotations

import numpy as np

from bayes_srgm.numerics import Array


def crps_matrix(forecasts: list[Array], actual: float) -> Array:
    """The matrix A for which the mixture with weights w has the CRPS w'Aw.

    The CRPS is the integral of (F(x) - [x >= actual])^2, and a mixture's F is linear in w.
    """
    points = np.unique(np.concatenate([*forecasts, [actual]]))
    cdfs = [np.searchsorted(np.sort(x), points[:-1], side="right") / len(x) for x in forecasts]
    gaps = np.array(cdfs) - (points[:-1] >= actual)
    return (gaps * np.diff(points)) @ gaps.T


def crps(draws: Array, actual: float) -> float:
    """The continuous ranked probability score, in the unit of the draws."""
    return float(crps_matrix([np.ravel(draws)], actual)[0, 0])


def interval_score(low: float, high: float, actual: float, mass: float) -> float:
    """The interval's width, plus 2 / (1 - mass) times the distance by which it misses."""
    return float(high - low + 2 / (1 - mass) * max(low - actual, actual - high, 0))


def central_share(draws: Array, actual: float) -> float:
    """How much of the non-randomised PIT (Czado, Gneiting and Held, 2009) is in (1/4, 3/4)."""
    low, high = float(np.mean(draws < actual)), float(np.mean(draws <= actual))
    if high == low:
        return float(0.25 <= low <= 0.75)
    return max(min(high, 0.75) - max(low, 0.25), 0) / (high - low)
