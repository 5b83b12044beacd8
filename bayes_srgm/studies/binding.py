"""A model at given values of its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.base import Model
from bayes_srgm.numerics import Array, quiet


def bound(model: Model, values: Mapping[str, Any], size: int) -> Model:
    """The model with ``size`` values of each parameter: these, or else its fixed one."""
    rows = {name: np.ravel(values.get(name, fixed)) for name, fixed in model.arguments.items()}
    return model.at(**{name: np.broadcast_to(x, size).astype(float) for name, x in rows.items()})


@quiet
def log_likelihood(model: Model, values: Mapping[str, Any], size: int, obs: Observations) -> Array:
    """The log-likelihood at each of ``size`` values of the parameters."""
    events, exposure = bound(model, values, size).totals(model.prepare(obs))
    return np.fmax(events - exposure, -np.inf)
