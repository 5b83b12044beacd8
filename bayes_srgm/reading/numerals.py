"""Columns of numbers, with either decimal mark and any thousands separator."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace

import numpy as np

from bayes_srgm.data.records import Floats
from bayes_srgm.data.spellings import SECONDS
from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import Cell, text
from bayes_srgm.reading.headers import amounts, unit_of
from bayes_srgm.reading.languages import WORDS
from bayes_srgm.reading.options import Options
from bayes_srgm.reading.table import Table
from bayes_srgm.reading.wording import option, quoted

DURATION = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_SHAPES = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+"
        rf"{group}\d{{3}})(?:{mark_}\d*)?|{mark_}\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, mark_, group in ((".", r"\.", ","), (",", ",", r"\."))
}
_COUNTED = re.compile(rf"(?<=\d) ?(?:{WORDS['bug']}|[건개件個个])$", re.IGNORECASE)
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
    if whole:
        spelt = {value: _COUNTED.sub("", tidy) for value, tidy in spelt.items()}
    if spelt and not whole and all(map(DURATION.fullmatch, spelt)):
        table.units[column] = "hours"
        table.remarks.append(f"{table.label(column)} read as hours")
        parsed = {value: _hours(value) for value in spelt}
        spelt = dict.fromkeys(spelt, "")
        _refuse_first(table, column, {v for v in cells if v not in spelt}, "is not like 1:30:00")
    else:
        terms = {
            value: (not whole and amounts(tidy)) or [(tidy, "")] for value, tidy in spelt.items()
        }
        texts = [number for parts in terms.values() for number, _ in parts]
        mark = options.decimal or _decimal_mark(table, column, texts, whole)
        bad: set[Cell] = {
            v for v, parts in terms.items() if not all(_SHAPES[mark].fullmatch(n) for n, _ in parts)
        }
        _refuse_first(table, column, bad, "is not a number", f' with "{mark}" as its decimal mark')
        scale = _scales(table, column, terms)
        parsed = {
            value: sum(_value(number, mark) * scale[unit] for number, unit in parts)
            for value, parts in terms.items()
        }
        marks = set("".join(texts))
        table.remarks += [said for sign, said in _REMARKS[mark].items() if sign in marks]
    values = np.array([parsed[v] if isinstance(v, str) else v for v in cells], dtype=float)
    huge = {cells[i] for i in np.flatnonzero(np.abs(values) > 1e100)}
    _refuse_first(table, column, huge, "is too large")
    return values


def numbers_if_any(table: Table, column: int, options: Options) -> Floats | None:
    """The numbers of a column that is only consulted, or None if it holds anything else."""
    try:
        return numbers(replace(table, remarks=[]), column, options)
    except DataError:
        return None


def _scales(table: Table, column: int, terms: dict[str, list[tuple[str, str]]]) -> dict[str, float]:
    """What brings each unit typed in the cells to the header's, or else to the commonest."""
    typed = Counter(unit for parts in terms.values() for _, unit in parts if unit)
    if not typed:
        return {"": 1.0}
    named = unit_of(table.header[column])
    table.units[column] = unit = named or typed.most_common(1)[0][0]
    if set(typed) == {unit}:
        return {"": 1.0, unit: 1.0}
    if not named:
        bare = {v for v in table.cells(column) if isinstance(v, float) or not terms[v][0][1]}
        _refuse_first(table, column, bare, "has no unit, and the other cells have several")
    uneven: set[Cell] = {
        v
        for v, parts in terms.items()
        for _, own in parts
        if own not in ("", unit) and not {own, unit} <= SECONDS.keys()
    }
    _refuse_first(table, column, uneven, f"cannot be converted to {unit}")
    table.remarks.append(f"{table.label(column)} converted to {unit}")
    return {"": 1.0} | {own: SECONDS[own] / SECONDS[unit] for own in typed}


def rounding(values: Floats) -> Floats:
    """How far each value may be from the truth, given the decimals or digits that all have."""
    exponents = np.floor(np.log10(np.where(values == 0, 1, np.abs(values))))

    def fits(step: Floats | float) -> bool:
        return bool(np.allclose(values / step, np.round(values / step), rtol=1e-12, atol=0))

    decimals = next((10.0**-n for n in range(12) if fits(10.0**-n)), 0.0)
    steps = (10 ** np.maximum(exponents - n, -99) for n in range(2, 12))
    return np.maximum(decimals, np.minimum(next(filter(fits, steps), 0 * values), 1)) / 2


def _refuse_first(table: Table, column: int, bad: set[Cell], cause: str, marked: str = "") -> None:
    """Refuse the first bad cell. ``marked`` is added to the cause if it has a decimal mark."""
    for position, value in enumerate(table.cells(column) if bad else ()):
        if value in bad:
            where = f"{table.place(position)}: "
            if value == "":
                raise DataError(
                    f"{where}{table.label(column)} is empty. Fill it in (a count may be 0) or "
                    "remove the row."
                )
            if re.search(r"\d[.,]\d", text(value)):
                cause += marked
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
    days, hours, minutes, seconds = (float(x or 0) for x in DURATION.findall(duration)[0])
    return 24 * days + hours + minutes / 60 + seconds / 3600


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
    position = next((i for i, v in enumerate(table.cells(column)) if seen in text(v)), 0)
    example = doubtful[0]
    raise DataError(
        f"{table.place(position)}: {quoted(example)} in {table.label(column)} could be "
        f"{_value(example, '.'):g} or {_value(example, ','):g}. Pass {option('decimal', '.')} "
        f"for the first or {option('decimal', ',')} for the second."
    )
