"""Records from columns of numbers: times, intervals, and counts per period."""

import math
import re
from dataclasses import replace

import numpy as np

from bayes_srgm.data.reading.cells import Cell, has_digit, text
from bayes_srgm.data.reading.headers import Role, role_of, squashed, unit_of
from bayes_srgm.data.reading.layout import Layout
from bayes_srgm.data.reading.numerals import numbers
from bayes_srgm.data.reading.options import Options
from bayes_srgm.data.reading.table import Table
from bayes_srgm.data.reading.window import windowed
from bayes_srgm.data.reading.wording import option
from bayes_srgm.data.records import Data, FailureCounts, FailureTimes, Floats
from bayes_srgm.errors import DataError

# Intervals almost never fall into rising order by chance over this many rows.
_LONG_RUN = 10
_TIMES_OR_GAPS = (
    f"Pass {option('kind', 'times')} if these are times since testing began, or "
    f"{option('kind', 'intervals')} if they are gaps between failures."
)


def read_undated(table: Table, layout: Layout, options: Options) -> Data:
    """The record in a table without dates. Its note names the layout."""
    if options.bin:
        raise DataError(
            f"only dates can be binned by {options.bin}, and these data have none. Leave "
            f"{option('bin')} out."
        )
    drop_unfilled(table, layout.time if layout.count is None else layout.count)
    data = (
        _times(table, layout, options) if layout.count is None else _counts(table, layout, options)
    )
    unit = "" if layout.time is None else unit_of(table.header[layout.time])
    return replace(windowed(data, table, options), unit=unit)


def drop_unfilled(table: Table, column: int | None) -> None:
    """Leave out the rows below a column's last value, such as weeks still to come."""
    if column is not None:
        cells = table.cells(column)
        last = max((i for i, value in enumerate(cells) if value != ""), default=len(cells))
        table.leave_out(table.kept[last + 1 :], f"below the last value of {table.label(column)}")


