"""The future of an NHPP, in closed form."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bayes_srgm.models.futures.factors import Factors
from bayes_srgm.models.futures.process import Process, steps
from bayes_srgm.runtime.numerics import MOST_EXPECTED, Array, bisect, poisson

#: A wait whose log exceeds this counts as infinite.
LONGEST_LOG_WAIT = 570.0
#: This many steps of bisection find any shorter wait to 15 digits.
_HALVINGS = 58


class PoissonProcess(Process):
    """The future of the NHPP ``model``, which does not depend on its past."""

    poisson = True

    def __init__(self, model: Any, now: float, earliest: float) -> None:
        self.model, self.now, self.earliest = model, now, earliest
        self._curve_now = model.curve_value_from_zero(np.array(now))

    def ahead(self, horizon: Any) -> Array:
        """The expected failures within a horizon from now."""
        return self.model.rise(
            self._curve_now, self.model.curve_value_from_zero(self.now + horizon)
        )

    def during(self, wait: Array, mission: Any) -> Array:
        """The expected failures in a mission that starts after ``wait``."""
        start, curve = self.now + wait, self.model.curve_value_from_zero
        return self.model.rise(curve(start), curve(start + mission))

    def unfound_content(self) -> Array:
        """The expected faults left now, for a model that declares its fault content."""
        return self.model.unfound_content(np.array(self.now))

    def after(self, wait: Any) -> Array:
        """Of the faults left now, those expected to be unfound once ``wait`` has passed.

        Faults that are present now count as found before any that are introduced later.
        """
        if self.model.has_fault_content:
            left = self.unfound_content()
            return np.maximum(left - self.ahead(wait), 0.0) if np.any(wait) else left
        start = (
            self.model.curve_value_from_zero(np.array(self.now + wait)) if wait else self._curve_now
        )
        return self.model.rise(start, self.model.final_curve_value())

    def time_for(self, expected: Array) -> Array:
        """The horizon within which this many failures are expected; infinite if there is none."""
        top = LONGEST_LOG_WAIT
        log_wait = bisect(lambda y: ~(self.ahead(np.exp(y)) < expected), -top, top, _HALVINGS)
        return np.where(log_wait < top, np.exp(log_wait), np.inf)

    @property
    def size(self) -> int:
        """The number of draws."""
        return max(np.size(value) for value in self.model.arguments.values())

    def mean_value(self, t: Array) -> Array:
        return self.model.rise(0.0, self.model.curve_value_from_zero(t))

    def intensity(self, t: Array) -> Array:
        return np.exp(self.model.log_intensity(np.where(t > 0, t, self.earliest)))

    @property
    def coming_factors(self) -> Factors | None:
        """Each draw's random factors on the curve's rate from now on, if the model has any."""
        return None

    def curve_rate(self, wait: Array) -> Array:
        """The slope of `during` after a wait: the rate without any `coming_factors`."""
        return PoissonProcess.intensity(self, self.now + wait)

    def intensity_after(self, wait: Array) -> Array:
        rate, factors = self.curve_rate(wait), self.coming_factors
        return rate if factors is None else factors.rate_until_failure(rate, wait)

    def cumulative_hazard(self, wait: Array) -> Array:
        curve, factors = partial(self.during, np.zeros((1, 1))), self.coming_factors
        return curve(wait) if factors is None else factors.expected(curve, wait)

    def reliability(self, wait: Array, mission: Any) -> Array:
        return np.exp(-self.during(wait, mission))

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        return poisson(steps(np.minimum(self.ahead(horizon), MOST_EXPECTED)), rng).cumsum(axis=0)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        return self.time_for(rng.standard_gamma(steps(k), (len(k), self.size)).cumsum(axis=0))

    def remaining(self, rng: np.random.Generator) -> Array:
        return poisson(self.after(0.0), rng)
