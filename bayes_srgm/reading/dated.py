"""Records from dates: a row per bug, or a count per date. Time is in days."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from typing import cast

import numpy as np

from bayes_srgm.data.records import Data, FailureCounts, FailureTimes, Floats
from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import Cell, text
from bayes_srgm.reading.censoring import failure_flags
from bayes_srgm.reading.claims import refuse_dated_counts
from bayes_srgm.reading.dates import Stamps, boundary, first_day, stamps
from bayes_srgm.reading.headers import squashed
from bayes_srgm.reading.languages import ISSUE_TYPE
from bayes_srgm.reading.layout import Layout
from bayes_srgm.reading.options import Options
from bayes_srgm.reading.table import Table
from bayes_srgm.reading.undated import drop_unfilled, tallies
from bayes_srgm.reading.wording import counted, listed, option

_DAY = timedelta(days=1)
_WIDTHS = {None: 1, "day": 1, "week": 7}


@dataclass(frozen=True)
class _Window:
    """The start and end that the caller gave, on the clock of the file's dates."""

    start: datetime | None
    end: datetime | None


def _moments(
    table: Table, layout: Layout, options: Options
) -> tuple[list[datetime], _Window, bool]:
    """Each row's date, the window, and whether the days alone are known."""
    read = stamps(table, _date_cells(table, layout), layout.time or 0, options.dayfirst)
    by_day = layout.count is not None or _lacks_clock(table, read)
    return *_on_one_clock(table, read, options, by_day), by_day


def read_events(table: Table, layout: Layout, options: Options) -> Callable[[Table], Data | None]:
    """For a row per bug, what makes the record of any part of the table: None if it is empty.

    The dates are settled on the whole table, and a part is observed for as long as that is.
    """
    column, (moments, window, by_day) = layout.time or 0, _moments(table, layout, options)
    failed = failure_flags(table, column, dated=True, settled=options.kind is not None)
    if options.kind is None and failed.all():
        days = np.array([(moment - moments[0]) / _DAY for moment in moments])
        refuse_dated_counts(table, column, days, options)
    _mention_other_types(table, options)
    what = f"one failure a row, dated by {table.label(column)}"
    position, last = {row: i for i, row in enumerate(table.kept)}, max(moments) + by_day * _DAY

    def record(part: Table) -> Data | None:
        rows, own = [position[row] for row in part.kept], window
        dates = [moments[i] for i in rows]
        if part is not table:
            own = _Window(window.start, end := window.end or last)
            if window.end is None:
                part.remarks.append("observed until the last date in the file")
            if not any((own.start or x) <= x <= end - by_day * _DAY for x in dates):
                return None
        return _from_events(part, dates, failed[rows].astype(float), own, options, by_day, what)

    return record


def read_dated(table: Table, layout: Layout, options: Options) -> Data:
    """The record in a table with dates. Its note names the layout."""
    if layout.count is None:
        return cast(Data, read_events(table, layout, options)(table))
    drop_unfilled(table, layout.count)
    column, (moments, window, _) = layout.time or 0, _moments(table, layout, options)
    order = sorted(range(len(moments)), key=moments.__getitem__)
    table.kept, moments = [table.kept[i] for i in order], [moments[i] for i in order]
    counts = tallies(table, layout, options)
    what = (
        f"{'cumulative ' * layout.cumulative}counts from {table.label(layout.count)}, "
        f"dated by {table.label(column)}"
    )
    if len(set(moments)) < len(moments):
        table.remarks.append("rows of the same day added up")
    if edges := _period_edges(table, layout, sorted(set(moments))):
        return _from_periods(table, moments, counts, edges, window, options, what)
    data = _from_events(table, moments, counts, window, options, True, what)
    days = [(moment - cast(datetime, data.origin)).days + 1.0 for moment in moments]
    table.closing = dict(zip(table.kept, days, strict=True))
    return data


