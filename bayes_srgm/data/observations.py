"""Both kinds of record as one sequence of observations, which is what a likelihood sees."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayes_srgm.data.columns import worked
from bayes_srgm.data.design import Design
from bayes_srgm.data.plan import covariates_of, on_its_clock
from bayes_srgm.data.records import Data, FailureCounts, require_data
from bayes_srgm.data.spellings import WEEK


@dataclass(frozen=True)
class Observations:
    """Consecutive stretches of time, each with its number of failures.

    For counts a stretch is a period. For times it is a gap that one failure ends, and a
    failure-free tail is a last stretch with none. Arrays are columns, so that they broadcast
    against a row of parameter values; in a PyMC model they are tensors.

    Attributes
    ----------
    clock, seen
        The time and the running number of failures at every edge, from zero on.
    timed
        Whether the failures' own times are known.
    earliest
        The time at which a failure at time zero is evaluated: half the first positive edge.
    first
        The properties describe the observations from this one on; earlier ones are history.
    design
        Further arrays that a model derives from the data.
    own_time
        Where effort is the clock, the record's own time at every edge. Periods with no effort
        are then no observations.
    covariates
        A column for each, with a row for every observation.
    own_week
        The length of a week in the record's own time, if that is calendar time; otherwise zero.
    period
        The length of the periods to come, where no period has been seen yet.
    """

    clock: Any
    seen: Any
    timed: bool
    earliest: Any
    first: int = 0
    design: Design = field(default_factory=Design)
    own_time: Any = None
    covariates: dict[str, Any] = field(default_factory=dict)
    own_week: float = 0.0
    period: float | None = None

    @classmethod
    def of(cls, data: Data) -> Observations:
        """The observations in a record."""
        require_data(data)
        week = WEEK[data.standard_unit] if data.calendar else 0.0
        if isinstance(data, FailureCounts) and data.effort is not None:
            own_time = np.append(0.0, data.ends[worked(data.effort)])
            return replace(cls.of(on_its_clock(data)), own_time=own_time, own_week=week)
        clock, seen = (np.append(0.0, values) for values in data.cumulative())
        if data.end > clock[-1]:
            clock, seen = np.append(clock, data.end), np.append(seen, data.n)
        timed = not isinstance(data, FailureCounts)
        obs = cls(clock[:, None], seen[:, None], timed, float(clock[clock > 0][0]) / 2)
        covariates = {k: x[:, None] for k, x in covariates_of(data).items()}
        return replace(obs, covariates=covariates, own_week=week)

    @classmethod
    def none(cls, timed: bool = True) -> Observations:
        """The state of knowledge before testing starts."""
        return cls(np.zeros((1, 1)), np.zeros((1, 1)), timed, 1e-300)

    def rows(self, first: int, last: int) -> Observations:
        """Observations ``first`` up to but not including ``last``; nothing later is visible."""
        return replace(self, clock=self.clock[: last + 1], seen=self.seen[: last + 1], first=first)

    def week_at(self, reading: float) -> float:
        """The length of a week on the models' clock; zero unless the record is in calendar time.

        Where effort is the clock, that is the mean effort per week up to this reading of it.
        """
        if self.own_time is None or not self.own_week:
            return self.own_week
        clock = self.clock[:, 0]
        reading = min(reading, clock[-1])
        elapsed = np.interp(reading, clock, self.own_time[: len(clock)])
        return float(self.own_week * reading / elapsed) if elapsed else 0.0

    @property
    def week(self) -> float:
        """`week_at` the end of the observations."""
        return self.week_at(np.inf)

    @property
    def weeks(self) -> Any:
        """The calendar weeks that have passed at every edge; zeros unless in calendar time."""
        own = self.clock[:, 0] if self.own_time is None else self.own_time[: len(self.clock)]
        return own / (self.own_week or np.inf)

    def __len__(self) -> int:
        return len(self.clock) - 1 - self.first

    @property
    def edges(self) -> Any:
        """The start of each observation, then the end of the last."""
        return self.clock[self.first :]

    @property
    def start(self) -> Any:
        """When each observation begins."""
        return self.edges[:-1]

    @property
    def stop(self) -> Any:
        """When each observation ends."""
        return self.edges[1:]

    @property
    def time(self) -> Any:
        """When each observation ends in the record's own time, as a flat array."""
        own = self.clock[:, 0] if self.own_time is None else self.own_time
        return own[self.first + 1 : len(self.clock)]

    @property
    def width(self) -> Any:
        """How long each observation lasts."""
        return self.stop - self.start

    @property
    def before(self) -> Any:
        """The failures before each observation."""
        return self.seen[self.first : -1]

    @property
    def count(self) -> Any:
        """The failures in each observation."""
        return self.seen[self.first + 1 :] - self.before

    @property
    def observed(self) -> Any:
        """What ArviZ and PyMC call the observed data: the counts, or the gaps (at least one)."""
        return self.width[: self.n or 1, 0] if self.timed else self.count[:, 0].astype(np.int64)

    @property
    def threshold(self) -> Any:
        """The count c for which P(fewer than c failures in the stretch) gives the CDF."""
        return np.ones_like(self.count) if self.timed else self.count

    @property
    def n(self) -> int:
        """All the failures so far."""
        return int(self.seen[-1, 0])

    @property
    def end(self) -> float:
        """The time now."""
        return float(self.clock[-1, 0])

    @property
    def tail(self) -> float:
        """The time since the last observation that held a failure."""
        return self.end - float(self.clock[np.searchsorted(self.seen[:, 0], self.n), 0])
