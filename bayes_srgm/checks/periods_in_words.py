"""Naming a record's moments and periods in the verdict, and saying how to leave periods out."""

from __future__ import annotations

import re
from datetime import datetime

import numpy as np

from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.data.units import singular
from bayes_srgm.posterior.anomalies import Periods
from bayes_srgm.posterior.estimate import number

#: The midnight that closes a period belongs to the day before, which is found this far back.
_INSTANT = 1e-9


def moment(data: Data, time: float) -> str:
    """The day in which a time falls or, without dates, the time."""
    date = data.date(time)
    return f"{date.day} {date:%b %Y}" if date else f"time {number(time)}"


def _period_name(data: Data) -> str:
    """What to call periods that can go by their numbers, since they end at 1, 2, 3 and so on."""
    if data.origin is not None or not isinstance(data, FailureCounts):
        return ""
    if not np.array_equal(data.ends, np.arange(1, len(data.ends) + 1)):
        return ""
    return singular(data.unit) if singular(data.unit) != data.unit else "period"


def opening(data: Data, time: float) -> str:
    """The moment at which a period opens: "the start of week 13", or as `moment` has it."""
    name = _period_name(data)
    return f"the start of {name} {time + 1:.0f}" if name else moment(data, time)


def stretch(data: Data, start: float, stop: float) -> str:
    """A stretch of the record, with its preposition: "in week 3" or "on 5 Mar 2026"."""
    if data.origin is not None:
        first, last = moment(data, start), moment(data, stop - _INSTANT)
        return f"on {first}" if first == last else f"from {first} to {last}"
    if name := _period_name(data):
        return (
            f"in {name} {stop:.0f}"
            if stop - start == 1
            else f"in {name}s {start + 1:.0f} to {stop:.0f}"
        )
    return f"from time {number(start)} to {number(stop)}"


def how_to_leave_out(data: Data, periods: Periods, positions: list[int]) -> str:
    """The ways to read the file without these periods, with only the options that would work."""
    first, last, ways = positions[0], positions[-1], []
    opens, closes = float(periods.opens[first]), float(periods.closes[last])
    if periods.counts[last + 1 :].any():
        ways.append(f"begin after it with --start {_on_files_clock(data, closes)}")
    # Only dated data can be ended early, and an --end without a clock time takes in its day.
    elif periods.counts[:first].any() and (date := data.date(opens)):
        day = data.date(opens - _INSTANT) if _is_midnight(date) else None
        ways.append(f"stop before it with --end {day.date() if day else _typed(date)}")
    ways.append("take the imported bugs out of the file")
    return f"To leave it out, {', or '.join(ways)}."


def _on_files_clock(data: Data, time: float) -> str:
    """A time as ``--start`` takes it, which is before any earlier ``--start`` moved time zero."""
    if date := data.date(time):
        return _typed(date)
    moved = re.search(r"time zero at ([\d.e+-]+),", data.note)
    return f"{time + (float(moved[1]) if moved else 0):.15g}"


def _is_midnight(date: datetime) -> bool:
    return date.time() == datetime.min.time()


def _typed(date: datetime) -> str:
    """A moment for the command line. The reader takes one without a zone to be in UTC."""
    if _is_midnight(date) and not date.utcoffset():
        return date.date().isoformat()
    return date.isoformat(timespec="seconds")