def _date_cells(table: Table, layout: Layout) -> list[Cell]:
    days = table.cells(layout.time or 0)
    if layout.count is not None:
        return list(map(first_day, days))
    if layout.clock is None:
        return days
    table.remarks.append(f"clock times from {table.label(layout.clock)}")
    pairs = zip(days, table.cells(layout.clock), strict=True)
    return [f"{text(day).partition('T00:00')[0]} {text(clock)}".strip() for day, clock in pairs]


def _lacks_clock(table: Table, read: Stamps) -> bool:
    if all(moment.time() == time() for moment in read.moments):
        return True
    if read.clockless:
        table.remarks.append(f"{table.place(read.clockless[0])} has no clock time, so none is used")
    return bool(read.clockless)


def _on_one_clock(
    table: Table, read: Stamps, options: Options, by_day: bool
) -> tuple[list[datetime], _Window]:
    """Bring the dates, the start and the end into one time zone."""
    start = end = None
    if options.start is not None:
        start, _ = boundary(options.start, "start", read.order)
    if (last := table.grid.stated.get("end") if options.end is None else options.end) is not None:
        end, timed = boundary(last, "end", read.order)
        end += timedelta(days=not timed)
    zoned = [moment.tzinfo is not None for moment in read.moments]
    if by_day or not any(zoned):
        start, end = (edge and edge.replace(tzinfo=None) for edge in (start, end))
        if not by_day:
            return read.moments, _Window(start, end)
        # A day's count cannot be split, so the window takes in whole days.
        whole = _Window(start and _midnight(start), end and _midnight(end - time.resolution) + _DAY)
        return [datetime.fromordinal(moment.toordinal()) for moment in read.moments], whole
    if not all(zoned):
        raise DataError(
            f"{table.place(zoned.index(False))} has no time zone but "
            f"{table.place(zoned.index(True))} has one. Give every date a zone, or none."
        )
    zone = (start and start.tzinfo) or UTC
    start, end = (e and (e if e.tzinfo else e.replace(tzinfo=zone)) for e in (start, end))
    return [moment.astimezone(zone) for moment in read.moments], _Window(start, end)


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)


def _mention_other_types(table: Table, options: Options) -> None:
    """Point out that stories and tasks are being counted as failures."""
    for column, name in enumerate(table.header):
        if re.fullmatch(ISSUE_TYPE, squashed(name)):
            filtered = any(column in table.named(rule.column) for rule in options.where)
            if not filtered and len(types := dict.fromkeys(table.cells(column))) > 1:
                table.remarks.append(
                    f"every {table.label(column)} is counted ({listed(types, 4)}), see "
                    f"{option('where')}"
                )


def _record_window(table: Table, window: _Window, origin: datetime, end: float) -> None:
    zone = f" {origin.tzname()}" if origin.tzinfo else ""
    until = origin + timedelta(seconds=round(end * 86_400))
    table.remarks.append(
        f"days from {origin:%Y-%m-%d %H:%M}{zone}{'' if window.start else ' (no start given)'} "
        f"to {until:%Y-%m-%d %H:%M}{'' if window.end else ' (no end given)'}"
    )


def _keep(table: Table, early: np.ndarray, late: np.ndarray, counts: Floats) -> np.ndarray:
    """Which rows lie inside the window; the others are accounted for in the note."""
    for outside, side in ((early, "before the start"), (late, "after the end")):
        if outside.any():
            table.remarks.append(
                f"left out {counted(int(counts[outside].sum()), 'failure')} {side}"
            )
    inside = ~(early | late)
    if counts.any() and not counts[inside].any():
        raise DataError(
            f"no failure lies between the start and the end. Widen {option('start')} or "
            f"{option('end')}."
        )
    return inside


