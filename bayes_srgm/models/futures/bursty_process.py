"""The future of an NHPP whose every gap or period has a Gamma factor of its own."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.futures.factors import Factors
from bayes_srgm.models.futures.poisson_process import PoissonProcess
from bayes_srgm.models.futures.process import generator_for, steps
from bayes_srgm.ops import TINY
from bayes_srgm.runtime.numerics import MOST_EXPECTED, Array, poisson

#: Dispersion 0 is taken as its limit.
LEAST_DISPERSION = 1e-12
#: A horizon is cut into at most this many pieces, each standing for several periods.
_PIECES = 64
#: Beyond this many times the testing so far, bursts have averaged out.
_REACH = 1e3


def _gamma(model: Any, shape: Array, rate: Array) -> Array:
    """A Gamma variate for each draw, at evenly spread quantiles, so that means stay accurate."""
    size = max(np.size(value) for value in model.arguments.values())
    ranks = generator_for(model.dispersion).permutation(size)
    return gammaincinv(shape, (ranks + 0.5) / size) / rate


class BurstyGaps(PoissonProcess):
    """A renewal process on the NHPP's clock. Up to now, the mean value is the trend's."""

    poisson = False

    def __init__(self, model: Any, obs: Observations) -> None:
        from bayes_srgm.models.futures.gap_process import GapProcess

        super().__init__(model.base, obs.end, obs.earliest)
        d = np.maximum(model.dispersion, LEAST_DISPERSION)
        age = self.during(np.array(-obs.tail), obs.tail)
        self.gaps = GapProcess(obs.n, 0.0, age, first=1 / (1 + d), alpha=1 + 1 / d)
        self.factor = _gamma(model, 1 + 1 / d, 1 / d + age)

    def _clock(self, t: Array) -> Array:
        """The trend's failures from now to t. NaN marks past times, which are skipped."""
        return np.where(t > self.now, self.ahead(np.maximum(t - self.now, 0)) + TINY, np.nan)

    def mean_value(self, t: Array) -> Array:
        ahead = np.where(t > self.now, self.gaps.mean_value(self._clock(t)) - self.gaps.n, 0)
        return super().mean_value(np.minimum(t, self.now)) + ahead

    def intensity(self, t: Array) -> Array:
        later = self.gaps.intensity(self._clock(t))
        return super().intensity(t) * np.where(t > self.now, later, 1.0)

    @property
    def coming_factors(self) -> Factors:
        """The current gap keeps its factor until the next failure."""
        return Factors(np.zeros(1), self.factor[None])

    def reliability(self, wait: Array, mission: Any) -> Array:
        expected = self.during(wait, mission)
        later = self.gaps.reliability(self.ahead(wait) * (wait > 0), expected)
        return np.where(wait > 0, later, np.exp(-self.factor * expected))

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        return self.gaps.counts(self.ahead(horizon), rng)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        return self.time_for(self.gaps.waits(k, rng))

    def remaining(self, rng: np.random.Generator) -> Array:
        return self.gaps.counts(self.after(0.0)[None], rng)[0]


class BurstyPeriods(PoissonProcess):
    """Further periods, as long as the median one so far, each with its own factor."""

    def __init__(self, model: Any, obs: Observations) -> None:
        super().__init__(model.base, obs.end, obs.earliest)
        self.dispersion = np.maximum(model.dispersion, LEAST_DISPERSION)
        self.period = float(np.median(obs.width)) if len(obs) else obs.period
        self.reach = _REACH * (self.now or self.period or 0.0)
        #: Each draw's factor in the next period.
        self.coming = _gamma(model, 1 / self.dispersion, 1 / self.dispersion)

    @cached_property
    def coming_factors(self) -> Factors:
        edges = self._pieces(self.reach)
        later = self._noisy(edges, generator_for(self.dispersion, self.coming))[1:]
        values = np.vstack([self.coming + np.zeros(self.size), later, np.ones(self.size)])
        return Factors(np.append(0.0, edges), np.maximum(values, TINY))

    def _pieces(self, reach: float) -> Array:
        """Edges from now on: one period apart at first, then ever more periods apart."""
        assert self.period is not None
        periods = max(np.ceil(reach / self.period - 1e-9), 1)
        edges = np.unique(np.round(np.geomspace(1, periods, 4 * _PIECES)))
        return self.period * edges[:, None]

    def _noisy(self, edges: Array, rng: np.random.Generator) -> Array:
        """A factor for each piece: the mean of those of the periods in it."""
        size = (np.round(steps(edges) / self.period) if self.period else 1.0) / self.dispersion
        return rng.standard_gamma(size, (len(edges), self.size)) / size

    def reliability(self, wait: Array, mission: Any) -> Array:
        assert self.period is not None
        first = np.where(wait > 0, 0, np.minimum(mission, self.period))  # Its factor is drawn.
        drawn = np.exp(-self.coming * self.during(wait, first))
        return drawn * self._quiet(wait + first, mission - first)

    def _quiet(self, wait: Array, mission: Array) -> Array:
        """The chance of no failure, with every period's factor integrated out."""
        assert self.period is not None
        periods = np.maximum(np.ceil(mission / self.period - 1e-9), 1)
        each = np.ceil(periods / _PIECES)  # Periods in a piece.
        log_chance = np.zeros(())
        for piece in range(int(np.max(np.ceil(periods / each)))):
            start = np.minimum(piece * each * self.period, mission)
            mean = self.during(wait + start, np.minimum(each * self.period, mission - start))
            size = each / self.dispersion
            log_chance = log_chance - size * np.log1p(mean / size)
        return np.exp(log_chance)

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        return self._counts(horizon, MOST_EXPECTED, rng)

    def _counts(self, horizon: Array, most: Any, rng: np.random.Generator) -> Array:
        """`counts`, if the trend stops once it expects ``most`` further failures."""
        # Before any data, the horizons are themselves the periods.
        edges = self._pieces(horizon.max()) if self.period else horizon
        cuts = np.union1d(edges, horizon)[:, None]
        piece = np.minimum(np.searchsorted(edges[:, 0], cuts[:, 0]), len(edges) - 1)
        mean = steps(np.minimum(self.ahead(cuts), most)) * self._noisy(edges, rng)[piece]
        return poisson(mean, rng).cumsum(axis=0)[np.searchsorted(cuts[:, 0], horizon[:, 0])]

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        edges = self._pieces(self.reach)
        due = rng.standard_gamma(steps(k), (len(k), self.size)).cumsum(axis=0)
        return self.time_for(_undo_factors(due, steps(self.ahead(edges)), self._noisy(edges, rng)))

    def remaining(self, rng: np.random.Generator) -> Array:
        left = np.minimum(self.after(0.0), MOST_EXPECTED)
        within_reach = self._counts(np.array([[self.reach]]), left, rng)[0]
        return within_reach + poisson(self.after(self.reach), rng)


def _undo_factors(due: Array, trend: Array, factors: Array) -> Array:
    """How far the trend must run for the rate with these factors to add up to ``due``.

    ``trend`` and ``factors`` have a row for each piece of time; past them the factor is 1.
    """
    total = np.zeros(due.shape)
    for mean, factor in zip(trend, np.maximum(factors, TINY), strict=True):
        used = np.minimum(due / factor, mean)
        total, due = total + used, np.where(used < mean, 0.0, due - used * factor)
    return total + due
