"""Immutable failure records: exact times, or counts per period."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_srgm.data.columns import Floats as Floats
from bayes_srgm.data.columns import checked_covariates, checked_effort
from bayes_srgm.errors import DataError

#: Times within this share of each other are the same: sums of intervals round.
ROUNDING = 1e-12
_MOST_FAILURES = 1e12


def _column(values: ArrayLike, what: str, least: int = 1) -> Floats:
    """A read-only copy of finite, non-negative numbers."""
    try:
        raw = np.asarray(values)
        if raw.dtype.kind in "mMc":
            raise TypeError(f"got {raw.dtype}")
        array = np.array(raw, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"each {what} must be a plain number ({error}).", "For files and dates, use bs.read."
        ) from None
    if array.ndim != 1:
        raise DataError(f"the {what}s must be one flat list, but they have shape {array.shape}.")
    if array.size < least:
        raise DataError("the data are empty.", f"Give at least one {what}.")
    for bad, cause in ((~np.isfinite(array), "is not a finite number"), (array < 0, "is negative")):
        if bad.any():
            row = int(bad.argmax())
            raise DataError(
                f"row {row + 1}: {what} {array[row]:g} {cause}.", "Correct or remove it."
            )
    array.flags.writeable = False
    return array


def _require_rising(ends: Floats) -> None:
    if (flat := np.flatnonzero(np.diff(ends, prepend=0.0) <= 0)).size:
        row = int(flat[0])
        raise DataError(
            f"row {row + 1}: period end {ends[row]:g} is not after "
            f"{ends[row - 1] if row else 0:g}.",
            "Give the time since testing began, not the period's length.",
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
        Cumulative times in order. Ties are allowed, and so is none at all, given an ``end``.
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
        ordered = _column(times, "failure time", least=int(end is None))
        if (back := np.flatnonzero(np.diff(ordered) < 0)).size:
            row = int(back[0]) + 1
            raise DataError(
                f"row {row + 1}: failure time {ordered[row]:g} is before row {row}'s "
                f"{ordered[row - 1]:g}.",
                "Sort the times or, if these are gaps between failures, use "
                "FailureTimes.from_intervals.",
            )
        last = float(ordered.max(initial=0))
        stop = last if end is None else _moment(end, "end")
        if stop < last * (1 - ROUNDING):
            raise DataError(
                f"end {stop:g} is before the last failure at {last:g}.",
                "Give the time at which observation stopped, or leave it out.",
            )
        if stop == 0:
            raise DataError("no time has passed: the record ends at time 0.", "Give a later end.")
        object.__setattr__(self, "times", ordered)
        object.__setattr__(self, "end", max(stop, last))

    @classmethod
    def from_intervals(cls, intervals: ArrayLike, tail: float = 0.0, **labels: Any) -> Self:
        """Build from the gaps between failures and the failure-free time after the last."""
        times = np.cumsum(_column(intervals, "interval", least=int(not tail)))
        return cls(times, times.max(initial=0) + _moment(tail, "tail"), **labels)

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
        return self.end - float(self.times.max(initial=0))

    def cumulative(self) -> tuple[Floats, Floats]:
        """The failure times, and the number of failures up to each."""
        return self.times, np.arange(1.0, self.n + 1)

    def until(self, time: float) -> Self:
        """What was known at ``time``."""
        time = min(_moment(time, "the cut"), self.end)
        if self.n and time < self.times[0]:
            raise DataError(f"no failure by time {time:g}.", f"Cut at {self.times[0]:g} or later.")
        return replace(self, times=self.times[self.times <= time], end=time)

    def binned(self, ends: ArrayLike) -> FailureCounts:
        """The counts in the periods that close at ``ends``; the last must close the record."""
        ends = _column(ends, "period end")
        _require_rising(ends)
        if not (last := self.times.max(initial=0)) <= ends[-1] <= self.end * (1 + ROUNDING):
            raise DataError(
                f"the last period ends at {ends[-1]:g}, but must end between the last failure "
                f"({last:g}) and the end of observation ({self.end:g})."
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
    effort
        The testing done in each period, such as hours or test runs. It becomes every model's
        clock, while questions are still asked in the record's own time.
    covariates
        Other measures of each period, by name, for `Covariates`.
    name, unit, origin, note
        Labels, as for `FailureTimes`.

    Examples
    --------
    >>> FailureCounts([38, 34, 32]).until(2).n
    72
    """

    counts: NDArray[np.int64] = field(kw_only=False)
    ends: Floats = field(kw_only=False)
    effort: Floats | None = field(kw_only=True)
    covariates: dict[str, Floats] = field(kw_only=True)

    def __init__(
        self,
        counts: ArrayLike,
        ends: ArrayLike | None = None,
        *,
        effort: ArrayLike | None = None,
        covariates: Any = None,
        **labels: Any,
    ) -> None:
        _Record.__init__(self, **labels)
        seen = _column(counts, "count")
        if (odd := np.flatnonzero((seen != np.round(seen)) | (seen > _MOST_FAILURES))).size:
            raise DataError(
                f"row {odd[0] + 1}: count {seen[odd[0]]:g} is not a whole number of failures "
                "below 10^12.",
                "Correct it or, if these are times, use FailureTimes.",
            )
        closes = _column(np.arange(1, len(seen) + 1) if ends is None else ends, "period end")
        if len(closes) != len(seen):
            raise DataError(f"{len(seen)} counts but {len(closes)} period ends.", "Give one each.")
        _require_rising(closes)
        whole = seen.astype(np.int64)
        whole.flags.writeable = False
        object.__setattr__(self, "counts", whole)
        object.__setattr__(self, "ends", closes)
        object.__setattr__(self, "effort", checked_effort(effort, seen))
        object.__setattr__(self, "covariates", checked_covariates(covariates, len(seen)))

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
        closed = self.ends <= _moment(time, "the cut") * (1 + ROUNDING)
        if self.n and not self.counts[closed].any():
            first = self.ends[np.flatnonzero(self.counts)[0]]
            raise DataError(f"no failure by time {time:g}.", f"Cut at {first:g} or later.")
        return self.joined(np.flatnonzero(closed))

    def joined(self, lasts: ArrayLike) -> Self:
        """Longer periods, which close with the periods at these rising positions.

        Counts and effort are added up. A covariate is averaged, weighted by effort or else time.
        """
        lasts = np.asarray(lasts, dtype=int)
        firsts = np.append(0, lasts + 1)[:-1]

        def total(values: Any) -> Any:
            return np.add.reduceat(values[: lasts.max(initial=0) + 1], firsts)

        weight = np.diff(self.ends, prepend=0.0) if self.effort is None else self.effort
        shared = (firsts < lasts) & (total(weight) > 0)
        covariates = {
            name: np.divide(total(weight * x), total(weight), out=x[lasts], where=shared)
            for name, x in self.covariates.items()
        }
        counts, effort = total(self.counts), None if self.effort is None else total(weight)
        return replace(
            self, counts=counts, ends=self.ends[lasts], effort=effort, covariates=covariates
        )

    def with_columns(self, *, effort: ArrayLike | None = None, covariates: Any = None) -> Self:
        """The same counts with this effort and these covariates, and no others.

        Examples
        --------
        >>> FailureCounts([38, 34]).with_columns(effort=[80, 120]).effort
        array([ 80., 120.])
        """
        return replace(self, effort=effort, covariates=covariates)  # type: ignore[arg-type]

    def _numbers(self) -> tuple[bytes | float, ...]:
        named = (ascii(name).encode() + x.tobytes() for name, x in self.covariates.items())
        effort = b"" if self.effort is None else self.effort.tobytes()
        return self.counts.tobytes(), self.ends.tobytes(), effort, *sorted(named)

    def __repr__(self) -> str:
        return self._describe(f"{self.n} failures in {len(self.ends)} periods up to {self.end:g}")


