"""Finding the table in a grid: its header, its rows, and what is only decoration."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import (
    ITEM,
    Cell,
    Grid,
    cell,
    is_date,
    is_error,
    is_number,
    is_value,
    text,
    words_of,
)
from bayes_srgm.reading.headers import after_total, squashed, unit_named, unit_of
from bayes_srgm.reading.heading import casre_names, find_header, is_rule, turned, unit_above
from bayes_srgm.reading.options import Condition, Options
from bayes_srgm.reading.wording import counted, listed, option, printable, quoted, ranges

_COMMENT = re.compile(r"#(?:$|\s+\D)")
_LISTS = ("labels", "label", "tags", "components", "keywords")


@dataclass
class Table:
    """The rows of a grid that hold data, and remarks on how they were chosen."""

    grid: Grid
    header: list[str]
    kept: list[int]
    remarks: list[str] = field(default_factory=list)
    doubts: list[tuple[str, str]] = field(default_factory=list)  # Each a cause and a remedy.
    units: dict[int, str] = field(default_factory=dict)  # Those that a column's cells gave.
    #: For a row of counts, when its period closes on the record's clock.
    closing: dict[int, float] = field(default_factory=dict)

    def part(self, kept: list[int]) -> Table:
        """Some of the rows, to be read by themselves."""
        return Table(self.grid, self.header.copy(), kept, self.remarks.copy(), self.doubts.copy())

    def without(self, columns: list[int]) -> Table:
        """The table with these columns blank, so that none is taken for the failures."""
        if not columns:
            return self
        rows = self.grid.rows.copy()
        for index in self.kept:
            rows[index] = ["" if i in columns else x for i, x in enumerate(rows[index])]
        header = ["" if i in columns else name for i, name in enumerate(self.header)]
        return replace(self, grid=replace(self.grid, rows=rows), header=header)

    def groups(self, name: str | int) -> dict[str, list[int]]:
        """The rows that have each value of a column. A row may have several, or none."""
        found: dict[str, dict[int, None]] = {}
        spelling: dict[str, str] = {}
        packed = squashed(str(name)) in _LISTS
        columns = [self.cells(column) for column in self.named(name)]
        for index, *cells in zip(self.kept, *columns, strict=True):
            for content in map(text, cells):
                items = _items(content, packed)[packed and ITEM not in content :]
                for item in filter(None, items):
                    found.setdefault(spelling.setdefault(item.casefold(), item), {})[index] = None
        return {value: list(rows) for value, rows in found.items()}

    def cells(self, column: int) -> list[Cell]:
        """A column's cells."""
        rows = map(self.grid.rows.__getitem__, self.kept)
        return [row[column] if column < len(row) else "" for row in rows]

    def share(self, column: int, test: Callable[[Cell], object]) -> float:
        """The share of a column's first filled cells that pass a test."""
        rows = map(self.grid.rows.__getitem__, self.kept[:200])
        filled = [row[column] for row in rows if column < len(row) and row[column] != ""]
        return sum(bool(test(value)) for value in filled) / max(len(filled), 1)

    def place(self, position: int) -> str:
        """The source's own name for one of the rows kept."""
        return self.grid.place(self.kept[position])

    def label(self, column: int) -> str:
        """A column as messages name it."""
        name = self.header[column]
        return quoted(name) if name else f"column {column + 1}"

    def unit(self, column: int) -> str:
        """A column's unit of time, or ""."""
        return self.units.get(column) or unit_of(self.header[column])

    def named(self, name: str | int) -> list[int]:
        """The columns of this name, which Jira repeats, or the one at this position from 1."""
        wanted = str(name).strip()
        for form in (str, squashed):
            found = [i for i, own in enumerate(self.header) if form(own) == form(wanted) != ""]
            if found:
                return found
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.header):
            return [int(wanted) - 1]
        names = listed(dict.fromkeys(filter(None, self.header)), 30) or "unnamed"
        raise DataError(
            f"there is no column {quoted(name)}. The columns are {names}; choose by name or by "
            "position from 1."
        )

    def leave_out(self, indices: list[int], why: str) -> None:
        """Drop rows of the grid, and say so."""
        if indices:
            gone = set(indices)
            self.kept = [index for index in self.kept if index not in gone]
            which = self.grid.place(indices[0]) if len(gone) == 1 else counted(len(gone), "row")
            self.remarks.append(f"left out {which} ({why})")


