"""Numerical checks of a user's `HazardModel`: are its formulas sound, and do failures run out?"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from bayes_srgm.errors import ModelError
from bayes_srgm.models.futures.hazard_paths import Paths
from bayes_srgm.models.past import SimulatedPast
from bayes_srgm.models.probing import (
    _NEAR_ZERO,
    _ROUNDING,
    _TOLERANCE,
    STEP,
    _plausible,
    differ,
    refuse_formula,
)
from bayes_srgm.runtime.numerics import Array, quiet

#: The formulas are checked at these waits, after these failures. Default priors are drawn for a
#: record of 30 failures by time 1.
_WAITS, _FAILURES = np.geomspace(1e-4, 10, 60)[:, None], np.linspace(0.1, 0.5, 5) ** 2
_regular: WeakKeyDictionary[type, bool] = WeakKeyDictionary()


def _past(bound: Any, failures: Array) -> SimulatedPast:
    return SimulatedPast(failures, max(map(np.size, bound.arguments.values()), default=1))


@quiet
def starts_regularly(model: Any) -> bool:
    """Whether the hazard is finite and above zero just after a failure, in the model's class."""
    if (cls := type(model)) not in _regular:
        bound = _plausible(model.at(**dict.fromkeys(model.parameters)))
        waits = np.array([[1e-6], [1e-7]])
        near, nearer = bound.hazard(waits, _past(bound, _FAILURES)) + 0 * waits
        _regular[cls] = bool(np.mean(np.isclose(near, nearer, rtol=0.01, atol=0)) > 0.75)
    return _regular[cls]


@quiet
def runs_out(model: Any) -> bool:
    """Whether the hazard is zero after some number of failures, whatever the parameters are."""
    paths = Paths.start(_plausible(model), _FAILURES[:0], 0.0, 1)
    return bool(np.isfinite(paths.failures_left(1.0)).all())


@quiet
def check_hazard(model: Any) -> None:
    """Refuse formulas that cannot be evaluated, or that at most draws are no hazard's."""
    bound = _plausible(model)
    for failures in (_FAILURES[:0], _FAILURES):
        _check_after(bound, failures)
    # One step of simulation shows a rate for past.decayed that changes with the past.
    paths = Paths.start(bound, _FAILURES, 1.0, 1)
    paths.after(np.ones(len(paths))).cumulative_hazard(np.ones(len(paths)))


def _check_after(bound: Any, failures: Array) -> None:
    owner, past, name = type(bound).__name__, _past(bound, failures), "cumulative_hazard"

    def evaluate(formula: str, method: Callable[..., Any], *waits: Array) -> Array:
        try:
            return method(*waits, past) + 0 * past.n + 0 * sum(waits)
        except ModelError:
            raise
        except Exception as error:  # A user's formula can raise anything.
            raise ModelError(
                f"{owner}.{formula} fails with {type(error).__name__}: {str(error).rstrip('.')}.",
                f"It takes ({'self, wait, past' if waits else 'self, past'}), and all are arrays: "
                "use maximum, where and the other functions of bs.ops. The past has n, time and "
                "decayed(rate).",
                argument=formula,
            ) from error

    def cumulative(waits: Array, /, **changes: Any) -> Array:
        return evaluate(name, bound.at(**changes).cumulative_hazard, waits)

    refuse = partial(refuse_formula, bound)
    total, (start, nearer) = cumulative(_WAITS), cumulative(_NEAR_ZERO)
    noise = _ROUNDING * (abs(total) + 1)
    refuse(np.isnan(total), name, "is not a number", "Check its logs and powers.", len(total) // 2)
    if not len(failures):
        refuse(
            ((total == 0) | np.isinf(total)).all(axis=0)[None],
            name,
            "is zero or infinite before the first failure",
            "Allow for past.n, past.time and past.decayed being 0 then.",
        )
    lifted = (abs(start) > noise[0] / _TOLERANCE) & np.isclose(start, nearer, _TOLERANCE)
    refuse(
        lifted[None],
        name,
        "is not 0 at a wait of 0",
        "Give the integral of the hazard since the last failure, not the hazard itself.",
    )
    falls = np.diff(total, axis=0) < -noise[1:] / _TOLERANCE
    refuse(falls, name, "falls as the wait grows", "Check its signs: a hazard is never negative.")

    rise = cumulative(_WAITS * (1 + STEP)) - cumulative(_WAITS * (1 - STEP))
    stated = evaluate("hazard", bound.hazard, _WAITS)
    refuse(
        differ(rise, stated * 2 * STEP * _WAITS, noise) & (abs(rise) > noise) & np.isfinite(rise),
        "hazard",
        f"is not the derivative of {name}",
        "Correct it, or leave it out and it will be derived.",
        times=2,  # One may lie on a kink.
    )
    if (factor := bound.multiplier) is not None:
        doubled = cumulative(_WAITS, **{factor: 2 * getattr(bound, factor, np.nan)})
        refuse(
            differ(doubled, 2 * total, noise) & np.isfinite(2 * total),
            "multiplier",
            f"names {factor!r}, but the hazard is not proportional to that",
            "Name a parameter that multiplies it, or none.",
        )
    if bound.has_fault_content:
        content = evaluate("fault_content", bound.fault_content)
        refuse(~(content >= 0)[None], "fault_content", "is negative or no number", "Check it.")
