"""Any process that runs on the clock of effort, asked about in the record's own time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from bayes_srgm.data.plan import Plan, Schedule, recent_pace, usual_period
from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.models.futures.process import Process
from bayes_srgm.runtime.numerics import Array

#: Each draw's unplanned effort follows one of these quantiles. They are shuffled, so that even a
#: few consecutive draws cover the range.
_QUANTILES = ((7 * np.arange(20) + 10) % 20 + 0.5) / 20
#: The periods from now at which those quantiles are computed.
_KNOTS = np.unique(np.geomspace(1, 1000, 40).round())


def on_record(process: Process, data: Data) -> Process:
    """A model's process in the record's own time."""
    if isinstance(data, FailureCounts) and data.effort is not None:
        return EffortProcess(process, data)
    return process


def _unplanned(data: FailureCounts) -> list[Schedule]:
    """Quantiles of the effort to come, a Gamma that allows for the error of the recent mean."""
    (pace, variation, used), times = recent_pace(data), usual_period(data) * _KNOTS
    shape = 1 / (max(variation, 1e-6) ** 2 * (1 / _KNOTS + 1 / used))
    return [Schedule(times, pace * times * gammaincinv(shape, q) / shape) for q in _QUANTILES]


class EffortProcess(Process):
    """``inner`` with W(t), the effort spent by t, for its time.

    Without a plan, forecasts, waits and survival allow for uncertain effort, while the mean value
    and the intensity assume the recent pace.
    A mission after testing, and life in the field, run at that pace whatever the plan.
    """

    def __init__(self, inner: Process, data: FailureCounts, plan: Plan | None = None) -> None:
        self.inner, self.data, self.now, self.pace = inner, data, data.end, recent_pace(data)[0]
        self.poisson = inner.poisson
        self.past, self.expected = Schedule.past(data), Schedule.expected(data, plan)
        self.futures = _unplanned(data) if plan is None or plan.effort is None else [self.expected]

    def following(self, plan: Plan) -> Process:
        return EffortProcess(self.inner.following(plan), self.data, plan)

    def _clock(self, t: Array) -> Array:
        later = self.inner.now + self.expected.within(t - self.now)
        later = np.maximum(later, np.nextafter(self.inner.now, np.inf))
        return np.where(t > self.now, later, np.minimum(self.past.within(t), self.inner.now))

    def _along_futures(self, question: Callable[[Array], Array], horizon: Array) -> Array:
        """Ask at every future's effort, and give each draw the answers for its own future."""
        efforts = np.hstack([future.within(horizon) for future in self.futures])
        rising, row = np.unique(efforts, return_inverse=True)
        answers = question(rising[:, None])
        draws = np.arange(answers.shape[1])
        return answers[row.reshape(efforts.shape)[:, draws % len(self.futures)], draws]

    def mean_value(self, t: Array) -> Array:
        return self.inner.mean_value(self._clock(t))

    def intensity(self, t: Array) -> Array:
        pace = np.where(t > self.now, self.expected.pace(t - self.now), self.past.pace(t))
        return np.where(pace > 0, pace * self.inner.intensity(self._clock(t)), 0.0)

    def intensity_after(self, wait: Array) -> Array:
        return self.pace * self.inner.intensity_after(self.pace * wait)

    def cumulative_hazard(self, wait: Array) -> Array:
        return self.inner.cumulative_hazard(self.pace * wait)

    def survival(self, x: Array) -> Array:
        return self._along_futures(self.inner.survival, x)

    def reliability(self, wait: Array, mission: Any) -> Array:
        return self.inner.reliability(self.expected.within(wait), self.pace * mission)

    def released(self, t: Array, life: float) -> Array:
        return self.inner.released(self._clock(t), self.pace * life)

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        return self._along_futures(lambda effort: self.inner.counts(effort, rng), horizon)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        waits, each = self.inner.waits(k, rng).astype(float), len(self.futures)
        for first, future in enumerate(self.futures):
            waits[:, first::each] = future.time_for(waits[:, first::each])
        return waits

    def remaining(self, rng: np.random.Generator) -> Array:
        return self.inner.remaining(rng)
