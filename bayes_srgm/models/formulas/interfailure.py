"""Models stated by the hazard of each gap between failures.

Those in the default comparison have a compiled `GapProcess`, which is faster than `HazardProcess`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.capabilities import Noise
from bayes_srgm.models.formulas.hazard import HazardModel
from bayes_srgm.models.futures.process import Process
from bayes_srgm.models.parameters import Param, parameter, positive
from bayes_srgm.models.past import Past
from bayes_srgm.ops import exp, expm1, log, log1p, maximum
from bayes_srgm.priors import Beta, Gamma, LogNormal, NegativeBinomial


class Geometric(HazardModel):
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
    D: Param = parameter(lambda n, T: Gamma(0.5, T / (20 * n)))
    k: Param = parameter(lambda n, T: Beta(1 + n / 3, 1), "unit", edges=(1,))

    def hazard(self, wait: Any, past: Past) -> Any:
        return self.D * exp(past.n * log(self.k))

    def cumulative_hazard(self, wait: Any, past: Past) -> Any:
        return self.hazard(wait, past) * wait

    def process(self, obs: Observations) -> Process:
        from bayes_srgm.models.futures.gap_process import GapProcess

        return GapProcess(obs.n, obs.end, obs.tail, first=1 / self.D, growth=1 / self.k)


class LittlewoodVerrall(HazardModel):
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
    alpha: Param = positive(3, spread=1)
    beta0: Param = parameter(lambda n, T: LogNormal(np.log(T / n), 2), edges=(0,))
    beta1: Param = parameter(lambda n, T: LogNormal(np.log(2 * T / n**2), 2), edges=(0,))

    def _psi(self, past: Past) -> Any:
        return self.beta0 + self.beta1 * (past.n + 1)

    def hazard(self, wait: Any, past: Past) -> Any:
        return self.alpha / (self._psi(past) + wait)

    def cumulative_hazard(self, wait: Any, past: Past) -> Any:
        return self.alpha * log1p(wait / self._psi(past))

    def process(self, obs: Observations) -> Process:
        from bayes_srgm.models.futures.gap_process import GapProcess

        first, slope = (self.beta0 + self.beta1) / self.alpha, self.beta1 / self.alpha
        return GapProcess(obs.n, obs.end, obs.tail, first=first, slope=slope, alpha=self.alpha)


class SchickWolverton(HazardModel):
    """Schick and Wolverton's model: after k failures and a wait x, the hazard is phi (N - k) x.

    It suits testing that gathers pace after each fix, so that gaps are more regular than in JM.

    Parameters
    ----------
    N, phi
        The faults at the start of testing, and the slope of each one's hazard.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.SchickWolverton(N=bs.Poisson(30), phi=bs.Gamma(1, 1000))
    >>> round(bs.fit(model, bs.dataset("ntds")).log_evidence, 4)
    -105.1306
    """

    name = "schick-wolverton"
    multiplier = "phi"
    finite = True
    N: Param = parameter(lambda n, T: NegativeBinomial(1, 1 / (1 + 4 * n)), "count")
    phi: Param = parameter(lambda n, T: Gamma(0.5, T**2 / (10 * n)))

    def hazard(self, wait: Any, past: Past) -> Any:
        return self.phi * maximum(self.N - past.n, 0) * wait

    def cumulative_hazard(self, wait: Any, past: Past) -> Any:
        return self.hazard(wait, past) * wait / 2

    def fault_content(self, past: Past) -> Any:
        return self.N


class Hawkes(HazardModel):
    """Hawkes's self-exciting process: the intensity is mu + a b sum exp(-b (t - t_i)).

    It suits failures that come in clusters, each one prompting a search for more, with no growth.

    Parameters
    ----------
    mu, a, b
        The background rate; the further failures that each one leads to directly, which is below
        1; and the rate at which its effect fades.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> round(bs.fit(bs.Hawkes(mu=0.05, a=0.5, b=0.1), bs.dataset("ntds")).log_evidence, 4)
    -81.7416
    """

    name = "hawkes"
    mu: Param = parameter(lambda n, T: LogNormal(np.log(0.5 * n / T), 1))
    a: Param = parameter(lambda n, T: Beta(2, 2), "unit", edges=(0,))
    b: Param = parameter(lambda n, T: LogNormal(np.log(0.5 * n / T), 1.5))

    def hazard(self, wait: Any, past: Past) -> Any:
        return self.mu + self.a * self.b * past.decayed(self.b) * exp(-self.b * wait)

    def cumulative_hazard(self, wait: Any, past: Past) -> Any:
        return self.mu * wait - self.a * past.decayed(self.b) * expm1(-self.b * wait)
