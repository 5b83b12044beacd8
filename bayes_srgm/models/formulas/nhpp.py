"""Non-homogeneous Poisson processes: everything that follows from m(t) and its derivative."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model, is_own
from bayes_srgm.models.futures.poisson_process import PoissonProcess
from bayes_srgm.models.futures.process import Process
from bayes_srgm.models.parameters import Param, faults
from bayes_srgm.models.probing import (
    FOR_EVER,
    STEP,
    check_formulas,
    content_grows,
    finite_part,
    is_bounded,
    require_enough_content,
)
from bayes_srgm.ops import TINY, exp, expm1, gammaln, log, maximum, minimum, where

#: The lowest log survival that `net_rise` starts from. Below it almost no fault is left, and above
#: it exp(-log survival) does not overflow.
_MIN_LOG_SURVIVAL = -600.0
MORE_TO_COME = (
    "This counts only the faults that are present now. More are expected to be introduced, so "
    "further testing can find more than this."
)


def _log_derivative(function: Callable[[Any], Any], t: Any) -> Any:
    """The log of a function's derivative, by a central difference."""
    return log(
        maximum((function(t * (1 + STEP)) - function(t * (1 - STEP))) / (2 * STEP * t), TINY)
    )


class NHPP(Model):
    """A Poisson process with mean value m(t). A subclass gives its parameters and `mean_value`.

    Write it with the functions in `bayes_srgm.ops`; it is called with t > 0 only. Adding
    `log_intensity` is quicker and more accurate. If one parameter multiplies m, name it in
    ``multiplier`` and the exact engine integrates it out. All three are checked numerically
    when the model is used. The model can also count the faults left if m is bounded, or if it
    declares its `fault_content`.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> class Root(bs.NHPP):
    ...     a: bs.Param = bs.positive(10)
    ...
    ...     def mean_value(self, t):
    ...         return self.a * t**0.5
    >>> Root().finite
    False
    """

    #: The names of the methods that give the derivative, which is optional, and the curve.
    formulas: ClassVar[tuple[str, str]] = ("log_intensity", "mean_value")

    def __post_init__(self) -> None:
        missing = [name for name in self.formulas if getattr(type(self), name) in _UNSTATED]
        if self.formulas[1] in missing:
            raise ModelError(
                f"{type(self).__name__} lacks {', '.join(missing)}.",
                f"Define at least {self.formulas[1]} in a subclass.",
            )
        super().__post_init__()

    def check(self) -> None:
        if is_own(type(self)):
            check_formulas(self)

    @property
    def finite(self) -> bool:  # type: ignore[override]
        """Whether m is bounded, found numerically unless a subclass sets it."""
        return is_own(type(self)) and is_bounded(self)

    @property
    def has_fault_content(self) -> bool:  # type: ignore[override]
        """Whether a subclass gives `fault_content`."""
        return type(self).fault_content is not NHPP.fault_content

    @property
    def faults_left_caveat(self) -> str:  # type: ignore[override]
        """That more faults are to come, if the fault content grows."""
        return MORE_TO_COME if self.has_fault_content and content_grows(self) else ""

    def mean_value(self, t: Any) -> Any:
        """m(t), the expected number of failures by time t."""
        raise NotImplementedError

    def log_intensity(self, t: Any) -> Any:
        """The log of m'(t)."""
        return _log_derivative(self.mean_value, t)

    def fault_content(self, t: Any) -> Any:
        """The expected faults that the software has held by time t, found or not. It is optional.

        The faults left are then a Poisson count whose mean is the content less m(t), so the
        content may never be below m(t).
        """
        raise ModelError(
            f"{type(self).__name__} does not declare its fault content.",
            "Define fault_content(self, t) in a subclass.",
        )

    def unfound_content(self, t: Any) -> Any:
        """The `fault_content` less m(t): the expected faults left at time t."""
        t = np.maximum(t, TINY)
        content, found = self.fault_content(t), self.mean_value(t)
        require_enough_content(self, content, found, t)
        return np.maximum(content - found, 0.0)

    def stated_curve(self, t: Any) -> Any:
        """m(t) exactly as the subclass wrote it, without clipping, so that it can be checked."""
        return self.mean_value(t)

    def curve_value(self, t: Any) -> Any:
        """m(t), or the log survival log(1 - F(t)) for a `FiniteNHPP`.

        Either is zero at time zero. `rise` turns two curve values into expected failures.
        """
        return self.mean_value(t)

    def rise(self, earlier: Any, later: Any) -> Any:
        """The expected failures between two times, from the `curve_value` at each."""
        return maximum(later - earlier, 0.0)

    def net_rise(self, origin: Any, level: Any) -> Any:
        """`rise` from the curve value ``origin`` to ``level``; negative if that is earlier."""
        return self.rise(origin, level) - self.rise(level, origin)

    def curve_value_from_zero(self, t: Any, stand_in: Any = 1.0) -> Any:
        """`curve_value` for times that may be zero.

        A formula may be undefined at zero, so there it is evaluated at ``stand_in`` and the result
        is replaced by zero.
        """
        if isinstance(t, np.ndarray) and (t > 0).all():
            return self.curve_value(t)
        return where(t > 0, self.curve_value(where(t > 0, t, stand_in)), 0.0)

    def final_curve_value(self) -> Any:
        """For a finite model, the `curve_value` once every fault is found."""
        curve_values = self.curve_value(FOR_EVER)
        highest = finite_part(self.rise(0.0, curve_values)).argmax(axis=0, keepdims=True)
        return np.take_along_axis(curve_values, highest, axis=0)[0]

    def expected(self, obs: Observations) -> Any:
        """The expected failures in each observation."""
        curve_values = self.curve_value_from_zero(obs.edges, obs.earliest)
        return self.rise(curve_values[:-1], curve_values[1:])

    def log_intensities(self, obs: Observations) -> Any:
        """The log intensity at the failure that ends each gap, or zero for a failure-free tail."""
        # A tail's term is multiplied by zero, so it must be finite: take it at the tail's start,
        # since the intensity may have underflowed by its end.
        failed = where(obs.count > 0, obs.stop, obs.start)
        return obs.count * self.log_intensity(maximum(failed, obs.earliest))

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        mean = self.expected(obs)
        if obs.timed:
            return self.log_intensities(obs), mean
        return obs.count * log(maximum(mean, TINY)) - gammaln(obs.count + 1), mean

    def totals(self, obs: Observations) -> tuple[Any, Any]:
        if not obs.timed:
            return super().totals(obs)
        return self.log_intensities(obs).sum(axis=0), self.exposed(obs)

    def exposed(self, obs: Observations) -> Any:
        first = self.curve_value_from_zero(obs.edges[0], obs.earliest) if obs.first else 0.0
        return self.rise(first, self.curve_value_from_zero(obs.edges[-1], obs.earliest))

    def process(self, obs: Observations) -> Process:
        return PoissonProcess(self, obs.end, obs.earliest)


