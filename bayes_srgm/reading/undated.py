"""Records from columns of numbers: times, intervals, and counts per period."""

import math
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bayes_srgm.data.records import Data, FailureCounts, FailureTimes, Floats
from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import Cell, has_digit, text
from bayes_srgm.reading.censoring import failure_flags
from bayes_srgm.reading.claims import (
    compare_twin,
    is_running_total,
    refuse_period_counts,
    refuse_rising_gaps,
    refuse_unnamed_counts,
)
from bayes_srgm.reading.headers import Role, is_interval_number, role_of, squashed
from bayes_srgm.reading.layout import Layout
from bayes_srgm.reading.numerals import numbers
from bayes_srgm.reading.options import Options
from bayes_srgm.reading.table import Table
from bayes_srgm.reading.window import windowed
from bayes_srgm.reading.wording import option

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
    unit = "" if layout.time is None else table.unit(layout.time)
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
    failed = failure_flags(table, column, dated=False, settled=options.kind is not None)
    values = numbers(table, column, options)
    if options.kind is None:
        refuse_period_counts(table, column, values, options)
    kind = options.kind or _times_or_intervals(table, column, values, options)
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
    agrees = compare_twin(table, column, layout.twin, np.abs(values), kind == "times", options)
    if kind == "intervals" and options.kind is None and not agrees:
        refuse_rising_gaps(table, column, values)
    what = "failure times" if kind == "times" else "intervals between failures"
    return FailureTimes(clock[failed], clock[-1], note=f"{what} from {table.label(column)}")


def _indicator(table: Table, layout: Layout, options: Options) -> np.ndarray:
    if layout.indicator is None:
        return np.zeros(len(table.kept), bool)
    marks = numbers(table, layout.indicator, options, whole=True)
    cause = "is neither 1 (a failure ends the interval) nor 0. Correct it."
    _refuse(table, (marks != 0) & (marks != 1), marks, "indicator", cause)
    table.remarks.append(f"{table.label(layout.indicator)} marks the rows that end in a failure")
    return marks == 1


def _times_or_intervals(table: Table, column: int, values: Floats, options: Options) -> str:
    role, label = role_of(table.header[column]), table.label(column)
    if role in (Role.TIME, Role.INTERVAL):
        return "times" if role is Role.TIME else "intervals"
    falls = np.flatnonzero(np.diff(values) < 0)
    as_in_rsrat = "indicator" in map(squashed, table.header)
    if values[-1] < 0 or (as_in_rsrat and (falls.size or len(set(values)) < _LONG_RUN)):
        return "intervals"
    if role is not Role.CLOCK:
        refuse_unnamed_counts(table, column, values, options)
    if not falls.size:
        if len(values) == 1 or (
            role is Role.CLOCK and len(set(values)) >= _LONG_RUN and not as_in_rsrat
        ):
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


def tallies(table: Table, layout: Layout, options: Options) -> Floats:
    """The failures in each row, from counts or from their running total."""
    column = layout.count or 0
    values = numbers(table, column, options, whole=True)
    bad = (values < 0) | (values % 1 != 0) | (values > 1e12)
    _refuse(table, bad, values, "count", "is not a whole number of failures. Correct it.")
    if layout.cumulative:
        advice = f"Or pass {option('kind', 'counts')} if each row counts its own period."
        _require_order(table, values, "cumulative count", advice, ties=True)
        compare_twin(table, column, layout.twin, values, True, options, exact=True)
        return np.diff(values, prepend=0.0)
    _refuse_unlabelled_total(table, values, options, "counts")
    if options.kind != "counts" and is_running_total(table, column, values, options):
        return np.diff(values, prepend=0.0)
    compare_twin(table, column, layout.twin, values, False, options, exact=True)
    return values


def _counts(table: Table, layout: Layout, options: Options) -> Data:
    counts = tallies(table, layout, options)
    what = f"{'cumulative ' * layout.cumulative}counts from {table.label(layout.count or 0)}"
    if layout.time is None or not table.share(layout.time, _is_numbered):
        table.closing = dict(zip(table.kept, np.arange(1.0, len(counts) + 1), strict=True))
        return FailureCounts(counts, note=f"{what}, one period a row")
    name, label = table.header[layout.time], table.label(layout.time)
    role = role_of(name)
    labelled = role is Role.PERIOD or table.share(layout.time, lambda v: text(v)[0].isalpha()) == 1
    values = numbers(table, layout.time, options, labelled=labelled)
    _refuse(table, values < 0, values, "time", "is negative. Correct it.")
    if _are_lengths(table, layout, options, values):
        ends = np.cumsum(values * _opens_period(table))
        what += f", period lengths from {label}"
    else:
        advice = f"If these are the periods' lengths, pass {option('kind', 'intervals')}."
        _require_order(table, values, "period end", advice, ties=False)
        numbered = role is Role.PERIOD and "end" not in squashed(name).replace("calendar", "")
        ends = _numbered_ends(table, values, counts, options) if numbered else values
        what += f", period ends from {label}"
    exact = _indicator(table, layout, options)
    if exact.any() and not counts.any():
        return FailureTimes(ends[exact], ends[-1], note=f"intervals between failures from {label}")
    if exact.any():
        table.remarks.append("failures at an interval's end are counted in that interval")
    table.closing = dict(zip(table.kept, ends, strict=True))
    closes, period = np.unique(ends, return_inverse=True)
    counts = np.bincount(period, counts + exact).astype(float)
    if len(closes) < len(ends):
        table.remarks.append("rows that end at the same time added up")
    if closes[0] == 0:
        _refuse(
            table, counts[:1] > 0, counts, "count", "falls in a period of no length. Correct it."
        )
        table.remarks.append(f"{table.place(0)} only marks time zero")
        closes, counts = closes[1:], counts[1:]
    return FailureCounts(counts, closes, note=what)


def _opens_period(table: Table) -> Floats:
    """0 in a row that repeats its interval's number, as CASRE's do for each severity; else 1."""
    opens = np.ones(len(table.kept))
    for column, name in enumerate(table.header):
        if is_interval_number(name):
            opens[1:] = [before != own for before, own in pairwise(table.cells(column))]
    return opens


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
        return not (rising and squashed(name).endswith("interval") and np.ptp(np.diff(values)) == 0)
    if role is not Role.CLOCK or squashed(name) == "t":
        return False
    if squashed(table.header[layout.count or 0]) != "fault":
        return bool(np.ptp(values) == 0)
    if rising and layout.cumulative:
        return False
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
