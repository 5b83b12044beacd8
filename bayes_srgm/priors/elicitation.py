"""The two parameters of a family that put a stated mass between two values."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from bayes_srgm.errors import ModelError, must
from bayes_srgm.runtime.numerics import chance, quiet

#: The logs of the shapes among which a solution is looked for.
_LOG_SHAPES = np.arange(-6.0, 21.0)


def tail_of(low: Any, high: Any, mass: Any, least: float, most: float) -> float:
    """The mass beyond either end of a range, which must lie strictly within two bounds."""
    for name, value in (("low", low), ("high", high)):
        if not isinstance(value, int | float | np.number) or not np.isfinite(value):
            raise must(name, "be a finite number", value)
        if not least < value < most:
            raise must(
                name, f"be above {least:g}" if value <= least else f"be below {most:g}", value
            )
    if not low < high:
        raise must("high", f"be above low, {low:g}", high)
    return (1 - chance(mass, "mass")) / 2


@quiet
def shape_for(
    other: Callable[[Any, float, float], Any], low: float, high: float, tail: float
) -> tuple[float, float]:
    """The shape and the other parameter that leave ``tail`` of the mass beyond either end.

    ``other(shape, x, p)`` is the other parameter at which the CDF at x is p.
    """
    from scipy.optimize import brentq

    def gap(log_shape: Any) -> Any:
        shape = np.exp(log_shape)
        return np.log(other(shape, low, tail) / other(shape, high, 1 - tail))

    gaps = gap(_LOG_SHAPES)
    crossings = np.flatnonzero((gaps[:-1] * gaps[1:] <= 0) & np.isfinite(np.diff(gaps)))
    if not crossings.size:
        raise ModelError(
            f"no prior of this family has {1 - 2 * tail:g} of its mass in so "
            f"{'narrow' if gaps[-1] < 0 else 'wide'} a range.",
            "Change the range, or use a uniform or a truncated prior.",
        )
    shape = np.exp(brentq(gap, *_LOG_SHAPES[crossings[0] :][:2]))
    return float(shape), float(other(shape, low, tail))
