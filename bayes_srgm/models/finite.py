"""NHPPs with a finite total of faults: m(t) = omega F(t). Throughout, u = t / scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.models.nhpp import FiniteNHPP
from bayes_srgm.models.parameters import Param, parameter, positive
from bayes_srgm.ops import (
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


def _log_extreme_value_cdf(y: Any) -> Any:
    """log(1 - exp(-e^y))."""
    return where(y < -36, y, log1mexp(-exp(minimum(maximum(y, -36.0), 6.5))))


def _log_survival_with_learning(clock: Any, unaided: Any) -> Any:
    """log(1 - F) where dF/d(clock) = (unaided + (1 - unaided) F)(1 - F)."""
    return -softplus(clock + log1mexp(-clock) + log(unaided))


class GoelOkumotoNHPP(FiniteNHPP):
    """Goel and Okumoto's exponential model: m(t) = omega (1 - exp(-rate t))."""

    name = "go-nhpp"
    rate: Param = positive(1.5, spread=1.5, time=-1)

    def log_survival(self, t: Any) -> Any:
        return -self.rate * t

    def log_density(self, t: Any) -> Any:
        return log(self.rate) - self.rate * t


class DelayedS(FiniteNHPP):
    """Yamada's delayed S-shaped model: m(t) = omega (1 - (1 + rate t) exp(-rate t))."""

    name = "delayed-s"
    rate: Param = positive(3, spread=1.5, time=-1)

    def log_survival(self, t: Any) -> Any:
        return log1pmx(self.rate * t)

    def log_density(self, t: Any) -> Any:
        return 2 * log(self.rate) + log(t) - self.rate * t


class InflectionS(FiniteNHPP):
    """The learning, or inflection S-shaped, model: F' = (gamma + eta F)(1 - F).

    ``gamma`` is the rate of unaided detection and ``eta`` that of learning. With
    E = exp(-(gamma + eta) t), m(t) = omega (1 - E) / (1 + E eta / gamma).
    """

    name = "inflection-s"
    gamma: Param = positive(0.7, spread=1.5, time=-1)
    eta: Param = positive(1.5, spread=1.5, time=-1, edges=(0,))

    def log_survival(self, t: Any) -> Any:
        rate = self.gamma + self.eta
        return _log_survival_with_learning(rate * t, self.gamma / rate)

    def log_density(self, t: Any) -> Any:
        log_survival = self.log_survival(t)
        return log(self.gamma - self.eta * expm1(log_survival)) + log_survival


class WeibullNHPP(FiniteNHPP):
    """The Weibull model: m(t) = omega (1 - exp(-u^shape))."""

    name = "weibull"
    shape: Param = positive(1, spread=0.6)
    scale: Param = positive(0.7, spread=1.5, time=1)

    def log_survival(self, t: Any) -> Any:
        return -exp(self.shape * (log(t) - log(self.scale)))

    def log_density(self, t: Any) -> Any:
        y = self.shape * (log(t) - log(self.scale))
        return log(self.shape) - log(t) + y - exp(y)


class BurrNHPP(FiniteNHPP):
    """The Burr XII model: m(t) = omega (1 - (1 + u^a)^-b)."""

    name = "burr"
    a: Param = positive(1, spread=0.6)
    b: Param = positive(1, spread=1)
    scale: Param = positive(0.5, spread=1.5, time=1)

    def log_survival(self, t: Any) -> Any:
        return -self.b * softplus(self.a * (log(t) - log(self.scale)))

    def log_density(self, t: Any) -> Any:
        y = self.a * (log(t) - log(self.scale))
        return log(self.a * self.b) - log(t) - softplus(-y) - self.b * softplus(y)


