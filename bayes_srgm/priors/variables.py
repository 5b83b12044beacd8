"""SciPy's random variables, such as ``stats.Normal(mu=0, sigma=1)``, as priors.

SciPy has no public way to take such a variable apart, but prints it as a formula, such as
``truncate(3.0*Gamma(a=2.0), lb=1.0, ub=inf)``. We read that formula as one of SciPy's named
families, which can be saved, and accept the reading only if it has the variable's own CDF.
"""

from __future__ import annotations

import ast
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from typing import Any

import numpy as np

from bayes_srgm.errors import ModelError
from bayes_srgm.priors.base import Prior
from bayes_srgm.priors.named import from_scipy, truncated
from bayes_srgm.runtime.numerics import quiet

#: The probabilities at whose quantiles a reading is held against the variable.
_LEVELS = np.array([1e-4, 0.01, 0.2, 0.5, 0.8, 0.99, 1 - 1e-4])


@dataclass(frozen=True)
class _Reading:
    """A family of ``scipy.stats``, shifted, scaled and then kept between two bounds."""

    name: str
    shapes: dict[str, float]
    loc: float = 0.0
    scale: float = 1.0
    lower: float = -np.inf
    upper: float = np.inf

    def moved(self, factor: float, shift: float) -> _Reading:
        """The law of ``factor * X + shift``."""
        loc, lower, upper = (factor * x + shift for x in (self.loc, self.lower, self.upper))
        return replace(self, loc=loc, scale=factor * self.scale, lower=lower, upper=upper)

    def prior(self) -> Prior:
        """The same law as a prior."""
        place = {"loc": self.loc} | ({"scale": self.scale} if self.scale != 1 else {})
        return truncated(from_scipy(self.name, **self.shapes, **place), self.lower, self.upper)

    def matches(self, variable: Any) -> bool:
        """Whether this is the variable's law."""
        from scipy import stats

        law = getattr(stats, self.name)(**self.shapes)
        x = np.asarray(variable.icdf(_LEVELS))
        cdf = law.cdf((np.append(x, [self.lower, self.upper]) - self.loc) / self.scale)
        kept = (cdf[:-2] - cdf[-2]) / (cdf[-1] - cdf[-2])
        return np.allclose(kept, variable.cdf(x), rtol=1e-6, atol=1e-9)


def _number(node: ast.expr) -> float:
    return float(ast.unparse(node))


def _families(printed: str, given: dict[str, float]) -> list[_Reading]:
    """The families that a name and its arguments could stand for, the likeliest first."""
    from scipy import stats

    match printed, given:
        case "StandardNormal", _:
            return [_Reading("norm", {})]
        case "Normal", {"mu": mu, "sigma": sigma}:
            return [_Reading("norm", {}, mu, sigma)]
        case "Uniform", {"a": a, "b": b}:
            return [_Reading("uniform", {}, a, b - a)]
    names = [
        name
        for name, law in vars(stats).items()
        if isinstance(law, stats.rv_continuous | stats.rv_discrete)
        and set((law.shapes or "").replace(",", " ").split()) == set(given)
    ]
    names.sort(key=lambda name: -SequenceMatcher(None, name, printed.lower()).ratio())
    return [_Reading(name, given) for name in names]


def _transformed(function: str, x: _Reading) -> list[_Reading]:
    """The law of a function of X, where that is a named family too."""
    match function, x.name:
        case "exp", "norm":
            lower, upper = (float(np.exp(b)) if np.isfinite(b) else b for b in (x.lower, x.upper))
            return [_Reading("lognorm", {"s": x.scale}, 0, float(np.exp(x.loc)), lower, upper)]
        case "exp", "uniform":
            return [_Reading("loguniform", {"a": np.exp(x.loc), "b": np.exp(x.loc + x.scale)})]
        case "abs", "norm" if x.loc:
            return [_Reading("foldnorm", {"c": abs(x.loc) / x.scale}, 0, x.scale)]
        case "abs", "norm" | "cauchy" | "logistic":
            return [_Reading(f"half{x.name}", {}, 0, x.scale)]
        case "abs", _:
            return [replace(x, lower=0.0)]
        case "reciprocal", "gamma":
            return [_Reading("invgamma", x.shapes, 0, 1 / x.scale)]
    return []


def _readings(node: ast.expr) -> list[_Reading]:
    """The laws that a printed formula could stand for."""
    match node:
        case ast.BinOp(left=factor, op=ast.Mult(), right=inner):
            return [x.moved(_number(factor), 0) for x in _readings(inner)]
        case ast.BinOp(left=inner, op=ast.Add() | ast.Sub() as sign, right=shift):
            by = _number(shift) * (1 if isinstance(sign, ast.Add) else -1)
            return [x.moved(1, by) for x in _readings(inner)]
        case ast.BinOp(left=factor, op=ast.Div(), right=inner):
            inverses = [y for x in _readings(inner) for y in _transformed("reciprocal", x)]
            return [x.moved(_number(factor), 0) for x in inverses]
        case ast.Call(func=ast.Name(id=name), args=args, keywords=keywords):
            given = {str(one.arg): _number(one.value) for one in keywords}
            if not args:
                return _families(name, given)
            if name != "truncate":
                return [y for x in _readings(args[0]) for y in _transformed(name, x)]
            return [
                replace(x, lower=max(x.lower, given["lb"]), upper=min(x.upper, given["ub"]))
                for x in _readings(args[0])
            ]
    return []


@quiet
def from_variable(variable: Any) -> Prior:
    """The prior with the same law as one of SciPy's random variables."""
    readings, formula = [], " ".join(str(variable).split())
    with suppress(SyntaxError, ValueError, KeyError, ZeroDivisionError):
        readings = _readings(ast.parse(formula, mode="eval").body)
    for reading in readings:
        if reading.scale > 0 and reading.matches(variable):
            return reading.prior()
    raise ModelError(
        f"SciPy's {formula} cannot be a model's prior, since it could not be saved: it is not one "
        "of the families in scipy.stats, with single, valid arguments.",
        "Such a family may be shifted, scaled and truncated. For any other law, write the model "
        "in PyMC with bs.observe.",
    )
