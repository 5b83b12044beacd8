"""Any NHPP with a factor that drifts: the recent past counts for more than the distant past."""

from __future__ import annotations

from dataclasses import Field
from typing import Any

from bayes_srgm.models.formulas.infinite import ConstantRate
from bayes_srgm.models.parameters import Param, positive
from bayes_srgm.models.wandering import Wandering
from bayes_srgm.models.wrapper import Wrapper

#: The defaults around a constant rate. There is no curve to explain a lasting change, so the
#: drift has to be larger and to last longer.
_AROUND_CONSTANT = {"memory": 1.5, "wander": 1.0}


class _Default(float):
    """A default value, which can be told from the same number given by the user."""


class Drifting(Wrapper, Wandering):
    """An NHPP whose rate follows the recent failures, with bursts on top.

    It suits testing whose pace wanders, as most does.

    The rate is the base's times a drifting factor and a burst, both with mean 1. Each draw
    carries its own path, so every interval includes the uncertainty in today's factor.

    Parameters
    ----------
    base
        The NHPP, whose parameters count as this model's own.
    memory
        The stretch of log time over which the factor's correlation falls to 1 / e: by default
        0.25, or 1.5 around a `ConstantRate`.
    dispersion
        The variance of the bursts over a fiftieth of ``anchor``.
    wander
        The standard deviation of the log of the factor: by default 0.55, or 1 around a
        `ConstantRate`.
    anchor
        The time from which the path's steps are laid out: by default the end of the record.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.Drifting(bs.MusaOkumoto()).name
    'drifting-musa-okumoto'
    """

    prefix = "drifting"
    memory: Param = positive(0.25, spread=0.5, fixed=_Default(0.25))
    dispersion: Param = positive(0.1, spread=1.2, edges=(0,))
    wander: Param = positive(0.55, spread=0.5, fixed=_Default(0.55), edges=(0,))
    anchor: float | None = None

    def __post_init__(self) -> None:
        unstated = [name for name in _AROUND_CONSTANT if isinstance(getattr(self, name), _Default)]
        super().__post_init__()
        if isinstance(self.base, ConstantRate):
            vars(self).update({name: _AROUND_CONSTANT[name] for name in unstated})

    def _shows(self, field: Field[Any]) -> bool:
        around_constant = isinstance(self.base, ConstantRate) and field.name in _AROUND_CONSTANT
        return around_constant or super()._shows(field)
