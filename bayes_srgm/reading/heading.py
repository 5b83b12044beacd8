"""Telling a table's header from the titles, prose and rules above it."""

import re
from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise, zip_longest

from bayes_srgm.reading.cells import Cell, Grid, is_date, is_value, text, words_of
from bayes_srgm.reading.headers import role_of, squashed, unit_named
from bayes_srgm.reading.options import Options

#: The header is looked for among this many filled rows.
_TOP = 200
_RULE = re.compile(r"[-=_*~+:|\s\u2014\u2500-\u257f]*")


def is_rule(row: list[Cell]) -> bool:
    """Whether a row is a line drawn with dashes or the like."""
    drawn = all(isinstance(value, str) and _RULE.fullmatch(value) for value in row)
    return drawn and any(len(text(value)) > 2 for value in row)


def turned(grid: Grid) -> Grid:
    """The grid or, if its names run down the first column and its data across, its transpose."""
    rows = [row for row in grid.rows[:_TOP] if words_of(row)]
    if grid.header is not None or not 0 < len(rows) < 10 or len(rows[0]) <= len(rows) + 1:
        return grid
    named = not any(is_value(row[0]) for row in rows) and any(role_of(text(r[0])) for r in rows)
    if not named or not all(all(map(is_value, words_of(row[1:]))) for row in rows):
        return grid
    columns = [list(column) for column in zip_longest(*rows, fillvalue="")]
    remarks = [*grid.remarks, "the data run across"]
    return replace(grid, rows=columns, noun="column", lines=[], hidden=set(), remarks=remarks)


def find_header(grid: Grid, filled: list[int], options: Options) -> tuple[list[str], int]:
    """The columns' names, if they have any, and how many of the filled rows precede the data."""
    rows = [grid.rows[index] for index in filled[:_TOP]]
    valued = [row for row in rows if any(map(is_value, row))]
    width = Counter(map(_reach, reversed(valued))).most_common(1)[0][0] if valued else 1
    first = next((i for i, row in enumerate(rows) if _is_full(row, width, grid)), 0)
    fitted = [_fitted(row, rows[first], width, grid) for row in rows[:first]] + rows[first:]
    candidates = [position for position, row in enumerate(fitted) if row]
    at = _header_position([words_of(fitted[position]) for position in candidates], options)
    if at is not None:
        return list(map(text, fitted[candidates[at]])), candidates[at] + 1
    return [], next((position for position in candidates if position), 0) * (not fitted[0])


def _reach(row: list[Cell]) -> int:
    """How many columns a row takes up."""
    return next(column for column in range(len(row), 0, -1) if row[column - 1] != "")


def _is_full(row: list[Cell], width: int, grid: Grid) -> bool:
    """Whether a row is shaped like the table's data."""
    values = sum(map(is_value, row[:50]))
    return _reach(row) == width and values > 0 and (grid.delimiter != " " or is_value(row[0]))


def _fitted(row: list[Cell], data: list[Cell], width: int, grid: Grid) -> list[Cell]:
    """A row above the data as a header of their width; empty if it can only be a title."""
    words = words_of(row)
    if all(map(is_value, words[:2])):
        return row
    if grid.delimiter != " ":
        known = any(role_of(text(word)) for word in words)
        narrow = len(row) < width and (len(words) == 1 or not known)
        unit_line = _reach(row) == 1 and width > 2 and text(data[0]) == "1" and _unit(row)
        return [] if narrow or unit_line else row
    if words[0] == "#" and len(words) > width:
        words = words[1:]  # NumPy's savetxt.
    if width > 2 and _unit(words):
        return []
    if len(words) == width - 1 and data[0] == "1":
        return ["", *words]  # R's write.table leaves its row numbers unnamed.
    if len(words) == width:
        return words
    # Names may hold spaces too, as in "Week No. of failures".
    for cuts in combinations(range(1, len(words)), width - 1) if len(words) < 12 else ():
        names = [" ".join(map(text, words[a:b])) for a, b in pairwise((0, *cuts, len(words)))]
        if all(map(role_of, names)):
            return list(names)
    return []


def _unit(row: list[Cell]) -> str:
    line = " ".join(map(text, words_of(row[:50])))
    return unit_named(line) if 1 < len(line) < 40 else ""


def _header_position(rows: list[list[Cell]], options: Options) -> int | None:
    """The row with the most known names or, failing that, the last one above the data."""
    wanted = squashed(str(options.column or ""))
    best, top, last = None, (1, 0), None
    in_data = False
    for position, row in enumerate(rows[:50]):
        names = [text(value) for value in row[:2000] if not is_value(value)]
        known = sum(bool(role_of(name)) or squashed(name) == wanted != "" for name in names)
        values = len(names) < len(row[:2000])
        if not names and (len(row) > 1 or position > 0):
            break
        if values and (known < 2 or any(map(is_date, row))):
            in_data = in_data or _is_data(row)
            continue
        if best == position - 1 and known <= top[0] and all(map(unit_named, names)):
            continue
        if (known, len(row)) >= top and not (in_data and known < 2 and _is_last(rows, position)):
            best, top = position, (known, len(row))
        if not in_data and not names[0][0].isdigit():
            last = position
    return last if best is None else best


def _is_data(row: list[Cell]) -> bool:
    """Whether a row with a value in it is more than a title such as "Release 3"."""
    return is_value(row[0]) or is_date(row[-1]) or len(row) > 2


def _is_last(rows: list[list[Cell]], position: int) -> bool:
    return not any(is_value(value) for row in rows[position + 1 :] for value in row)


def unit_above(titles: list[list[Cell]]) -> str:
    """The unit of time that stands alone on the last line above unnamed columns, or ""."""
    return _unit(titles[-1]) if titles else ""


def casre_names(rows: list[list[Cell]], unit: str, options: Options) -> list[str]:
    """The names of the columns under a unit line, if they are laid out as CASRE's are."""
    rows = [words_of(row) for row in rows[:_TOP] if is_value(words_of(row)[0])]
    if (
        not rows
        or len(rows[0]) not in (2, 3, 4, 7)
        or not re.fullmatch(r"1(?:\.0+)?", text(rows[0][0]))
    ):
        return []
    width = len(rows[0])
    if width == 2 and unit.endswith(("seconds", "minutes")) and "counts" not in str(options.kind):
        return ["failure number", f"time ({unit})"]
    if width > 3 and (options.column is None or options.kind not in ("times", "intervals")):
        names = ["interval number", "count", f"interval length ({unit})"]
        return [*names, *[""] * (width - 4), "severity"]
    graded = all(re.fullmatch(r"\d|\D+", text(row[-1])) for row in rows if len(row) == width)
    if width == 3 and graded and "counts" not in str(options.kind):
        return ["failure number", f"time between failures ({unit})", "severity"]
    return []
