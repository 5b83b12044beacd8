"""What the JSON of the report and of every command share. It loads no numerical library."""

from __future__ import annotations

import math
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayes_srgm.data.records import Data


def plain(value: Any, timespec: str = "auto") -> Any:
    """Strict JSON data: tables as lists of rows, dates as text, and NaN and infinities as None."""
    if hasattr(value, "columns"):  # An index without a name means nothing.
        value = value.reset_index(drop=not any(value.index.names)).to_dict("records")
    if hasattr(value, "items"):
        return {str(key): plain(item, timespec) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item, timespec) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date):
        text = value.isoformat(timespec=timespec) if isinstance(value, datetime) else str(value)
        return text if value == value else None
    return value


def fields_of(result: Any, names: str) -> dict[str, Any]:
    """A result's attributes by name, for the names in a text."""
    return {name: getattr(result, name) for name in names.split()}


def described(data: Data) -> dict[str, Any]:
    """What a JSON document says of the data."""
    kind = "times" if hasattr(data, "times") else "counts"
    said = {"name": data.name, "kind": kind, "failures": data.n}
    if (effort := getattr(data, "effort", None)) is not None:
        said["effort"] = float(effort.sum())
    if covariates := getattr(data, "covariates", None):
        said["covariates"] = list(covariates)
    return said | fields_of(data, "end unit calendar origin note")
