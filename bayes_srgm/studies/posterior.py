"""Fitting for studies. Doubts are returned, because catching warnings is not safe in threads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines import Settings
from bayes_srgm.inference.fitting import run
from bayes_srgm.inference.result import Fit
from bayes_srgm.models.base import Model
from bayes_srgm.numerics import Array, quiet


def fit_silently(model: Model, data: Data, engine: str, settings: Settings) -> Fit:
    """What `fit` gives, without its warnings."""
    obs = Observations.of(data)
    full = model.with_defaults(obs.n, obs.end)
    engine, tune, drawn = run(full, full.prepare(obs), engine, settings)
    calm = np.zeros((settings.chains, settings.draws), dtype=bool)
    drawn = replace(drawn, stats={"diverging": calm} | drawn.stats)
    return Fit(full, data, engine, settings.seed, tune, tuple(model.left_out), drawn)


def bound(model: Model, values: Mapping[str, Any], size: int) -> Model:
    """The model with ``size`` values of each parameter: these, or else its fixed one."""
    rows = {name: np.ravel(values.get(name, fixed)) for name, fixed in model.arguments.items()}
    return model.at(**{name: np.broadcast_to(x, size).astype(float) for name, x in rows.items()})


@quiet
def log_likelihood(model: Model, values: Mapping[str, Any], size: int, obs: Observations) -> Array:
    """The log-likelihood at each of ``size`` values of the parameters."""
    events, exposure = bound(model, values, size).totals(model.prepare(obs))
    return np.fmax(events - exposure, -np.inf)
