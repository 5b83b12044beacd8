"""The log density of any continuous prior as a tensor, by linear interpolation in a fine table.

PyTensor cannot call SciPy. Since the table is an input, one compiled model serves every such prior.
The table is over the prior's unconstrained coordinate u, which a link function maps to the
parameter.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.ops import exp, sigmoid
from bayes_srgm.priors import GeneralDensity
from bayes_srgm.runtime.compat import pt

#: The knots are at centre + sd sinh(s) for |s| up to this, which covers 200 standard deviations.
_REACH = 6.0
_INTERVALS = 2**14
#: A finite stand-in for the log of zero, so that differences between knots stay finite.
_FLOOR = -1e30


def table(prior: GeneralDensity) -> dict[str, Any]:
    """The tabulated log density and the constants that `value` and `log_density` take."""
    (centre, sd), (_, offset, width) = prior.spread(), prior.chart
    knots = centre + sd * np.sinh(np.linspace(-_REACH, _REACH, _INTERVALS + 1))
    heights = np.clip(prior.log_density(knots), _FLOOR, -_FLOOR)
    return {"heights": heights, "middle": centre, "sd": sd, "offset": offset, "width": width}


def value(link: str, known: dict[str, Any], u: Any) -> Any:
    """The parameter's value at the coordinate u, which may be an array or a tensor."""
    unit = sigmoid(u) if link == "sigmoid" else exp(u) if link == "exp" else (exp(u) - exp(-u)) / 2
    return known["offset"] + known["width"] * unit


def log_density(known: dict[str, Any], u: Any) -> Any:
    """The log density of the coordinate u."""
    s = pt.arcsinh((u - known["middle"]) / known["sd"])
    place = (s + _REACH) * (_INTERVALS / (2 * _REACH))
    knot = pt.clip(pt.floor(place).astype("int64"), 0, _INTERVALS - 1)
    heights = pt.as_tensor(known["heights"])
    return heights[knot] + (place - knot) * (heights[knot + 1] - heights[knot])


def logp(prior: GeneralDensity, x: Any) -> Any:
    """The log density of the parameter itself."""
    link, offset, width = prior.chart
    unit = (x - offset) / width
    if link == "sinh":
        u, log_jacobian = pt.arcsinh(unit), pt.log1p(unit**2) / 2
    else:
        rest = pt.log1p(-unit) if link == "sigmoid" else 0.0
        u, log_jacobian = pt.log(unit) - rest, pt.log(unit) + rest
    density = log_density(table(prior), u) - log_jacobian - np.log(abs(width))
    return pt.switch((x > prior.bounds[0]) & (x < prior.bounds[1]), density, -np.inf)
