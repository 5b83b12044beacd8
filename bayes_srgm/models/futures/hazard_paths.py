"""Simulating a `HazardModel` one failure at a time, on many paths at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayes_srgm.models.past import SimulatedPast
from bayes_srgm.runtime.numerics import Array

#: Waits are looked for within this much of the log of a first guess. A longer one never ends.
_LOG_RANGE = 120.0
#: Once the log of a cumulative hazard is this close, one more secant step gives seven digits.
_CLOSE = 1e-5
#: The width at which a bracket has closed, and the most steps that are taken.
_CLOSED, _MOST_STEPS = 1e-9, 100
#: A secant step changes the log of a wait by at most this. After so many of them, every other step
#: is one of bisection, which cannot stall.
_LONGEST_STEP, _SECANT_STEPS = 8.0, 10
#: Failures are taken never to run out if the hazard is above zero after this many more.
_MOST_FAULTS = 2.0**40
#: A hazard that falls by more than this factor before it reaches zero has only underflowed.
_UNDERFLOW = 1e-30


@dataclass(frozen=True)
class Paths:
    """A model with a value of each parameter for each path, and where each path has got to.

    Attributes
    ----------
    age
        The time since each path's last failure.
    """

    model: Any
    past: SimulatedPast
    age: Array

    @classmethod
    def start(cls, model: Any, failures: Array, now: float, each: int) -> Self:
        """So many paths for each of the model's draws, all at ``now`` after the same failures."""
        values = np.broadcast_arrays(*map(np.atleast_1d, model.arguments.values()), np.zeros(1))
        repeated = (x.repeat(each) for x in values)
        past = SimulatedPast(failures, len(values[0]) * each)
        bound = model.at(**dict(zip(model.arguments, repeated, strict=False)))
        paths = cls(bound, past, now - past.time)
        # Each formula runs once now, so that the past learns which sums to carry forward.
        bound.hazard(paths.age + 1, past)
        bound.cumulative_hazard(paths.age + 1, past)
        if bound.has_fault_content:
            bound.fault_content(past)
        return paths

    def __len__(self) -> int:
        return len(self.age)

    def only(self, kept: Array) -> Self:
        """Some of the paths, by their numbers, which may repeat."""
        values = {name: x[kept] for name, x in self.model.arguments.items()}
        return type(self)(self.model.at(**values), self.past.only(kept), self.age[kept])

    def after(self, wait: Array) -> Self:
        """The paths at their next failure, which comes after this wait."""
        return type(self)(self.model, self.past.after(self.age + wait), np.zeros(len(self)))

    def cumulative_hazard(self, since_failure: Array) -> Array:
        """The model's formula, which is zero at zero."""
        return self.model.exposure(since_failure, self.past) + np.zeros(len(self))

    def hazard_within(self, wait: Any, mission: Any) -> Array:
        """The cumulative hazard of a mission that starts after a wait with no failure."""
        start = self.age + wait
        return np.maximum(
            self.cumulative_hazard(start + mission) - self.cumulative_hazard(start), 0
        )

    def wait_for(self, hazard: Array, guess: Array) -> Array:
        """The wait in which this much hazard builds up; infinite if it never does.

        The secant method runs on the logs of the wait and the hazard, so that it solves a power
        law in two steps. It keeps a bracket, and bisects that whenever it would step outside.
        """
        result, which, paths = np.full(len(self), np.inf), np.arange(len(self)), self
        spent, y = self.cumulative_hazard(self.age), np.log(guess) + np.zeros(len(self))
        low, high, top = y - _LOG_RANGE, y + _LOG_RANGE, y + _LOG_RANGE
        wanted, slope = np.log(hazard) + np.zeros(len(self)), np.ones(len(self))
        last_y = last_excess = np.full(len(self), np.nan)
        for step in range(_MOST_STEPS):
            excess = np.log(np.maximum(paths.cumulative_hazard(paths.age + np.exp(y)) - spent, 0))
            excess -= wanted
            reached = excess >= 0
            low, high = np.where(reached, low, y), np.where(reached, y, high)

            secant = (excess - last_excess) / (y - last_y)
            slope = np.where(np.isfinite(secant), secant, slope)
            proposal = y - np.clip(excess / np.maximum(slope, 0), -_LONGEST_STEP, _LONGEST_STEP)
            bisects = step >= _SECANT_STEPS and step % 2
            inside = np.isfinite(excess) & (low < proposal) & (proposal < high) & (not bisects)
            solved = (abs(excess) < _CLOSE) | ((high - low < _CLOSED) & (high < top))
            result[which[solved]] = np.exp(np.where(inside, proposal, y)[solved])

            # Until the hazard has been reached, the end of the range is tried before its middle.
            fallback = np.where(high < top, (low + high) / 2, top)
            last_y, last_excess, y = y, excess, np.where(inside, proposal, fallback)
            top = np.where(reached & (last_y == top), np.inf, top)

            if not (going := np.flatnonzero(~solved & (low < top))).size:
                break
            if len(going) < len(which):
                paths = paths.only(going)
                state: Any = (which, spent, y, low, high, top, wanted, slope, last_y, last_excess)
                which, spent, y, low, high, top, wanted, slope, last_y, last_excess = (
                    x[going] for x in state
                )
        return result

    def failures_left(self, scale: float) -> Array:
        """After how many more failures the hazard is zero; infinite if it never is.

        The hazard is judged over a wait far longer than ``scale``, a typical time, or over that
        time itself where the formula overflows.
        """

        def hazard_after(failures: Array) -> Array:
            paths = Paths(self.model, self.past.with_more(failures), self.age)
            long, short = (paths.cumulative_hazard(np.full(len(self), x * scale)) for x in (1e6, 1))
            return np.where(np.isfinite(long), long, short)

        low, high = np.full(len(self), -1.0), np.full(len(self), _MOST_FAULTS)
        while (high - low > 1).any():
            middle = np.where(high - low > 1, np.floor((low + high) / 2), high)
            none = ~(hazard_after(middle) > 0)  # A formula may be NaN once the faults are gone.
            low, high = np.where(none, low, middle), np.where(none, middle, high)
        abrupt = hazard_after(np.maximum(low, 0)) >= _UNDERFLOW * hazard_after(0 * low)
        return np.where(abrupt & (hazard_after(high) == 0) & (high < _MOST_FAULTS), high, np.inf)
