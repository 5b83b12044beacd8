"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import Cell, Grid, is_date, is_number, words_of
from bayes_srgm.reading.headers import amounts, role_of
from bayes_srgm.reading.heading import is_rule
from bayes_srgm.reading.limits import MOST, check_size
from bayes_srgm.reading.options import Options
from bayes_srgm.reading.wording import option, quoted

_ONE_COLUMN = "\0"  # No text that gets this far holds one.
_FORMS = {
    "\t": "tab-separated",
    ";": "semicolon-separated",
    ",": "CSV",
    "|": "bar-separated",
    " ": "space-separated",
    _ONE_COLUMN: "plain text",
}
_ONE_NUMBER = re.compile(
    r"-?(?:\d+(?:[.,]\d+)?|\d{1,3}(?:[., '\u2019\xa0\u2009\u202f]\d{3})+(?:[.,]\d+)?)"
)


def parse_delimited(text: str, options: Options) -> Grid:
    """Split text into rows of cells."""
    if '"' not in text:
        check_size(text.count("\n") - 1, "rows")
    with _long_cells():
        if declared := re.match(r'"?sep=([,;|\t])"?(?=[\r\n])', text):
            delimiter, text = declared[1], text[declared.end() :]
        else:
            delimiter = _delimiter(_past_prose(text[:500_000]), options)
        if delimiter == " ":
            text = re.sub(r"(?m)^ +", "", text.replace("\t", " "))
        rows, lines = _rows(text, delimiter)
    if delimiter == "\t" and _is_padded(rows):
        rows = list(map(words_of, rows))
    return Grid(rows, _FORMS[delimiter], delimiter=delimiter, lines=lines)


def _past_prose(sample: str) -> str:
    """The text without ruled lines, from just above its first long run of numbered rows."""
    lines = [line for line in sample.splitlines()[:400] if line.strip() and not is_rule([line])]
    numbered = [bool(re.match(r"[\s|]*\d", line)) for line in lines]
    for first in range(len(lines) - 2):
        if all(numbered[first : first + 3]) and 2 * sum(numbered[first:]) > len(lines) - first:
            if not "".join(lines[: max(first - 2, 0)]).count('"') % 2:
                return "\n".join(lines[max(first - 2, 0) :])
            break
    return "\n".join(lines)


def _is_padded(rows: list[list[Cell]]) -> bool:
    """Whether some rows have more tabs than others only to line their cells up."""
    shapes = {(len(row) - row.count(""), len(row)) for row in rows}
    shapes = {(filled, length) for filled, length in shapes if filled > 1}
    return len(shapes) > 1 and len({filled for filled, _ in shapes}) == 1


@contextmanager
def _long_cells() -> Iterator[None]:
    """Lift the csv module's limit on a cell, which a pasted stack trace can pass."""
    before = csv.field_size_limit(MOST["bytes"])
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _rows(text: str, delimiter: str, tidied: bool = False) -> tuple[list[list[Cell]], list[int]]:
    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[Cell]] = []
    lines = [1]
    cells = 0
    try:
        for row in islice(reader, MOST["rows"] + 2):
            rows.append(list(map(str.strip, row)))
            lines.append(reader.line_num + 1)
            if (cells := cells + len(row)) > MOST["cells"]:
                break
    except csv.Error:
        if not tidied:  # Spaces after a closing quotation mark are harmless.
            return _rows(re.sub(rf'" +(?=[{delimiter}\r\n]|$)', '"', text), delimiter, True)
        raise DataError(
            f"line {lines[-1]}: a quotation mark opens a cell but none closes it at the cell's "
            "end. Close it, or export the file again if it was cut short."
        ) from None
    check_size(len(rows) - 1, "rows")
    check_size(cells, "cells")
    return rows, lines


def _delimiter(sample: str, options: Options) -> str:
    """The separator that splits most of the first rows alike."""
    lines = [line.strip() for line in sample.splitlines()[:200] if line.strip()]
    if _is_one_column(lines, options):
        return _ONE_COLUMN
    agreement = {}
    for delimiter in "\t;,|":
        reader = csv.reader(
            io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        rows = [row for row in islice(reader, 200) if any(row)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        named = any(len(row) > 1 and any(map(role_of, row[:50])) for row in rows[:20])
        if 2 * widths.total() >= len(rows) > 0 or (named and widths.total() > 1):
            agreement[delimiter] = (named, max(widths.values()))
    if agreement:
        return max(agreement, key=agreement.__getitem__)
    spaced = sum(len(words := line.split()) > 1 and is_number(words[-1]) for line in lines)
    return " " if 2 * spaced >= len(lines) else _ONE_COLUMN


def _has_names(line: str) -> bool:
    cells = re.split(r"[,;\t|]", line)
    return len(cells) > 1 and any(map(role_of, cells[:50]))


def _is_one_column(lines: list[str], options: Options) -> bool:
    """Whether each line is one value, though it may hold a comma or a space."""
    first = next((i for i, line in enumerate(lines) if is_number(line) or is_date(line)), None)
    if first is None:
        return False
    above = lines[first - 1] if first else ""
    named = role_of(above) is not None and not re.search(r"[,;\t|]", above)
    if not named and any(map(_has_names, lines[:first])):
        return False
    body = [line for line in lines[first:] if line.lstrip("-")[:1].isdigit() or is_date(line)]
    if all(map(is_date, body)):
        return not any(re.search(r"[;\t|]|,(?! \d{4}| \d+:| \w{3})| \d{1,3}$", x) for x in body)
    body = [found[0][0] if (found := amounts(line)) else line for line in body]
    if not all(map(_ONE_NUMBER.fullmatch, body)):
        return False
    split = [line for line in body if re.search("[, ]", line)]
    if named or not split:
        return True
    if len(split) == len(body) and ("," if "," in split[0] else " ") in above:
        return False
    if len(split) < len(body) or options.decimal == ",":
        return True
    if options.decimal or "," not in split[0] or split[0].count(",") > 1:
        return False
    raise DataError(
        f"{quoted(split[0])} could be one number or two columns. Pass {option('decimal', ',')} "
        f"for one number with a decimal comma, or {option('decimal', '.')} for two columns."
    )