def find_table(grid: Grid, options: Options) -> Table:
    """Set the header and the data apart from titles, totals and empty rows."""
    grid = turned(grid)
    filled = [i for i, row in enumerate(grid.rows) if row.count("") < len(row)]
    if not filled:
        raise DataError("there are no data in it. Give at least one failure.")
    if grid.header is None:
        table = _under_header(grid, filled, options)
    else:
        table = Table(grid, grid.header, filled)
        if len(filled) < len(grid.rows):
            _refuse_missing(grid, filled)
    above = max((i for i in filled[:60] if table.kept and i < table.kept[0]), default=-1)
    if table.kept and (empty := sum(above < i for i in _gaps(filled))):
        table.remarks.append(f"skipped {counted(empty, 'empty row')}")
    _drop_decoration(table)
    if not table.kept:
        raise DataError(f"there are no rows of data under {listed(table.header)}. Add some.")
    _fit_width(table)
    return table


def keep_wanted(table: Table, options: Options) -> None:
    """Apply ``where``, and name the rows that are read although the sheet hides them."""
    if not table.kept:
        raise DataError("it holds only pull requests. Export the issues instead.")
    for condition in options.where:
        _filter(table, condition)
    if hidden := [index + 1 for index in table.kept if index in table.grid.hidden]:
        table.remarks.append(
            f"read {counted(len(hidden), 'row')} that the sheet hides ({ranges(hidden)}), see "
            f"{option('where')}"
        )


def _gaps(filled: list[int]) -> set[int]:
    return set(range(filled[-1])).difference(filled)


def _refuse_missing(grid: Grid, filled: list[int]) -> None:
    """In a single list of values a null is a missing value, not an empty row."""
    if len(grid.header or ()) == 1 and (gaps := _gaps(filled)):
        raise DataError(f"{grid.place(min(gaps))}: the value is missing. Fill it in or remove it.")
    if trailing := len(grid.rows) - 1 - filled[-1]:
        grid.remarks.append(f"skipped {counted(trailing, 'empty row')} at the end")


def _under_header(grid: Grid, filled: list[int], options: Options) -> Table:
    lines = [index for index in filled if not is_rule(grid.rows[index])] or filled
    header, above = find_header(grid, lines, options)
    if not header and len(lines) == 1 and len(row := words_of(grid.rows[lines[0]])) > 1:
        return Table(Grid([[v] for v in row], grid.form, noun="value"), [""], [*range(len(row))])
    table = Table(grid, header, filled.copy())
    table.leave_out(sorted(set(filled) - set(lines)), "ruled lines")
    table.leave_out(lines[: above - bool(header)], f"above the {'header' if header else 'data'}")
    if not header:
        rows = [grid.rows[index] for index in table.kept]
        if unit := unit_above([grid.rows[index] for index in lines[:above]]):
            grid.stated["unit"] = unit
            table.header = casre_names(rows, unit, options)
        if table.header:
            table.remarks.append("columns named as in CASRE")
        table.header = table.header or [""] * max(map(len, rows))
        return table
    del table.kept[0]
    while table.kept and _describes_columns(under := grid.rows[table.kept[0]]):
        for column, unit in enumerate(map(text, under[: len(header)])):
            if unit_named(unit):
                header[column] += f" ({unit.strip('()[]')})"
        table.leave_out(table.kept[:1], "describes the columns")
        if table.kept and table.kept[0] > lines[above - 1] + 2:
            break
    return table


def _describes_columns(row: list[Cell]) -> bool:
    """Whether a row just under the header gives units or types."""
    words = list(map(text, words_of(row)))
    if any(map(is_error, words)) or any(letter.isdigit() for word in words for letter in word):
        return False
    return len(words) > 1 or words == ["-"] or bool(unit_named(words[0]))


