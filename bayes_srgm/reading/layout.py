"""Deciding which columns hold the failures."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import Cell, has_digit, is_date, is_number, text
from bayes_srgm.reading.claims import (
    earliest,
    finest,
    is_period_total,
)
from bayes_srgm.reading.dates import first_day, spell_out_years
from bayes_srgm.reading.headers import (
    Role,
    is_about_work,
    is_interval_number,
    names_failures,
    role_of,
    squashed,
)
from bayes_srgm.reading.numerals import DURATION, numbers_if_any
from bayes_srgm.reading.options import Options
from bayes_srgm.reading.table import Table
from bayes_srgm.reading.wording import listed, option

_DATES = (Role.CREATED, Role.DATE)
_TALLIES = (Role.COUNT, Role.CUMULATIVE)
_GAPS = (Role.TIME, Role.INTERVAL, Role.CLOCK)
_AXES = (Role.TIME, Role.PERIOD, Role.CLOCK, Role.LENGTH, Role.INTERVAL)
_KINDS = {
    "times": (Role.TIME, Role.CLOCK),
    "intervals": (Role.INTERVAL, Role.CLOCK),
    "counts": (Role.COUNT, Role.CUMULATIVE),
    "cumulative-counts": (Role.CUMULATIVE, Role.COUNT),
    "dates": _DATES,
}


@dataclass(frozen=True)
class Layout:
    """The columns to read, by position."""

    time: int | None  # Dates, times, intervals or periods.
    dated: bool = False
    count: int | None = None
    cumulative: bool = False
    twin: int | None = None  # Says the same in the other form, so it serves as a check.
    indicator: int | None = None  # Beside counts, marks a further failure at a period's end.
    clock: int | None = None  # Clock times, where they stand apart from their dates.


class _Columns:
    """A table's columns by role, judged by their names and then by what they hold."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.roles = {
            column: role
            for column in range(len(table.header))
            if (role := self._role(column, options)) is not None
        }
        if self.of(Role.CLOCK, Role.INTERVAL, Role.TIME) and not self.of(Role.PERIOD):
            for column in self.of(*_TALLIES):
                # Beside a bare "time", which may end periods, these names are not overruled.
                explicit = squashed(table.header[column]) in ("fc", "cfc", "count", "fault")
                settled = not explicit or (len(table.kept) > 3 and self._names_failures())
                if self.is_serial(column) and settled and "counts" not in str(options.kind):
                    self.roles[column] = Role.SERIAL
        if any(table.share(column, _has_time_of_day) == 1 for column in self.of(*_DATES)):
            for column in filter(self.is_serial, self.of(Role.CUMULATIVE)):
                self.roles[column] = Role.SERIAL
        for column in self.of(Role.FAILURE):
            if (role := self._singular(column)) is None:
                del self.roles[column]
            else:
                self.roles[column] = role

    def _names_failures(self) -> bool:
        """Whether a column says that it holds each failure's own time."""
        return any(names_failures(self.table.header[c]) for c in self.of(Role.TIME, Role.INTERVAL))

    def _singular(self, column: int) -> Role | None:
        """A column named "Defect" may count defects, number them, or hold an error code."""
        if self.is_rsrat() or (self.of(Role.PERIOD) and not self.is_serial(column)):
            return Role.COUNT
        cells = self.table.cells(column)
        if len(set(cells)) == len(cells):
            return Role.SERIAL
        if self._names_failures() and set(map(text, cells)) == {"0", "1"}:
            return None  # It says which rows are failures.
        few = all(len(text(value)) < 3 for value in cells)
        return Role.COUNT if few and not (self.of(*_DATES) or self.holding(is_date)) else None

    def _role(self, column: int, options: Options) -> Role | None:
        name, share = self.table.header[column], self.table.share
        role = role_of(name)
        if squashed(name) == "type" and self.is_rsrat():
            role = Role.INDICATOR
        if role is None or role is Role.SERIAL:
            return role
        if share(column, is_date) > 0.5:
            return role if role in _DATES else Role.DATE
        if role in _DATES:
            if share(column, _is_small) < 1 or options.kind == "dates":
                return role if share(column, has_digit) else None
            return Role.COUNT if role is Role.CREATED else Role.PERIOD
        if role in (Role.FAILURE, Role.INDICATOR, Role.CENSORED):
            return role if share(column, is_number) >= 0.5 else None
        return role if share(column, has_digit) or role is Role.PERIOD else None

    def is_rsrat(self) -> bool:
        names = set(map(squashed, self.table.header))
        return {"time", "fault"} <= names

    def is_serial(self, column: int) -> bool:
        cells = self.table.cells(column)
        return len(cells) > 2 and all(text(v) == str(n) for n, v in enumerate(cells, 1))

    def of(self, *roles: Role) -> list[int]:
        return [column for role in roles for column, own in self.roles.items() if own is role]

    def first(self, *roles: Role, unique: bool = False) -> int | None:
        """The column with the earliest of these roles."""
        for role in roles:
            found = self.of(role)
            if unique and len({tuple(self.table.cells(column)) for column in found}) > 1:
                if role not in _GAPS or (best := finest(self.table, found, self.options)) is None:
                    raise self.undecided(found)
                return best
            if found:
                return found[0]
        return None

    def holding(self, test: Callable[[Cell], object]) -> list[int]:
        columns = range(len(self.table.header))
        return [column for column in columns if self.table.share(column, test) >= 0.5]

    def holding_counts(self, axis: int) -> bool:
        """Whether the table is these dates and a count for each."""
        others = set(range(len(self.table.header))) - {axis}
        return len(others) == 1 and _is_tally(self, others.pop(), axis)

    def rising_instead(self, axis: int, others: list[int]) -> int:
        """Another column that can end the periods, where this one cannot."""
        values = numbers_if_any(self.table, axis, self.options)
        if values is None or (np.diff(values) > 0).all() or self.is_rsrat():
            return axis
        if not np.ptp(values) and self.roles[axis] is Role.CLOCK:
            return axis  # Periods of one length.
        return next(filter(self.is_serial, others), axis)

    def undated(self, dates: list[int]) -> DataError:
        names = (self.table.header[column] or column + 1 for column in dates)
        return DataError(
            f"cannot tell which column holds the dates on which the failures were found: "
            f"{listed(names, 30)}. Choose one with {option('column')}, or export the creation "
            "date too."
        )

    def undecided(self, columns: list[int]) -> DataError:
        names = (self.table.header[column] or column + 1 for column in columns)
        return DataError(
            f"cannot tell which column holds the failures: {listed(names, 30)}. Choose one with "
            f"{option('column')} and, if its name does not say what it holds, {option('kind')}."
        )