class BurrLearning(FiniteNHPP):
    """Burr with learning: the Burr hazard times (1 - eta + eta F).

    With S = (1 + u^a)^-b, m(t) = omega (1 - S) / (1 + S eta / (1 - eta)); eta = 0 is `BurrNHPP`.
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
        log_hazard = log(self.a * self.b) - log(t) - softplus(self.a * (log(self.scale) - log(t)))
        log_survival = self.log_survival(t)
        return log_hazard + log(1 - self.eta - self.eta * expm1(log_survival)) + log_survival


class GammaNHPP(FiniteNHPP):
    """The gamma model: F is the CDF of Gamma(shape, rate)."""

    name = "gamma"
    shape: Param = positive(1, spread=0.7)
    rate: Param = positive(1.5, spread=1.5, time=-1)

    def log_survival(self, t: Any) -> Any:
        return log_gammaincc(self.shape, self.rate * t)

    def log_density(self, t: Any) -> Any:
        constant = self.shape * log(self.rate) - gammaln(self.shape)
        return constant + (self.shape - 1) * log(t) - self.rate * t


class ParetoNHPP(FiniteNHPP):
    """The Pareto model: m(t) = omega (1 - (1 + u)^-shape)."""

    name = "pareto"
    shape: Param = positive(1, spread=1)
    scale: Param = positive(0.5, spread=1.5, time=1)

    def log_survival(self, t: Any) -> Any:
        return -self.shape * log1p(t / self.scale)

    def log_density(self, t: Any) -> Any:
        return log(self.shape / self.scale) - (self.shape + 1) * log1p(t / self.scale)


class LogNormalNHPP(FiniteNHPP):
    """The log-normal model: m(t) = omega Phi(ln(u) / shape)."""

    name = "log-normal"
    shape: Param = positive(1.5, spread=0.6)
    scale: Param = positive(0.7, spread=1.5, time=1)

    def log_survival(self, t: Any) -> Any:
        return log_ndtr((log(self.scale) - log(t)) / self.shape)

    def log_density(self, t: Any) -> Any:
        y = (log(t) - log(self.scale)) / self.shape
        return -(y**2) / 2 - log(self.shape) - log(t) - _LOG_ROOT_TWO_PI


class LogLogisticNHPP(FiniteNHPP):
    """The log-logistic model: m(t) = omega / (1 + u^-shape)."""

    name = "log-logistic"
    shape: Param = positive(1, spread=0.6)
    scale: Param = positive(0.7, spread=1.5, time=1)

    def log_survival(self, t: Any) -> Any:
        return -softplus(self.shape * (log(t) - log(self.scale)))

    def log_density(self, t: Any) -> Any:
        y = self.shape * (log(t) - log(self.scale))
        return log(self.shape) - log(t) + y - 2 * softplus(y)


class TruncatedNormalNHPP(FiniteNHPP):
    """The truncated normal model: F is the Normal(loc, scale) CDF given t > 0."""

    name = "truncated-normal"
    loc: Param = parameter(lambda n, T: Normal(0, T), "real")
    scale: Param = positive(0.7, spread=1, time=1)

    def log_survival(self, t: Any) -> Any:
        return log_ndtr((self.loc - t) / self.scale) - log_ndtr(self.loc / self.scale)

    def log_density(self, t: Any) -> Any:
        constant = log(self.scale) + _LOG_ROOT_TWO_PI + log_ndtr(self.loc / self.scale)
        return -(((t - self.loc) / self.scale) ** 2) / 2 - constant


class GompertzNHPP(FiniteNHPP):
    """The Gompertz model: m(t) = omega (1 - exp(-shape (e^u - 1)))."""

    name = "gompertz"
    shape: Param = positive(0.5, spread=1.5)
    scale: Param = positive(0.7, spread=1, time=1)

    def log_survival(self, t: Any) -> Any:
        return -self.shape * expm1(t / self.scale)

    def log_density(self, t: Any) -> Any:
        return log(self.shape / self.scale) + minimum(t / self.scale, 1e300) + self.log_survival(t)


class GumbelNHPP(FiniteNHPP):
    """The Gompertz growth curve: m(t) = omega (exp(-shape e^-u) - e^-shape) / (1 - e^-shape)."""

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
    """The Frechet model: m(t) = omega exp(-u^-shape)."""

    name = "frechet"
    shape: Param = positive(0.6, spread=0.7)
    scale: Param = positive(0.5, spread=2, time=1)

    def log_survival(self, t: Any) -> Any:
        return _log_extreme_value_cdf(self.shape * (log(self.scale) - log(t)))

    def log_density(self, t: Any) -> Any:
        y = self.shape * (log(self.scale) - log(t))
        return log(self.shape) - log(t) + y - exp(y)
