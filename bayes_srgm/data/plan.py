"""Effort as a record's clock, and a plan of the effort and covariates in the periods to come."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_srgm.data.columns import Floats, by_name, checked_covariates, per_period, worked
from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.errors import DataError, ModelError, unknown, warn
from bayes_srgm.runtime.numerics import quiet

#: What is not planned follows this many of the latest periods.
RECENT = 8
#: A horizon may overrun a plan by this share of a period, since months differ in length.
_OVERRUN = 0.1
#: A note lists this many periods of a plan.
_SHOWN = 6


def has_effort(data: Data) -> bool:
    """Whether effort is the record's clock."""
    return isinstance(data, FailureCounts) and data.effort is not None


def covariates_of(data: Data) -> dict[str, Floats]:
    """A record's covariates; failure times have none."""
    return data.covariates if isinstance(data, FailureCounts) else {}


def columns_of(data: Data) -> dict[str, Any]:
    """Any effort and covariates, under names for a table."""
    effort = {"effort": getattr(data, "effort", None)} if has_effort(data) else {}
    return effort | {f"covariate {name}": x for name, x in covariates_of(data).items()}


def on_its_clock(data: Data) -> Data:
    """The record with any effort as its time, and so without its idle periods."""
    if not isinstance(data, FailureCounts) or data.effort is None:
        return data
    kept = worked(data.effort)
    return FailureCounts(
        data.counts[kept],
        np.cumsum(data.effort)[kept],
        covariates={name: x[kept] for name, x in data.covariates.items()},
        name=data.name,
        unit="units of effort",
    )


def usual_period(data: FailureCounts) -> float:
    """The length of a period to come: the median one so far."""
    return float(np.median(np.diff(data.ends, prepend=0.0)))


def recent_pace(data: Data) -> tuple[float, float, int]:
    """The effort per unit of time lately, its coefficient of variation, and the periods used."""
    if not isinstance(data, FailureCounts) or data.effort is None:
        return 1.0, 0.0, RECENT
    first = max(np.flatnonzero(worked(data.effort))[-1] + 1 - RECENT, 0)
    effort, widths = data.effort[first:], np.diff(data.ends, prepend=0.0)[first:]
    pace = float(effort.sum() / widths.sum())
    variation = np.std(effort / widths, ddof=1) / pace if len(effort) > 1 else 1.0
    return pace, float(variation), len(effort)


@dataclass(frozen=True, eq=False)
class Plan:
    """The periods to come. After the last, testing goes on as in that one.

    Attributes
    ----------
    ends, clock
        When each closes, counted from now, in the record's time and on the models' clock.
    effort, covariates
        A value for each. What is left out follows the recent past.
    doubts
        A sentence for each covariate that is planned far outside the range that was seen.
    """

    ends: Floats
    clock: Floats
    effort: Floats | None
    covariates: dict[str, Floats]
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, data: Data, effort: Any, covariates: Any, horizon: float | None = None) -> Plan:
        """Check a user's plan. A single number holds for every period; lists span ``horizon``."""
        named = by_name(covariates)
        if not isinstance(data, FailureCounts) or (effort is not None and data.effort is None):
            raise ModelError(
                "a plan needs a record of counts that has the same columns, and this has none.",
                "Give effort or covariates to bs.read or bs.FailureCounts.",
            )
        if strange := [name for name in named if name not in data.covariates]:
            raise ModelError(unknown("covariate", strange[0], data.covariates or ["(none)"]))
        period, given = usual_period(data), [effort, *named.values()]
        periods = max((np.size(np.asarray(x, object)) for x in given if np.iterable(x)), default=0)
        if periods and horizon is not None:
            periods = max(math.ceil(horizon / period - _OVERRUN), 1)
        periods = periods or 1

        def spread(values: Any) -> Any:
            return values if np.iterable(values) else [values] * periods

        try:
            planned = checked_covariates({k: spread(x) for k, x in named.items()}, periods)
            work = None if effort is None else per_period(spread(effort), "effort", periods, 0.0)
        except DataError as error:
            place = f"the plan, in periods of {period:g} {data.unit}".strip()
            raise ModelError(error.cause, error.remedy, place=place) from None
        found = (_extrapolation(name, x, data.covariates[name]) for name, x in planned.items())
        doubts = tuple(filter(None, found))
        for doubt in doubts:
            warn(doubt)
        ends = period * np.arange(1.0, periods + 1)
        clock = ends * recent_pace(data)[0] if work is None else np.cumsum(work)
        return cls(ends, clock, work, planned, doubts)

    @classmethod
    def followed(cls, data: Data, start: float, stop: float) -> Plan | None:
        """What was done between two of a record's period ends; None if it does not say."""
        if not isinstance(data, FailureCounts) or (data.effort is None and not data.covariates):
            return None
        rows = (start < data.ends) & (data.ends <= stop)
        ends, effort = data.ends[rows] - start, None if data.effort is None else data.effort[rows]
        planned = {name: values[rows] for name, values in data.covariates.items()}
        return cls(ends, ends if effort is None else np.cumsum(effort), effort, planned)


