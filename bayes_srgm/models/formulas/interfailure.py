"""Models stated by the distribution of each gap between failures."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Noise
from bayes_srgm.models.futures.process import Process
from bayes_srgm.models.parameters import Param, parameter, positive
from bayes_srgm.ops import exp, log, log1p
from bayes_srgm.priors import Beta, Gamma, LogNormal


class Geometric(Model):
    """Moranda's geometric model: the hazard in the i-th gap is D k^(i - 1).

    It suits fixes that each cut the rate by the same share, so that failures never run out.

    Parameters
    ----------
    D, k
        The first hazard, and the factor by which each failure multiplies it.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.Geometric(k=bs.Beta.between(0.9, 0.99))
    """

    name = "geometric"
    multiplier = "D"
    takes_counts = False
    D: Param = parameter(lambda n, T: Gamma(0.5, T / (20 * n)))
    k: Param = parameter(lambda n, T: Beta(1 + n / 3, 1), "unit", edges=(1,))

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        log_hazard = log(self.D) + obs.before * log(self.k)
        return obs.count * log_hazard, exp(log_hazard) * obs.width

    def process(self, obs: Observations) -> Process:
        from bayes_srgm.models.futures.gap_process import GapProcess

        return GapProcess(obs.n, obs.end, obs.tail, first=1 / self.D, growth=1 / self.k)


class LittlewoodVerrall(Model):
    """Littlewood and Verrall's model: the hazard in gap i is Gamma(alpha, beta0 + beta1 i).

    It suits gaps that scatter more than exponential ones, since a fix may make things worse.

    Parameters
    ----------
    alpha
        The Gamma's shape. A lower value makes the gaps scatter more.
    beta0
        The intercept of the Gamma's rate.
    beta1
        The increase in the Gamma's rate with each failure.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.LittlewoodVerrall(alpha=3)
    """

    name = "littlewood-verrall"
    noise = Noise.BURSTS
    takes_counts = False
    alpha: Param = positive(3, spread=1)
    beta0: Param = parameter(lambda n, T: LogNormal(np.log(T / n), 2), edges=(0,))
    beta1: Param = parameter(lambda n, T: LogNormal(np.log(2 * T / n**2), 2), edges=(0,))

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        psi = self.beta0 + self.beta1 * (obs.before + 1)
        return obs.count * log(self.alpha / (psi + obs.width)), self.alpha * log1p(obs.width / psi)

    def process(self, obs: Observations) -> Process:
        from bayes_srgm.models.futures.gap_process import GapProcess

        first, slope = (self.beta0 + self.beta1) / self.alpha, self.beta1 / self.alpha
        return GapProcess(obs.n, obs.end, obs.tail, first=first, slope=slope, alpha=self.alpha)
