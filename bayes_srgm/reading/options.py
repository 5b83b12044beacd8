"""What the caller said about a file, checked once."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from bayes_srgm.errors import DataError, unknown
from bayes_srgm.reading.wording import quoted

Moment = float | str | date
Where = Mapping[str, Any] | str | Iterable[str]

CHOICES = {
    "kind": ("times", "intervals", "counts", "cumulative-counts", "dates"),
    "bin": ("day", "week"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class Condition:
    """Keep the rows whose ``column`` holds one of ``values`` or, if not ``wanted``, none."""

    column: str
    values: tuple[object, ...]
    wanted: bool = True


@dataclass(frozen=True)
class Options:
    """The options of `read`."""

    sheet: str | int | None = None
    column: str | int | None = None
    kind: str | None = None
    end: Moment | None = None
    start: Moment | None = None
    where: tuple[Condition, ...] = ()
    bin: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    effort: str | int | None = None
    covariates: Any = ()
    calendar: bool | None = None

    def __post_init__(self) -> None:
        named = () if self.covariates is None else _several(self.covariates)
        if len(set(map(str, named))) < len(named):
            raise DataError(f"the covariate {quoted(max(named, key=named.count))} is named twice.")
        object.__setattr__(self, "covariates", named)
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise DataError(unknown(name, value, choices))
        if self.dayfirst not in (None, True, False):
            raise DataError(f"dayfirst must be True or False, but it is {quoted(self.dayfirst)}.")


def conditions(where: Where | None) -> tuple[Condition, ...]:
    """Parse ``where``. Several values for one column are alternatives."""
    if where is None:
        return ()
    if isinstance(where, Mapping):
        return tuple(Condition(str(name), _several(values)) for name, values in where.items())
    grouped: dict[tuple[str, bool], list[str]] = {}
    for text in _several(where):
        parts = re.fullmatch(r"([^=]+?)(!=|==?)(.*)", str(text), re.DOTALL)
        if parts is None:
            raise DataError(
                f'cannot read the filter {quoted(text)}. Write it as "Issue Type=Bug" or '
                '"Status!=Rejected".'
            )
        grouped.setdefault((parts[1].strip(), parts[2] != "!="), []).append(parts[3].strip())
    return tuple(Condition(name, tuple(values), keep) for (name, keep), values in grouped.items())


def _several(values: object) -> tuple[object, ...]:
    many = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(values) if many else (values,)  # type: ignore[arg-type]
