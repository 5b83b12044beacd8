"""What the JSON of the report and of every command share. It loads no numerical library."""

from __future__ import annotations

import math
from datetime import date
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayes_srgm.data.records import Data


def plain(value: Any) -> Any:
    """Strict JSON data: tables as lists of rows, dates as text, and NaN and infinities as None."""
    if hasattr(value, "columns"):  # An index without a name means nothing.
        return plain(value.reset_index(drop=not any(value.index.names)).to_dict("records"))
    if hasattr(value, "items"):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date):
        return value.isoformat() if value == value else None
    return value


def described(data: Data) -> dict[str, Any]:
    """What a JSON document says of the data."""
    return {
        "name": data.name,
        "kind": "times" if hasattr(data, "times") else "counts",
        "failures": data.n,
        "end": data.end,
        "unit": data.unit,
        "origin": data.origin,
        "note": data.note,
    }
