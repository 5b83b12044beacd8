"""Models stated by the hazard of the next failure, given the failures so far."""

from __future__ import annotations

from typing import Any

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model, is_own
from bayes_srgm.models.futures.hazard_process import HazardProcess
from bayes_srgm.models.futures.process import Process
from bayes_srgm.models.hazard_probing import check_hazard, runs_out, starts_regularly
from bayes_srgm.models.past import Past, RecordedPast
from bayes_srgm.models.probing import STEP
from bayes_srgm.ops import TINY, log, maximum, where

#: A hazard that is derived is taken at this share of `Observations.earliest` in the place of zero.
_NEARLY_ZERO = 1e-4


class HazardModel(Model):
    """A model of failure times. A subclass gives its parameters and `cumulative_hazard`.

    Write it with the functions in `bayes_srgm.ops`. Parameters may be whole numbers. Adding
    `hazard` is quicker and more accurate, and so is naming in ``multiplier`` a parameter that
    multiplies it. The formulas are checked when the model is used. It has faults left if it
    declares a `fault_content`, or if its hazard is zero after some number of failures.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> class Hyperbolic(bs.HazardModel):
    ...     first: bs.Param = bs.positive(50, time=-1)
    ...
    ...     def cumulative_hazard(self, wait, past):
    ...         return self.first / (1 + past.n) * wait
    >>> bs.fit(Hyperbolic(), bs.dataset("ntds"), seed=1).forecast(100).median < 10
    True
    """

    takes_counts = False

    def __post_init__(self) -> None:
        if type(self).cumulative_hazard is HazardModel.cumulative_hazard:
            raise ModelError(
                f"{type(self).__name__} lacks cumulative_hazard.",
                "Define cumulative_hazard(self, wait, past) in a subclass.",
            )
        super().__post_init__()

    def cumulative_hazard(self, wait: Any, past: Past) -> Any:
        """The hazard integrated over a ``wait`` since the last failure; called with wait > 0 only.

        ``past.n`` is the number of failures so far, and ``past.time`` the time of the last.
        ``past.decayed(rate)`` is the sum of exp(-rate (past.time - t)) over their times t.
        """
        raise NotImplementedError

    def hazard(self, wait: Any, past: Past) -> Any:
        """The derivative of `cumulative_hazard` in the wait; by default a central difference."""
        later, earlier = (self.cumulative_hazard(wait * (1 + x), past) for x in (STEP, -STEP))
        return (later - earlier) / (2 * STEP * wait)

    def fault_content(self, past: Past) -> Any:
        """All the faults that there have been, found or not. Less ``past.n``, those left."""
        raise NotImplementedError

    @property
    def has_fault_content(self) -> bool:  # type: ignore[override]
        """Whether the subclass has a `fault_content`."""
        return type(self).fault_content is not HazardModel.fault_content

    @property
    def states_hazard(self) -> bool:
        """Whether the subclass has a `hazard` of its own."""
        return type(self).hazard is not HazardModel.hazard

    @property
    def finite(self) -> bool:  # type: ignore[override]
        """Whether the hazard is zero after some number of failures. A subclass may declare it."""
        return is_own(type(self)) and runs_out(self)

    def check(self) -> None:
        if is_own(type(self)):
            check_hazard(self)

    def exposure(self, wait: Any, past: Past, stand_in: Any = 1.0) -> Any:
        """`cumulative_hazard` for wait >= 0. The formula sees ``stand_in`` in the place of zero."""
        stated = self.cumulative_hazard(where(wait > 0, wait, stand_in), past)
        return where(wait > 0, maximum(stated, 0.0), 0.0)

    def _wait_at_ties(self, obs: Observations) -> Any:
        """Where the hazard is evaluated for a gap of zero, since there it may be 0 or infinite."""
        if not starts_regularly(self):
            return obs.earliest
        return TINY if self.states_hazard else _NEARLY_ZERO * obs.earliest

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        past, width = RecordedPast(obs), obs.width
        hazard = self.hazard(where(width > 0, width, self._wait_at_ties(obs)), past)
        log_hazard = where(hazard > 0, log(maximum(hazard, TINY)), -float("inf"))
        return where(obs.count > 0, log_hazard, 0.0), self.exposure(width, past, obs.earliest)

    def process(self, obs: Observations) -> Process:
        return HazardProcess(self, obs)

    def caveats(self, obs: Observations) -> list[str]:
        if (obs.width == 0).any() and not starts_regularly(self):
            return [
                "The hazard is zero or infinite just after a failure, so for failures at the same "
                f"time it is taken after a wait of {obs.earliest:g}, half the first positive gap."
            ]
        return []
