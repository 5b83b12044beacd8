"""Prior distributions, and the text form in which they are typed and saved."""

from __future__ import annotations

import ast
import numbers
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from scipy.special import betaln, digamma, expit, gammaln, log_expit, polygamma

from bayes_srgm.errors import ModelError, unknown
from bayes_srgm.numerics import Array

_RANGES = {
    "a finite number": (-np.inf, np.inf),
    "above zero": (0, np.inf),
    "between 0 and 1": (0, 1),
}


@dataclass(frozen=True, repr=False)
class Prior:
    """A prior distribution for one parameter."""

    #: Where the mass lies: "count", "positive", "unit" or "real".
    support: ClassVar[str]
    _ranges: ClassVar[tuple[str, ...]]
    #: The argument that may itself have a Gamma prior.
    _hyper: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        for (name, value), allowed in zip(self.arguments.items(), self._ranges, strict=True):
            where = f"{type(self).__name__}'s {name}"
            if isinstance(value, Prior):
                if name != self._hyper or not isinstance(value, Gamma) or value.hyperprior:
                    raise ModelError(
                        f"{where} cannot have the prior {value!r}. Poisson's theta and Gamma's "
                        "rate may have a plain Gamma prior; for any other, use bs.observe."
                    )
                continue
            low, high = _RANGES[allowed]
            # Arrays come from PCPO, which sets a left-out prior for many prefixes at once.
            column = isinstance(value, np.ndarray) and value.ndim == 2
            if column and low < value.min() and value.max() < high:
                continue
            number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            if not number or not low < float(value) < high:
                raise ModelError(f"{where} must be {allowed}, but it is {value!r}.")
            object.__setattr__(self, name, float(value))

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def hyperprior(self) -> Gamma | None:
        """The prior that stands in an argument's place, if there is one."""
        value = getattr(self, self._hyper) if self._hyper else None
        return value if isinstance(value, Gamma) else None

    def logpdf(self, x: Any) -> Array:
        """The log density or log mass, with any hyperparameter integrated out."""
        raise NotImplementedError

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        """Independent draws, with any hyperparameter integrated out."""
        raise NotImplementedError

    def sample_hyper(self, x: Array, rng: np.random.Generator) -> Array:
        """Draw the hyperparameter given the parameter."""
        raise NotImplementedError

    def text(self, form: str = "") -> str:
        """The prior as `parse_prior` reads it; exactly, unless a number format is given."""

        def show(value: Any) -> str:
            if isinstance(value, Prior):
                return value.text(form)
            return f"{value:{'' if 0.999 < value < 1 else form}}".removesuffix(".0")  # Not as 1.

        return f"{type(self).__name__}({', '.join(map(show, self.arguments.values()))})"

    def __repr__(self) -> str:
        return self.text()

    def __str__(self) -> str:
        return self.text(".4g")


@dataclass(frozen=True, repr=False)
class Poisson(Prior):
    """Poisson with mean ``theta``, which may itself have a `Gamma` prior."""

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
    """Mass C(N + a - 1, N) p^a (1 - p)^N, with mean a (1 - p) / p."""

    a: Any
    p: Any
    support, _ranges = "count", ("above zero", "between 0 and 1")

    def logpdf(self, x: Any) -> Array:
        mass = self.a * np.log(self.p) + x * np.log1p(-self.p)
        if self.a == 1:
            return mass
        return mass + gammaln(x + self.a) - gammaln(x + 1) - gammaln(self.a)

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        return rng.negative_binomial(self.a, self.p, size)


@dataclass(frozen=True, repr=False)
class Logarithmic(Prior):
    """Mass theta^N / (-N log(1 - theta)) on N = 1, 2, ..."""

    theta: Any
    support, _ranges = "count", ("between 0 and 1",)

    def logpdf(self, x: Any) -> Array:
        mass = x * np.log(self.theta) - np.log(-np.maximum(x, 1) * np.log1p(-self.theta))
        return np.where(x >= 1, mass, -np.inf)

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        return rng.logseries(self.theta, size)


