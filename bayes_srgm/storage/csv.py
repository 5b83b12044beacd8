"""Writing a table as CSV, so that a spreadsheet runs nothing in it."""

from __future__ import annotations

from typing import Any

from bayes_srgm.data.text import inert
from bayes_srgm.runtime.files import PathLike, replacing
from bayes_srgm.runtime.lazy import pd

#: Spreadsheets read a cell that begins with one of these, or its full-width twin, as a formula.
_FORMULA = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def _harmless(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # Where the list separator is a semicolon, one inside a cell begins a new cell.
    parts = inert(cell).split(";")
    return ";".join("'" * part.lstrip(' "').startswith(_FORMULA) + part for part in parts)


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table whole or not at all, with an apostrophe before any would-be formula."""
    safe = table.copy()
    for name, cells in table.select_dtypes(exclude=["number", "bool"]).items():
        safe[name] = cells.map(_harmless)
    with replacing(path) as draft:
        safe.rename(columns=_harmless).to_csv(
            draft, index=False, encoding="utf-8", lineterminator="\n"
        )
