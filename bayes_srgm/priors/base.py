"""What every prior is, and what engines may ask of one."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from bayes_srgm.errors import ModelError, must
from bayes_srgm.runtime.numerics import Array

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
    #: Whether the density has no kink, or the mass is a smooth function of a real count.
    smooth: ClassVar[bool] = True
    #: Whether the mass is finite, and so sums to one.
    proper: ClassVar[bool] = True
    _ranges: ClassVar[tuple[str, ...]]
    #: The argument that may itself have a prior, and the name of that prior's family.
    _hyper: ClassVar[str | None] = None
    _hyper_family: ClassVar[str] = "Gamma"

    def __post_init__(self) -> None:
        for (name, value), allowed in zip(self.arguments.items(), self._ranges, strict=True):
            where = f"{type(self).__name__}'s {name}"
            if isinstance(value, Prior):
                conjugate = name == self._hyper and type(value).__name__ == self._hyper_family
                if not conjugate or value.hyperprior:
                    raise ModelError(
                        f"{where} cannot have the prior {value!r}. Poisson's theta and Gamma's "
                        "rate may have a plain Gamma prior, and NegativeBinomial's p and "
                        "Logarithmic's theta a Beta prior; for any other, use bs.observe."
                    )
                continue
            low, high = _RANGES[allowed]
            # Arrays come from PCPO, which sets a left-out prior for many prefixes at once.
            column = isinstance(value, np.ndarray) and value.ndim == 2
            if column and low < value.min() and value.max() < high:
                continue
            number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            if not number or not low < float(value) < high:
                raise must(where, f"be {allowed}", value)
            object.__setattr__(self, name, float(value))

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def hyperprior(self) -> Any:
        """The prior that stands in an argument's place, or None."""
        value = getattr(self, self._hyper) if self._hyper else None
        return value if isinstance(value, Prior) else None

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return {"unit": (0, 1), "real": (-np.inf, np.inf)}.get(self.support, (0, np.inf))

    @property
    def tail_power(self) -> float:
        """For a count whose mass falls as N^-k, the power k. It is infinite for a lighter tail."""
        return np.inf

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
        listed = ", ".join(show(value, form) for value in self.arguments.values())
        return f"{type(self).__name__}({listed})"

    def __repr__(self) -> str:
        return self.text()

    def __str__(self) -> str:
        return self.text(".4g")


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
        """The mean and standard deviation of u, or figures near them."""
        raise NotImplementedError

    def logpdf(self, x: Any) -> Array:
        return self.log_density(np.log(x)) - np.log(x)


def show(value: Prior | float, form: str) -> str:
    """An argument of a prior as text."""
    if isinstance(value, Prior):
        return value.text(form)
    return f"{value:{'' if 0.999 < value < 1 else form}}".removesuffix(".0")  # Not as 1.
