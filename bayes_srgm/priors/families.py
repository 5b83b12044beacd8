"""Our own families of priors, for which the engines have closed forms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import (
    betaincinv,
    betaln,
    btdtrib,
    digamma,
    expit,
    gammaincinv,
    gammaln,
    log_expit,
    logsumexp,
    ndtri,
    polygamma,
)

from bayes_srgm.ops import softplus
from bayes_srgm.priors.base import Continuous, Prior
from bayes_srgm.priors.elicitation import shape_for, tail_of
from bayes_srgm.runtime.numerics import Array, quiet, whole

#: The largest count that is summed over. A float holds every whole number up to twice it.
MOST_COUNT = 2.0**52
#: In draws from the prior, p and 1 - theta are kept above this, so that the counts can be held.
_LEAST = 1 / MOST_COUNT
#: A vague prior's parameter is kept between 1e-100 and 1e100, where formulas can still be computed.
LOG_EXTREME = 100 * np.log(10)
#: A Gamma variate with a smaller shape than this may underflow, so its log is drawn instead.
_SMALL_SHAPE = 0.05
#: The Gauss-Legendre rule on (-1, 1) by which the logarithmic's theta is integrated out.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def _log_standard_gamma(shape: float, rng: np.random.Generator, size: Any) -> Array:
    """The logs of Gamma(shape, 1) variates, each of which is Gamma(shape + 1, 1) U^(1 / shape)."""
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape


@dataclass(frozen=True, repr=False)
class Poisson(Prior):
    """Poisson with mean ``theta``, which may itself have a `Gamma` prior.

    Parameters
    ----------
    theta
        The mean, or its prior.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.JelinskiMoranda(N=bs.Poisson(bs.Gamma(60, 2)))
    """

    theta: Any
    support, _ranges, _hyper = "count", ("above zero",), "theta"

    def logpdf(self, x: Any) -> Array:
        if hyper := self.hyperprior:
            return NegativeBinomial(hyper.shape, hyper.rate / (1 + hyper.rate)).logpdf(x)
        return x * np.log(self.theta) - self.theta - gammaln(x + 1)

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        return rng.poisson(self.theta.sample(rng, size) if self.hyperprior else self.theta, size)

    def sample_hyper(self, x: Array, rng: np.random.Generator) -> Array:
        return rng.standard_gamma(self.theta.shape + x) / (self.theta.rate + 1)


@dataclass(frozen=True, repr=False)
class NegativeBinomial(Prior):
    """Mass C(N + a - 1, N) p^a (1 - p)^N, with mean a (1 - p) / p.

    Parameters
    ----------
    a, p
        Above zero, and between 0 and 1. A lower ``a`` is vaguer. ``p`` may itself have the prior
        ``Beta(alpha, beta)``, and the mass then falls only as N^-(alpha + 1).

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.JelinskiMoranda(N=bs.NegativeBinomial(30, 0.5))
    >>> model = bs.JelinskiMoranda(N=bs.NegativeBinomial(10, bs.Beta(4, 12)))
    """

    a: Any
    p: Any
    support, _ranges = "count", ("above zero", "between 0 and 1")
    _hyper, _hyper_family = "p", "Beta"

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with ``mass`` from ``low`` to ``high``, both included, and equal tails.

        Examples
        --------
        >>> print(NegativeBinomial.between(20, 80))
        NegativeBinomial(6.791, 0.1289)
        """
        low, high = whole(low, "low"), whole(high, "high")
        tail = tail_of(low, high, mass, 0, np.inf)
        # P(N < x) is the regularised incomplete beta function I_p(a, x).
        return cls(*shape_for(betaincinv, low, high + 1, tail))

    @property
    def tail_power(self) -> float:
        return self.p.a + 1 if self.hyperprior else np.inf

    def logpdf(self, x: Any) -> Array:
        if hyper := self.hyperprior:  # The beta negative binomial distribution.
            log_choose = -np.log(x + self.a) - betaln(self.a, x + 1)
            return log_choose + betaln(hyper.a + self.a, hyper.b + x) - betaln(hyper.a, hyper.b)
        mass = self.a * np.log(self.p) + x * np.log1p(-self.p)
        if self.a == 1:
            return mass
        return mass + gammaln(x + self.a) - gammaln(x + 1) - gammaln(self.a)

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        if not self.hyperprior:
            return rng.negative_binomial(self.a, self.p, size)
        return rng.negative_binomial(self.a, np.maximum(self.p.sample(rng, size), _LEAST * self.a))

    def sample_hyper(self, x: Array, rng: np.random.Generator) -> Array:
        return rng.beta(self.p.a + self.a, self.p.b + x)


