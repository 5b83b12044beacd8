"""``bayes-srgm read``: how a file was understood, before anything is fitted."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from bayes_srgm.cli import options, output
from bayes_srgm.cli.questions import extent
from bayes_srgm.cli.source import Source
from bayes_srgm.report.documents import described
from bayes_srgm.runtime.lazy import pd

if TYPE_CHECKING:
    from bayes_srgm.data.records import Data

#: How many rows are shown at each end.
_EDGE = 5


def read(source: Source, json: options.Json = False) -> None:
    """Show how DATA is read, with its first and last rows. Nothing is fitted."""
    from bayes_srgm.data.records import FailureTimes

    if source.by is not None and source.group is None:
        return _show_groups(source.groups(), json)
    data = source.read()
    rows = _rows(data)
    if json:
        output.print_json({"data": described(data), "rows": rows})
        return
    output.say(extent(data), style="bold")
    if cut := len(rows) > 2 * _EDGE + 1:
        rows = rows.iloc[[*range(_EDGE + 1), *range(-_EDGE, 0)]]
    shown = rows.map(_exactly).rename(index=_exactly)
    if cut:
        shown.iloc[_EDGE] = "..."
        shown = shown.rename(index={shown.index[_EDGE]: "..."})
    output.table(shown, figures=[*shown.index.names, *shown])
    if isinstance(data, FailureTimes) and data.tail:
        output.say(f"Then no failure for {_exactly(data.tail)} {data.unit or 'time units'}.")


def _show_groups(groups: dict[str, Data], json: bool) -> None:
    if json:
        output.print_json({"groups": list(map(described, groups.values()))})
    else:
        output.lines(map(extent, groups.values()))
        output.say("To see how one is read, add --group.")


def _rows(data: Data) -> pd.DataFrame:
    """A row for each failure, or for each period."""
    import numpy as np

    from bayes_srgm.data.plan import columns_of
    from bayes_srgm.data.records import FailureTimes

    if isinstance(data, FailureTimes):
        noun, dated, moments = "failure", "date", data.times
        columns: dict[str, Any] = {"time": data.times, "gap": data.intervals}
    else:
        noun, dated, moments = "period", "from", np.append(0, data.ends[:-1])
        columns = {"end": data.ends, "failures": data.counts, "cumulative": data.counts.cumsum()}
        columns |= columns_of(data)
    if data.origin is not None:
        columns = {dated: list(map(data.date, moments))} | columns
    return pd.DataFrame(columns, pd.RangeIndex(1, len(moments) + 1, name=noun))


def _exactly(value: Any) -> str:
    """A value with the digits that let it be checked against the file."""
    if hasattr(value, "date"):
        return f"{value.round('s'):%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    return f"{value:,.9g}"
