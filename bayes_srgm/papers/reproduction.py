"""What a reproduction holds: tables, a line on each difference, and figures as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field
from html import escape
from typing import Literal

import pandas as pd

from bayes_srgm.numerics import Array

#: What a table shows where there is no figure.
_BLANK = "-"


@dataclass(frozen=True, eq=False)
class Curve:
    """One labelled series, drawn as a "line", a "dashed" line, "points" or "steps"."""

    label: str
    x: Array
    y: Array
    style: Literal["line", "dashed", "points", "steps"] = "line"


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
        By title. A column is a quantity followed by its source: "printed" is the paper's figure,
        "as printed" is recomputed by the paper's method, and "correct" by a sound one. A cell
        is NaN only where its source has no such figure.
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
        tables = (
            f"{title}\n{table.to_string(float_format='{:.6g}'.format, na_rep=_BLANK)}"
            for title, table in self.tables.items()
        )
        return "\n\n".join([self.citation, *tables, "\n".join(f"- {x}" for x in self.differences)])

    def _repr_html_(self) -> str:
        tables = "".join(
            f"<h4>{escape(title)}</h4>{table.to_html(float_format='{:.6g}'.format, na_rep=_BLANK)}"
            for title, table in self.tables.items()
        )
        lines = "".join(f"<li>{escape(line)}</li>" for line in self.differences)
        return f"<p>{escape(self.citation)}</p>{tables}<ul>{lines}</ul>"
