"""Immutable failure records: exact times, or counts per period."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_srgm.errors import DataError

Floats = NDArray[np.float64]


def _column(values: ArrayLike, what: str) -> Floats:
    """A read-only copy of finite, non-negative numbers."""
    try:
        raw = np.asarray(values)
        if raw.dtype.kind in "mMc":
            raise TypeError(f"got {raw.dtype}")
        array = np.array(raw, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"each {what} must be a plain number ({error}). For files and dates, use bs.read."
        ) from None
    if array.ndim != 1:
        raise DataError(f"the {what}s must be one flat list, but they have shape {array.shape}.")
    if array.size == 0:
        raise DataError(f"the data are empty. Give at least one {what}.")
    for bad, cause in ((~np.isfinite(array), "is not a finite number"), (array < 0, "is negative")):
        if bad.any():
            row = int(bad.argmax())
            raise DataError(f"row {row + 1}: {what} {array[row]:g} {cause}. Correct or remove it.")
    array.flags.writeable = False
    return array


def _require_rising(ends: Floats) -> None:
    if (flat := np.flatnonzero(np.diff(ends, prepend=0.0) <= 0)).size:
        row = int(flat[0])
        raise DataError(
            f"row {row + 1}: period end {ends[row]:g} is not after "
            f"{ends[row - 1] if row else 0:g}. Give the time since testing began, "
            "not the period's length."
        )


def _moment(value: Any, what: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not 0 <= number < np.inf:
        raise DataError(f"{what} must be a finite number, zero or more, but it is {value!r}.")
    return number


@dataclass(frozen=True, eq=False, kw_only=True)
class _Record:
    """What both kinds of record say about themselves. None of it enters a likelihood."""

    name: str = ""
    unit: str = ""
    origin: datetime | None = None
    note: str = ""

    def date(self, time: float) -> datetime | None:
        """The calendar moment of a time, or None without dates or beyond the year 9999.

        Dated records count time in days from ``origin``.
        """
        if self.origin is None:
            return None
        try:
            return self.origin + timedelta(days=float(time))
        except (OverflowError, ValueError):
            return None

    def _numbers(self) -> tuple[bytes | float, ...]:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._numbers() == other._numbers()

    def __hash__(self) -> int:
        return hash(self._numbers())

    def _describe(self, extent: str) -> str:
        name = f"{self.name}: " if self.name else ""
        return f"<{type(self).__name__} {name}{extent} {self.unit}".rstrip() + ">"


@dataclass(frozen=True, eq=False, repr=False, init=False)
class FailureTimes(_Record):
    """The time of each failure since testing began, and when observation ended.

    Parameters
    ----------
    times
        Cumulative times in order. Ties are allowed.
    end
        When observation stopped; by default at the last failure.
    name, unit, origin, note
        Labels: what the data are, the unit of time, the date of time zero (the unit is then
        days), and where the data came from. Records are equal when their numbers are.

    Examples
    --------
    >>> FailureTimes([14, 31, 51], end=56) == FailureTimes.from_intervals([14, 17, 20], tail=5)
    True
    """

    times: Floats = field(kw_only=False)
    end: float = field(kw_only=False)

    def __init__(self, times: ArrayLike, end: float | None = None, **labels: Any) -> None:
        _Record.__init__(self, **labels)
        ordered = _column(times, "failure time")
        if (back := np.flatnonzero(np.diff(ordered) < 0)).size:
            row = int(back[0]) + 1
            raise DataError(
                f"row {row + 1}: failure time {ordered[row]:g} is before row {row}'s "
                f"{ordered[row - 1]:g}. Sort the times or, if these are gaps between failures, "
                "use FailureTimes.from_intervals."
            )
        stop = float(ordered[-1]) if end is None else _moment(end, "end")
        if stop < ordered[-1] * (1 - 1e-12):  # A sum of intervals may round past an equal end.
            raise DataError(
                f"end {stop:g} is before the last failure at {ordered[-1]:g}. Give the time at "
                "which observation stopped, or leave it out."
            )
        if stop == 0:
            raise DataError("no time has passed: every failure is at time 0. Give a later end.")
        object.__setattr__(self, "times", ordered)
        object.__setattr__(self, "end", max(stop, float(ordered[-1])))

    @classmethod
    def from_intervals(cls, intervals: ArrayLike, tail: float = 0.0, **labels: Any) -> Self:
        """Build from the gaps between failures and the failure-free time after the last."""
        times = np.cumsum(_column(intervals, "interval"))
        return cls(times, times[-1] + _moment(tail, "tail"), **labels)

    @property
    def n(self) -> int:
        """The number of failures."""
        return len(self.times)

    @property
    def intervals(self) -> Floats:
        """The gaps between failures."""
        return np.diff(self.times, prepend=0.0)

    @property
    def tail(self) -> float:
        """The failure-free time after the last failure."""
        return self.end - float(self.times[-1])

    def cumulative(self) -> tuple[Floats, Floats]:
        """The failure times, and the number of failures up to each."""
        return self.times, np.arange(1.0, self.n + 1)

    def until(self, time: float) -> Self:
        """What was known at ``time``."""
        time = min(_moment(time, "the cut"), self.end)
        if time < self.times[0]:
            raise DataError(f"no failure by time {time:g}. Cut at {self.times[0]:g} or later.")
        return replace(self, times=self.times[self.times <= time], end=time)

    def binned(self, ends: ArrayLike) -> FailureCounts:
        """The counts in the periods that close at ``ends``; the last must close the record."""
        ends = _column(ends, "period end")
        _require_rising(ends)
        if not self.times[-1] <= ends[-1] <= self.end * (1 + 1e-12):
            raise DataError(
                f"the last period ends at {ends[-1]:g}, but must end between the last failure "
                f"({self.times[-1]:g}) and the end of observation ({self.end:g})."
            )
        counts = np.diff(np.searchsorted(self.times, ends, side="right"), prepend=0)
        return FailureCounts(
            counts, ends, name=self.name, unit=self.unit, origin=self.origin, note=self.note
        )

    def _numbers(self) -> tuple[bytes | float, ...]:
        return (self.times + 0.0).tobytes(), self.end

    def __repr__(self) -> str:
        return self._describe(f"{self.n} failures in {self.end:g}")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class FailureCounts(_Record):
    """The number of failures in each period of testing.

    Parameters
    ----------
    counts
        Failures in each period; zeros are allowed.
    ends
        When each period closes; by default 1, 2, 3 and so on. The first opens at time zero.
    name, unit, origin, note
        Labels, as for `FailureTimes`.

    Examples
    --------
    >>> FailureCounts([38, 34, 32]).until(2).n
    72
    """

    counts: NDArray[np.int64] = field(kw_only=False)
    ends: Floats = field(kw_only=False)

    def __init__(self, counts: ArrayLike, ends: ArrayLike | None = None, **labels: Any) -> None:
        _Record.__init__(self, **labels)
        seen = _column(counts, "count")
        if (odd := np.flatnonzero((seen != np.round(seen)) | (seen > 1e12))).size:
            raise DataError(
                f"row {odd[0] + 1}: count {seen[odd[0]]:g} is not a whole number of failures "
                "below 10^12. Correct it or, if these are times, use FailureTimes."
            )
        if not seen.any():
            raise DataError("every count is zero. A model needs at least one failure.")
        closes = _column(np.arange(1, len(seen) + 1) if ends is None else ends, "period end")
        if len(closes) != len(seen):
            raise DataError(f"{len(seen)} counts but {len(closes)} period ends. Give one each.")
        _require_rising(closes)
        whole = seen.astype(np.int64)
        whole.flags.writeable = False
        object.__setattr__(self, "counts", whole)
        object.__setattr__(self, "ends", closes)

    @property
    def n(self) -> int:
        """The number of failures."""
        return int(self.counts.sum())

    @property
    def end(self) -> float:
        """When the last period closed."""
        return float(self.ends[-1])

    def cumulative(self) -> tuple[Floats, Floats]:
        """The period ends, and the number of failures up to each."""
        return self.ends, np.cumsum(self.counts, dtype=float)

    def until(self, time: float) -> Self:
        """The periods that had closed by ``time``."""
        closed = self.ends <= _moment(time, "the cut") * (1 + 1e-12)
        if not self.counts[closed].any():
            first = self.ends[np.flatnonzero(self.counts)[0]]
            raise DataError(f"no failure by time {time:g}. Cut at {first:g} or later.")
        return replace(self, counts=self.counts[closed], ends=self.ends[closed])

    def _numbers(self) -> tuple[bytes | float, ...]:
        return self.counts.tobytes(), self.ends.tobytes()

    def __repr__(self) -> str:
        return self._describe(f"{self.n} failures in {len(self.ends)} periods up to {self.end:g}")


Data = FailureTimes | FailureCounts


def require_data(data: object) -> None:
    """Refuse anything but a failure record, with the way to make one."""
    if not isinstance(data, Data):
        raise DataError(
            f"expected failure data but got {type(data).__name__}. Build them with "
            "bs.FailureTimes, bs.FailureCounts, bs.read or bs.dataset."
        )
