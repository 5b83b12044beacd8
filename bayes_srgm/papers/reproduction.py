"""What a reproduction holds: tables, a line on each difference, and figures as plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal

import numpy as np

from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array

#: What a table shows where there is no figure.
_BLANK = "-"
#: The columns of a table that has a quantity in each row.
SOURCES = ("printed", "as printed", "correct")
Row = tuple[float | None, ...]
Style = Literal["line", "points"]


def side_by_side(rows: Mapping[Any, Row], *names: str) -> pd.DataFrame:
    """A table of each quantity's three `SOURCES`, with None for a figure that one lacks."""
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows)), list(SOURCES), dtype=float)
    return table.rename_axis(list(names) or "quantity")


def by_model(groups: Mapping[str, Mapping[str, Row]]) -> pd.DataFrame:
    """Each model's quantities `side_by_side`, one below the other."""
    return pd.concat({key: side_by_side(rows) for key, rows in groups.items()}, names=["model"])


def _digits(values: pd.Series) -> list[str]:
    """Figures to a common number of decimals: six digits, or those that they were given with."""
    known = [x for x in values if np.isfinite(x) and x]
    whole = int(np.floor(np.log10(max(map(abs, known), default=1)))) + 1
    given = (d for d in range(8 - whole) if all(round(x, d) == x for x in known))
    decimals = next(given, max(6 - whole, 0))
    return [_BLANK if np.isnan(x) else f"{x:.{decimals}f}" for x in values]


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """A table with its figures written out."""
    if tuple(table.columns) == SOURCES:
        return table.map(lambda x: _digits(pd.Series([x]))[0])
    return table.apply(_digits)


@dataclass(frozen=True, eq=False)
class Curve:
    """One labelled series, drawn as a "line" or as "points"."""

    label: str
    x: Array
    y: Array
    style: Style = "line"


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes, with any ``levels`` to mark across it."""

    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    levels: tuple[float, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """The result of `reproduce`.

    Attributes
    ----------
    name, citation
        The paper.
    tables
        By title. A column's name ends in its source: "printed" is the paper's figure,
        "as printed" is recomputed by the paper's method or from its estimates, and "correct"
        by a sound method. A cell is NaN only where its source has no such figure.
    differences
        A line on each difference between them, and on each of the paper's findings.
    figures
        By file stem, the panels of each figure. `bayes_srgm.plots.papers.draw` draws them.
    """

    name: str
    citation: str
    tables: dict[str, pd.DataFrame]
    differences: list[str]
    figures: dict[str, list[Panel]]

    def __repr__(self) -> str:
        tables = (f"{title}\n{as_text(table).to_string()}" for title, table in self.tables.items())
        return "\n\n".join([self.citation, *tables, "\n".join(f"- {x}" for x in self.differences)])

    def _repr_html_(self) -> str:
        tables = "".join(
            f"<h4>{escape(title)}</h4>{as_text(table).to_html()}"
            for title, table in self.tables.items()
        )
        lines = "".join(f"<li>{escape(line)}</li>" for line in self.differences)
        return f"<p>{escape(self.citation)}</p>{tables}<ul>{lines}</ul>"
