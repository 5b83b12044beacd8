"""Any other prior: a SciPy distribution, perhaps truncated, held as a name and numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, log_expit, logit, ndtr

from bayes_srgm.errors import ModelError
from bayes_srgm.priors.base import Continuous, Prior, show
from bayes_srgm.runtime.numerics import Array, quiet

#: Marks a family that goes by SciPy's name and arguments.
SCIPY = "scipy."
#: Families by PyMC's name and arguments, each giving SciPy's name and arguments.
IN_SCIPY: dict[str, Callable[..., tuple[Any, ...]]] = {
    "Beta": lambda alpha, beta: ("beta", alpha, beta),
    "BetaBinomial": lambda n, alpha, beta: ("betabinom", n, alpha, beta),
    "Binomial": lambda n, p: ("binom", n, p),
    "Cauchy": lambda alpha, beta: ("cauchy", alpha, beta),
    "DiscreteUniform": lambda lower, upper: ("randint", lower, upper + 1),
    "Gamma": lambda alpha, beta: ("gamma", alpha, 0, 1 / beta),
    "Geometric": lambda p: ("geom", p),
    "Gumbel": lambda mu, beta: ("gumbel_r", mu, beta),
    "HalfCauchy": lambda beta: ("halfcauchy", 0, beta),
    "HalfNormal": lambda sigma: ("halfnorm", 0, sigma),
    "InverseGamma": lambda alpha, beta: ("invgamma", alpha, 0, beta),
    "Laplace": lambda mu, b: ("laplace", mu, b),
    "Logarithmic": lambda theta: ("logser", theta),
    "Logistic": lambda mu, s: ("logistic", mu, s),
    "LogitNormal": lambda mu, sigma: ("johnsonsb", -mu / sigma, 1 / sigma),
    "LogNormal": lambda mu, sigma: ("lognorm", sigma, 0, np.exp(mu)),
    "Moyal": lambda mu, sigma: ("moyal", mu, sigma),
    "NegativeBinomial": lambda n, p: ("nbinom", n, p),
    "Normal": lambda mu, sigma: ("norm", mu, sigma),
    "Pareto": lambda alpha, m: ("pareto", alpha, 0, m),
    "Poisson": lambda mu: ("poisson", mu),
    "SkewNormal": lambda mu, sigma, alpha: ("skewnorm", alpha, mu, sigma),
    "StudentT": lambda nu, mu, sigma: ("t", nu, mu, sigma),
    "Triangular": lambda lower, c, upper: (
        ("triang", (c - lower) / (upper - lower), lower, upper - lower)
    ),
    "Uniform": lambda lower, upper: ("uniform", lower, upper - lower),
    "Wald": lambda mu, lam: ("invgauss", mu / lam, 0, lam),
    "Weibull": lambda alpha, beta: ("weibull_min", alpha, 0, beta),
}
_KINKED = ("Laplace", "Triangular")
#: The most mass that may lie too near an end of the support for a float to tell it from the end.
_UNRESOLVED = 1e-6
_TINY = np.finfo(float).tiny


@quiet
def frozen(family: str, numbers: tuple[tuple[str, float], ...]) -> Any:
    """SciPy's frozen distribution."""
    from scipy import stats

    if family.startswith(SCIPY):
        name, arguments, keywords = family.removeprefix(SCIPY), [], dict(numbers)
    else:
        (name, *arguments), keywords = IN_SCIPY[family](*(np.float64(x) for _, x in numbers)), {}
    law = getattr(stats, name)

    def typed(x: float) -> float:
        """SciPy draws from a discrete law only if its counts are integers."""
        return int(x) if hasattr(law, "pmf") and x.is_integer() else x

    return law(*map(typed, arguments), **{key: typed(x) for key, x in keywords.items()})


