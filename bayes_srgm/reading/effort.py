"""The columns of effort and covariates that stand beside counts."""

import re
from dataclasses import replace

import numpy as np

from bayes_srgm.data.records import Data, FailureCounts, Floats
from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import is_number
from bayes_srgm.reading.headers import squashed
from bayes_srgm.reading.layout import Layout
from bayes_srgm.reading.numerals import numbers
from bayes_srgm.reading.options import Options
from bayes_srgm.reading.table import Table
from bayes_srgm.reading.wording import counted, option, printable

_EFFORT = re.compile(
    "effort|hours|hrs|(?:person|man|staff|tester)(?:day|week)|testers|testcases|tests|testruns"
    "|^tc$|cpu|exec|users|공수|工数"
)
_RUNNING = re.compile("^cum|cumul|accumul|running|todate|누적|累")


def named_columns(table: Table, options: Options) -> list[int]:
    """The columns of the effort, if one is named, and then of the covariates."""
    names = [*([] if options.effort is None else [options.effort]), *options.covariates]
    return [table.named(name)[0] for name in names]


def mention_effort(table: Table, layout: Layout, options: Options) -> None:
    """Point out a column beside the counts that could be the clock."""
    if layout.count is None or options.effort is not None:
        return
    for column, name in enumerate(table.header):
        unused = column not in (layout.time, layout.count, layout.twin)
        if unused and _EFFORT.search(squashed(name)) and table.share(column, is_number) > 0.5:
            table.remarks.append(
                f"{table.label(column)} looks like effort: to make it the clock, pass "
                f"{option('effort', printable(name))}"
            )
            return


def _effort(table: Table, column: int, options: Options) -> Floats:
    """Each row's effort, from that or from its running total."""
    values, what = numbers(table, column, options), "effort"
    if _RUNNING.search(squashed(table.header[column])):
        values, what = np.diff(values, prepend=0.0), "cumulative effort"
    if (values < 0).any():
        raise DataError(
            f"{table.place(int(np.argmax(values < 0)))}: the effort in {table.label(column)} is "
            "negative.",
            "Correct it.",
        )
    table.remarks.append(f"{what} from {table.label(column)}")
    return values


def with_columns(data: Data, table: Table, closing: dict[int, float], options: Options) -> Data:
    """The record with the named columns, given the time at which each row's period closes."""
    if not (columns := named_columns(table, options)):
        return data
    if not isinstance(data, FailureCounts) or not closing:
        raise DataError(
            "effort and covariates go with counts per period, and these rows are single failures.",
            "Count them first, and add the columns with data.with_columns(...).",
        )
    table, periods = replace(table, kept=list(closing)), len(data.ends)
    times = np.array(list(closing.values()))
    period = np.searchsorted(data.ends * (1 + 1e-9), times)
    inside = (times > 1e-9 * data.end) & (period < periods)

    def total(values: Floats) -> Floats:
        return np.bincount(period[inside], values[inside], periods).astype(float)

    rows, effort = total(np.ones(len(times))), None
    if options.effort is not None:
        column = columns.pop(0)
        effort = total(_effort(table, column, options))
        if (idle := np.flatnonzero((effort == 0) & (data.counts > 0))).size:
            raise DataError(
                f"{table.place(int(np.argmax(inside & (period == idle[0]))))}: there are failures, "
                f"but no effort in {table.label(column)}.",
                "Give the effort that found them, or move them to the row in which it was spent.",
            )
        if not rows.all():
            table.remarks.append(
                f"no effort in {counted(int((rows == 0).sum()), 'period')} with no row"
            )
    elif not rows.all():
        raise DataError(
            f"the period that ends at {data.ends[np.argmin(rows)]:g} has no row, and so no value "
            f"of {table.label(columns[0])}.",
            f"Add the row, or name the {option('effort')} so that it counts as idle.",
        )
    covariates = {
        printable(table.header[column]) or f"column {column + 1}": total(
            numbers(table, column, options)
        )
        / np.maximum(rows, 1)
        for column in columns
    }
    if covariates:
        shared = ", averaged over a period's rows" * bool(rows.max() > 1)
        table.remarks.append(f"covariates from {', '.join(map(table.label, columns))}{shared}")
    return data.with_columns(effort=effort, covariates=covariates)
