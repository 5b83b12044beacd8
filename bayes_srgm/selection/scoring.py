"""Proper scores for forecasts given as draws. Lower is better."""

from __future__ import annotations

import numpy as np

from bayes_srgm.numerics import Array


def crps(draws: Array, actual: float) -> float:
    """The continuous ranked probability score: the integral of (F(x) - [x >= actual])^2."""
    points = np.union1d(draws, actual)
    cdf = np.searchsorted(np.sort(draws, axis=None), points[:-1], side="right") / np.size(draws)
    return float((cdf - (points[:-1] >= actual)) ** 2 @ np.diff(points))


def interval_score(low: float, high: float, actual: float, mass: float) -> float:
    """The interval's width, plus 2 / (1 - mass) times the distance by which it misses."""
    return float(high - low + 2 / (1 - mass) * max(low - actual, actual - high, 0))


def central_share(draws: Array, actual: float) -> float:
    """How much of the non-randomised PIT (Czado, Gneiting and Held, 2009) is in (1/4, 3/4)."""
    low, high = float(np.mean(draws < actual)), float(np.mean(draws <= actual))
    if high == low:
        return float(0.25 <= low <= 0.75)
    return max(min(high, 0.75) - max(low, 0.25), 0) / (high - low)