def _from_events(
    table: Table,
    moments: list[datetime],
    counts: Floats,
    window: _Window,
    options: Options,
    by_day: bool,
    what: str,
) -> Data:
    origin = window.start or _midnight(min(moments))
    days = np.array([(moment - origin) / _DAY for moment in moments])
    closes = days + by_day
    end = (window.end - origin) / _DAY if window.end else float(closes.max())
    inside = _keep(table, days < 0, closes > end, counts)
    days, counts = days[inside], counts[inside]
    _record_window(table, window, origin, end)
    if not (by_day or options.bin) or end <= 0:
        return FailureTimes(np.sort(days[counts > 0]), end, origin=origin, unit="days", note=what)
    width = _WIDTHS[options.bin]
    ends = np.minimum(np.arange(1, np.ceil(end / width) + 1) * width, end)
    period = np.minimum(days // width, len(ends) - 1).astype(int)
    what += f", counted per {options.bin or 'day'}" + (
        " (the last is short)" if end % width else ""
    )
    binned = np.bincount(period, counts, len(ends))
    return FailureCounts(binned, ends, origin=origin, unit="days", note=what)


def _period_edges(table: Table, layout: Layout, days: list[datetime]) -> list[datetime]:
    """The edges of the periods that the dates stand for; none if each is just its own day."""
    name = squashed(table.header[layout.time or 0])
    steps = np.diff([day.toordinal() for day in days])
    closing = layout.cumulative or bool(re.search(r"end|until|asof", name.replace("calendar", "")))
    labelled = any(first_day(value) != value for value in table.cells(layout.time or 0))
    closing = closing and not labelled  # "2026-01" stands for all of January, whatever is counted.
    several = labelled or len(days) > 2 or "week" in name or "month" in name
    if several and all((day + _DAY).day == 1 for day in days):
        edges, closing = [days[0].replace(day=1), *(day + _DAY for day in days)], True
    elif several and all(day.day == 1 for day in days) and not closing:
        edges = [*days, (days[-1] + 31 * _DAY).replace(day=1)]
    elif not steps.size or (steps == 1).all():
        return []
    elif closing and not re.search("start|begin|of$", name.replace("asof", "")):
        first = days[0] - (int(np.median(steps)) - 1) * _DAY
        edges = [first, *(day + _DAY for day in days)]
    elif several and not (steps % 7).any():
        edges, closing = [*days, days[-1] + int(steps.min()) * _DAY], False
    else:
        table.remarks.append("days without a row have no failures")
        return []
    table.remarks.append(f"each date is its period's {'last' if closing else 'first'} day")
    return edges


def _from_periods(
    table: Table,
    moments: list[datetime],
    counts: Floats,
    edges: list[datetime],
    window: _Window,
    options: Options,
    what: str,
) -> Data:
    ordinals = np.array([edge.toordinal() for edge in edges])
    opens, closes = ordinals[:-1], ordinals[1:]
    if options.bin and (closes - opens != _WIDTHS[options.bin]).any():
        raise DataError(
            f"these counts cannot be regrouped by {options.bin}. Leave {option('bin')} out."
        )
    period = np.unique([m.toordinal() for m in moments], return_inverse=True)[1]
    counts = np.bincount(period, counts).astype(float)
    start = window.start.toordinal() if window.start else opens[0]
    end = window.end.toordinal() if window.end else closes[-1]
    # The window may trim the outermost periods, whose outer edges were inferred.
    if opens[0] < start <= moments[0].toordinal():
        opens = np.append(start, opens[1:])
    if moments[-1].toordinal() < end < closes[-1]:
        closes = np.append(closes[:-1], end)
    for name, edge in (("start", start), ("end", end)):
        if (cut := np.flatnonzero((opens < edge) & (edge < closes))).size:
            first, last = edges[cut[0]], edges[cut[0] + 1] - _DAY
            raise DataError(
                f"the {name} falls inside the period from {first:%Y-%m-%d} to {last:%Y-%m-%d}. "
                f"Move {option(name)} to the edge of a period."
            )
    inside = _keep(table, opens < start, closes > end, counts)
    ends = np.unique([*opens[inside], *closes[inside], end])
    ends = ends[ends > start]
    totals = np.bincount(np.searchsorted(ends, closes[inside]), counts[inside], len(ends))
    table.closing = dict(zip(table.kept, (closes - start)[period], strict=True))
    origin = datetime.fromordinal(start)
    _record_window(table, window, origin, float(end - start))
    return FailureCounts(totals, ends - start, origin=origin, unit="days", note=what)
