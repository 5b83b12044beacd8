"""Sources that name their columns themselves: JSON documents and pandas objects."""

import json
import re
from typing import Any

from bayes_srgm.data.reading.cells import Grid, cell, is_value
from bayes_srgm.data.reading.headers import role_of
from bayes_srgm.data.reading.limits import check_size
from bayes_srgm.data.reading.wording import listed, quoted
from bayes_srgm.errors import DataError

_SPACE = re.compile(r"\s*")
_WRAPPERS = ("data", "issues", "items", "nodes", "edges", "records", "results", "failures", "bugs")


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
        if len(documents) == 1:
            return _grid(documents[0])
        return _grid([item for document in documents for item in _page(document)])
    except json.JSONDecodeError as error:
        raise DataError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). Correct "
            "it, or export the file again."
        ) from None
    except RecursionError:
        raise DataError("the JSON is nested too deeply. Give a flat list of records.") from None


def _page(document: Any) -> list[Any]:
    if isinstance(document, dict) and not any(map(role_of, document.keys() - set(_WRAPPERS))):
        lists = [document[key] for key in _WRAPPERS if isinstance(document.get(key), list)]
        return lists[0] if lists else [document]
    return document if isinstance(document, list) else [document]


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
    elif len(keys := [key for key in nested if key in _WRAPPERS] or list(nested)) == 1:
        grid = _grid(nested[keys[0]])
        if len(nested) > 1:
            grid.remarks.append(f"records under {quoted(keys[0])}")
    elif nested:
        raise DataError(f"the JSON holds several tables: {listed(nested)}. Keep one of them.")
    elif document and all(is_value(key) for key in document):
        grid = _from_columns({"period": list(document), "count": list(document.values())})
    else:
        grid = _from_list([document])
    for key in ("end", "tail", "unit"):
        if nested and key not in nested and document.get(key) is not None:
            grid.stated[key] = document[key]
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
    flat = not any(isinstance(values[0], dict) for values in columns.values())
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
    import pandas as pd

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
    return Grid([list(map(cell, row)) for row in values], form, header)