def _refuse(table: Table, bad: np.ndarray, values: Floats, what: str, cause: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise DataError(f"{table.place(row)}: {what} {values[row]:.15g} {cause}")


def _require_order(table: Table, values: Floats, what: str, advice: str, *, ties: bool) -> None:
    steps = np.diff(values)
    if (back := np.flatnonzero(steps < 0 if ties else steps <= 0)).size:
        row = int(back[0]) + 1
        relation = "is below" if steps[row - 1] else "repeats"
        raise DataError(
            f"{table.place(row)}: {what} {values[row]:.15g} {relation} {table.place(row - 1)}'s "
            f"{values[row - 1]:.15g}. Correct or sort the rows. {advice}"
        )


def _refuse_unlabelled_total(table: Table, values: Floats, options: Options, kind: str) -> None:
    """In a lone column, nothing but its size marks a total."""
    alone = len(table.header) == 1 and options.kind is None
    if alone and np.count_nonzero(values) > 4 and math.isclose(values[-1], values[:-1].sum()):
        raise DataError(
            f"{table.place(-1)}: {values[-1]:.15g} is the sum of the values above it. Remove it if "
            f"it is a total, or pass {option('kind', kind)} to keep it."
        )


def _times(table: Table, layout: Layout, options: Options) -> FailureTimes:
    column = layout.time or 0
    values = numbers(table, column, options)
    failed = _indicator(table, layout, options, np.ones(len(values), bool))
    kind = options.kind or _times_or_intervals(table, column, values, layout)
    _refuse_unlabelled_total(table, values, options, kind)
    if kind == "intervals":
        if values[-1] < 0 and len(values) > 1:
            values[-1], failed[-1] = -values[-1], False
            table.remarks.append(f"{table.place(-1)} is negative, so it is failure-free time")
        only_last = "is negative. Only the last may be, to mark failure-free time; correct it."
        _refuse(table, values < 0, values, "interval", only_last)
        clock = np.cumsum(values)
    else:
        _refuse(table, values < 0, values, "failure time", "is negative. Correct it.")
        if layout.twin is None:
            advice = f"If these are gaps between failures, pass {option('kind', 'intervals')}."
        else:
            advice = f"To read {table.label(layout.twin)} instead, pass it as {option('column')}."
        _require_order(table, values, "failure time", advice, ties=True)
        clock = values
    if not failed.any():
        raise DataError("no row marks a failure. A model needs at least one.")
    _compare_twin(table, column, layout.twin, clock, kind == "times", options)
    what = "failure times" if kind == "times" else "intervals between failures"
    return FailureTimes(clock[failed], clock[-1], note=f"{what} from {table.label(column)}")


def _indicator(table: Table, layout: Layout, options: Options, default: np.ndarray) -> np.ndarray:
    if layout.indicator is None:
        return default
    marks = numbers(table, layout.indicator, options, whole=True)
    cause = "is neither 1 (a failure ends the interval) nor 0. Correct it."
    _refuse(table, (marks != 0) & (marks != 1), marks, "indicator", cause)
    table.remarks.append(f"{table.label(layout.indicator)} marks the rows that end in a failure")
    return marks == 1


def _times_or_intervals(table: Table, column: int, values: Floats, layout: Layout) -> str:
    role, label = role_of(table.header[column]), table.label(column)
    if role in (Role.TIME, Role.INTERVAL):
        return "times" if role is Role.TIME else "intervals"
    if layout.indicator is not None or values[-1] < 0:
        return "intervals"
    falls = np.flatnonzero(np.diff(values) < 0)
    if not falls.size:
        if len(values) == 1 or (role is Role.CLOCK and len(set(values)) >= _LONG_RUN):
            return "times"
        raise DataError(f"{label} never falls, so it could be times or intervals. {_TIMES_OR_GAPS}")
    if len(values) >= 7 and falls.size <= max(1, len(values) // 10):
        row = int(falls[0]) + 1
        raise DataError(
            f"{table.place(row)}: {values[row]:.15g} is below {table.place(row - 1)}'s "
            f"{values[row - 1]:.15g}, though {label} mostly rises. If these are failure times, "
            f"correct the row. If they are gaps, pass {option('kind', 'intervals')}."
        )
    if role is None and not (values % 1).any() and (values == 0).sum() > max(1, len(values) / 6):
        raise DataError(
            f"{label} has whole numbers and many zeros, so it could be counts or intervals. Pass "
            f"{option('kind', 'counts')} or {option('kind', 'intervals')}."
        )
    table.remarks.append(f"taken as intervals since they rise and fall, see {option('kind')}")
    return "intervals"


def _compare_twin(
    table: Table, used: int, twin: int | None, running: Floats, summed: bool, options: Options
) -> None:
    """Say whether the other form of the data, in column ``twin``, agrees with that used."""
    if twin is None:
        return
    ours, theirs = table.label(used), table.label(twin)
    try:
        other = np.abs(numbers(table, twin, options))
    except DataError:
        table.remarks.append(f"{theirs} is incomplete, so {ours} was used")
        return
    expected = np.diff(running, prepend=0.0) if summed else running
    differs = ~np.isclose(other, expected, rtol=1e-6, atol=1e-9 * running[-1])
    if not differs.any():
        table.remarks.append(f"{theirs} agrees")
        return
    how = f"first at {table.place(int(differs.argmax()))}"
    scale = other.sum() / max(expected.sum(), 1e-100)
    if abs(scale - 1) > 0.1 and np.allclose(other, scale * expected, 0.05, 0.01 * other.mean()):
        how = f"by a factor of {scale:.4g}, as with another unit"
    table.remarks.append(f"{theirs} disagrees ({how}), so {ours} was used")


def tallies(table: Table, layout: Layout, options: Options) -> Floats:
    """The failures in each row, from counts or from their running total."""
    column = layout.count or 0
    values = numbers(table, column, options, whole=True)
    bad = (values < 0) | (values % 1 != 0) | (values > 1e12)
    _refuse(table, bad, values, "count", "is not a whole number of failures. Correct it.")
    per_period = f"{option('kind', 'counts')} if each row counts its own period"
    if layout.cumulative:
        _require_order(table, values, "cumulative count", f"Or pass {per_period}.", ties=True)
        _compare_twin(table, column, layout.twin, values, True, options)
        return np.diff(values, prepend=0.0)
    _refuse_unlabelled_total(table, values, options, "counts")
    plain = squashed(table.header[column]) in ("fc", "count", "fault")
    settled = plain or options.kind or layout.twin is not None
    if not settled and len(set(values)) >= 5 and (np.diff(values) >= 0).all():
        raise DataError(
            f"{table.label(column)} never falls, so it could be a running total. Pass "
            f"{option('kind', 'cumulative-counts')} if it is, or {per_period}."
        )
    _compare_twin(table, column, layout.twin, np.cumsum(values), False, options)
    return values


def _counts(table: Table, layout: Layout, options: Options) -> Data:
    counts = tallies(table, layout, options)
    what = f"{'cumulative ' * layout.cumulative}counts from {table.label(layout.count or 0)}"
    if layout.time is None or not table.share(layout.time, _is_numbered):
        return FailureCounts(counts, note=f"{what}, one period a row")
    name, label = table.header[layout.time], table.label(layout.time)
    role = role_of(name)
    values = numbers(table, layout.time, options, labelled=role is Role.PERIOD)
    _refuse(table, values < 0, values, "time", "is negative. Correct it.")
    if _are_lengths(table, layout, options, values):
        ends = np.cumsum(values)
        what += f", period lengths from {label}"
    else:
        advice = f"If these are the periods' lengths, pass {option('kind', 'intervals')}."
        _require_order(table, values, "period end", advice, ties=False)
        numbered = role is Role.PERIOD and "end" not in squashed(name).replace("calendar", "")
        ends = _numbered_ends(table, values, counts, options) if numbered else values
        what += f", period ends from {label}"
    exact = _indicator(table, layout, options, np.zeros(len(ends), bool))
    if exact.any() and not counts.any():
        return FailureTimes(ends[exact], ends[-1], note=f"intervals between failures from {label}")
    if exact.any():
        table.remarks.append("failures at an interval's end are counted in that interval")
    closes, period = np.unique(ends, return_inverse=True)
    counts = np.bincount(period, counts + exact).astype(float)
    if len(closes) < len(ends):
        table.remarks.append("periods of no length joined to the one before")
    if closes[0] == 0:
        _refuse(
            table, counts[:1] > 0, counts, "count", "falls in a period of no length. Correct it."
        )
        table.remarks.append(f"{table.place(0)} only marks time zero")
        closes, counts = closes[1:], counts[1:]
    return FailureCounts(counts, closes, note=what)


def _is_numbered(value: Cell) -> bool:
    """Whether a period is a number or "Week 3", rather than a name like "Alpha" or "1.0.2"."""
    return has_digit(value) and not re.fullmatch(r"\D*\d+\.\d\d?\.\d.*", text(value))


def _are_lengths(table: Table, layout: Layout, options: Options, values: Floats) -> bool:
    """Whether the time beside a count is the period's length, as in Rsrat, or its end."""
    name, label = table.header[layout.time or 0], table.label(layout.time or 0)
    role = role_of(name)
    if options.kind in ("times", "intervals"):
        return options.kind == "intervals"
    if role is Role.LENGTH or (layout.indicator is not None and role is not Role.TIME):
        return True
    rising = len(values) > 1 and bool((np.diff(values) > 0).all())
    if role is Role.INTERVAL:
        return not (rising and squashed(name) == "interval" and np.ptp(np.diff(values)) == 0)
    if role is not Role.CLOCK or squashed(name) == "t":
        return False
    if squashed(table.header[layout.count or 0]) != "fault":
        return bool(np.ptp(values) == 0)
    if rising and len(values) > 2:
        raise DataError(
            f"Rsrat's {label} is the length of each period, but this one always rises. Pass "
            f"{option('kind', 'intervals')} if these are lengths, or {option('kind', 'times')} "
            "if they are the periods' ends."
        )
    return True


def _numbered_ends(table: Table, ends: Floats, counts: Floats, options: Options) -> Floats:
    """Period ends, minding periods that are numbered from 0 or by the calendar."""
    if len(ends) < 2:
        return ends
    if ends[0] == 0 and counts[0]:
        table.remarks.append("periods are numbered from 0, so the first ends at 1")
        return ends + 1
    if ends[0] > 2 * np.diff(ends).max() and options.start is None:
        raise DataError(
            f"{table.place(0)}: the periods are numbered from {ends[0]:g}. Pass "
            f"{option('start', f'{ends[0] - 1:g}')} if testing began with that one, or "
            f"{option('start', '0')} if its count covers all the time before."
        )
    return ends