def _is_small(value: Cell) -> bool:
    return bool(re.fullmatch(r"\d{1,4}", text(value)))


def _is_clock(value: Cell) -> bool:
    return bool(re.fullmatch(r"\D{0,3}\d\d?:\d\d[\d:.]*\D{0,5}", text(value)))


def find_layout(table: Table, options: Options) -> Layout:
    """The columns that the options name or, failing that, that the header suggests."""
    spell_out_years(table)
    columns = _Columns(table, options)
    kind = options.kind
    main = table.named(options.column)[0] if options.column is not None else _main(columns, kind)
    role = columns.roles.get(main)
    if options.column is None and kind is None and not columns.of(*_TALLIES):
        _refuse_empty_counts(table, role)
    counting = kind in ("counts", "cumulative-counts")

    if kind == "dates" or role in _DATES or table.share(main, is_date) > 0.5:
        return _dated(columns, main, kind)
    if counting and role in _AXES and options.column is not None and columns.of(*_TALLIES):
        return _counted(columns, columns.of(*_KINDS[str(kind)])[0], kind, main)
    if counting or (role in _TALLIES and (kind is None or columns.of(*_AXES))):
        return _counted(columns, main, kind)
    if kind is None and role in (Role.PERIOD, Role.CLOCK, Role.LENGTH) and columns.of(*_TALLIES):
        return _counted(columns, columns.of(*_TALLIES)[0], kind, main)
    periods = columns.first(Role.PERIOD, Role.DATE)
    if kind is None and role is None and _is_tally(columns, main, periods):
        return _counted(columns, main, kind)
    other = {Role.TIME: Role.INTERVAL, Role.INTERVAL: Role.TIME}.get(role)  # type: ignore[arg-type]
    twin = columns.first(other) if other else None
    return Layout(main, twin=twin)


def _refuse_empty_counts(table: Table, role: Role | None) -> None:
    """Without its counts, a list of periods would pass for a list of failures."""
    for column, name in enumerate(table.header):
        counts = role_of(name) in _TALLIES or squashed(name) == "fault"
        if counts and role not in (Role.CREATED, Role.INTERVAL) and not table.share(column, bool):
            raise DataError(
                f"{table.label(column)} is empty. Fill it in, or pass {option('column')} to read "
                "another column as one failure a row."
            )


def _is_tally(columns: _Columns, column: int, axis: int | None) -> bool:
    """Whether a column of unknown name has one small whole number for each period."""
    if axis is None or columns.table.share(column, _is_small) < 1 or columns.is_serial(column):
        return False
    return len(set(cells := columns.table.cells(axis))) == len(cells)


