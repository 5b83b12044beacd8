"""Any result's table as LaTeX."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from bayes_srgm.errors import ModelError
from bayes_srgm.posterior.caveats import gathered
from bayes_srgm.runtime.lazy import pd

#: Where results keep their tables. The first that a result has is used.
_TABLES = ("weights", "summary", "table")
_DIGITS = 4
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def _cell(value: Any) -> str:
    """Text with its special signs escaped, or a number in mathematics."""
    if value is None or value is pd.NA or value != value:
        return "--"
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        text = str(value).translate(_ESCAPES)
        # At the start of a row, [ or * would be taken as an argument of the line break before it.
        return "{}" + text if text.lstrip().startswith(("[", "*")) else text
    if np.isinf(x := float(value)):
        return r"$\infty$" if x > 0 else r"$-\infty$"
    in_full = 10 ** (_DIGITS - 1) <= abs(x) < 1e9
    digits, _, power = (f"{x:.0f}" if in_full else f"{x:.{_DIGITS}g}").partition("e")
    return rf"${digits} \times 10^{{{int(power)}}}$" if power else f"${digits}$"


def _caveats_of(result: Any) -> tuple[str, ...]:
    """A result's caveats. Those that a report's table has in a column are printed there."""
    return () if isinstance(result, pd.DataFrame | pd.Series) else getattr(result, "caveats", ())


def to_latex(result: Any, *, caption: str | None = None, label: str | None = None) -> str:
    r"""A result's table as LaTeX, to four digits, for a document that loads ``booktabs``.

    Parameters
    ----------
    result
        A fit, an estimate, an average, a ranking, a backtest or any pandas table.
    caption, label
        In LaTeX. With either, the table floats.

    Returns
    -------
    str
        A ``tabular`` environment, with any caveats of the result in a paragraph below it.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> fit = bs.fit(bs.GoelOkumotoNHPP(omega=30, rate=0.01), bs.dataset("ntds"))
    >>> print(bs.to_latex(fit.survival([10]).table()[["mean"]]).splitlines()[4])
    $10$ & $0.7911$ \\
    """
    table = result
    if not isinstance(table, pd.DataFrame | pd.Series):
        table = next((getattr(result, name) for name in _TABLES if hasattr(result, name)), None)
        table = table() if callable(table) else table
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise ModelError(
            f"this {type(result).__name__} has no single table.",
            "Pass a fit, an estimate, an average, a ranking or a pandas table.",
        )
    caveats = gathered(table.attrs.get("caveats", ()), _caveats_of(result))
    table = pd.DataFrame(table)
    if table.index.names != [None] or not table.index.equals(pd.RangeIndex(len(table))):
        table = table.reset_index(names=[x or "" for x in table.index.names], allow_duplicates=True)
    align = "".join("r" if dtype.kind in "iuf" else "l" for dtype in table.dtypes)
    styled = table.style.hide().format(_cell).format_index(_cell, axis="columns")
    latex = styled.to_latex(column_format=align, hrules=True, caption=caption, label=label)
    if not caveats:
        return latex
    body, end, rest = latex.rpartition("\\end{tabular}\n")
    return f"{body}{end}\n{{\\footnotesize {_cell(' '.join(caveats))}\\par}}\n{rest}"
