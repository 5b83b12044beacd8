"""Any NHPP whose rate is multiplied by a factor from an unknown time on."""

from __future__ import annotations

from typing import Any

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Integration
from bayes_srgm.models.formulas.nhpp import NHPP, FiniteNHPP
from bayes_srgm.models.parameters import Param, positive
from bayes_srgm.models.wrapper import Wrapper
from bayes_srgm.ops import TINY, is_tensor, log, maximum, sigmoid, softplus, where

#: The change is a logistic ramp whose scale is this share of its time, so that NUTS has a gradient.
_RAMP = 0.02
#: Lower bounds on the failures expected during the ramp, which is a divisor. Tensors need the
#: larger bound, because the gradient divides by its square.
_LEAST_RISE, _LEAST_TENSOR_RISE = 1e-200, 1e-140
#: Over a step shorter than this share of the ramp's scale, the factor at its middle applies.
_SHORT = 1e-4


class ChangePoint(Wrapper, NHPP):
    """An NHPP whose rate is multiplied by ``factor`` from an unknown ``time`` on.

    It suits a record with one break in it, such as a new team or a new build.

    The change takes a few percent of ``time`` to come into force. A time after the end of the
    record is a change that is yet to come.

    Parameters
    ----------
    base
        Any NHPP.
    time
        When the rate changes.
    factor
        The ratio of the rate after the change to the base's rate.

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

    @property
    def _is_bounded_by_omega(self) -> bool:
        return isinstance(self.layers[-1], FiniteNHPP)

    def multiplier_for(self, obs: Observations) -> str | None:
        return self.base.multiplier_for(obs)

    def _progress(self, curve_value: Any) -> tuple[Any, Any]:
        """The ramp's scale in the base's expected failures, and the position x on the ramp.

        x is the base's expected failures from the change to ``curve_value``, divided by that scale.
        It is negative before the change.
        """
        base, change = self.base, self.base.curve_value(self.time)
        ramp = base.rise(change, base.curve_value(self.time * (1 + _RAMP)))
        ramp = maximum(ramp, _LEAST_TENSOR_RISE if is_tensor(ramp) else _LEAST_RISE)
        return ramp, base.net_rise(change, curve_value) / ramp

    def _sides(self, curve_value: Any) -> tuple[Any, Any]:
        """Expected failures from here on at the old rate, and up to here at the new rate.

        They are scale softplus(-x) and factor scale softplus(x), the integrals of the two logistic
        weights. Keeping them apart avoids cancellation in `rise`.
        """
        return self._sides_on_ramp(*self._progress(curve_value))

    def _sides_on_ramp(self, ramp: Any, x: Any) -> tuple[Any, Any]:
        old, new = maximum(-x, 0.0), maximum(x, 0.0)
        smoothing = softplus(-old - new)
        return ramp * (old + smoothing), ramp * self.factor * (new + smoothing)

    def final_curve_value(self) -> Any:
        return self.base.final_curve_value()

    def fault_content(self, t: Any) -> Any:
        return self.mean_value(t) + self.unfound_content(t)

    def unfound_content(self, t: Any) -> Any:
        """The base's faults left, scaled by the factor that is in force as each is found."""
        ramp, x = self._progress(self.curve_value_from_zero(t))
        old, new = self._sides_on_ramp(ramp, x)
        old_later, new_later = self._sides_on_ramp(ramp, x + self.base.unfound_content(t) / ramp)
        return maximum((old - old_later) + (new_later - new), 0.0)

    def curve_value(self, t: Any) -> Any:
        return self.base.curve_value(t)

    def rise(self, earlier: Any, later: Any) -> Any:
        (old, new), (old_later, new_later) = self._sides(earlier), self._sides(later)
        between = maximum((old - old_later) + (new_later - new), 0.0)
        if self._is_bounded_by_omega:
            return between
        # A steep curve can make the ramp so long that this difference has no digits left.
        (ramp, x), step = self._progress(earlier), self.base.rise(earlier, later)
        changed = sigmoid(x + step / ramp / 2)
        return where(step < _SHORT * ramp, step * ((1 - changed) + self.factor * changed), between)

    def expected(self, obs: Observations) -> Any:
        if not self._is_bounded_by_omega:
            return super().expected(obs)
        old, new = self._sides(self.curve_value_from_zero(obs.edges, obs.earliest))
        return maximum((old[:-1] - old[1:]) + (new[1:] - new[:-1]), 0.0)

    def mean_value(self, t: Any) -> Any:
        return self.rise(0.0, self.curve_value_from_zero(t))

    def log_intensity(self, t: Any) -> Any:
        changed = sigmoid(self._progress(self.curve_value(t))[1])
        return self.base.log_intensity(t) + log((1 - changed) + self.factor * changed + TINY)
