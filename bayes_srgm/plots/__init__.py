"""Plots of data, fits and comparisons.

Each function draws on ``ax=`` or on new axes, and returns them. None calls ``show`` or changes
Matplotlib's settings. Bands are equal-tailed, colours suit readers with colour blindness, and time
axes carry the data's unit or dates.

Parameters
----------
posterior, source
    A fit or an average; a ``source`` may also be a record.
horizon
    How far beyond now to draw; by default half the testing so far.
scores, models
    A ranking, an average, or a table from `bayes_srgm.pcpo` or a dict of them; and which to draw.
parameter
    By default the model's first. Of an average, the model with the most weight is drawn.

Examples
--------
>>> import bayes_srgm as bs
>>> ax = bs.plots.cumulative(bs.fit("jm", bs.dataset("ntds")), horizon=100)
>>> ax.figure.savefig("jm.png")
"""

from bayes_srgm.plots.answers import cost, cumulative, intensity, laplace, remaining, survival
from bayes_srgm.plots.calibration import calibration_ranks
from bayes_srgm.plots.planning import demonstration, duane, plans, shrinkage
from bayes_srgm.plots.posteriors import (
    chain_ranks,
    engines,
    predictive_check,
    prior_posterior,
    trace,
)
from bayes_srgm.plots.priors import prior_predictive
from bayes_srgm.plots.scores import backtest, pcpo, pcpo_ratio, u_plot, y_plot

__all__ = [
    "backtest",
    "calibration_ranks",
    "chain_ranks",
    "cost",
    "cumulative",
    "demonstration",
    "duane",
    "engines",
    "intensity",
    "laplace",
    "pcpo",
    "pcpo_ratio",
    "plans",
    "predictive_check",
    "prior_posterior",
    "prior_predictive",
    "remaining",
    "shrinkage",
    "survival",
    "trace",
    "u_plot",
    "y_plot",
]
