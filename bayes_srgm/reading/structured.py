"""Sources that name their columns themselves: JSON documents and pandas objects."""

import json
import re
from dataclasses import replace
from typing import Any

from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import Grid, cell, is_value
from bayes_srgm.reading.headers import role_of
from bayes_srgm.reading.limits import MOST, check_size
from bayes_srgm.reading.replies import WRAPPERS, Page, is_complaint, is_record, note_paging, page_of
from bayes_srgm.reading.wording import listed, quoted
from bayes_srgm.runtime.lazy import pd

_SPACE = re.compile(r"\s*")
_NEXT_MARK = re.compile(r'(?:[^"\[\]{},]++|"(?:[^"\\]++|\\.)*+"?)*+(.?)', re.DOTALL)


def is_json(content: str) -> bool:
    """Whether text opens as a JSON array or object does, and not as a title in brackets."""
    return bool(
        re.match(
            r'\s*(?://.*\s*[\[{]|\{\s*["}\'/]|\[\s*(?:[\[\]{"]|-?[\d.eE+]+\s*(?:,|\]\s*$)))',
            content,
        )
    )


def parse_json(content: str) -> Grid:
    """A document's table. JSON Lines, and pages printed one after another, are joined."""
    _check_extent(content)
    documents = []
    decoder = json.JSONDecoder()
    content = content.rstrip()
    position = 0
    try:
        while position < len(content):
            position = _SPACE.match(content, position).end()  # type: ignore[union-attr]
            document, position = decoder.raw_decode(content, position)
            documents.append(document)
            check_size(len(documents), "rows")
        return _joined(documents)
    except json.JSONDecodeError as error:
        raise DataError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). Correct "
            "it, or export the file again."
        ) from None
    except RecursionError:
        raise DataError("the JSON is nested too deeply. Give a flat list of records.") from None


def _check_extent(content: str) -> None:
    """Hold the text to the limits before it is parsed, which takes many times its size."""
    if sum(map(content.count, ",[{")) < min(MOST["rows"], MOST["cells"]):
        return
    lengths, values = [0], 0  # Of the arrays and objects that are open.
    for found in _NEXT_MARK.finditer(content):
        if (mark := found[1]) in ("]", "}", ""):
            del lengths[max(len(lengths) - 1, 1) :]
            continue
        values += 1
        if mark == ",":
            lengths[-1] += 1
        else:
            lengths[0] += len(lengths) == 1
            lengths.append(1)
        if (most := max(lengths[0], lengths[-1] - 1)) > MOST["rows"] or values > MOST["cells"]:
            check_size(most, "rows")
            check_size(values, "cells")


def _joined(documents: list[Any]) -> Grid:
    """The table in one document, or in the pages that several are or that one array holds."""
    items = [item for one in documents for item in (one if isinstance(one, list) else [one])]
    if (answers := [item for item in items if not is_complaint(item)]) and len(answers) < len(
        items
    ):
        grid = _joined([answers])
        grid.shortfall = "one of its pages is an error message"
        return grid
    lone = len(documents) == 1 and isinstance(documents[0], dict)
    pages: list[Page] = []
    for item in items:
        if (is_record(item) and not lone) or (page := page_of(item)) is None:
            return _grid(documents[0] if len(documents) == 1 else items)
        pages.append(page)
    records = [record for page in pages for record in page.records if record]
    if lone and not records:
        return _grid(documents[0])
    grid = _from_list(records)
    if pages:
        note_paging(grid, pages)
        grid.stated = _stated(pages[-1].about)
    return grid


def _stated(document: dict[str, Any]) -> dict[str, Any]:
    given = {key: document.get(key) for key in ("end", "tail", "unit")}
    return {key: value for key, value in given.items() if not isinstance(value, list | dict | None)}


