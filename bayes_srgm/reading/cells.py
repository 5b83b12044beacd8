"""The grid of cells that every kind of source is first turned into."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from bayes_srgm.reading.headers import amounts

# A float was a number in its source, so it has no separators to interpret. A blank is "".
Cell = str | float
# Joins the items of a list, such as an issue's labels, in one cell.
ITEM = "\x1f"

_NUMBER = re.compile(r"[(\[]?[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*(?:[eE][-+]?\d+)?[)\]]?")
_DATE = re.compile(
    r"(?:[^\W\d]{2,10}\.?,? )?(?:\d{1,4} ?[-/.년年] ?\w{1,11}\.? ?[-/.월月] ?\d{1,4}"
    r"|\d{1,2}\w{0,2}\.?(?: de| of)? [^\W\d]{3,12}\.?,?(?: de)? \d{2,4}"
    r"|[^\W\d]{3,9}\.? +\d{1,2}\w{0,2},?(?: [\d:]{5,8}(?: [-+\w]{3,9})?)? \d{4}"
    r"|\d{4}\. [^\W\d]{3,10}\.? \d\d?|/Date\(\d+[-+\d]*\)/)(?:$|[\sT,.일日])"
)
_ERROR = re.compile(r"#(?:N/A|NV|[^\W\d][\w/]*[!?])|Err:\d+")
_THOUSANDS_OR_VERSION = re.compile(r"\d{1,3}(?:\.\d{3})+(?:,\d+)?|\d\d?\.\d+\.\d")


@dataclass
class Grid:
    """Rows of cells as the source has them, and what there is to say about the source."""

    rows: list[list[Cell]]
    form: str
    header: list[str] | None = None  # Known only where the source sets names apart from data.
    noun: str = "row"
    delimiter: str | None = None
    lines: list[int] = field(default_factory=list)  # Where each row starts, in a text file.
    stated: dict[str, Any] = field(default_factory=dict)  # End, tail and unit, in JSON.
    remarks: list[str] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)  # Rows that a workbook does not show.
    promised: int = 0  # How many records a tracker's reply says there are.
    shortfall: str = ""  # Why, by its own account, such a reply is incomplete.

    def place(self, index: int) -> str:
        """A row as a spreadsheet numbers it and, where that differs, as an editor does."""
        moved = self.lines and self.lines[index] != index + 1
        return f"{self.noun} {index + 1}" + (f" (line {self.lines[index]})" if moved else "")


def cell(value: object) -> Cell:
    """A value from a workbook, a JSON document or a DataFrame, as a cell."""
    match value:
        case str():
            return value.strip()
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float() | Real() | Decimal():
            return float(value) if value == value else ""
        case datetime() | time():
            return value.isoformat()
        case date():
            return f"{value.isoformat()}T00:00"  # Workbooks give midnight as a bare date.
        case timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        case dict():
            keys = ("name", "login", "title", "displayName", "value", "nodes", "edges", "node")
            return next((cell(value[key]) for key in keys if key in value), "{...}")
        case list() | tuple() | set() | np.ndarray():
            return ITEM.join(text(cell(item)) for item in value)
    return str(value)


def text(value: Cell) -> str:
    """A cell as it would be typed."""
    return value if isinstance(value, str) else f"{value:.15g}"


def words_of(row: list[Cell]) -> list[Cell]:
    """A row's filled cells."""
    return [value for value in row if value != ""]


def is_date(value: Cell) -> bool:
    """Whether a cell is shaped like a date."""
    if not isinstance(value, str) or not _DATE.match(value):
        return False
    return not _THOUSANDS_OR_VERSION.fullmatch(value)


def is_number(value: Cell) -> bool:
    """Whether a cell is shaped like a number, with or without a unit of time."""
    if not isinstance(value, str):
        return True
    return bool(_NUMBER.fullmatch(value) or amounts(value)) and not is_date(value)


def is_error(value: Cell) -> bool:
    """Whether a cell is a spreadsheet's error, such as #N/A."""
    return isinstance(value, str) and bool(_ERROR.fullmatch(value))


def is_value(value: Cell) -> bool:
    """Whether a cell is shaped like data rather than like a name."""
    return is_number(value) or is_date(value) or is_error(value)


def has_digit(value: Cell) -> bool:
    """Whether a cell could be a value of any kind, however mistyped."""
    return any(map(str.isdigit, text(value)))
