"""Columns of numbers, with either decimal mark and any thousands separator."""

import re
import unicodedata

import numpy as np

from bayes_srgm.data.reading.cells import Cell, text
from bayes_srgm.data.reading.options import Options
from bayes_srgm.data.reading.table import Table
from bayes_srgm.data.reading.wording import option, quoted
from bayes_srgm.data.records import Floats
from bayes_srgm.errors import DataError

DURATION = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_SHAPES = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+"
        rf"{group}\d{{3}})(?:{mark_}\d*)?|{mark_}\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, mark_, group in ((".", r"\.", ","), (",", ",", r"\."))
}
_REMARKS = {
    ".": {",": "commas mark thousands"},
    ",": {",": "decimal commas", ".": "points mark thousands"},
}


def numbers(
    table: Table, column: int, options: Options, *, whole: bool = False, labelled: bool = False
) -> Floats:
    """A column's numbers. ``whole`` ones are counts; ``labelled`` ones may read "Week 3"."""
    cells = table.cells(column)
    spelt = {value: _tidy(value, labelled) for value in cells if isinstance(value, str)}
    if spelt and not whole and all(map(DURATION.fullmatch, spelt)):
        table.header[column] = re.sub(r"\s*\(.*", "", table.header[column]) + " (hours)"
        parsed = {value: _hours(value) for value in spelt}
        spelt = dict.fromkeys(spelt, "")
        _refuse_first(table, column, {v for v in cells if v not in spelt}, "is not like 1:30:00")
    else:
        mark = options.decimal or _decimal_mark(table, column, list(spelt.values()), whole)
        bad: set[Cell] = {v for v, tidy in spelt.items() if not _SHAPES[mark].fullmatch(tidy)}
        _refuse_first(table, column, bad, f'is not a number with "{mark}" as its decimal mark')
        parsed = {value: _value(tidy, mark) for value, tidy in spelt.items()}
        marks = set("".join(spelt.values()))
        table.remarks += [said for sign, said in _REMARKS[mark].items() if sign in marks]
    values = np.array([parsed[v] if isinstance(v, str) else v for v in cells], dtype=float)
    huge = {cells[i] for i in np.flatnonzero(np.abs(values) > 1e100)}
    _refuse_first(table, column, huge, "is too large")
    return values


def _refuse_first(table: Table, column: int, bad: set[Cell], cause: str) -> None:
    for position, value in enumerate(table.cells(column) if bad else ()):
        if value in bad:
            where = f"{table.place(position)}: "
            if value == "":
                raise DataError(
                    f"{where}{table.label(column)} is empty. Fill it in (a count may be 0) or "
                    "remove the row."
                )
            if not re.search(r"\d[.,]\d", text(value)):
                cause = cause.partition(" with ")[0]
            raise DataError(
                f"{where}{quoted(value)} in {table.label(column)} {cause}. Correct it or remove "
                "the row."
            )


def _tidy(value: str, labelled: bool) -> str:
    if not value.isascii():
        value = unicodedata.normalize("NFKC", value).replace("\u2212", "-")
    if labelled and (label := re.fullmatch(r"[^\W\d]*[ #]*(\d+) ?[^\W\d]*", value)):
        return label[1]
    return value.removeprefix("'")


def _hours(duration: str) -> float:
    hours, minutes, seconds = map(float, duration.split(":"))
    return hours + minutes / 60 + seconds / 3600


def _value(number: str, mark: str) -> float:
    return float(re.sub(rf"[^-+\deE{mark}]", "", number).replace(",", "."))


def _proven_mark(texts: list[str]) -> str | None:
    """The decimal mark that more of the texts need, if any do."""
    lead = sum(
        bool(_SHAPES["."].fullmatch(number)) - bool(_SHAPES[","].fullmatch(number))
        for number in texts
    )
    if lead == 0 and any(
        bool(_SHAPES["."].fullmatch(n)) > bool(_SHAPES[","].fullmatch(n)) for n in texts
    ):
        return "."
    return None if lead == 0 else "." if lead > 0 else ","


def _decimal_mark(table: Table, column: int, texts: list[str], whole: bool) -> str:
    marked = [number for number in texts if "," in number or "." in number]
    if proven := _proven_mark(marked):
        return proven
    doubtful = [number for number in marked if _SHAPES["."].fullmatch(number)]
    if not doubtful:
        return "."
    # Every separator is followed by three digits, as in 1,234 or 1.234.
    seen = "," if "," in doubtful[0] else "."
    as_thousands = "." if seen == "," else ","
    bare = [float(number) for number in texts if number.isdecimal()]
    if whole and (bare or not all(number.endswith("000") for number in doubtful)):
        return as_thousands if seen == "," or table.grid.delimiter != "," else "."
    if table.grid.delimiter == ",":
        return "."
    others = [text(v) for index in table.kept[:200] for v in table.grid.rows[index][:50]]
    if table.grid.delimiter and (proven := _proven_mark(others)):
        return proven
    like_thousands = len(bare) > 2 and 100 <= max(bare) < 1000
    european = table.grid.delimiter == ";"
    if seen == "." and not european and not like_thousands:
        return "."
    padded = bool(bare) and any(number.endswith("0") for number in doubtful)
    if (padded or like_thousands) and (seen == ",") != european:
        return as_thousands
    position = next(i for i, v in enumerate(table.cells(column)) if seen in text(v))
    example = doubtful[0]
    raise DataError(
        f"{table.place(position)}: {quoted(example)} in {table.label(column)} could be "
        f"{_value(example, '.'):g} or {_value(example, ','):g}. Pass {option('decimal', '.')} "
        f"for the first or {option('decimal', ',')} for the second."
    )
