"""NHPPs with a finite total of faults: m(t) = omega F(t). Throughout, u = t / scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.models.formulas.nhpp import FiniteNHPP
from bayes_srgm.models.parameters import Param, parameter, positive
from bayes_srgm.ops import (
    TINY,
    exp,
    expm1,
    gammaln,
    log,
    log1mexp,
    log1p,
    log1pmx,
    log_gammaincc,
    log_ndtr,
    maximum,
    minimum,
    softplus,
    where,
)
from bayes_srgm.priors import Beta, Normal

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
#: To machine precision, 1 - exp(-e^y) is e^y below y = _LINEAR, and 1 above y = _SATURATED.
_LINEAR, _SATURATED = -36.0, 6.5
#: exp(clock) would overflow above this. From there on, log(1 - F) is linear in the clock.
_LONGEST_CLOCK = 700.0


def _log_extreme_value_cdf(y: Any) -> Any:
    """log(1 - exp(-e^y))."""
    return where(y < _LINEAR, y, log1mexp(-exp(minimum(maximum(y, _LINEAR), _SATURATED))))


def _log_survival_with_learning(clock: Any, unaided: Any) -> Any:
    """log(1 - F) where dF/d(clock) = (unaided + (1 - unaided) F)(1 - F)."""
    clipped = minimum(clock, _LONGEST_CLOCK)
    return clipped - clock - log1p(unaided * expm1(clipped))


def _log_density_with_learning(clock: Any, unaided: Any) -> Any:
    """The log of dF/d(clock), for the F of `_log_survival_with_learning`."""
    return log(unaided) - clock - 2 * log(unaided + (1 - unaided) * exp(-clock) + TINY)


class GoelOkumotoNHPP(FiniteNHPP):
    """Goel and Okumoto's exponential model: m(t) = omega (1 - exp(-rate t)).

    It suits steady testing of faults that are all equally easy to hit.

    Parameters
    ----------
    omega, rate
        The expected total of faults, and the hazard of each.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.GoelOkumotoNHPP(omega=bs.Gamma.between(20, 80))
    """

    name = "go-nhpp"
    rate: Param = positive(1.5, spread=1.5, time=-1)

    def log_survival(self, t: Any) -> Any:
        return -self.rate * t

    def log_density(self, t: Any) -> Any:
        return log(self.rate) - self.rate * t


class DelayedS(FiniteNHPP):
    """Yamada's delayed S-shaped model: m(t) = omega (1 - (1 + rate t) exp(-rate t)).

    It suits a slow start: each fault must be met and then isolated, so the rate peaks at 1 / rate.

    Parameters
    ----------
    omega, rate
        The expected total of faults, and the rate of each of the two stages.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.DelayedS(rate=bs.LogNormal.between(0.01, 0.1))
    """

    name = "delayed-s"
    rate: Param = positive(3, spread=1.5, time=-1)

    def log_survival(self, t: Any) -> Any:
        return log1pmx(self.rate * t)

    def log_density(self, t: Any) -> Any:
        return 2 * log(self.rate) + log(t) - self.rate * t


class InflectionS(FiniteNHPP):
    """The learning, or inflection S-shaped, model: F' = (gamma + eta F)(1 - F).

    It suits testers who learn, or faults that hide others until they are fixed.

    With E = exp(-(gamma + eta) t), m(t) = omega (1 - E) / (1 + E eta / gamma).

    Parameters
    ----------
    omega
        The expected total of faults.
    gamma
        The rate of unaided detection.
    eta
        The rate of detection that learning adds, once every fault is found.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.InflectionS(eta=bs.Gamma(2, 100))
    """

    name = "inflection-s"
    gamma: Param = positive(0.7, spread=1.5, time=-1)
    eta: Param = positive(1.5, spread=1.5, time=-1, edges=(0,))

    def log_survival(self, t: Any) -> Any:
        rate = self.gamma + self.eta
        return _log_survival_with_learning(rate * t, self.gamma / rate)

    def log_density(self, t: Any) -> Any:
        rate = self.gamma + self.eta
        return log(rate) + _log_density_with_learning(rate * t, self.gamma / rate)


class WeibullNHPP(FiniteNHPP):
    """The Weibull model: m(t) = omega (1 - exp(-u^shape)).

    It suits a rate that falls from the start or peaks first, when you do not know which.

    Parameters
    ----------
    omega
        The expected total of faults.
    shape
        The shape. Above 1, the rate rises to a peak before it falls.
    scale
        The time scale in u = t / scale.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> rayleigh = bs.WeibullNHPP(shape=2)
    """

    name = "weibull"
    shape: Param = positive(1, spread=0.6)
    scale: Param = positive(0.7, spread=1.5, time=1)

    def log_survival(self, t: Any) -> Any:
        return -exp(self.shape * (log(t) - log(self.scale)))

    def log_density(self, t: Any) -> Any:
        y = self.shape * (log(t) - log(self.scale))
        return log(self.shape) - log(t) + y - exp(y)


class BurrNHPP(FiniteNHPP):
    """The Burr XII model: m(t) = omega (1 - (1 + u^a)^-b).

    It suits a peak followed by a long tail, but its four parameters need a long record.

    Parameters
    ----------
    omega
        The expected total of faults.
    a
        The first shape. Above 1, the rate rises to a peak before it falls.
    b
        The second shape. A lower value gives a longer tail.
    scale
        The time scale in u = t / scale.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.BurrNHPP(a=2)
    """

    name = "burr"
    a: Param = positive(1, spread=0.6)
    b: Param = positive(1, spread=1)
    scale: Param = positive(0.5, spread=1.5, time=1)

    def log_survival(self, t: Any) -> Any:
        return -self.b * softplus(self.a * (log(t) - log(self.scale)))

    def log_density(self, t: Any) -> Any:
        y = self.a * (log(t) - log(self.scale))
        return (
            log(self.a * self.b)
            - log(t)
            + (y - (log1p_power := softplus(y)))
            - self.b * log1p_power
        )


class BurrLearning(FiniteNHPP):
    """Burr with learning: the Burr hazard times (1 - eta + eta F).

    It suits a long tail, with testers who get better as they find faults.

    With S = (1 + u^a)^-b, m(t) = omega (1 - S) / (1 + S eta / (1 - eta)); eta = 0 is `BurrNHPP`.

    Parameters
    ----------
    omega, b, scale, a
        As for `BurrNHPP`, but ``a`` is held at 1 unless it is given a prior or None.
    eta
        The share of the final hazard that is learned, from 0 to below 1.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.BurrLearning(eta=0.5, a=None)
    """

    name = "burr-learning"
    b: Param = positive(1.5, spread=1)
    scale: Param = positive(0.5, spread=1.5, time=1)
    eta: Param = parameter(lambda n, T: Beta(2, 2), "unit", edges=(0,))
    a: Param = positive(1, spread=0.6, fixed=1.0)

    def log_survival(self, t: Any) -> Any:
        y = self.a * (log(t) - log(self.scale))
        return _log_survival_with_learning(self.b * softplus(y), 1 - self.eta)

    def log_density(self, t: Any) -> Any:
        y = self.a * (log(t) - log(self.scale))
        log_hazard = log(self.a * self.b) - log(t) + (y - (log1p_power := softplus(y)))
        return log_hazard + _log_density_with_learning(self.b * log1p_power, 1 - self.eta)


class GammaNHPP(FiniteNHPP):
    """The gamma model: F is the CDF of Gamma(shape, rate).

    It suits faults found in stages: a shape of 1 is `GoelOkumotoNHPP`, and 2 is `DelayedS`.

    Parameters
    ----------
    omega, shape, rate
        The expected total of faults, the number of stages, and the rate of each.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.GammaNHPP(shape=bs.Gamma.between(1, 3))
    """

    name = "gamma"
    shape: Param = positive(1, spread=0.7)
    rate: Param = positive(1.5, spread=1.5, time=-1)

    def log_survival(self, t: Any) -> Any:
        return log_gammaincc(self.shape, self.rate * t)

    def log_density(self, t: Any) -> Any:
        constant = self.shape * log(self.rate) - gammaln(self.shape)
        return constant + (self.shape - 1) * log(t) - self.rate * t


class ParetoNHPP(FiniteNHPP):
    """The Pareto model: m(t) = omega (1 - (1 + u)^-shape).

    It suits faults whose hazards differ: the easy ones go first, and the rest linger.

    Parameters
    ----------
    omega
        The expected total of faults.
    shape
        The shape. A lower value gives a longer tail.
    scale
        The time scale in u = t / scale.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.ParetoNHPP(shape=1)
    """

    name = "pareto"
    shape: Param = positive(1, spread=1)
    scale: Param = positive(0.5, spread=1.5, time=1)

    def log_survival(self, t: Any) -> Any:
        return -self.shape * log1p(t / self.scale)

    def log_density(self, t: Any) -> Any:
        return log(self.shape / self.scale) - (self.shape + 1) * log1p(t / self.scale)


class LogNormalNHPP(FiniteNHPP):
    """The log-normal model: m(t) = omega Phi(ln(u) / shape).

    It suits an early peak, with times to detection that span orders of magnitude.

    Parameters
    ----------
    omega
        The expected total of faults.
    shape
        The standard deviation of the log of a fault's time to detection.
    scale
        The median time to detection.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.LogNormalNHPP(scale=bs.LogNormal.between(30, 300))
    """

    name = "log-normal"
    shape: Param = positive(1.5, spread=0.6)
    scale: Param = positive(0.7, spread=1.5, time=1)

    def log_survival(self, t: Any) -> Any:
        return log_ndtr((log(self.scale) - log(t)) / self.shape)

    def log_density(self, t: Any) -> Any:
        y = (log(t) - log(self.scale)) / self.shape
        return -(y**2) / 2 - log(self.shape) - log(t) - _LOG_ROOT_TWO_PI


class LogLogisticNHPP(FiniteNHPP):
    """The log-logistic model: m(t) = omega / (1 + u^-shape).

    It suits a hazard that rises and then falls, with a longer tail than the log-normal's.

    Parameters
    ----------
    omega
        The expected total of faults.
    shape
        The shape. Above 1, the rate rises to a peak before it falls.
    scale
        The time by which half of the faults are found.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.LogLogisticNHPP(shape=2)
    """

    name = "log-logistic"
    shape: Param = positive(1, spread=0.6)
    scale: Param = positive(0.7, spread=1.5, time=1)

    def log_survival(self, t: Any) -> Any:
        return -softplus(self.shape * (log(t) - log(self.scale)))

    def log_density(self, t: Any) -> Any:
        y = self.shape * (log(t) - log(self.scale))
        return log(self.shape) - log(t) + y - 2 * softplus(y)


class TruncatedNormalNHPP(FiniteNHPP):
    """The truncated normal model: F is the Normal(loc, scale) CDF given t > 0.

    It suits a bell-shaped rate that ends quickly, even one that was past its peak at time zero.

    Parameters
    ----------
    omega
        The expected total of faults.
    loc
        The time at which the rate peaks, which may be negative.
    scale
        The width of the peak, as a standard deviation.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.TruncatedNormalNHPP(loc=bs.Normal(50, 20))
    """

    name = "truncated-normal"
    loc: Param = parameter(lambda n, T: Normal(0, T), "real")
    scale: Param = positive(0.7, spread=1, time=1)

    def log_survival(self, t: Any) -> Any:
        return log_ndtr((self.loc - t) / self.scale) - log_ndtr(self.loc / self.scale)

    def log_density(self, t: Any) -> Any:
        constant = log(self.scale) + _LOG_ROOT_TWO_PI + log_ndtr(self.loc / self.scale)
        return -(((t - self.loc) / self.scale) ** 2) / 2 - constant


class GompertzNHPP(FiniteNHPP):
    """The Gompertz model: m(t) = omega (1 - exp(-shape (e^u - 1))).

    It suits testing that keeps intensifying, so that the failures end abruptly.

    Parameters
    ----------
    omega
        The expected total of faults.
    shape
        The shape. Below 1, the rate rises to a peak before it falls.
    scale
        The time scale in u = t / scale.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.GompertzNHPP(shape=0.2)
    """

    name = "gompertz"
    shape: Param = positive(0.5, spread=1.5)
    scale: Param = positive(0.7, spread=1, time=1)

    def log_survival(self, t: Any) -> Any:
        return -self.shape * expm1(t / self.scale)

    def log_density(self, t: Any) -> Any:
        return (
            log(self.shape / self.scale) + minimum(t / self.scale, 1 / TINY) + self.log_survival(t)
        )


class GumbelNHPP(FiniteNHPP):
    """The Gompertz growth curve: m(t) = omega (exp(-shape e^-u) - e^-shape) / (1 - e^-shape).

    It suits a quick rise to a peak, and then a slower, exponential fall.

    Parameters
    ----------
    omega
        The expected total of faults.
    shape
        The shape. Above 1, the rate rises to a peak before it falls.
    scale
        The time scale in u = t / scale.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.GumbelNHPP(shape=3)
    """

    name = "gumbel"
    shape: Param = positive(2, spread=1)
    scale: Param = positive(0.5, spread=1.2, time=1)

    def log_survival(self, t: Any) -> Any:
        y = log(self.shape)
        return _log_extreme_value_cdf(y - t / self.scale) - _log_extreme_value_cdf(y)

    def log_density(self, t: Any) -> Any:
        y = log(self.shape) - t / self.scale
        return y - exp(y) - log(self.scale) - log1mexp(-self.shape)


class FrechetNHPP(FiniteNHPP):
    """The Frechet model: m(t) = omega exp(-u^-shape).

    It suits a silent start and a very long tail, which leaves the total loosely known.

    Parameters
    ----------
    omega
        The expected total of faults.
    shape
        The shape. A lower value gives a longer tail.
    scale
        The time scale in u = t / scale.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.FrechetNHPP(omega=bs.Gamma.between(20, 80))
    """

    name = "frechet"
    shape: Param = positive(0.6, spread=0.7)
    scale: Param = positive(0.5, spread=2, time=1)

    def log_survival(self, t: Any) -> Any:
        return _log_extreme_value_cdf(self.shape * (log(self.scale) - log(t)))

    def log_density(self, t: Any) -> Any:
        y = self.shape * (log(self.scale) - log(t))
        return log(self.shape) - log(t) + y - exp(y)