class Continuous(Prior):
    """A prior with a density. Engines work on its coordinate u, which ranges over all reals."""

    def value(self, u: Any) -> Array:
        """The parameter at coordinate u."""
        return np.exp(u)

    def coordinate(self, x: Any) -> Array:
        """The coordinate u of a parameter value."""
        return np.log(x)

    def log_density(self, u: Any) -> Array:
        """The log density of u."""
        raise NotImplementedError

    def spread(self) -> tuple[Any, Any]:
        """The mean and standard deviation of u."""
        raise NotImplementedError

    def logpdf(self, x: Any) -> Array:
        return self.log_density(np.log(x)) - np.log(x)


@dataclass(frozen=True, repr=False)
class Gamma(Continuous):
    """Gamma with mean shape / rate. The ``rate`` may itself have a `Gamma` prior."""

    shape: Any
    rate: Any
    support, _ranges, _hyper = "positive", ("above zero", "above zero"), "rate"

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
        rate = self.rate.sample(rng, size) if self.hyperprior else self.rate
        return rng.standard_gamma(self.shape, size) / rate

    def sample_hyper(self, x: Array, rng: np.random.Generator) -> Array:
        return rng.standard_gamma(self.rate.shape + self.shape, np.shape(x)) / (self.rate.rate + x)


@dataclass(frozen=True, repr=False)
class LogNormal(Continuous):
    """The log of the parameter is normal with mean ``mu`` and standard deviation ``sigma``."""

    mu: Any
    sigma: Any
    support, _ranges = "positive", ("a finite number", "above zero")

    def log_density(self, u: Any) -> Array:
        return -(((u - self.mu) / self.sigma) ** 2) / 2 - np.log(self.sigma * np.sqrt(2 * np.pi))

    def spread(self) -> tuple[Any, Any]:
        return self.mu, self.sigma

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        return rng.lognormal(self.mu, self.sigma, size)


@dataclass(frozen=True, repr=False)
class Normal(Continuous):
    """Normal with mean ``mu`` and standard deviation ``sigma``."""

    mu: Any
    sigma: Any
    support, _ranges = "real", ("a finite number", "above zero")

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
    """Beta on (0, 1), with mean a / (a + b)."""

    a: Any
    b: Any
    support, _ranges = "unit", ("above zero", "above zero")

    def value(self, u: Any) -> Array:
        return expit(u)

    def coordinate(self, x: Any) -> Array:
        return np.log(x) - np.log1p(-x)

    def logpdf(self, x: Any) -> Array:
        return (self.a - 1) * np.log(x) + (self.b - 1) * np.log1p(-x) - betaln(self.a, self.b)

    def log_density(self, u: Any) -> Array:
        return self.a * log_expit(u) + self.b * log_expit(-u) - betaln(self.a, self.b)

    def spread(self) -> tuple[Any, Any]:
        variance = polygamma(1, self.a) + polygamma(1, self.b)
        return digamma(self.a) - digamma(self.b), np.sqrt(variance)

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        return rng.beta(self.a, self.b, size)


_FAMILIES = {
    family.__name__: family
    for family in (Poisson, NegativeBinomial, Logarithmic, Gamma, LogNormal, Normal, Beta)
}


def parse_prior(text: str) -> Prior | float:
    """Read a prior or a number from text. The text is parsed, never evaluated.

    Examples
    --------
    >>> parse_prior("Poisson(Gamma(60, rate=2))")
    Poisson(Gamma(60, 2))
    """
    unreadable = ModelError(
        f"cannot read the prior {text[:80]!r}. Write a number, or a distribution with plain "
        'numbers such as "Gamma(1, 1e-4)".'
    )

    def build(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return float(number)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=ast.Constant() as operand):
                return -build(operand) if isinstance(sign, ast.USub) else build(operand)
            case ast.Call(func=ast.Name(id=name), args=args, keywords=keywords):
                family = {key.lower(): value for key, value in _FAMILIES.items()}.get(name.lower())
                if family is None:
                    raise ModelError(unknown("prior", name, _FAMILIES))
                named = {str(keyword.arg): build(keyword.value) for keyword in keywords}
                try:
                    return family(*map(build, args), **named)
                except TypeError:
                    expected = ", ".join(field.name for field in fields(family))
                    raise ModelError(
                        f"wrong arguments in {text[:80]!r}. Write {family.__name__}({expected})."
                    ) from None
        raise unreadable

    try:
        return build(ast.parse(text.strip(), mode="eval").body)
    except ModelError:
        raise
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise unreadable from None
