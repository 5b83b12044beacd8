"""Plots of data, fits and comparisons.

Each function takes ``ax=``, returns the axes and never calls ``show``.
"""

from bayes_srgm.plots.answers import cost, cumulative, intensity, laplace, remaining, survival
from bayes_srgm.plots.calibration import calibration_ranks
from bayes_srgm.plots.posteriors import (
    chain_ranks,
    engines,
    predictive_check,
    prior_posterior,
    trace,
)
from bayes_srgm.plots.scores import backtest, pcpo, pcpo_ratio, u_plot, y_plot

__all__ = [
    "backtest",
    "calibration_ranks",
    "chain_ranks",
    "cost",
    "cumulative",
    "engines",
    "intensity",
    "laplace",
    "pcpo",
    "pcpo_ratio",
    "predictive_check",
    "prior_posterior",
    "remaining",
    "survival",
    "trace",
    "u_plot",
    "y_plot",
]