def _main(columns: _Columns, kind: str | None) -> int:
    table = columns.table
    if (
        kind in ("times", "intervals")
        and columns.of(*_TALLIES)
        and not columns.of(*_KINDS[kind][:1])
    ):
        wanted: tuple[Role, ...] = _TALLIES if columns.of(*_AXES) else ()
    elif kind:
        wanted = _KINDS[kind] + (_GAPS if kind in ("times", "intervals") else ())
    elif columns.of(Role.CREATED) and not columns.of(Role.TIME, Role.INTERVAL):
        wanted = (Role.CREATED,)
    elif columns.of(*_TALLIES) and (columns.of(*_AXES) or len(columns.of(Role.DATE)) != 1):
        wanted = _TALLIES
    elif columns.of(Role.DATE):
        wanted = (Role.TIME, Role.INTERVAL, Role.DATE)
    else:
        wanted = _GAPS
    if kind == "dates" or not columns.of(*_TALLIES):
        for column in columns.of(Role.DATE):
            if is_about_work(table.header[column]) and not columns.holding_counts(column):
                del columns.roles[column]
    if (found := columns.first(*wanted, unique=True)) is not None:
        return found
    if kind in (None, "dates") and (dates := columns.holding(is_date)):
        if (found := earliest(table, dates, columns.options)) is None:
            raise columns.undated(dates)
        return found
    numeric = columns.holding(lambda value: is_number(value) or DURATION.fullmatch(text(value)))
    if len(numeric) > 1:
        axes = columns.of(Role.SERIAL, Role.GRADE, Role.INDICATOR, Role.CENSORED, *_AXES)
        numeric = [c for c in numeric if c not in axes and not columns.is_serial(c)] or numeric
    if len(numeric) == 2 and "counts" in str(kind) and not any(table.header):
        return numeric[1]  # Periods, then counts.
    if len(numeric) == 1 and (kind or columns.roles.get(numeric[0]) is not Role.SERIAL):
        beside = set(columns.holding(bool)) - {numeric[0], *columns.of(Role.SERIAL, Role.PERIOD)}
        if kind is None and beside:
            raise DataError(
                f"cannot tell what {table.label(numeric[0])} holds. Name it in a header, or pass "
                f"{option('kind')}: times, intervals, counts or cumulative-counts."
            )
        return numeric[0]
    raise columns.undecided(numeric or [*range(len(table.header))])


def _dated(columns: _Columns, main: int, kind: str | None) -> Layout:
    table = columns.table
    if kind in ("times", "intervals"):
        raise DataError(f"{table.label(main)} holds dates, not {kind}. Leave {option('kind')} out.")
    clocks = [c for c in columns.of(Role.CLOCK, Role.TIME) if table.share(c, _is_clock) > 0.5]
    clock = clocks[0] if len(clocks) == 1 and not table.share(main, _has_time_of_day) else None
    per_bug = columns.roles.get(main) is Role.CREATED and len(table.header) > 3
    tallies = () if kind == "dates" or per_bug else _KINDS.get(str(kind), _TALLIES)
    if (count := columns.first(*tallies, unique=True)) is not None:
        return _counted(columns, count, kind, main)
    return Layout(main, dated=True, clock=clock)


def _has_time_of_day(value: Cell) -> bool:
    return ":" in text(value) and not re.search(r"T00:00(?::00)?$", text(value))


def _counted(columns: _Columns, count: int, kind: str | None, axis: int | None = None) -> Layout:
    table = columns.table
    role = columns.roles.get(count)
    columns.roles.pop(count, None)
    if axis is None:
        numbered = [c for c in columns.of(*_AXES) if not table.share(c, _is_clock)]
        dates = columns.of(*_DATES) or columns.holding(is_date)
        axis = next(iter(numbered if columns.of(Role.TIME) else dates[:1] + numbered), None)
        if dates and numbered and squashed(table.header[numbered[0]]) in ("t", "time", "periodend"):
            axis = numbered[0]
        if axis is not None and is_interval_number(table.header[axis]):
            axis = next(iter(columns.of(Role.LENGTH)), axis)
        if axis in columns.of(Role.PERIOD, Role.CLOCK) and kind != "intervals":
            axis = columns.rising_instead(axis, numbered)
    if axis is None and not any(table.header):
        axis = next((c for c in columns.holding(is_number) if c < count), None)
    summed = role is Role.CUMULATIVE and not is_period_total(table, count, columns.options)
    cumulative = kind == "cumulative-counts" or (summed and kind != "counts")
    dated = axis is not None and (
        columns.roles.get(axis) in _DATES
        or table.share(axis, lambda value: is_date(first_day(value))) > 0.5
    )
    return Layout(
        axis,
        dated=dated,
        count=count,
        cumulative=cumulative,
        twin=columns.first(Role.COUNT if cumulative else Role.CUMULATIVE),
        indicator=next(
            (
                c
                for c in columns.of(Role.INDICATOR)
                if squashed(table.header[c]) in ("indicator", "type")
            ),
            None,
        ),
    )