Data = FailureTimes | FailureCounts


def require_data(data: object, failures_for: str = "") -> None:
    """Refuse anything but a record, and one with no failure if they are needed for something."""
    if not isinstance(data, Data):
        raise DataError(
            f"expected failure data but got {type(data).__name__}.",
            "Build them with bs.FailureTimes, bs.FailureCounts, bs.read or bs.dataset.",
        )
    if failures_for and not data.n:
        raise DataError(
            f"there is no failure yet, and {failures_for} needs at least one.",
            "Until then, use bs.fit on a model with priors of your own.",
        )


def _columns(data: Data, periods: int) -> tuple[bytes | float, ...]:
    """The effort and the covariates of the first periods, in a form that can be compared."""
    return data.joined(range(periods))._numbers()[2:] if isinstance(data, FailureCounts) else ()


def begins_with(data: Data, earlier: Data) -> bool:
    """Whether a record says all that an earlier one did, and no other thing of that time."""
    (times, seen), (then, known) = data.cumulative(), earlier.cumulative()
    return bool(
        type(data) is type(earlier)
        and data.end >= earlier.end * (1 - ROUNDING)
        and np.array_equal(seen[: len(known)], known)
        and np.allclose(times[: len(then)], then, rtol=ROUNDING, atol=0)
        and (times[len(then) :] >= earlier.end * (1 - ROUNDING)).all()
        and _columns(data, len(then)) == _columns(earlier, len(then))
    )