def _grid(document: Any) -> Grid:
    if isinstance(document, list):
        return _from_list(document)
    nested = {key: value for key, value in document.items() if isinstance(value, list | dict)}
    values = list(nested.values())
    if {"columns", "data"} <= nested.keys():  # The "split" form of pandas.
        grid = _from_split(nested["columns"], nested["data"])
    elif columns := _columns(nested):
        grid = _from_columns(columns)
    elif len(values) > 1 and all(isinstance(v, dict) and any(map(role_of, v)) for v in values):
        grid = _from_list(values)
    elif len(keys := [key for key in nested if key in WRAPPERS] or list(nested)) == 1:
        grid = _grid(nested[keys[0]])
        if len(nested) > 1:
            grid.remarks.append(f"records under {quoted(keys[0])}")
    elif nested:
        raise DataError(f"the JSON holds several tables: {listed(nested)}. Keep one of them.")
    elif document and all(is_value(key) for key in document):
        grid = _from_columns({"period": list(document), "count": list(document.values())})
    else:
        grid = _from_list([document])
    if nested:
        grid.stated |= _stated(document)
    return grid


def _from_split(names: Any, rows: Any) -> Grid:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            raise DataError(f"record {number} is not a list with a value for each of 'columns'.")
    return Grid([list(map(cell, row)) for row in rows], "JSON", list(map(str, names)), "record")


def _columns(nested: dict[str, Any]) -> dict[str, list[Any]]:
    """The members that are columns: flat lists, or objects keyed by row number."""
    columns = {}
    for name, values in nested.items():
        if isinstance(values, dict):
            if values and all(key.isdecimal() for key in values):
                columns[name] = list(values.values())
        elif values and not any(isinstance(item, list | dict) for item in values):
            columns[name] = values
    known = any(map(role_of, columns)) or len(columns) == len(nested)
    flat = not all(isinstance(values[0], dict) for values in columns.values())
    return columns if known and flat else {}


def _from_columns(columns: dict[str, list[Any]]) -> Grid:
    if len(set(map(len, columns.values()))) > 1:
        columns = {name: values for name, values in columns.items() if role_of(name)} or columns
    if len(set(map(len, columns.values()))) > 1:
        raise DataError(f"the lists {listed(columns)} differ in length. Give one value a row.")
    check_size(len(next(iter(columns.values()))), "rows")
    rows = [list(map(cell, row)) for row in zip(*columns.values(), strict=True)]
    return Grid(rows, "JSON", list(columns), "record")


def _from_list(items: list[Any]) -> Grid:
    check_size(len(items), "rows")
    if items and all(isinstance(item, list) for item in items):
        if all(isinstance(inner, dict) for page in items for inner in page):
            return _from_list([record for page in items for record in page])
        return Grid([list(map(cell, item)) for item in items], "JSON", noun="record")
    if not any(isinstance(item, dict | list) for item in items):
        return Grid([[cell(item)] for item in items], "JSON", [""], "record")
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise DataError(f"record {number} is not an object like the others. Correct it.")
    records = list(map(_unwrapped, items))
    names = list({name: None for record in records for name in record})
    check_size(len(records) * len(names), "cells")
    rows = [[cell(record.get(name)) for name in names] for record in records]
    return Grid(rows, "JSON", list(map(str, names)), "record")


def _unwrapped(record: dict[str, Any]) -> dict[str, Any]:
    """Lift the fields that GraphQL and Jira's REST interface put one level down."""
    for wrapper in ("node", "fields"):
        if isinstance(record.get(wrapper), dict):
            record = record | record[wrapper]
    return record


def parse_frame(source: Any) -> Grid:
    """A DataFrame or Series. An index that has a name, or holds dates, is a column too."""
    if not isinstance(source, pd.DataFrame | pd.Series):
        raise DataError(
            f"cannot read a {type(source).__name__}. Give a path, an open file, a DataFrame or a "
            "Series; for numbers in a list, use bs.FailureTimes or bs.FailureCounts."
        )
    form = type(source).__name__
    frame = source.to_frame(source.name or "") if isinstance(source, pd.Series) else source
    check_size(len(frame), "rows", f"the {form}")
    check_size(frame.size, "cells", f"the {form}")
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    header = [name if isinstance(name, str) else "" for name in frame.columns]
    if {"node", "fields"} & set(header):
        records = [dict(zip(header, row, strict=True)) for row in values]
        return replace(_from_list(records), form=form, noun="row")
    return Grid([list(map(cell, row)) for row in values], form, header)
