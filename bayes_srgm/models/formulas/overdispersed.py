"""Any NHPP with bursts: each period or gap has its own random factor on the rate."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.capabilities import Noise
from bayes_srgm.models.futures.bursty_process import LEAST_DISPERSION, BurstyGaps, BurstyPeriods
from bayes_srgm.models.futures.process import Process
from bayes_srgm.models.parameters import Param, positive
from bayes_srgm.models.wrapper import Wrapper
from bayes_srgm.ops import TINY, gammaln, log, log1p, log_rising, maximum
from bayes_srgm.runtime.numerics import Array, fewer_than


def count_terms(mean: Any, d: Any, count: Any) -> tuple[Any, Any]:
    """`Model.terms` for negative binomial counts with variance mean (1 + d mean)."""
    stretch, ways = log1p(d * mean), log_rising(d, count) - gammaln(count + 1)
    return ways + count * (log(maximum(mean, TINY)) - stretch), stretch / d


class Overdispersed(Wrapper):
    """An NHPP whose rate in each observation is multiplied by an independent Gamma factor.

    It suits failures that are logged in bursts, around a trend that holds.

    A period's count is negative binomial with the NHPP's mean mu and the variance
    mu (1 + dispersion mu). For times, the failures that the NHPP expects in a gap are Lomax
    rather than exponential, still with mean 1: the factor is Gamma(1 + k, k), k = 1 / dispersion.
    Each draw has its own factors to come, which the survival and the intensity now include.

    Parameters
    ----------
    base, dispersion
        The NHPP, and the variance of the factor; 0 gives the base itself.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.Overdispersed(bs.WeibullNHPP()).name
    'overdispersed-weibull'
    """

    prefix = "overdispersed"
    noise = Noise.BURSTS
    dispersion: Param = positive(0.3, spread=1.2, edges=(0,))

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        mean, d, count = (
            self.base.expected(obs),
            maximum(self.dispersion, LEAST_DISPERSION),
            obs.count,
        )
        if not obs.timed:
            return count_terms(mean, d, count)
        stretch = log1p(d * mean)
        events = self.base.log_intensities(obs) + count * (log1p(d) - stretch)
        return events, (1 + 1 / d) * stretch

    def prob_fewer_failures(self, obs: Observations) -> Array:
        if obs.timed:
            return super().prob_fewer_failures(obs)
        size = 1 / np.maximum(self.dispersion, LEAST_DISPERSION)
        return fewer_than(obs.count, self.base.expected(obs), size)

    def process(self, obs: Observations) -> Process:
        process = BurstyGaps if obs.timed else BurstyPeriods
        return process(self, obs)
