"""The parts of a saved result: its kind, its record, a JSON description and groups of arrays."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import Any, ClassVar, NamedTuple, Self

from bayes_srgm.data.plan import covariates_of, has_effort
from bayes_srgm.data.records import Data, FailureCounts, FailureTimes
from bayes_srgm.runtime.files import PathLike
from bayes_srgm.runtime.lazy import pd, xr
from bayes_srgm.storage import netcdf

#: The group that holds the record. The description is the attribute named for the result's kind.
_RECORD, _PREFIX = "failure_record", "bayes_srgm_"


class Parts(NamedTuple):
    """A result taken apart: the failures, plain data for JSON, and arrays."""

    data: Data
    description: dict[str, Any]
    tree: xr.DataTree


class Saveable:
    """A result that `load` can open again."""

    #: Its name in files.
    kind: ClassVar[str]

    def to_parts(self, brief: bool = False) -> Parts:
        """What is saved; if ``brief``, without large arrays that are easily made again."""
        raise NotImplementedError

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        """The inverse of `to_parts`."""
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `load` opens. An interruption leaves any old file whole."""
        netcdf.write(pack(self.kind, self.to_parts()), path)


def pack(kind: str, parts: Parts) -> xr.DataTree:
    """One tree that holds all the parts."""
    data, tree = parts.data, parts.tree.copy()
    labels = {name: getattr(data, name) for name in ("end", "name", "unit", "note")}
    labels |= {"calendar": data.calendar, "calendar_stated": data.stated_calendar is not None}
    labels["origin"] = data.origin and data.origin.isoformat()
    columns = ("times",) if isinstance(data, FailureTimes) else ("counts", "ends")
    record = {name: getattr(data, name) for name in columns + ("effort",) * has_effort(data)}
    if covariates := covariates_of(data):
        labels["covariates"] = list(covariates)
        record |= {f"covariate_{place}": x for place, x in enumerate(covariates.values())}
    tree[_RECORD] = xr.Dataset({name: ("row", x) for name, x in record.items()})
    tree.attrs |= {_PREFIX + kind: json.dumps(parts.description | {"data": labels})}
    return tree


def _calendar_before_format_3(data: Data) -> bool:
    """Whether the results in an older file took this record to be in calendar time."""
    unit = "day" if data.origin else data.unit.lower().removeprefix("calendar ").rstrip("s")
    return unit in ("day", "week", "month", "year") and not has_effort(data)


def unpack(tree: xr.DataTree, kinds: Iterable[type[Saveable]]) -> Any:
    """The result in a tree from `pack`, which is of one of these kinds."""
    kind = next(kind for kind in kinds if _PREFIX + kind.kind in tree.attrs)
    rest = tree.copy().drop_nodes(_RECORD)
    description = json.loads(rest.attrs.pop(_PREFIX + kind.kind))
    labels = description.pop("data")
    end, columns = labels.pop("end"), {k: x.values for k, x in tree[_RECORD].data_vars.items()}
    labels["origin"] = labels["origin"] and datetime.fromisoformat(labels["origin"])
    if names := labels.get("covariates"):
        labels["covariates"] = {k: columns.pop(f"covariate_{i}") for i, k in enumerate(names)}
    calendar = labels.pop("calendar", None)
    stated = labels.pop("calendar_stated", False)
    given: dict[str, Any] = labels | columns
    data = FailureTimes(end=end, **given) if "times" in columns else FailureCounts(**given)
    if calendar is None:
        calendar = _calendar_before_format_3(data)
    if stated or calendar != data.calendar:
        data = replace(data, stated_calendar=calendar)
    return kind.from_parts(Parts(data, description, rest))


def pack_all(results: Iterable[Saveable]) -> xr.DataTree:
    """Results side by side. They go by number, since a user's name may not suit a netCDF group."""
    trees = (pack(one.kind, one.to_parts(brief=True)) for one in results)
    return xr.DataTree(children={str(i): tree for i, tree in enumerate(trees)})


def unpack_all(names: Iterable[Any], tree: Any, kind: type[Saveable]) -> dict[Any, Any]:
    """The inverse of `pack_all`, given the results' names in the same order."""
    return {name: unpack(tree[str(i)], [kind]) for i, name in enumerate(names)}


def from_frame(table: pd.DataFrame) -> dict[str, Any]:
    """A table as plain data for JSON."""
    flat = table.reset_index(names=table.index.name or "")
    return {name: [str(column.dtype), column.tolist()] for name, column in flat.items()}


def to_frame(plain: dict[str, Any]) -> pd.DataFrame:
    """The inverse of `from_frame`. Text takes whichever type the installed pandas gives it."""
    columns = {
        name: pd.Series(values, dtype=None if dtype in ("object", "str") else dtype)
        for name, (dtype, values) in plain.items()
    }
    index = next(iter(columns))
    return pd.DataFrame(columns).set_index(index).rename_axis(index or None)