class FiniteNHPP(NHPP):
    """An NHPP with m(t) = omega F(t): ``omega`` faults, each found at a time with CDF F.

    A subclass gives the other parameters, log(1 - F) and, if it can, the log density. Working
    from log(1 - F) keeps the expected counts accurate both while F is tiny and once it rounds to 1.

    Parameters
    ----------
    omega
        The expected total of faults.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> class Quadratic(bs.FiniteNHPP):
    ...     scale: bs.Param = bs.positive(1, time=1)
    ...
    ...     def log_survival(self, t):
    ...         return -((t / self.scale) ** 2)
    >>> Quadratic().left_out
    ['omega', 'scale']
    """

    multiplier = "omega"
    finite = True
    formulas = ("log_density", "log_survival")

    omega: Param = faults()

    def log_survival(self, t: Any) -> Any:
        """log(1 - F(t))."""
        raise NotImplementedError

    def log_density(self, t: Any) -> Any:
        """The log of F'(t)."""
        return self.log_survival(t) + _log_derivative(lambda time: -self.curve_value(time), t)

    def stated_curve(self, t: Any) -> Any:
        return -self.omega * expm1(self.log_survival(t))

    def final_curve_value(self) -> Any:
        return -np.inf

    def mean_value(self, t: Any) -> Any:
        return self.rise(0.0, self.curve_value_from_zero(t))

    def log_intensity(self, t: Any) -> Any:
        return log(self.omega) + self.log_density(t)

    def curve_value(self, t: Any) -> Any:
        return maximum(self.log_survival(t), -1 / TINY)

    def rise(self, earlier: Any, later: Any) -> Any:
        return self.omega * exp(earlier) * -expm1(minimum(later - earlier, 0.0))

    def net_rise(self, origin: Any, level: Any) -> Any:
        origin = maximum(origin, _MIN_LOG_SURVIVAL)
        return -self.omega * exp(origin) * expm1(level - origin)


_UNSTATED = (NHPP.mean_value, NHPP.log_intensity, FiniteNHPP.log_survival, FiniteNHPP.log_density)
