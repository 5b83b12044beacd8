"""Reading failure data from the files that people have.

A source becomes a grid of cells (`sources`), the grid a table (`table`), the table's header a
choice of columns (`layout`), and those columns a record (`dated`, `undated`). The header is only a
claim, which the values must bear out (`claims`).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from bayes_srgm.data.records import Data
from bayes_srgm.data.spellings import unit_spelled
from bayes_srgm.data.text import IN_DOUBT
from bayes_srgm.errors import DataError, warn
from bayes_srgm.reading.dated import read_dated, read_events
from bayes_srgm.reading.effort import mention_effort, named_columns, with_columns
from bayes_srgm.reading.layout import find_layout
from bayes_srgm.reading.options import Moment, Options, Where, conditions
from bayes_srgm.reading.replies import keep_distinct_issues
from bayes_srgm.reading.sources import load, path_of
from bayes_srgm.reading.table import Table, find_table, keep_wanted
from bayes_srgm.reading.undated import read_undated
from bayes_srgm.reading.wording import counted, option, printable, quoted
from bayes_srgm.runtime.lazy import pd

if TYPE_CHECKING:
    from bayes_srgm.runtime.files import PathLike

__all__ = ["read", "read_groups"]

#: A column with more values than this holds names or numbers of bugs, not groups of them.
_MOST_GROUPS = 1000


def read(
    source: PathLike | IO[Any] | pd.DataFrame | pd.Series,
    *,
    sheet: str | int | None = None,
    column: str | int | None = None,
    kind: str | None = None,
    end: Moment | None = None,
    start: Moment | None = None,
    where: Where | None = None,
    bin: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    unit: str | None = None,
    effort: str | int | None = None,
    covariates: str | Iterable[str | int] | None = None,
    calendar: bool | None = None,
) -> Data:
    """Read failure times or counts from CSV, plain text, a workbook, JSON or pandas.

    Most files need no option. Where one is needed, the error names it.

    Parameters
    ----------
    source
        A path, ``"-"`` for standard input, an open file, a DataFrame or a Series.
    sheet, column
        The sheet, and the column that holds the failures, by name or by position from 1.
    kind
        What that column holds: ``"times"``, ``"intervals"``, ``"counts"``,
        ``"cumulative-counts"`` or ``"dates"``. Beside a column of counts, the first two say
        whether the time column gives each period's end or its length.
    end, start
        When observation stopped and began: numbers, or dates for dated data. An ``end`` without
        a clock time takes in the whole of that day.
    where
        Which rows to keep: ``{"Issue Type": ["Bug", "Defect"]}``, or one or more texts like
        ``"Issue Type=Bug"`` and ``"Status!=Rejected"``. Letter case is ignored.
    bin
        ``"day"`` or ``"week"``, to count dated failures per period.
    dayfirst
        Whether 03/04/2026 is in April.
    decimal
        The decimal mark, ``"."`` or ``","``.
    encoding
        The text's encoding, such as ``"cp949"``.
    unit
        The unit of time, as a label. Dated data are always in days.
    effort, covariates
        Beside counts, the column of each period's effort, and those of its covariates.
    calendar
        Whether the time is calendar time, as for `FailureTimes`. By default it is for dates, days,
        weeks, months and years. False turns off the priors learned from open-source releases.

    Returns
    -------
    FailureTimes or FailureCounts
        Its ``note`` says how the source was read and which rows were left out. With dates,
        ``origin`` is the moment of time zero.

    Raises
    ------
    DataError
        If the source cannot be read, or could be read in more than one way.

    Warns
    -----
    ReliabilityWarning
        If a tracker's reply says that it is incomplete.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("TBF (hours)\\n14\\n17\\n20\\n"), end=56)
    <FailureTimes 3 failures in 56 hours>
    """
    with _refusing(path := path_of(source)):
        options = Options(
            *(sheet, column, kind, end, start, conditions(where), bin, dayfirst, decimal, encoding),
            effort=effort,
            covariates=covariates,
            calendar=calendar,
        )
        data, doubts = _record(_table(source, options), options, unit)
    for doubt in doubts:
        warn(" ".join(doubt))
    return replace(data, name=printable(path.stem, 100) if path else "")


def read_groups(
    source: PathLike | IO[Any] | pd.DataFrame, by: str | int, **options: Any
) -> dict[str, Data]:
    """Read a record for each version, component, severity or other value of a column.

    In a tracker's export, each group starts on the day of its own first bug unless ``start`` is
    given, and all are observed until the file's last date or ``end``. A bug with several values
    counts in each; one with none is left out, as is a group with no bug between those dates.

    Parameters
    ----------
    source
        As for `read`.
    by
        The column, by name or by position from 1.
    **options
        Those of `read`.

    Returns
    -------
    dict
        The records by name: in the order of their starts if dated, and otherwise of the file.

    Examples
    --------
    >>> import io
    >>> export = "Created,Version\\n2026-03-02,1.0\\n2026-03-04,1.0\\n2026-03-11,2.0\\n"
    >>> read_groups(io.StringIO(export), by="Version")["1.0"]
    <FailureCounts 1.0: 2 failures in 10 periods up to 10 days>
    """
    unit, records = options.pop("unit", None), dict[str, Data]()
    with _refusing(path_of(source)):
        given = Options(where=conditions(options.pop("where", None)), **options)
        whole = _table(source, given)
        groups, table = _groups(whole, by), whole.without(whole.named(by))
        layout = find_layout(bare := table.without(named_columns(table, given)), given)
        per_bug = layout.dated and layout.count is None
        events = read_events(bare, layout, given) if per_bug else None
        doubts = whole.doubts.copy()
        for name, rows in groups.items():
            part = table.part(rows)
            part.remarks.append(f"{counted(len(rows), 'row')} of {quoted(name)}")
            try:
                if events is None:
                    records[name], own = _record(part, given, unit)
                    doubts += own
                elif data := events(part):
                    records[name] = _noted(with_columns(data, part, {}, given), part, given, unit)
            except DataError as error:
                raise error.at(f"group {quoted(name)}") from None
        if not records:
            raise DataError("no failure lies between the start and the end.", "Widen them.")
    for doubt in dict.fromkeys(doubts):
        warn(" ".join(doubt))
    order = sorted(records, key=lambda name: records[name].origin or 0)
    return {name: replace(records[name], name=printable(name, 100)) for name in order}


def _groups(table: Table, by: str | int) -> dict[str, list[int]]:
    """The rows of each group, with remarks on those in none or in several."""
    groups, label = table.groups(by), table.label(table.named(by)[0])
    if not 0 < len(groups) <= _MOST_GROUPS:
        raise DataError(
            f"{label} has {counted(len(groups), 'value')}.",
            f"Choose a column such as the version or the component with {option('by')}.",
        )
    times = Counter(row for rows in groups.values() for row in rows)
    if lacking := [row for row in table.kept if row not in times]:
        which = (
            f"{counted(len(lacking), 'row')} have"
            if lacking[1:]
            else f"{table.grid.place(lacking[0])} has"
        )
        table.remarks.append(f"{which} no {label}, and so no group")
    if shared := sum(count > 1 for count in times.values()):
        table.remarks.append(f"{counted(shared, 'row')} with more than one {label} counted in each")
    return groups


@contextmanager
def _refusing(path: Path | None) -> Iterator[None]:
    """Make whatever goes wrong a `DataError` that names the file."""
    try:
        yield
    except DataError as error:
        if path is None:
            raise
        raise error.at(printable(path, 200)) from None
    except MemoryError:
        raise DataError(
            f"there is not enough memory to read {printable(path or 'the data', 200)}.",
            "Export only the rows and columns that you need.",
        ) from None
    except (ValueError, OverflowError) as error:
        # What the standard library refuses: a null in a path, a number of 5,000 digits.
        raise DataError(
            f"cannot read {printable(path or 'the data', 200)}: {printable(error, 200)}. Check "
            "that it is a table of failures."
        ) from error


def _table(source: Any, options: Options) -> Table:
    table = find_table(load(source, options), options)
    keep_distinct_issues(table)
    keep_wanted(table, options)
    return table


def _record(whole: Table, options: Options, unit: str | None) -> tuple[Data, list[tuple[str, str]]]:
    table = whole.without(named_columns(whole, options))
    layout = find_layout(table, options)
    data = (read_dated if layout.dated else read_undated)(table, layout, options)
    mention_effort(table, layout, options)
    data = with_columns(data, whole, table.closing, options)
    return _noted(data, table, options, unit), table.doubts


def _noted(data: Data, table: Table, options: Options, unit: str | None) -> Data:
    """The record with its clock, and a note of how it was read."""
    if data.origin and unit and unit_spelled(unit, expected=True) != "days":
        raise DataError(f"dated data are always in days. Leave {option('unit')} out.")
    if not data.origin:
        data = replace(data, unit=printable(unit or table.grid.stated.get("unit") or data.unit))
    remarks = dict.fromkeys([data.note, *table.grid.remarks, *table.remarks])
    doubts = (cause[0].lower() + cause[1:].removesuffix(".") for cause, _ in table.doubts)
    note = IN_DOUBT.join([f"{table.grid.form}: {'; '.join(remarks)}", *doubts])
    return replace(data, note=note, stated_calendar=options.calendar)
