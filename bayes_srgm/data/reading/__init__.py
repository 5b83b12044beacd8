"""Reading failure data from the files that people have.

A source becomes a grid of cells (`sources`), the grid a table (`table`), the table's header a
choice of columns (`layout`), and those columns a record (`dated`, `undated`).
"""

from __future__ import annotations

from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any

from bayes_srgm.data.reading.dated import read_dated
from bayes_srgm.data.reading.layout import find_layout
from bayes_srgm.data.reading.options import Moment, Options, Where, conditions
from bayes_srgm.data.reading.sources import load, path_of
from bayes_srgm.data.reading.table import find_table
from bayes_srgm.data.reading.undated import read_undated
from bayes_srgm.data.reading.wording import option, printable
from bayes_srgm.data.records import Data
from bayes_srgm.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

    from bayes_srgm.files import PathLike

__all__ = ["read"]


def read(
    source: PathLike | IO[Any] | pd.DataFrame | pd.Series,
    *,
    sheet: str | int | None = None,
    column: str | int | None = None,
    kind: str | None = None,
    end: Moment | None = None,
    start: Moment | None = None,
    where: Where | None = None,
    bin: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    unit: str | None = None,
) -> Data:
    """Read failure times or counts from CSV, plain text, a workbook, JSON or pandas.

    Most files need no option. Where one is needed, the error names it.

    Parameters
    ----------
    source
        A path, ``"-"`` for standard input, an open file, a DataFrame or a Series.
    sheet, column
        The sheet, and the column that holds the failures, by name or by position from 1.
    kind
        What that column holds: ``"times"``, ``"intervals"``, ``"counts"``,
        ``"cumulative-counts"`` or ``"dates"``. Beside a column of counts, the first two say
        whether the time column gives each period's end or its length.
    end, start
        When observation stopped and began: numbers, or dates for dated data. An ``end`` without
        a clock time takes in the whole of that day.
    where
        Which rows to keep: ``{"Issue Type": ["Bug", "Defect"]}``, or one or more texts like
        ``"Issue Type=Bug"`` and ``"Status!=Rejected"``. Letter case is ignored.
    bin
        ``"day"`` or ``"week"``, to count dated failures per period.
    dayfirst
        Whether 03/04/2026 is in April.
    decimal
        The decimal mark, ``"."`` or ``","``.
    encoding
        The text's encoding, such as ``"cp949"``.
    unit
        The unit of time, as a label. Dated data are always in days.

    Returns
    -------
    FailureTimes or FailureCounts
        Its ``note`` says how the source was read and which rows were left out. With dates,
        ``origin`` is the moment of time zero.

    Raises
    ------
    DataError
        If the source cannot be read, or could be read in more than one way.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("TBF (hours)\\n14\\n17\\n20\\n"), end=56)
    <FailureTimes 3 failures in 56 hours>
    """
    path = path_of(source)
    try:
        rules = conditions(where)
        options = Options(sheet, column, kind, end, start, rules, bin, dayfirst, decimal, encoding)
        data = _record(source, options, unit)
    except DataError as error:
        if path is None:
            raise
        raise DataError(f"{printable(path, 200)}: {error}") from None
    except (ValueError, OverflowError, MemoryError) as error:
        # What the standard library refuses: a null in a path, a number of 5,000 digits.
        raise DataError(
            f"cannot read {printable(path or 'the data', 200)}: {printable(error, 200)}. Check "
            "that it is a table of failures."
        ) from error
    return replace(data, name=printable(path.stem, 100) if path else "")


def _record(source: Any, options: Options, unit: str | None) -> Data:
    table = find_table(load(source, options), options)
    layout = find_layout(table, options)
    data = (read_dated if layout.dated else read_undated)(table, layout, options)
    if layout.dated and unit not in (None, "", "day", "days"):
        raise DataError(f"dated data are always in days. Leave {option('unit')} out.")
    if not layout.dated:
        data = replace(data, unit=printable(unit or table.grid.stated.get("unit") or data.unit))
    remarks = dict.fromkeys([data.note, *table.grid.remarks, *table.remarks])
    return replace(data, note=f"{table.grid.form}: {'; '.join(remarks)}")
