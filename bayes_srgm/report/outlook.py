"""The questions that a report asks of the average, and the answers as numbers."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.errors import ModelError
from bayes_srgm.inference.estimate import Estimate
from bayes_srgm.inference.release import Costs, Release
from bayes_srgm.inference.result import Fit
from bayes_srgm.numerics import chance, duration
from bayes_srgm.selection.averaging import Average

#: Every interval in a report is equal-tailed and holds this much.
MASS = 0.9
#: The multiples of the horizon in the forecast table.
_STEPS = np.array([0.25, 0.5, 1, 2])


def _round(value: float) -> float:
    return float(f"{value:.0e}")


def default_horizon(data: Data) -> float:
    """About a fifth of the testing so far: a round figure, in whole periods or days."""
    step = 1.0 if data.origin is not None and data.end >= 5 else 0.0
    if isinstance(data, FailureCounts):
        step = float(np.median(np.diff(data.ends, prepend=0)))
    if not step:
        return _round(data.end / 5)
    return float(f"{step * max(round(_round(data.end / 5 / step)), 1):.12g}")


def default_mission(data: Data) -> float:
    """About the mean gap between failures so far: a round figure, on the clock if dated."""
    gap = data.end / data.n
    if data.origin is None:
        return _round(gap)
    per_day = next((many for many in (1, 24, 24 * 60) if gap * many >= 1), 24 * 60 * 60)
    return _round(gap * per_day) / per_day


@dataclass(frozen=True)
class Questions:
    """What was asked, checked and with the defaults filled in."""

    horizon: float
    mission: float
    target: float | None
    costs: Costs | None

    @classmethod
    def of(cls, data: Data, horizon: Any, mission: Any, target: Any, costs: Any) -> Questions:
        """Check the arguments of `analyse` before any long work begins."""
        if costs is not None and not isinstance(costs, Costs):
            raise ModelError(f"costs must be bs.Costs(...), but it is {costs!r}.")
        return cls(
            default_horizon(data) if horizon is None else duration(horizon, "the horizon"),
            default_mission(data) if mission is None else duration(mission, "the mission"),
            None if target is None else chance(target, "the target"),
            costs,
        )


@dataclass(frozen=True)
class Summary:
    """An estimate's mean, median and interval, and its chances of being zero and infinite."""

    mean: float
    median: float
    low: float
    high: float
    chance_zero: float
    chance_never: float

    @classmethod
    def of(cls, estimate: Estimate) -> Summary:
        """The summary of a single quantity."""
        low, high = estimate.interval(MASS)
        return cls(estimate.mean, estimate.median, low, high, estimate.none, estimate.never)


def _own_answers(fit: Fit, asked: Questions) -> dict[str, Summary]:
    """What one model says by itself."""
    estimates = {"forecast": fit.forecast(asked.horizon), "survival": fit.survival(asked.mission)}
    if fit.model.finite:
        estimates["faults_left"] = fit.remaining()
    return {name: Summary.of(estimate) for name, estimate in estimates.items()}


@dataclass(frozen=True)
class Outlook:
    """The answers. One that was not asked for, or is undefined, is None."""

    asked: Questions
    forecasts: dict[float, Summary]
    faults_left: Summary | None
    time_to_next: Summary
    survival: Summary
    time_to_target: Summary | None
    release: Release | None
    by_model: dict[str, dict[str, Summary]]

    @property
    def forecast(self) -> Summary:
        """The failures within the horizon."""
        return self.forecasts[self.asked.horizon]

    @classmethod
    def of(cls, average: Average, fits: dict[str, Fit], asked: Questions) -> Outlook:
        """Put the questions to the average, and the main ones to each model."""
        # The horizon is asked alone, so that `average.forecast(horizon)` gives the same figures.
        horizons = (asked.horizon * _STEPS).tolist()
        forecasts = {horizon: Summary.of(average.forecast(horizon)) for horizon in horizons}
        left = wait = None
        with suppress(ModelError):  # No model with weight is finite.
            left = Summary.of(average.remaining())
        if asked.target is not None:
            wait = Summary.of(average.time_to_reliability(asked.target, asked.mission))
        return cls(
            asked,
            forecasts,
            left,
            Summary.of(average.time_to_next()),
            Summary.of(average.survival(asked.mission)),
            wait,
            None if asked.costs is None else average.release(asked.costs),
            {name: _own_answers(fit, asked) for name, fit in fits.items()},
        )
