"""SciPy's, PreliZ's and PyMC's distributions as priors. None is imported unless it was used."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.errors import ModelError
from bayes_srgm.ops import is_tensor
from bayes_srgm.priors.base import Prior
from bayes_srgm.priors.named import FAMILIES, argument_names, from_scipy, named, truncated
from bayes_srgm.priors.variables import from_variable

#: PyMC's random variables whose names are not their families'.
_PYMC_NAMES = {
    "InvGamma": "InverseGamma",
    "NegBinomial": "NegativeBinomial",
    "WeibullBeta": "Weibull",
}


def _unsupported(what: str) -> ModelError:
    return ModelError(
        f"{what} cannot be a model's prior.",
        "Use a distribution in scipy.stats, or write the model in PyMC with bs.observe.",
    )


def _from_frozen(frozen: Any) -> Prior:
    from scipy import stats

    name = frozen.dist.name
    if type(getattr(stats, name, None)) is not type(frozen.dist):
        raise _unsupported("a home-made SciPy distribution, which could not be saved,")
    return from_scipy(name, *frozen.args, **frozen.kwds)


def _from_preliz(dist: Any) -> Prior:
    family = type(dist).__name__
    if not dist.is_frozen:
        raise ModelError(f"PreliZ's {family} has no parameters yet.", "Give them.")
    if family == "Truncated":
        return truncated(_from_preliz(dist.dist), dist.lower, dist.upper)
    if family == "BetaScaled":
        return from_scipy("beta", dist.alpha, dist.beta, dist.lower, dist.upper - dist.lower)
    if family == "LogLogistic":
        return from_scipy("fisk", dist.beta, scale=dist.alpha)
    if family not in FAMILIES:
        raise _unsupported(f"PreliZ's {family}")
    values = (getattr(dist, name) for name in argument_names(family))
    return named(family, *(np.asarray(value).tolist() for value in values))


def _constant(tensor: Any) -> float:
    """A tensor's value, worked out in double precision: PyMC 5 holds 1 / 3 in single."""
    if tensor.owner is None and hasattr(tensor, "data") and not tensor.ndim:
        return float(tensor.data)
    if tensor.owner is None or tensor.ndim:
        raise _unsupported("a PyMC distribution whose arguments are not single, plain numbers")
    inputs, op = [np.float64(_constant(x)) for x in tensor.owner.inputs], tensor.owner.op
    if hasattr(op, "scalar_op"):
        return float(op.scalar_op.impl(*inputs))
    if not hasattr(op, "exc_type"):  # PyMC's check of a parameter, which passes it on.
        raise _unsupported("a PyMC distribution with so involved an argument")
    return float(inputs[0])


def _from_op(op: Any, numbers: list[float]) -> Prior:
    family = type(op).__name__.removesuffix("RV")
    match _PYMC_NAMES.get(family, family), numbers:
        case "Truncated", [*inner, lower, upper]:
            return truncated(_from_op(op.base_rv_op, inner), lower, upper)
        case "HalfNormal", _:
            return from_scipy("halfnorm", *numbers)
        case "Exponential", [scale]:
            return from_scipy("expon", scale=scale)
        case "Gamma", [shape, scale]:
            return from_scipy("gamma", shape, scale=scale)
        case "Wald", [mu, lam, 0]:
            return named("Wald", mu, lam)
        case "Wald", [mu, lam, shift]:
            return from_scipy("invgauss", mu / lam, shift, lam)
        case family, _ if family in FAMILIES:
            return named(family, *numbers)
    raise _unsupported(f"PyMC's {family}")


def is_pymc_dist(value: Any) -> bool:
    """Whether a value came from ``pm.X.dist(...)``, and so is no variable of a PyMC model."""
    op = getattr(getattr(value, "owner", None), "op", None)
    return is_tensor(value) and value.name is None and hasattr(op, "ndim_supp")


def _from_pymc(variable: Any) -> Prior:
    node = variable.owner
    if variable.ndim:
        raise _unsupported("a PyMC distribution of several values")
    # The inputs hold the parameters, a size and one or more random generators.
    parameters = [x for x in node.inputs if getattr(x, "ndim", None) == 0]
    with np.errstate(all="ignore"):
        return _from_op(node.op, [_constant(x) for x in parameters])


def as_prior(value: Any) -> Prior | None:
    """One of ours, a SciPy or PreliZ distribution or a ``pm.X.dist`` as a prior, or else None."""
    if isinstance(value, Prior):
        return value
    if is_pymc_dist(value):
        return _from_pymc(value)
    library = type(value).__module__.partition(".")[0]
    if library == "preliz":
        return _from_preliz(value)
    if library == "scipy" and hasattr(value, "icdf"):
        return from_variable(value)
    return _from_frozen(value) if library == "scipy" and hasattr(value, "kwds") else None
