"""Non-homogeneous Poisson processes: everything that follows from m(t) and its derivative."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.parameters import Param, faults
from bayes_srgm.models.process import Process, steps
from bayes_srgm.numerics import Array, bisect, poisson
from bayes_srgm.ops import TINY, exp, expm1, gammaln, log, maximum, minimum, where


class NHPP(Model):
    """A Poisson process with mean value m(t). A subclass gives its parameters and two formulas.

    Write them with the functions in `bayes_srgm.ops`; they are called with t > 0 only. If one
    parameter multiplies m, name it in ``multiplier`` and the exact engine integrates it out.
    """

    _formulas: ClassVar[tuple[str, ...]] = ("log_intensity", "mean_value")

    def __post_init__(self) -> None:
        own = type(self)
        blanks = (
            NHPP.mean_value,
            NHPP.log_intensity,
            FiniteNHPP.log_survival,
            FiniteNHPP.log_density,
        )
        if missing := [name for name in self._formulas if getattr(own, name) in blanks]:
            raise ModelError(
                f"{own.__name__} lacks {', '.join(missing)}. Define each in a subclass."
            )
        super().__post_init__()

    def mean_value(self, t: Any) -> Any:
        """m(t), the expected number of failures by time t."""
        raise NotImplementedError

    def log_intensity(self, t: Any) -> Any:
        """The log of m'(t)."""
        raise NotImplementedError

    def level(self, t: Any) -> Any:
        """A function of t, zero at zero, from two values of which `rise` gives m's increase."""
        return self.mean_value(t)

    def rise(self, earlier: Any, later: Any) -> Any:
        """The expected failures between two times, from the `level` at each."""
        return maximum(later - earlier, 0.0)

    def level_from_zero(self, t: Any, stand_in: Any = 1.0) -> Any:
        """`level` for t >= 0. The formula sees ``stand_in`` in the place of zero."""
        return where(t > 0, self.level(where(t > 0, t, stand_in)), 0.0)

    def expected(self, obs: Observations) -> Any:
        """The expected failures in each observation."""
        level = self.level_from_zero(obs.edges, obs.earliest)
        return self.rise(level[:-1], level[1:])

    def log_intensities(self, obs: Observations) -> Any:
        """The log intensity at the failure that ends each gap, and zero for a tail."""
        failed = where(obs.count > 0, obs.stop, obs.start)  # The intensity may vanish in a tail.
        return obs.count * self.log_intensity(maximum(failed, obs.earliest))

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        mean = self.expected(obs)
        if obs.timed:
            return self.log_intensities(obs), mean
        return obs.count * log(maximum(mean, TINY)) - gammaln(obs.count + 1), mean

    def totals(self, obs: Observations) -> tuple[Any, Any]:
        if not obs.timed:
            return super().totals(obs)
        return self.log_intensities(obs).sum(axis=0), self.exposed(obs)

    def exposed(self, obs: Observations) -> Any:
        first = self.level_from_zero(obs.edges[0], obs.earliest) if obs.first else 0.0
        return self.rise(first, self.level_from_zero(obs.edges[-1], obs.earliest))

    def process(self, obs: Observations) -> Process:
        return PoissonProcess(self, obs.end, obs.earliest)


class FiniteNHPP(NHPP):
    """An NHPP with m(t) = omega F(t): ``omega`` faults, each found at a time with CDF F.

    A subclass gives the other parameters, log(1 - F) and the log density. Working from
    log(1 - F) keeps the expected counts accurate both while F is tiny and once it rounds to 1.
    """

    multiplier = "omega"
    finite = True
    _formulas = ("log_density", "log_survival")

    omega: Param = faults()

    def log_survival(self, t: Any) -> Any:
        """log(1 - F(t))."""
        raise NotImplementedError

    def log_density(self, t: Any) -> Any:
        """The log of F'(t)."""
        raise NotImplementedError

    def mean_value(self, t: Any) -> Any:
        return self.rise(0.0, self.level_from_zero(t))

    def log_intensity(self, t: Any) -> Any:
        return log(self.omega) + self.log_density(t)

    def level(self, t: Any) -> Any:
        return maximum(self.log_survival(t), -1e300)

    def rise(self, earlier: Any, later: Any) -> Any:
        return self.omega * exp(earlier) * -expm1(minimum(later - earlier, 0.0))


class PoissonProcess(Process):
    """The future of an NHPP, which does not depend on its past."""

    def __init__(self, model: NHPP, now: float, earliest: float) -> None:
        self.model, self.now, self.earliest = model, now, earliest
        self._level = model.level_from_zero(np.array(now))

    def ahead(self, horizon: Any) -> Array:
        """The expected failures within a horizon from now."""
        return self.model.rise(self._level, self.model.level_from_zero(self.now + horizon))

    def during(self, wait: Array, mission: Any) -> Array:
        """The expected failures in a mission that starts after ``wait``."""
        start, level = self.now + wait, self.model.level_from_zero
        return self.model.rise(level(start), level(start + mission))

    def time_for(self, expected: Array) -> Array:
        """The horizon within which this many failures are expected; infinite if there is none."""
        top = 570.0
        log_wait = bisect(lambda y: ~(self.ahead(np.exp(y)) < expected), -top, top, steps=58)
        return np.where(log_wait < top, np.exp(log_wait), np.inf)

    @property
    def size(self) -> int:
        """The number of draws."""
        return max(np.size(value) for value in self.model.arguments.values())

    def mean_value(self, t: Array) -> Array:
        return self.model.rise(0.0, self.model.level_from_zero(t))

    def intensity(self, t: Array) -> Array:
        return np.exp(self.model.log_intensity(np.where(t > 0, t, self.earliest)))

    def reliability(self, wait: Array, mission: Any) -> Array:
        return np.exp(-self.during(wait, mission))

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        return poisson(steps(np.minimum(self.ahead(horizon), 1e15)), rng).cumsum(axis=0)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        return self.time_for(rng.standard_gamma(steps(k), (len(k), self.size)).cumsum(axis=0))

    def remaining(self, rng: np.random.Generator) -> Array:
        return poisson(self.model.rise(self._level, -np.inf), rng)