def _drop_decoration(table: Table) -> None:
    rows = table.grid.rows
    found: dict[str, list[int]] = {"total": [], "comment": [], "repeated header": []}
    for index in table.kept:
        first = next(value for value in rows[index] if value != "")
        if not isinstance(first, str):
            continue
        if rows[index] == table.header:
            found["repeated header"].append(index)
        elif first[0] == "#" and _COMMENT.match(first):
            found["comment"].append(index)
        elif after_total(first) is not None and _is_total(table, rows[index], first):
            found["total"].append(index)
    for why, indices in found.items():
        table.leave_out(indices, why)
    footer = []
    for index in reversed(table.kept[1:][-5:]):
        first, *others = words_of(rows[index])
        if others or is_value(first) or not re.match(r"\D\S*\s+\S", text(first)):
            break
        if len(table.header) > 1 and len(text(first).split()) < 3 and text(first)[-1].isdigit():
            break  # "Week 9" with its count missing.
        footer.append(index)
    if footer:
        table.leave_out(footer, f"text below the data: {quoted(words_of(rows[footer[-1]])[0])}")
    if len(table.kept) > 2 and _is_bare_total(table):
        table.leave_out(table.kept[-1:], "total")


def _is_total(table: Table, row: list[Cell], label: str) -> bool:
    """Tell a total from a bug whose summary begins with that word."""
    if any(map(is_date, row)):
        return False
    bare = not any(map(str.isalpha, after_total(label) or ""))
    return (
        bare
        or row is table.grid.rows[table.kept[-1]]
        or table.share(row.index(label), is_value) > 0.5
    )


def _is_bare_total(table: Table) -> bool:
    """Whether the last row lacks the number that leads the others, and sums a column."""
    before, last = (table.grid.rows[index] for index in table.kept[-2:])
    lead = before.index(words_of(before)[0])
    if lead < len(last) and last[lead] != "" and is_value(last[lead]) >= is_value(before[lead]):
        return False
    for column in (i for i, value in enumerate(last[:50]) if is_number(value)):
        try:
            *above, total = (float(text(v).replace(",", ".")) for v in table.cells(column))
        except ValueError:
            continue
        if total > max(above) and abs(sum(above) - total) <= 1e-6 * total:
            return True
    return False


def _fit_width(table: Table) -> None:
    """A row that outruns the header has a stray separator, so its cells are out of place."""
    width = len(table.header)
    for position, index in enumerate(table.kept):
        row = table.grid.rows[index]
        if len(row) > width and words_of(row[width:]):
            raise DataError(
                f"{table.place(position)} has {len(row)} cells but the header has {width}. Put "
                "quotation marks round any cell that holds the separator, or name every column."
            )


def _filter(table: Table, condition: Condition) -> None:
    columns = table.named(condition.column)
    wanted = {text(cell(value)).casefold() for value in condition.values}
    packed = squashed(condition.column) in _LISTS
    seen: dict[str, None] = {}
    matching: set[int] = set()
    blank = set(table.kept)
    for column in columns:
        cells = table.cells(column)
        items = {
            value: _items(text(value), packed) for value in dict.fromkeys(cells) if value != ""
        }
        seen |= {item: None for group in items.values() for item in group}
        hits = {v for v, group in items.items() if wanted.intersection(map(str.casefold, group))}
        matching.update(i for i, value in zip(table.kept, cells, strict=True) if value in hits)
        blank.difference_update(i for i, v in zip(table.kept, cells, strict=True) if v != "")
    if "" in wanted:
        matching |= blank
    sign = "=" if condition.wanted else "!="
    rule = printable(f"{condition.column}{sign}{'|'.join(map(str, condition.values))}", 80)
    kept = [index for index in table.kept if (index in matching) == condition.wanted]
    if not kept:
        raise DataError(
            f"no row has {rule}. That column holds {listed(seen) or 'nothing'}; change "
            f"{option('where')}."
        )
    table.remarks.append(f"kept {len(kept):,} of {counted(len(table.kept), 'row')} where {rule}")
    if absent := wanted - {""} - set(map(str.casefold, seen)):
        table.remarks.append(f"no row has {listed(sorted(absent))}")
    table.kept = kept


def _items(content: str, packed: bool) -> list[str]:
    """The values in a cell: a list's items, or labels that an export packed together."""
    if ITEM in content:
        return content.split(ITEM)
    return [content, *map(str.strip, re.split("[,;]", content))] if packed else [content]
