"""The start and end of observation, for data without dates."""

from dataclasses import replace

import numpy as np

from bayes_srgm.data.records import Data, FailureCounts, FailureTimes
from bayes_srgm.errors import DataError
from bayes_srgm.reading.options import Moment, Options
from bayes_srgm.reading.table import Table
from bayes_srgm.reading.wording import counted, quoted


def _number(given: Moment, name: str) -> float:
    try:
        if 0 <= (value := float(given)) < 1e100:  # type: ignore[arg-type]
            return value
    except (TypeError, ValueError):
        pass
    raise DataError(
        f"the data have no dates, so {name} must be a number, zero or more, but it is "
        f"{quoted(given)}."
    )


def _snapped(moment: float, data: Data) -> float:
    """The record's own time, if ``moment`` differs from one only as a sum of lengths rounds."""
    edges = data.cumulative()[0]
    return float(next(iter(edges[np.abs(edges - moment) <= 1e-12 * moment]), moment))


def windowed(data: Data, table: Table, options: Options) -> Data:
    """Apply ``end`` and ``start``, both on the file's own clock."""
    end = table.grid.stated.get("end") if options.end is None else options.end
    if end is None and "tail" in table.grid.stated:
        end = data.end + _number(table.grid.stated["tail"], "tail")
    if end is not None:
        data = _ended(data, _number(end, "end"))
        table.remarks.append(f"observed until {data.end:g}")
    if options.start is None or not (start := _number(options.start, "start")):
        return data
    start, (points, running) = _snapped(start, data), data.cumulative()
    later = points > start if isinstance(data, FailureCounts) else points >= start
    if not (lost := int(running[~later].max(initial=0))) < data.n:
        raise DataError(f"no failure comes after start {start:g}. Give an earlier start.")
    table.remarks.append(f"time zero at {start:g}, leaving out {counted(lost, 'earlier failure')}")
    if isinstance(data, FailureTimes):
        return replace(data, times=data.times[later] - start, end=data.end - start)
    if not later[0] and start not in data.ends:
        raise DataError(f"start {start:g} falls inside a period. Give the end of one.")
    table.closing = {row: time - start for row, time in table.closing.items()}
    return replace(data, counts=data.counts[later], ends=data.ends[later] - start)


def _ended(data: Data, end: float) -> Data:
    if isinstance(data, FailureTimes):
        return replace(data, end=end)
    if (end := _snapped(end, data)) < data.end:
        raise DataError(
            f"end {end:g} is before the last period closes at {data.end:g}. Give the time at "
            "which observation stopped, or leave it out."
        )
    if end == data.end:
        return data
    return replace(data, counts=np.append(data.counts, 0), ends=np.append(data.ends, end))
