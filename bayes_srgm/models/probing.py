"""Trying out a user's NHPP at plausible values: are its formulas sound, and is it bounded?"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.errors import ModelError
from bayes_srgm.priors import Prior
from bayes_srgm.runtime.numerics import Array, quiet

#: Times that reach as far as a float can, closely spaced where formulas tend to overflow.
FOR_EVER = 10.0 ** np.r_[-12:24:0.5, 24:301:4][:, None]
_DRAWS = 16
#: The failures and the length of record for which default priors are set.
_TYPICAL = (30, 1.0)
#: The times at which formulas are checked.
_TIMES, _NEAR_ZERO = np.geomspace(1e-6, 1e6, 120)[:, None], np.array([[1e-100], [1e-200]])
#: A slope is taken between t (1 - STEP) and t (1 + STEP), which leaves it good to seven digits.
STEP = 1e-4
#: Two formulas may differ by this share of either, plus this share of the curve's height or,
#: while that is low, of a usual number of faults.
_TOLERANCE, _ROUNDING, _FAULTS = 1e-3, 1e-9, 100
#: A curve has levelled off within this share of its top, unless that is an overflow held back.
_LEVEL, _HIGHEST = 1e-6, 1e15


def _plausible(model: Any) -> Any:
    """The model at draws from its default priors, which are never too vague to tell anything."""
    rng, values = np.random.default_rng(0), {}
    for name, given in model.arguments.items():
        usual = model.parameters[name].default(*_TYPICAL).sample(rng, _DRAWS)
        if isinstance(given, Prior):
            allowed = (given.bounds[0] < usual) & (usual < given.bounds[1])
            usual = np.where(allowed, usual, given.sample(rng, _DRAWS))
        elif given is not None:
            usual = np.resize(given, _DRAWS)
        values[name] = usual.astype(float)
    return model.at(**values)


def finite_part(values: Any) -> Array:
    """Zero in the place of what overflowed."""
    return np.where(np.isfinite(values), values, 0.0)


@quiet
def is_bounded(model: Any) -> bool:
    """Whether the mean value levels off, whatever the free parameters are."""
    curve = finite_part(_plausible(model).mean_value(FOR_EVER))
    top = curve.max(axis=0)
    return bool(np.all(((curve >= top * (1 - _LEVEL)).sum(axis=0) > 1) & (top < _HIGHEST)))


@quiet
def check_formulas(model: Any) -> None:
    """Refuse an NHPP whose formulas, at most draws, are not those of a mean value and its slope."""
    bound, t, (slope_name, name) = _plausible(model), _TIMES, model.formulas

    def curve(times: Array, /, **changes: Any) -> Array:
        return bound.at(**changes).stated_curve(times) + np.zeros(_DRAWS)

    def refuse(wrong: Array, formula: str, cause: str, remedy: str, times: int = 1) -> None:
        if np.mean(wrong.sum(axis=0) >= times) > 0.5:
            raise ModelError(f"{type(model).__name__}.{formula} {cause}.", remedy, argument=formula)

    def differ(one: Array, other: Array) -> Array:
        return ~(abs(one - other) <= _TOLERANCE * np.fmin(abs(one), abs(other)) + noise)

    m, (start, nearer) = curve(t), curve(_NEAR_ZERO)
    noise = _ROUNDING * (abs(m) + _FAULTS)
    refuse(np.isnan(m), name, "is not a number", "Check its logs and powers.", len(t) // 2)
    lifted = (abs(start) > noise[0] / _TOLERANCE) & np.isclose(start, nearer, _TOLERANCE)
    refuse(lifted[None], name, "is not 0 at time 0", "Subtract its value there.")
    falls = np.diff(m, axis=0) < -noise[1:] / _TOLERANCE
    refuse(falls, name, "gives a falling curve of failures", "Check its signs.")

    rise, stated = curve(t * (1 + STEP)) - curve(t * (1 - STEP)), np.exp(bound.log_intensity(t))
    refuse(
        differ(rise, stated * 2 * STEP * t) & (abs(rise) > noise) & np.isfinite(rise),
        slope_name,
        f"is not the log of the slope that {name} implies",
        "Correct it, or leave it out and it will be derived.",
        times=2,  # One may lie on a kink.
    )
    if (factor := model.multiplier) is not None:
        doubled = curve(t, **{factor: 2 * getattr(bound, factor, np.nan)})
        refuse(
            differ(doubled, 2 * m) & np.isfinite(2 * m),
            "multiplier",
            f"names {factor!r}, but the mean value is not proportional to that",
            "Name a parameter that multiplies it, or none.",
        )
