"""Making a prior from a family's name and its arguments."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from bayes_srgm.errors import ModelError, must, require_known, unknown
from bayes_srgm.priors.base import Prior
from bayes_srgm.priors.families import (
    Beta,
    Gamma,
    Logarithmic,
    LogNormal,
    NegativeBinomial,
    Normal,
    Poisson,
)
from bayes_srgm.priors.general import IN_SCIPY, SCIPY, General, GeneralCount, GeneralDensity, frozen
from bayes_srgm.priors.improper import Flat, LogFlat


def _general(family: str, given: dict[str, Any], *bounds: float) -> General:
    for name, value in given.items():
        if isinstance(value, Prior) or np.ndim(value):
            raise must(f"{family}'s {name}", "be one number", value)
    numbers = tuple((name, float(value)) for name, value in given.items())
    if not hasattr(frozen(family, numbers), "pmf"):
        return GeneralDensity(family, numbers, *bounds)
    if given.get("loc", 0) % 1:
        raise must(f"{family}'s loc", "be a whole number", given["loc"])
    whole = (float(np.ceil(bounds[0])), float(np.floor(bounds[1]))) if bounds else ()
    return GeneralCount(family, numbers, *whole)


def truncated(dist: Any, lower: float | None = None, upper: float | None = None) -> Prior:
    """A prior kept to the values between two bounds, both included."""
    if not isinstance(dist, Prior) or dist.hyperprior or not dist.proper:
        raise must("what is truncated", "be a proper distribution with plain numbers", dist)
    lower = -np.inf if lower is None else float(lower)
    upper = np.inf if upper is None else float(upper)
    if lower == -np.inf and upper == np.inf:
        return dist
    if isinstance(dist, General):
        bounds = max(lower, dist.lower), min(upper, dist.upper)
        return _general(dist.family, dist.arguments, *bounds)
    family = type(dist).__name__
    given = dict(zip(argument_names(family), dist.arguments.values(), strict=True))
    return _general(family, given, lower, upper)


def _tidy(value: float) -> float:
    """Without the last bit's error, so that a rate of 1 / (1 / 49) is 49."""
    return float(f"{value:.15g}")


def _shifted(loc: float, by: float) -> float:
    """A bound. One that SciPy's standard form leaves a rounding error from zero is zero."""
    return 0.0 if np.isclose(by, -loc, rtol=1e-14, atol=0) else _tidy(loc + by)


#: Families that are made from ours, or from others. Ours keep their closed forms and Gibbs steps.
_MADE: dict[str, Callable[..., Prior]] = {
    "Poisson": Poisson,
    "NegativeBinomial": NegativeBinomial,
    "Logarithmic": Logarithmic,
    "Gamma": Gamma,
    "LogNormal": LogNormal,
    "Normal": Normal,
    "Beta": Beta,
    "Flat": Flat,
    "LogFlat": LogFlat,
    "Exponential": lambda lam: Gamma(1, lam),
    "ChiSquared": lambda nu: Gamma(nu / 2, 0.5),
    "HalfStudentT": lambda nu, sigma: truncated(named("StudentT", nu, 0, sigma), 0),
    "Truncated": truncated,
    "TruncatedNormal": lambda mu, sigma, lower=None, upper=None: truncated(
        Normal(mu, sigma), lower, upper
    ),
}
FAMILIES: dict[str, Callable[..., Any]] = IN_SCIPY | _MADE
#: SciPy's families under the names above, where ``loc`` and ``scale`` allow it.
_RENAMED: dict[str, Callable[..., Any]] = {
    "beta": lambda a, b, loc, scale: (loc, scale) == (0, 1) and Beta(a, b),
    "expon": lambda loc, scale: loc == 0 and Gamma(1, _tidy(1 / scale)),
    "gamma": lambda a, loc, scale: loc == 0 and Gamma(a, _tidy(1 / scale)),
    "halfnorm": lambda loc, scale: loc == 0 and named("HalfNormal", scale),
    "lognorm": lambda s, loc, scale: loc == 0 and LogNormal(np.log(scale), s),
    "logser": lambda p, loc: loc == 0 and Logarithmic(p),
    "nbinom": lambda n, p, loc: loc == 0 and NegativeBinomial(n, p),
    "norm": lambda loc, scale: Normal(loc, scale),
    "poisson": lambda mu, loc: loc == 0 and Poisson(mu),
    "truncnorm": lambda a, b, loc, scale: truncated(
        Normal(loc, scale), _shifted(loc, scale * a), _shifted(loc, scale * b)
    ),
    "uniform": lambda loc, scale: named("Uniform", loc, _shifted(loc, scale)),
}


def argument_names(family: str) -> list[str]:
    """The names that PyMC and PreliZ give a family's arguments."""
    return list(inspect.signature(IN_SCIPY.get(family) or _MADE[family]).parameters)


def _bind(family: str, signature: inspect.Signature, *args: Any, **keywords: Any) -> dict[str, Any]:
    try:
        bound = signature.bind(*args, **keywords)
    except TypeError:
        expected = ", ".join(signature.parameters)
        raise ModelError(f"wrong arguments for {family}.", f"Write {family}({expected}).") from None
    bound.apply_defaults()
    return bound.arguments


def named(family: str, /, *args: Any, **keywords: Any) -> Prior:
    """The prior of one of the `FAMILIES`, whose name may be in any case."""
    spelt = {name.lower(): name for name in FAMILIES}.get(family.lower())
    if spelt is None:
        raise ModelError(
            unknown("prior", family, sorted(FAMILIES)),
            'Or take any of SciPy\'s, as in "scipy.loguniform(0.1, 10)".',
        )
    given = _bind(spelt, inspect.signature(FAMILIES[spelt]), *args, **keywords)
    return _MADE[spelt](**given) if spelt in _MADE else _general(spelt, given)


def between(family: str, /, *args: Any, **keywords: Any) -> Prior:
    """A family's ``between``, by the family's name."""
    known = {k.lower(): x.between for k, x in _MADE.items() if hasattr(x, "between")}
    if (make := known.get(family.lower())) is None:
        raise ModelError(unknown("family for between", family, known))
    return make(**_bind(f"{family}.between", inspect.signature(make), *args, **keywords))


def from_scipy(name: str, /, *args: Any, **keywords: Any) -> Prior:
    """The prior of a family in ``scipy.stats``."""
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    known = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    require_known("SciPy distribution", [name], known)
    usual = {"loc": 0.0} | ({"scale": 1.0} if hasattr(known[name], "pdf") else {})
    shapes = dict.fromkeys(
        (known[name].shapes or "").replace(",", " ").split(), inspect.Parameter.empty
    )
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    signature = inspect.Signature(
        [inspect.Parameter(key, kind, default=value) for key, value in (shapes | usual).items()]
    )
    given = _bind(SCIPY + name, signature, *args, **keywords)
    plain = all(np.ndim(x) == 0 and not isinstance(x, Prior) for x in given.values())
    rename = plain and given.get("scale", 1) > 0 and _RENAMED.get(name)
    if rename and (renamed := rename(**{key: float(x) for key, x in given.items()})):
        return renamed
    unusual = {k: x for k, x in given.items() if not np.array_equal(x, usual.get(k, np.nan))}
    return _general(SCIPY + name, unusual)
