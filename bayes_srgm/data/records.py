"""Immutable failure records: exact times, or counts per period."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_srgm.data.columns import Floats as Floats
from bayes_srgm.data.columns import checked_covariates, checked_effort
from bayes_srgm.data.spellings import WEEK, means_calendar_time, standard_unit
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


class Identity(NamedTuple):
    """All of a record that any result depends on. Records are equal when their identities are.

    ``clock`` is the unit of calendar time, or "" for working time, whose unit changes no number.
    """

    failures: tuple[str | bytes, ...]
    effort: bytes
    covariates: tuple[tuple[str, bytes], ...]
    clock: str


def _packed(values: ArrayLike) -> bytes:
    """Numbers as bytes that are the same on every machine. Adding zero removes a minus zero."""
    return (np.asarray(values, dtype=float) + 0.0).astype("<f8").tobytes()


@dataclass(frozen=True, eq=False, init=False, kw_only=True)
class _Record:
    """What both kinds of record say about themselves, beside their numbers."""

    name: str
    unit: str
    origin: datetime | None
    note: str
    #: The argument ``calendar``. It is kept apart from the default, so that a copy with another
    #: unit gets that unit's default.
    stated_calendar: bool | None

    def __init__(
        self,
        *,
        name: str = "",
        unit: str = "",
        origin: datetime | None = None,
        note: str = "",
        calendar: bool | None = None,
        stated_calendar: bool | None = None,
    ) -> None:
        stated = stated_calendar if calendar is None else calendar
        if stated is not None and not isinstance(stated, bool | np.bool_):
            raise DataError(f"calendar must be True or False, but it is {stated!r}.")
        vars(self).update(name=name, unit=unit, origin=origin, note=note)
        vars(self).update(stated_calendar=None if stated is None else bool(stated))
        if stated and self.standard_unit not in WEEK:
            raise DataError(
                f"calendar time needs a unit of time, but the unit is {unit!r}.",
                "Give one such as hours, days or weeks.",
            )

    @property
    def calendar(self) -> bool:
        """Whether the time is calendar time, in which priors learned from releases apply."""
        if self.stated_calendar is not None:
            return self.stated_calendar
        return self.origin is not None or means_calendar_time(self.unit or "")

    @property
    def standard_unit(self) -> str:
        """The unit in one spelling, such as "weeks" for "wk"; empty if none is stated."""
        return "days" if self.origin is not None else standard_unit(self.unit or "")

    @property
    def labels(self) -> dict[str, Any]:
        """The keywords that give another record this one's name, note and clock."""
        return {field.name: getattr(self, field.name) for field in fields(_Record)}

    @cached_property
    def identity(self) -> Identity:
        """What makes this record the same as another."""
        return Identity(*self._numbers(), self.standard_unit if self.calendar else "")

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

    def _numbers(self) -> tuple[tuple[str | bytes, ...], bytes, tuple[tuple[str, bytes], ...]]:
        """The failures, the effort and the covariates, as `Identity` holds them."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Record) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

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
        days), and where the data came from.
    calendar
        Whether the time is calendar time, in which `LatentRate` takes priors that were learned
        from open-source releases. By default it is, if there is an ``origin`` or the unit is days,
        weeks, months or years in any spelling. False gives the same conclusions as no unit.
        Records are equal when their numbers and any unit of calendar time are.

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
        return FailureCounts(counts, ends, **self.labels)

    def _numbers(self) -> tuple[tuple[str | bytes, ...], bytes, tuple[tuple[str, bytes], ...]]:
        return ("times", _packed(self.times), _packed(self.end)), b"", ()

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
    name, unit, origin, note, calendar
        As for `FailureTimes`.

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

    def _numbers(self) -> tuple[tuple[str | bytes, ...], bytes, tuple[tuple[str, bytes], ...]]:
        effort = b"" if self.effort is None else _packed(self.effort)
        covariates = tuple(sorted((name, _packed(x)) for name, x in self.covariates.items()))
        return ("counts", _packed(self.counts), _packed(self.ends)), effort, covariates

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
