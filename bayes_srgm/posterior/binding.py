"""Binding draws to a model, whoever made them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Draws
from bayes_srgm.models.base import Model
from bayes_srgm.runtime.numerics import Array, quiet

Values = Draws | Mapping[str, Any]


def bind(model: Model, draws: Values, size: int, chosen: Array | slice = slice(None)) -> Model:
    """The model with a row of values for each parameter, and a (draws, k) array for each path.

    ``draws`` holds ``size`` values in all of each free parameter; fixed ones are repeated.
    ``chosen`` picks among the draws, with the chains laid end to end.
    """
    values, latent = (draws.values, draws.latent) if isinstance(draws, Draws) else (draws, {})
    rows = {
        name: np.broadcast_to(np.ravel(values.get(name, fixed)), size)[chosen].astype(float)
        for name, fixed in model.arguments.items()
    }
    paths = {name: x.reshape(size, x.shape[-1])[chosen] for name, x in latent.items()}
    return model.at(**rows, **paths)


@quiet
def log_likelihood(model: Model, values: Mapping[str, Any], size: int, obs: Observations) -> Array:
    """The log-likelihood at each of ``size`` draws, with any latent path integrated out."""
    events, exposure = bind(model, values, size).totals(model.prepare(obs))
    return np.fmax(events - exposure, -np.inf)