@dataclass(frozen=True, repr=False)
class Logarithmic(Prior):
    """Mass theta^N / (-N log(1 - theta)) on N = 1, 2, ...

    Parameters
    ----------
    theta
        Between 0 and 1; the nearer 1, the longer the tail. It may itself have the prior
        ``Beta(alpha, beta)``, and the mass then falls only about as N^-(beta + 1).

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.JelinskiMoranda(N=bs.Logarithmic(0.98))
    >>> model = bs.JelinskiMoranda(N=bs.Logarithmic(bs.Beta(20, 1)))
    """

    theta: Any
    support, _ranges = "count", ("between 0 and 1",)
    _hyper, _hyper_family = "theta", "Beta"

    @property
    def tail_power(self) -> float:
        return self.theta.b + 1 if self.hyperprior else np.inf

    def logpdf(self, x: Any) -> Array:
        if self.hyperprior:
            distinct, where = np.unique(np.maximum(x, 1), return_inverse=True)
            mass = self._log_mixed(distinct)[where].reshape(np.shape(x))
        else:
            mass = x * np.log(self.theta) - np.log(-np.maximum(x, 1) * np.log1p(-self.theta))
        return np.where(x >= 1, mass, -np.inf)

    def _log_mixed(self, N: Array) -> Array:
        """The log mass with theta ~ Beta(a, b) integrated out.

        Since theta / -log(1 - theta) is the integral of (1 - theta)^s over s from 0 to 1, the mass
        is that of B(a + N - 1, b + s) / (N B(a, b)). The integrand is smooth in log(b + s).
        """
        a, b = self.theta.a, self.theta.b
        half_width = np.log1p(1 / b) / 2
        b_plus_s = b * np.exp(half_width * (_NODES + 1))
        terms = betaln(a + N[:, None] - 1, b_plus_s) + np.log(_WEIGHTS * half_width * b_plus_s)
        return logsumexp(terms, axis=1) - np.log(N) - betaln(a, b)

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        if not self.hyperprior:
            return rng.logseries(self.theta, size)
        return rng.logseries(np.minimum(self.theta.sample(rng, size), 1 - _LEAST))

    @quiet
    def sample_hyper(self, x: Array, rng: np.random.Generator) -> Array:
        """Propose from Beta(a + N - 1, b), and accept with chance theta / -log(1 - theta)."""
        shape = self.theta.a + np.ravel(x) - 1
        theta, pending = np.empty(len(shape)), np.arange(len(shape))
        while len(pending):
            odds = rng.standard_gamma(shape[pending]) / rng.standard_gamma(
                self.theta.b, len(pending)
            )
            theta[pending] = 1 / (1 + 1 / odds)
            pending = pending[~(rng.random(len(pending)) * np.log1p(odds) <= theta[pending])]
        return theta.reshape(np.shape(x))