def assumption(data: Data, plan: Plan | None, used: tuple[str, ...]) -> str:
    """What an answer takes the periods to come to be like, given the covariates that it uses."""
    said, planned = [], plan.covariates if plan else {}
    if plan and plan.effort is not None:
        shown = ", ".join(f"{x:g}" for x in plan.effort[:_SHOWN])
        shown += f" ... {plan.effort[-1]:g}" * (len(plan.effort) > _SHOWN)
        length = f" of {plan.ends[0]:g} {data.unit}".rstrip() * bool(plan.ends[0] != 1)
        said.append(f"Effort in each period{length} is as planned: {shown}, and so on.")
    elif isinstance(data, FailureCounts) and data.effort is not None:
        usual = recent_pace(data)[0] * usual_period(data)
        said.append(
            f"No effort is planned, so it is uncertain and follows the recent past, about "
            f"{float(f'{usual:.3g}'):,g} a period."
        )
    if free := [name for name in used if name not in planned]:
        said.append(f"With no plan for {', '.join(free)}, recent periods are drawn at random.")
    if idle := [name for name in planned if name not in used]:
        said.append(f"No model here uses {', '.join(idle)}, so that plan changes nothing.")
    return " ".join(said)


def _extrapolation(name: str, planned: Floats, seen: Floats) -> str:
    """A sentence, if a covariate is planned far outside the range that was seen."""
    if seen.min() - seen.std() <= planned.min() and planned.max() <= seen.max() + seen.std():
        return ""
    return (
        f"The plan takes {name!r} far outside the range that was seen, {seen.min():g} to "
        f"{seen.max():g}. Its effect there is a guess."
    )


class Schedule:
    """The models' clock against time: linear between the times given, then on at the last pace."""

    def __init__(self, times: Any, totals: Any) -> None:
        self.times, self.totals = np.append(0.0, times), np.append(0.0, totals)
        self.paces = np.diff(self.totals) / np.diff(self.times)

    @classmethod
    def past(cls, data: Data) -> Schedule:
        """From time zero to now. Without effort, the clock is the time itself."""
        if isinstance(data, FailureCounts) and data.effort is not None:
            return cls(data.ends, np.cumsum(data.effort))
        ends = data.ends if isinstance(data, FailureCounts) else data.end
        return cls(ends, ends)

    @classmethod
    def expected(cls, data: Data, plan: Plan | None) -> Schedule:
        """From now on: as planned, or else at the recent pace."""
        return cls(plan.ends, plan.clock) if plan else cls(1.0, recent_pace(data)[0])

    def within(self, time: Any) -> Any:
        """The reading at a time."""
        beyond = np.maximum(time - self.times[-1], 0) * self.paces[-1]
        return np.interp(time, self.times, self.totals) + beyond

    @quiet
    def time_for(self, reading: Any) -> Any:
        """When the clock first has this reading; infinite if it never will."""
        piece = np.clip(np.searchsorted(self.totals, reading) - 1, 0, len(self.paces) - 1)
        time = self.times[piece] + (reading - self.totals[piece]) / self.paces[piece]
        return np.where(reading > 0, time, 0.0)

    def pace(self, time: Any) -> Any:
        """The effort per unit of time in the period that holds a time."""
        return self.paces[np.clip(np.searchsorted(self.times, time) - 1, 0, len(self.paces) - 1)]
