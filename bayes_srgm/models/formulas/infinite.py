"""NHPPs whose failures never run out, so that "faults left" has no meaning."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.laplace_factor import CRITICAL, running_factor
from bayes_srgm.data.observations import Observations
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.models.parameters import Param, faults, parameter, positive
from bayes_srgm.ops import exp, log, log1p
from bayes_srgm.priors import Gamma, LogNormal


class ConstantRate(NHPP):
    """No growth: failures come at a constant ``rate``, so m(t) = rate t.

    It suits a frozen build, and is the baseline that any claim of growth must beat.

    Parameters
    ----------
    rate
        The expected failures per unit of time.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> fit = bs.fit(bs.ConstantRate(bs.Gamma(2, 100)), bs.FailureTimes([], end=100), seed=1)
    >>> round(fit.survival(50).mean, 1)
    0.6
    """

    name = "constant"
    multiplier = "rate"
    rate: Param = parameter(lambda n, T: Gamma(1, T / (2 * n)))

    def mean_value(self, t: Any) -> Any:
        return self.rate * t

    def log_intensity(self, t: Any) -> Any:
        return log(self.rate) + 0 * t


class LogPower(NHPP):
    """The log power model: m(t) = a ln(1 + t / scale)^b. The papers fix scale = 1.

    It suits slow, unending reliability growth, with or without an early peak.

    Parameters
    ----------
    a
        The multiplier of the mean value.
    b
        The power. Above 1, the rate rises to a peak before it falls.
    scale
        The time over which reliability growth sets in.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.LogPower(scale=1)
    """

    name = "log-power"
    multiplier = "a"
    a: Param = faults()
    b: Param = positive(1, spread=0.6)
    scale: Param = positive(0.3, spread=2, time=1)

    def mean_value(self, t: Any) -> Any:
        return self.a * exp(self.b * log(log1p(t / self.scale)))

    def log_intensity(self, t: Any) -> Any:
        clock = log1p(t / self.scale)
        return log(self.a * self.b) + (self.b - 1) * log(clock) - log(self.scale + t)


class MusaOkumoto(NHPP):
    """Musa and Okumoto's logarithmic model: m(t) = a ln(1 + t / scale).

    It suits uneven use of the code, where the first fixes help far more than later ones.

    Parameters
    ----------
    a
        The number of failures over which the rate falls by a factor of e.
    scale
        The time at which the rate has fallen to half of its first value.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.MusaOkumoto(a=bs.Gamma.between(10, 50))
    """

    name = "musa-okumoto"
    multiplier = "a"
    a: Param = faults()
    scale: Param = positive(0.3, spread=2, time=1)

    def mean_value(self, t: Any) -> Any:
        return self.a * log1p(t / self.scale)

    def log_intensity(self, t: Any) -> Any:
        return log(self.a) - log(self.scale + t)


class PowerLaw(NHPP):
    """The power law of Duane and Crow-AMSAA: m(t) = (t / scale)^shape.

    It suits a record that is straight on a Duane plot, whether it improves or decays.

    Parameters
    ----------
    shape
        The exponent. Below 1 the rate falls, which is reliability growth.
    scale
        The time by which one failure is expected.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.PowerLaw(shape=bs.Beta(2, 2))
    """

    name = "power-law"
    shape: Param = positive(0.8, spread=0.6)
    scale: Param = parameter(lambda n, T: LogNormal(np.log(T / n), 2 + np.log(n)))

    def mean_value(self, t: Any) -> Any:
        return exp(self.shape * (log(t) - log(self.scale)))

    def log_intensity(self, t: Any) -> Any:
        return log(self.shape) - log(t) + self.shape * (log(t) - log(self.scale))


def _coefficient(power: int, fixed: float | None = None) -> Param:
    """The coefficient of t^power. At its default prior's mean, it alone gives n failures by T."""
    return parameter(
        lambda n, T: Gamma(1, T ** (power + 1) / ((power + 1) * n)), edges=(0,), fixed=fixed
    )


class PolynomialHazard(NHPP):
    """A polynomial intensity, beta0 + beta1 t + ..., which can only be flat or rising.

    It suits a system that is getting worse, and warns if the data show growth.

    Parameters
    ----------
    beta0, beta1, beta2, beta3, beta4
        The coefficients. The last three are held at 0 unless given; None is the default prior.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> quadratic = bs.PolynomialHazard(beta2=None)
    """

    name = "polynomial"
    beta0: Param = _coefficient(0)
    beta1: Param = _coefficient(1)
    beta2: Param = _coefficient(2, fixed=0.0)
    beta3: Param = _coefficient(3, fixed=0.0)
    beta4: Param = _coefficient(4, fixed=0.0)

    def mean_value(self, t: Any) -> Any:
        high = self.beta2 / 3 + t * (self.beta3 / 4 + t * self.beta4 / 5)
        return t * (self.beta0 + t * (self.beta1 / 2 + t * high))

    def log_intensity(self, t: Any) -> Any:
        high = self.beta2 + t * (self.beta3 + t * self.beta4)
        return log(self.beta0 + t * (self.beta1 + t * high))

    def caveats(self, obs: Observations) -> list[str]:
        if running_factor(obs)[-1] < -CRITICAL:
            return [
                "The data show reliability growth, which a polynomial hazard cannot follow: it "
                "can only be flat or rising."
            ]
        return []