@dataclass(frozen=True, repr=False)
class Gamma(Continuous):
    """Gamma with mean shape / rate. The ``rate`` may itself have a `Gamma` prior.

    Parameters
    ----------
    shape, rate
        Both above zero. The second is not a scale.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.JelinskiMoranda(phi=bs.Gamma(4, 1000))
    """

    shape: Any
    rate: Any
    support, _ranges, _hyper = "positive", ("above zero", "above zero"), "rate"

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with ``mass`` between two values, and equal tails beyond them.

        Examples
        --------
        >>> print(Gamma.between(20, 80))
        Gamma(6.047, 0.1322)
        """
        tail = tail_of(low, high, mass, 0, np.inf)
        return cls(*shape_for(lambda shape, x, p: gammaincinv(shape, p) / x, low, high, tail))

    def log_density(self, u: Any) -> Array:
        if hyper := self.hyperprior:  # A scaled beta-prime distribution.
            y = u - np.log(hyper.rate)
            constant = betaln(self.shape, hyper.shape)
            return self.shape * log_expit(y) + hyper.shape * log_expit(-y) - constant
        return self.shape * (u + np.log(self.rate)) - self.rate * np.exp(u) - gammaln(self.shape)

    def spread(self) -> tuple[Any, Any]:
        mean, sd = self.rate.spread() if self.hyperprior else (np.log(self.rate), 0.0)
        return digamma(self.shape) - mean, np.sqrt(polygamma(1, self.shape) + sd**2)

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        hyper = self.hyperprior
        if np.min(self.shape) < _SMALL_SHAPE or (hyper and hyper.shape < _SMALL_SHAPE):
            u = _log_standard_gamma(self.shape, rng, size)
            if hyper:
                u = u - _log_standard_gamma(hyper.shape, rng, size) + np.log(hyper.rate)
            else:
                u = u - np.log(self.rate)
            return np.exp(np.clip(u, -LOG_EXTREME, LOG_EXTREME))
        rate = hyper.sample(rng, size) if hyper else self.rate
        return rng.standard_gamma(self.shape, size) / rate

    def sample_hyper(self, x: Array, rng: np.random.Generator) -> Array:
        return rng.standard_gamma(self.rate.shape + self.shape, np.shape(x)) / (self.rate.rate + x)


@dataclass(frozen=True, repr=False)
class LogNormal(Continuous):
    """The log of the parameter is normal with mean ``mu`` and standard deviation ``sigma``.

    Parameters
    ----------
    mu, sigma
        The log of the median, and a spread above zero.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.WeibullNHPP(shape=bs.LogNormal(0, 0.5))
    """

    mu: Any
    sigma: Any
    support, _ranges = "positive", ("a finite number", "above zero")

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with ``mass`` between two values, and equal tails beyond them.

        Examples
        --------
        >>> print(LogNormal.between(0.1, 10))
        LogNormal(0, 1.4)
        """
        tail = tail_of(low, high, mass, 0, np.inf)
        return cls(np.log(low * high) / 2, np.log(low / high) / (2 * ndtri(tail)))

    def log_density(self, u: Any) -> Array:
        z = (u - self.mu) * (np.sqrt(0.5) / self.sigma)
        return -np.log(self.sigma * np.sqrt(2 * np.pi)) - z * z

    def spread(self) -> tuple[Any, Any]:
        return self.mu, self.sigma

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        return rng.lognormal(self.mu, self.sigma, size)


@dataclass(frozen=True, repr=False)
class Normal(Continuous):
    """Normal with mean ``mu`` and standard deviation ``sigma``.

    Parameters
    ----------
    mu, sigma
        Any number, and one above zero.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.TruncatedNormalNHPP(loc=bs.Normal(50, 20))
    """

    mu: Any
    sigma: Any
    support, _ranges = "real", ("a finite number", "above zero")

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with ``mass`` between two values, and equal tails beyond them.

        Examples
        --------
        >>> print(Normal.between(-1, 3))
        Normal(1, 1.216)
        """
        tail = tail_of(low, high, mass, -np.inf, np.inf)
        return cls((low + high) / 2, (low - high) / (2 * ndtri(tail)))

    def value(self, u: Any) -> Array:
        return u

    def coordinate(self, x: Any) -> Array:
        return x

    def logpdf(self, x: Any) -> Array:
        return self.log_density(x)

    def log_density(self, u: Any) -> Array:
        return LogNormal(self.mu, self.sigma).log_density(u)

    def spread(self) -> tuple[Any, Any]:
        return self.mu, self.sigma

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        return rng.normal(self.mu, self.sigma, size)


@dataclass(frozen=True, repr=False)
class Beta(Continuous):
    """Beta on (0, 1), with mean a / (a + b).

    Parameters
    ----------
    a, b
        Both above zero; as if so many successes and failures had been seen.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.GoelOkumotoImperfect(z=bs.Beta(8, 2))
    """

    a: Any
    b: Any
    support, _ranges = "unit", ("above zero", "above zero")

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.9) -> Self:
        """The prior with ``mass`` between two values, and equal tails beyond them.

        Examples
        --------
        >>> print(Beta.between(0.6, 0.95))
        Beta(10.01, 2.449)
        """
        tail = tail_of(low, high, mass, 0, 1)
        return cls(*shape_for(lambda a, x, p: btdtrib(a, p, x), low, high, tail))

    def value(self, u: Any) -> Array:
        return expit(u)

    def coordinate(self, x: Any) -> Array:
        return np.log(x) - np.log1p(-x)

    def logpdf(self, x: Any) -> Array:
        return (self.a - 1) * np.log(x) + (self.b - 1) * np.log1p(-x) - betaln(self.a, self.b)

    def log_density(self, u: Any) -> Array:
        return -betaln(self.a, self.b) - self.a * softplus(-u) - self.b * softplus(u)

    def spread(self) -> tuple[Any, Any]:
        variance = polygamma(1, self.a) + polygamma(1, self.b)
        return digamma(self.a) - digamma(self.b), np.sqrt(variance)

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        return rng.beta(self.a, self.b, size)