@dataclass(frozen=True, repr=False)
class General(Prior):
    """A distribution that SciPy computes, kept to the values from ``lower`` to ``upper``."""

    family: str
    numbers: tuple[tuple[str, float], ...]
    lower: float = -np.inf
    upper: float = np.inf

    @quiet
    def __post_init__(self) -> None:
        if not np.isfinite(list(self.arguments.values())).all() or np.isnan(self.bounds).any():
            raise ModelError(
                f"{self!r} is no distribution.", "Check its arguments and their order."
            )
        if not (self.lower <= self.upper and self._mass > 0):
            raise ModelError(f"{self!r} has no mass between its bounds.", "Widen them.")

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(self.numbers)

    @property
    def truncated(self) -> bool:
        """Whether either bound is given."""
        return self.lower != -np.inf or self.upper != np.inf

    @cached_property
    def law(self) -> Any:
        """SciPy's distribution, before truncation."""
        return frozen(self.family, self.numbers)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        low, high = self.law.support()
        return float(np.maximum(low, self.lower)), float(np.minimum(high, self.upper))

    @cached_property
    def _tails(self) -> tuple[bool, float, float]:
        """Whether to work from the upper tail, which keeps its digits, and its size at each end."""
        ends = np.array(self.bounds) - [self.support == "count", 0]
        upper = bool(self.law.cdf(ends[0]) > 0.5)
        first, last = self.law.sf(ends) if upper else self.law.cdf(ends)
        return upper, first, last

    @property
    def _mass(self) -> float:
        return abs(self._tails[2] - self._tails[1])

    def quantile(self, p: Any) -> Array:
        """The value below which a share ``p`` of the mass lies."""
        upper, first, last = self._tails
        inverse = self.law.isf if upper else self.law.ppf
        return np.clip(inverse(first + p * (last - first)), *self.bounds)

    @quiet
    def logpdf(self, x: Any) -> Array:
        density = self.law.logpmf(x) if self.support == "count" else self.law.logpdf(x)
        inside = (x >= self.lower) & (x <= self.upper) & ~np.isnan(density)
        return np.where(inside, density - np.log(self._mass), -np.inf)

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        draws = (
            self.quantile(rng.random(size))
            if self.truncated
            else self.law.rvs(size=size, random_state=rng)
        )
        return np.asarray(draws, np.int64 if self.support == "count" else float)

    def text(self, form: str = "") -> str:
        named = self.family.startswith(SCIPY)
        listed = ", ".join(f"{k}=" * named + show(value, form) for k, value in self.numbers)
        bounds = {"lower": self.lower, "upper": self.upper}
        cuts = "".join(f", {k}={show(x, form)}" for k, x in bounds.items() if not np.isinf(x))
        return f"Truncated({self.family}({listed}){cuts})" if cuts else f"{self.family}({listed})"


class GeneralCount(General):
    """A `General` prior on whole numbers."""

    support, smooth = "count", False


class GeneralDensity(General, Continuous):
    """A `General` prior with a density.

    Its coordinate u puts any hard edge at infinity: the value is ``offset + width * link(u)``.
    """

    @quiet
    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self._inside
        lost = self.law.cdf(low) - self.law.cdf(self.bounds[0])
        lost += self.law.sf(high) - self.law.sf(self.bounds[1])
        if not (lost < _UNRESOLVED * self._mass and 0 < self.spread()[1] < np.inf):
            raise ModelError(
                f"{self!r} piles its mass closer to one value than can be computed.",
                "Truncate it, or hold the parameter fixed.",
            )

    @property
    def support(self) -> str:  # type: ignore[override]
        """The narrowest kind of support that holds the bounds."""
        low, high = self.bounds
        return "real" if low < 0 else "unit" if high <= 1 else "positive"

    @property
    def smooth(self) -> bool:  # type: ignore[override]
        """Whether the density is known to have no kink between its bounds."""
        return self.family in IN_SCIPY and self.family not in _KINKED

    @cached_property
    def _inside(self) -> tuple[float, float]:
        """The floats nearest the bounds: at a bound itself the density may be infinite."""
        low, high = self.bounds
        return np.nextafter(low, high) if low else _TINY, np.nextafter(high, low)

    @cached_property
    def chart(self) -> tuple[str, float, float]:
        """The link, which is "sigmoid", "exp" or "sinh", the offset and the width."""
        low, high = self.bounds
        if np.isfinite(high):
            return ("sigmoid", low, high - low) if np.isfinite(low) else ("exp", high, -1.0)
        if np.isfinite(low):
            return "exp", low, 1.0
        first, median, third = self.quantile(np.array([0.25, 0.5, 0.75]))
        return "sinh", median, third - first

    def value(self, u: Any) -> Array:
        link, offset, width = self.chart
        unit = {"sigmoid": expit, "exp": np.exp, "sinh": np.sinh}[link](u)
        return np.clip(offset + width * unit, *self._inside)

    def coordinate(self, x: Any) -> Array:
        link, offset, width = self.chart
        return {"sigmoid": logit, "exp": np.log, "sinh": np.arcsinh}[link]((x - offset) / width)

    @quiet
    def log_density(self, u: Any) -> Array:
        link, _, width = self.chart
        if link == "sigmoid":
            log_slope = log_expit(u) + log_expit(-u)
        else:
            log_slope = u if link == "exp" else np.logaddexp(u, -u) - np.log(2)
        return self.logpdf(self.value(u)) + log_slope + np.log(abs(width))

    @cached_property
    def _spread(self) -> tuple[float, float]:
        low, centre, high = self.coordinate(self.quantile(ndtr(np.array([-1, 0, 1]))))
        return centre, abs(high - low) / 2

    def spread(self) -> tuple[Any, Any]:
        return self._spread
