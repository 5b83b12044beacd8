"""Numerical checks of a user's NHPP: whether its formulas agree, and whether m(t) is bounded."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bayes_srgm.errors import ModelError
from bayes_srgm.priors import Prior
from bayes_srgm.runtime.numerics import Array, quiet

#: Times up to nearly the largest float, closely spaced in the range where formulas overflow.
FOR_EVER = 10.0 ** np.r_[-12:24:0.5, 24:301:4][:, None]
_DRAWS = 16
#: The failures and the length of record for which default priors are set.
_TYPICAL = (30, 1.0)
#: The times at which formulas are checked.
_TIMES, _NEAR_ZERO = np.geomspace(1e-6, 1e6, 120)[:, None], np.array([[1e-100], [1e-200]])
#: Derivatives are central differences over t (1 - STEP) to t (1 + STEP), good to seven digits.
STEP = 1e-4
#: Two formulas agree if they differ by at most _TOLERANCE times the smaller, plus a rounding
#: allowance of _ROUNDING times (m(t) + _FAULTS).
_TOLERANCE, _ROUNDING, _FAULTS = 1e-3, 1e-9, 100
#: A curve is bounded if two times come within the share _PLATEAU of its maximum. A maximum above
#: _HIGHEST is taken to be a clipped overflow, and does not count.
_PLATEAU, _HIGHEST = 1e-6, 1e15
#: Rounding may put a fault content below the mean value by this share of it.
_SHORTFALL = 1e-6
_WHOLE_CONTENT = "It must count the faults found as well as those left, so it is at least m(t)."


def _plausible(model: Any) -> Any:
    """The model at parameter values drawn from its default priors.

    The user's own priors may be too vague to give useful values, so they are drawn from only where
    they rule out the default's draw.
    """
    rng, values = np.random.default_rng(0), {}
    for name, given in model.arguments.items():
        usual = model.parameters[name].default(*_TYPICAL).sample(rng, _DRAWS)
        if isinstance(given, Prior):
            allowed = (given.bounds[0] <= usual) & (usual < given.bounds[1])
            if given.proper and not allowed.all():
                usual = np.where(allowed, usual, given.sample(rng, _DRAWS))
        elif given is not None:
            usual = np.resize(given, _DRAWS)
        values[name] = usual.astype(float)
    return model.at(**values)


def refuse_formula(
    model: Any, wrong: Array, formula: str, cause: str, remedy: str, times: int = 1
) -> None:
    """Refuse a formula if, at most draws, it is ``wrong`` in at least so many rows."""
    if np.mean(wrong.sum(axis=0) >= times) > 0.5:
        raise ModelError(f"{type(model).__name__}.{formula} {cause}.", remedy, argument=formula)


def differ(one: Array, other: Array, rounding: Array) -> Array:
    """Where two formulas' values disagree by more than the tolerance and this allowance."""
    return ~(abs(one - other) <= _TOLERANCE * np.fmin(abs(one), abs(other)) + rounding)


def finite_part(values: Any) -> Array:
    """The values, with zero in the place of any that is infinite or NaN."""
    return np.where(np.isfinite(values), values, 0.0)


@quiet
def is_bounded(model: Any) -> bool:
    """Whether the mean value is bounded at every plausible value of the parameters."""
    curve = finite_part(_plausible(model).mean_value(FOR_EVER))
    top = curve.max(axis=0)
    return bool(np.all(((curve >= top * (1 - _PLATEAU)).sum(axis=0) > 1) & (top < _HIGHEST)))


@quiet
def content_grows(model: Any) -> bool:
    """Whether the fault content rises with time at any plausible value of the parameters."""
    content = _plausible(model).fault_content(_TIMES) + np.zeros((len(_TIMES), _DRAWS))
    return bool((content[1:] > content[:-1] * (1 + _ROUNDING)).any())


def _falls_short(content: Array, found: Array) -> Array:
    """Where a fault content is not a number, or is below m(t) by more than rounding explains."""
    return np.isfinite(found) & ~(content >= found * (1 - _SHORTFALL) - _ROUNDING * _FAULTS)


def require_enough_content(model: Any, content: Array, found: Array, t: Array) -> None:
    """Raise a ModelError if the fault content at time t is below m(t) in any draw."""
    content, found, t = np.broadcast_arrays(content, found, t)
    if (short := _falls_short(content, found)).any():
        raise ModelError(
            f"{type(model).__name__}.fault_content is {content[short][0]:.6g} at time "
            f"{t[short][0]:.6g}, where the mean value is {found[short][0]:.6g}.",
            _WHOLE_CONTENT,
            argument="fault_content",
        )


@quiet
def check_formulas(model: Any) -> None:
    """Raise a ModelError if an NHPP's formulas fail a check at most plausible parameter values.

    The mean value must be a number, start at zero and never fall. The intensity must be its
    derivative, and it must be proportional to the parameter named as ``multiplier``. Any fault
    content must be at least the mean value.
    """
    bound, t, (slope_name, name) = _plausible(model), _TIMES, model.formulas

    def curve(times: Array, /, **changes: Any) -> Array:
        return bound.at(**changes).stated_curve(times) + np.zeros(_DRAWS)

    refuse = partial(refuse_formula, model)
    m, (start, nearer) = curve(t), curve(_NEAR_ZERO)
    rounding = _ROUNDING * (abs(m) + _FAULTS)
    refuse(np.isnan(m), name, "is not a number", "Check its logs and powers.", len(t) // 2)
    nonzero_at_origin = (abs(start) > rounding[0] / _TOLERANCE) & np.isclose(
        start, nearer, _TOLERANCE
    )
    refuse(nonzero_at_origin[None], name, "is not 0 at time 0", "Subtract its value there.")
    falls = np.diff(m, axis=0) < -rounding[1:] / _TOLERANCE
    refuse(falls, name, "gives a falling curve of failures", "Check its signs.")

    increase, stated = curve(t * (1 + STEP)) - curve(t * (1 - STEP)), np.exp(bound.log_intensity(t))
    refuse(
        differ(increase, stated * 2 * STEP * t, rounding)
        & (abs(increase) > rounding)
        & np.isfinite(increase),
        slope_name,
        f"is not the log of the slope that {name} implies",
        "Correct it, or leave it out and it will be derived.",
        times=2,  # A single time may fall on a kink in the curve.
    )
    if model.has_fault_content:
        short = _falls_short(bound.fault_content(t), m)
        refuse(short, "fault_content", "is below the mean value, or not a number", _WHOLE_CONTENT)
    if (factor := model.multiplier) is not None:
        doubled = curve(t, **{factor: 2 * getattr(bound, factor, np.nan)})
        refuse(
            differ(doubled, 2 * m, rounding) & np.isfinite(2 * m),
            "multiplier",
            f"names {factor!r}, but the mean value is not proportional to that",
            "Name a parameter that multiplies it, or none.",
        )
