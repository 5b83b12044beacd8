"""Any NHPP whose rate is multiplied by a factor from an unknown time on."""

from __future__ import annotations

from typing import Any

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Integration
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.models.parameters import Param, positive
from bayes_srgm.models.wrapper import Wrapper
from bayes_srgm.ops import TINY, is_tensor, log, maximum, sigmoid, softplus

#: The change is a logistic ramp on this scale, as a share of its time, so that NUTS has a slope.
_RAMP = 0.02
#: The ramp holds at least so many failures; more in PyMC, whose gradient divides by the square.
_LEAST_RISE, _LEAST_TENSOR_RISE = 1e-200, 1e-140


class ChangePoint(Wrapper, NHPP):
    """An NHPP whose rate is multiplied by ``factor`` from an unknown ``time`` on.

    It suits a record with one break in it, such as a new team or a new build.

    The change takes a few percent of ``time`` to come into force. A time after the end of the
    record is a change that is yet to come.

    Parameters
    ----------
    base, time, factor
        The NHPP, when its rate changes, and by what it is multiplied.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.ChangePoint(bs.ConstantRate()).name
    'change-point-constant'
    """

    prefix = "change-point"
    integration = Integration.IMPORTANCE_SAMPLING
    time: Param = positive(0.6, spread=0.8, time=1)
    factor: Param = positive(1, spread=1)

    @property
    def trend(self) -> Model:
        return self

    def multiplier_for(self, obs: Observations) -> str | None:
        return self.base.multiplier_for(obs)

    def _progress(self, level: Any) -> tuple[Any, Any]:
        """The base's failures in the ramp, and those since the change in units of that."""
        base, change = self.base, self.base.curve_value(self.time)
        ramp = base.rise(change, base.curve_value(self.time * (1 + _RAMP)))
        ramp = maximum(ramp, _LEAST_TENSOR_RISE if is_tensor(ramp) else _LEAST_RISE)
        return ramp, base.net_rise(change, level) / ramp

    def _sides(self, level: Any) -> tuple[Any, Any]:
        """The failures still to come at the old rate, and those so far at the new one."""
        ramp, x = self._progress(level)
        old, new = maximum(-x, 0.0), maximum(x, 0.0)
        rounding = softplus(-old - new)
        return ramp * (old + rounding), ramp * self.factor * (new + rounding)

    def final_curve_value(self) -> Any:
        return self.base.final_curve_value()

    def curve_value(self, t: Any) -> Any:
        return self.base.curve_value(t)

    def rise(self, earlier: Any, later: Any) -> Any:
        (old, new), (old_later, new_later) = self._sides(earlier), self._sides(later)
        return maximum((old - old_later) + (new_later - new), 0.0)

    def expected(self, obs: Observations) -> Any:
        old, new = self._sides(self.curve_value_from_zero(obs.edges, obs.earliest))
        return maximum((old[:-1] - old[1:]) + (new[1:] - new[:-1]), 0.0)

    def mean_value(self, t: Any) -> Any:
        return self.rise(0.0, self.curve_value_from_zero(t))

    def log_intensity(self, t: Any) -> Any:
        changed = sigmoid(self._progress(self.curve_value(t))[1])
        return self.base.log_intensity(t) + log((1 - changed) + self.factor * changed + TINY)
