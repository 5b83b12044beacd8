"""How a model declares a parameter: the values it may take and its default prior."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayes_srgm.errors import ModelError
from bayes_srgm.priors import Gamma, Improper, LogFlat, LogNormal, Prior, as_prior

#: A model's argument: a prior, a number to hold fixed, or None for the default prior. Inside a
#: formula it is an array of values or a PyTensor tensor.
Param = Any

#: For each kind of parameter: the supports that its prior may have, and priors to suggest.
_PRIORS = {
    "count": ({"count"}, "Poisson, NegativeBinomial or another prior on 0, 1, 2, ..."),
    "positive": ({"positive", "unit"}, "Gamma, LogNormal or a prior truncated at zero"),
    "unit": ({"unit"}, "Beta or a prior truncated to lie between 0 and 1"),
    "real": ({"real", "positive", "unit"}, "Normal or another continuous prior"),
}
#: For each kind of parameter: the open range of a fixed value, and that range in words.
_VALUES = {
    "count": (0, np.inf, "a whole number above zero"),
    "positive": (0, np.inf, "above zero"),
    "unit": (0, 1, "between 0 and 1"),
    "real": (-np.inf, np.inf, "a finite number"),
}


@dataclass(frozen=True)
class Parameter:
    """A parameter's default prior, its support, and the support's ends that are valid values."""

    default: Callable[[Any, Any], Prior]
    support: str
    edges: tuple[float, ...]

    def check_default(self, label: str) -> None:
        """Refuse a default prior on whole numbers for a real parameter, or the reverse."""
        prior = self.default(30, 1.0)
        if not isinstance(prior, Prior) or isinstance(prior, Improper):
            return
        if (prior.support == "count") != (self.support == "count"):
            raise ModelError(
                f'{label} is declared as "{self.support}", but its default prior is {prior}.',
                f'Pass support="{prior.support}" to bs.parameter, or change the prior.',
            )

    def accept(self, label: str, value: Any) -> Prior | float | None:
        """The argument as a prior, a float or None. A ModelError says what is allowed instead."""
        if value is None:
            return None
        if prior := as_prior(value):
            supports, families = _PRIORS[self.support]
            if isinstance(prior, Improper):
                if self.support == "real" and prior == LogFlat():
                    raise ModelError(
                        f"{label} may be negative, so it cannot have the density 1 / x.",
                        f"Use Flat, {families}.",
                    )
                return prior.on(self.support)
            if prior.support not in supports or (self.support == "count" and prior.bounds[0] < 0):
                raise ModelError(
                    f"{label} cannot have the prior {prior!r}, whose values it cannot all take.",
                    f"Use {families}.",
                )
            return prior
        if not isinstance(value, numbers.Real) or isinstance(value, bool):
            raise ModelError(
                f"{label} must be a prior such as bs.Gamma(1, 1) or scipy.stats.halfnorm(scale=9), "
                f"a number or None, but it is {value!r}.",
                "For PyMC variables, use bs.observe.",
            )
        number = float(value)
        low, high, allowed = _VALUES[self.support]
        fractional = self.support == "count" and not number.is_integer()
        if fractional or not (low < number < high or number in self.edges):
            also = "".join(f", or {edge:g}" for edge in self.edges)
            raise ModelError(f"{label} must be {allowed}{also}, but it is {value!r}.")
        return number


def parameter(
    default: Callable[[Any, Any], Prior],
    support: str = "positive",
    *,
    edges: tuple[float, ...] = (),
    fixed: float | None = None,
) -> Param:
    """Declare a parameter.

    Parameters
    ----------
    default
        Gives the prior for a left-out argument from the number of failures n and the end of
        observation T. Write it with NumPy functions: n and T may be arrays.
    support
        "positive", "unit" (between 0 and 1), "real" or "count".
    edges
        Ends of the support that are valid values too.
    fixed
        The value at which the parameter is held unless the user says otherwise.

    Returns
    -------
    Param
        The value to assign in a model's class.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> share: bs.Param = bs.parameter(lambda n, T: bs.Beta(2, 2), "unit")
    """
    return field(default=fixed, metadata={"parameter": Parameter(default, support, edges)})


def faults() -> Param:
    """Declare a multiplier of the mean value. Its default prior is exponential with mean 4 n.

    Returns
    -------
    Param
        The value to assign in a model's class.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> total: bs.Param = bs.faults()
    """
    return parameter(lambda n, T: Gamma(1, 1 / (4 * n)))


def positive(median: float = 1.0, spread: float = 1.0, *, time: int = 0, **options: Any) -> Param:
    """Declare a parameter whose default prior is log-normal with median ``median * T**time``.

    Parameters
    ----------
    median, spread
        The median in units of T, the end of observation, and the standard deviation of the log.
    time
        1 for a time scale, -1 for a rate and 0 for a pure number.
    **options
        Those of `parameter`.

    Returns
    -------
    Param
        The value to assign in a model's class.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> rate: bs.Param = bs.positive(1.5, time=-1)
    """
    return parameter(lambda n, T: LogNormal(np.log(median) + time * np.log(T), spread), **options)
