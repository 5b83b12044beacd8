"""Any NHPP with bursts: each period or gap has its own random factor on the rate."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.nhpp import PoissonProcess
from bayes_srgm.models.parameters import Param, positive
from bayes_srgm.models.process import Process, steps
from bayes_srgm.models.wrapper import Wrapper
from bayes_srgm.numerics import Array, fewer_than, poisson
from bayes_srgm.ops import TINY, gammaln, log, log1p, log_rising, maximum

#: Dispersion 0 is taken as its limit.
_LEAST = 1e-12
#: A horizon is cut into at most this many pieces, each standing for several periods.
_PIECES = 64


class Overdispersed(Wrapper):
    """An NHPP whose rate in each observation is multiplied by an independent Gamma factor.

    A period's count is negative binomial with the NHPP's mean mu and the variance
    mu (1 + dispersion mu). For times, the failures that the NHPP expects in a gap are Lomax
    rather than exponential, still with mean 1: the factor is Gamma(1 + k, k), k = 1 / dispersion.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.Overdispersed(bs.WeibullNHPP()).name
    'overdispersed-weibull'
    """

    prefix = "overdispersed"
    dispersion: Param = positive(0.3, spread=1.2, edges=(0,))

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        mean, d, count = self.base.expected(obs), maximum(self.dispersion, _LEAST), obs.count
        stretch = log1p(d * mean)
        if obs.timed:
            events = self.base.log_intensities(obs) + count * (log1p(d) - stretch)
            return events, (1 + 1 / d) * stretch
        ways = log_rising(d, count) - gammaln(count + 1)
        return ways + count * (log(maximum(mean, TINY)) - stretch), stretch / d

    def below(self, obs: Observations) -> Array:
        if obs.timed:
            return super().below(obs)
        size = 1 / np.maximum(self.dispersion, _LEAST)
        return fewer_than(obs.count, self.base.expected(obs), size)

    def process(self, obs: Observations) -> Process:
        process = _BurstyGaps if obs.timed else _BurstyPeriods
        return process(self, obs)


class _BurstyGaps(PoissonProcess):
    """A renewal process on the NHPP's clock. The mean value and intensity are the trend's."""

    def __init__(self, model: Overdispersed, obs: Observations) -> None:
        from bayes_srgm.models.gaps import GapProcess

        super().__init__(model.base, obs.end, obs.earliest)
        d = np.maximum(model.dispersion, _LEAST)
        age = self.during(np.array(-obs.tail), obs.tail)
        self.gaps = GapProcess(obs.n, 0.0, age, first=1 / (1 + d), alpha=1 + 1 / d)

    def reliability(self, wait: Array, mission: Any) -> Array:
        return self.gaps.reliability(self.ahead(wait) * (wait > 0), self.during(wait, mission))

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        return self.gaps.counts(self.ahead(horizon), rng)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        return self.time_for(self.gaps.waits(k, rng))

    def remaining(self, rng: np.random.Generator) -> Array:
        return self.gaps.counts(self.model.rise(self._level, -np.inf)[None], rng)[0]


class _BurstyPeriods(PoissonProcess):
    """Further periods, as long as the median one so far, each with its own factor."""

    def __init__(self, model: Overdispersed, obs: Observations) -> None:
        super().__init__(model.base, obs.end, obs.earliest)
        self.dispersion = np.maximum(model.dispersion, _LEAST)
        self.period = float(np.median(obs.width)) if len(obs) else None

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
        # Before any data, the horizons are themselves the periods.
        edges = self._pieces(horizon.max()) if self.period else horizon
        cuts = np.union1d(edges, horizon)[:, None]
        piece = np.minimum(np.searchsorted(edges[:, 0], cuts[:, 0]), len(edges) - 1)
        mean = steps(np.minimum(self.ahead(cuts), 1e15)) * self._noisy(edges, rng)[piece]
        return poisson(mean, rng).cumsum(axis=0)[np.searchsorted(cuts[:, 0], horizon[:, 0])]

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        edges = self._pieces(1e3 * self.now)
        due = rng.standard_gamma(steps(k), (len(k), self.size)).cumsum(axis=0)
        return self.time_for(_undo_factors(due, steps(self.ahead(edges)), self._noisy(edges, rng)))

    def remaining(self, rng: np.random.Generator) -> Array:
        reach = 1e3 * self.now
        beyond = self.model.rise(self.model.level(self.now + reach), -np.inf)
        return self.counts(np.array([[reach]]), rng)[0] + poisson(beyond, rng)


def _undo_factors(due: Array, trend: Array, factors: Array) -> Array:
    """How far the trend must run for the rate with these factors to add up to ``due``.

    ``trend`` and ``factors`` have a row for each piece of time; past them the factor is 1.
    """
    total = np.zeros(due.shape)
    for mean, factor in zip(trend, np.maximum(factors, TINY), strict=True):
        used = np.minimum(due / factor, mean)
        total, due = total + used, np.where(used < mean, 0.0, due - used * factor)
    return total + due
