"""A model's log-likelihood, in the coordinates in which it is maximised."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.base import Model, is_own
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.runtime.numerics import CHUNK, Array

#: A failure time has a spike on it if the intensity there is _SPIKE times its mean over the times
#: that are within the share _AROUND of it.
_SPIKE, _AROUND = 3.0, 0.1


class Likelihood:
    """The log-likelihood in standardised coordinates, at the best value of the multiplier."""

    def __init__(self, model: Model, obs: Observations, fixed: dict[str, float]) -> None:
        self.model, self.obs = model.at(**fixed), obs
        free = {name: p for name, p in model.parameters.items() if name not in fixed}
        self.scale = model.multiplier_for(obs) if model.multiplier_for(obs) in free else None
        self.axes: dict[str, Any] = {
            k: p.default(obs.n, obs.end) for k, p in free.items() if k != self.scale
        }
        self.spreads = {k: p.spread() for k, p in self.axes.items() if p.support != "count"}

    def values(self, points: Array) -> dict[str, Array]:
        values = {}
        for (name, prior), x in zip(self.axes.items(), points, strict=True):
            if prior.support == "count":
                values[name] = self.model.floor(name, self.obs) + self.obs.n * np.exp(x)
            else:  # A location must be able to run off as fast as a log scale does.
                x = np.sinh(x / 2) * 2 if prior.support == "real" else x
                values[name] = prior.value(self.spreads[name][0] + self.spreads[name][1] * x)
        return values | ({self.scale: np.ones(points.shape[1])} if self.scale else {})

    def __call__(self, points: Array) -> Array:
        n, width = self.obs.n, max(CHUNK // len(self.obs), 1)
        result = np.empty(points.shape[1])
        for first in range(0, len(result), width):
            chunk = slice(first, first + width)
            events, exposure = self.model.at(**self.values(points[:, chunk])).totals(self.obs)
            if self.scale:  # Near underflow, the exposure has too few digits to divide by.
                exposure = np.where(exposure > 1e-250, n + n * np.log(exposure / n), np.inf)
            result[chunk] = events - exposure
        return np.where(np.isfinite(result), result, -np.inf)

    def edges(self, name: str) -> tuple[float, ...]:
        if self.axes[name].support == "count":
            return (self.model.floor(name, self.obs),)
        return self.model.parameters[name].edges

    def params(self, point: Array) -> dict[str, float]:
        values = self.values(point[:, None])
        if self.scale:
            values[self.scale] = self.obs.n / self.model.at(**values).exposed(self.obs)
        return {name: float(np.ravel(value)[0]) for name, value in values.items()}

    def is_spurious(self, point: Array, peak: bool) -> bool:
        """Whether the height at which a search ended says nothing of how well the curve fits."""
        return self._overflows(point) or (not peak and self._has_spike(point))

    def _overflows(self, point: Array) -> bool:
        """Whether a user's formula overflows, which can put a false step in its curve."""
        if not any(is_own(type(layer)) for layer in self.model.layers):
            return False
        try:
            with np.errstate(over="raise"):
                self(point[:, None])
        except FloatingPointError:
            return True
        return False

    def _has_spike(self, point: Array) -> bool:
        """Whether the curve puts a narrow spike of intensity on one of the failure times.

        Narrowing such a spike raises the likelihood without bound, as in a mixture of normals.
        """
        curve = self.model.at(**self.values(point[:, None])).trend
        if not (self.obs.timed and isinstance(curve, NHPP)):
            return False
        t = np.maximum(self.obs.stop[self.obs.count > 0], self.obs.earliest)[:, None]
        around = curve.rise(*(curve.curve_value(t * (1 + x)) for x in (-_AROUND, _AROUND)))
        at_that_rate = np.exp(curve.log_intensity(t)) * 2 * _AROUND * t
        return bool((at_that_rate > _SPIKE * around).any())
