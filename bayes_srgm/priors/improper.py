"""The improper priors: a constant density, and the density 1 / x."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, log_expit, logit

from bayes_srgm.errors import ModelError
from bayes_srgm.priors.base import Continuous, Prior
from bayes_srgm.priors.families import Beta
from bayes_srgm.runtime.numerics import Array, quiet


@dataclass(frozen=True, repr=False, eq=False)
class Improper(Prior):
    """The density x^(shape - 1), which is Gamma(shape, 0) without its constant.

    It takes its support from the parameter that it is given to; see `on`.
    """

    support: str  # type: ignore[misc]
    #: 1 for `Flat` and 0 for `LogFlat`.
    shape: float
    rate: ClassVar[float] = 0.0
    proper, _ranges = False, ()

    @property
    def arguments(self) -> dict[str, Any]:
        return {}

    def on(self, support: str) -> Prior:
        """This prior for a parameter with that support."""
        if support == "count":
            return ImproperCount(support, self.shape)
        if support == "unit" and self.shape:
            return Beta(1, 1)  # A constant density between 0 and 1 is proper.
        return ImproperDensity(support, self.shape)

    @quiet
    def logpdf(self, x: Any) -> Array:
        return np.zeros(np.shape(x)) if self.shape else np.where(x > 0, -np.log(x), -np.inf)

    def sample(self, rng: np.random.Generator, size: Any = None) -> Array:
        raise ModelError(
            f"nothing can be drawn from {self}, which is improper.", "Give a proper prior."
        )

    def text(self, form: str = "") -> str:
        return "Flat()" if self.shape else "LogFlat()"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Improper) and self.shape == other.shape

    def __hash__(self) -> int:
        return hash(self.shape)


class Flat(Improper):
    """The improper prior with a constant density, or the same mass on every whole number.

    It may leave no posterior, and `fit` then says why. The evidence is undefined. Between 0 and 1
    a constant density is proper, so there it becomes ``Beta(1, 1)``.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.JelinskiMoranda(N=bs.Flat(), phi=bs.Gamma(4, 600))
    JelinskiMoranda(N=Flat(), phi=Gamma(4, 600))
    """

    def __init__(self) -> None:
        super().__init__("positive", 1.0)


class LogFlat(Improper):
    """The improper prior with density 1 / x, which is flat in log x. On a count it starts at 1.

    It may leave no posterior, and `fit` then says why. The evidence is undefined.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.LogFlat())
    JelinskiMoranda(N=Poisson(30), phi=LogFlat())
    """

    def __init__(self) -> None:
        super().__init__("positive", 0.0)


class ImproperCount(Improper):
    """An `Improper` prior on whole numbers."""

    @property
    def tail_power(self) -> float:
        return 1 - self.shape


class ImproperDensity(Improper, Continuous):
    """An `Improper` prior on a positive, a unit or a real parameter."""

    def value(self, u: Any) -> Array:
        return u if self.support == "real" else expit(u) if self.support == "unit" else np.exp(u)

    def coordinate(self, x: Any) -> Array:
        return x if self.support == "real" else logit(x) if self.support == "unit" else np.log(x)

    def log_density(self, u: Any) -> Array:
        if self.support == "unit":
            return log_expit(-u)
        return self.shape * u if self.support == "positive" else np.zeros(np.shape(u))

    def spread(self) -> tuple[Any, Any]:
        return 0.0, np.inf
