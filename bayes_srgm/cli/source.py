"""DATA and the flags that say how to read it, declared once for every command."""

from __future__ import annotations

import io
import os
from contextlib import nullcontext
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from importlib.resources import files
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from bayes_srgm.cli.options import flag, flags, given
from bayes_srgm.cli.output import tell
from bayes_srgm.cli.running import working
from bayes_srgm.errors import DataError, unknown

if TYPE_CHECKING:
    from bayes_srgm.data.records import Data
    from bayes_srgm.posterior.fit import Fit

_HDF5 = b"\x89HDF\r\n\x1a\n"
_DATA = Argument(metavar="DATA", help="A file, - for standard input, or a bundled data set's name.")
_CALENDAR = (
    "Whether the time is calendar time, which brings priors from open-source releases. "
    "By default it is for dates, days, weeks, months and years."
)
_reading = partial(flag, default=False, panel="Reading DATA")


@dataclass(frozen=True)
class Source:
    """Where the failures are. After ``data``, the fields are the options of `read`."""

    data: Annotated[str, _DATA]
    sheet: Annotated[str | None, _reading("NAME", "A sheet's name, or its position from 1.")] = None
    column: Annotated[
        str | None, _reading("NAME", "The column with the failures, or its position from 1.")
    ] = None
    kind: Annotated[
        str | None, _reading("WORD", "times, intervals, counts, cumulative-counts or dates.")
    ] = None
    start: Annotated[str | None, _reading("WHEN", "When testing began: a date or a time.")] = None
    end: Annotated[str | None, _reading("WHEN", "When observation stopped.")] = None
    where: Annotated[
        list[str] | None,
        _reading("TEST", 'Rows to keep: "Type=Bug" or "Status!=Rejected". Repeatable.'),
    ] = None
    bin: Annotated[str | None, _reading("WORD", "Count dated failures per day or week.")] = None
    dayfirst: Annotated[
        bool | None,
        _reading("", "Whether 03/04 is in April or March.", "--dayfirst/--monthfirst"),
    ] = None
    decimal: Annotated[str | None, _reading("MARK", "The decimal mark: a point or a comma.")] = None
    encoding: Annotated[str | None, _reading("NAME", "The text's encoding, such as cp949.")] = None
    unit: Annotated[str | None, _reading("WORD", "The unit of time, as a label.")] = None
    calendar: Annotated[bool | None, _reading("", _CALENDAR, "--calendar/--no-calendar")] = None
    effort: Annotated[str | None, _reading("NAME", "The column of effort, as the clock.")] = None
    covariates: Annotated[
        list[str] | None, _reading("NAME", "Columns of covariates: repeat, or use commas.")
    ] = None
    by: Annotated[str | None, _reading("NAME", "Split by this column, such as the version.")] = None
    group: Annotated[
        str | None, _reading("NAME", "Which group of --by to take; by default the last to start.")
    ] = None

    @property
    def path(self) -> str:
        """The file that DATA names, which no output may replace."""
        return "/dev/stdin" if self.data == "-" else os.path.expanduser(self.data)

    @property
    def is_saved_fit(self) -> bool:
        """Whether DATA is meant as a file written by ``fit -o``."""
        if self.data == "-" or not os.path.isfile(self.path):
            return False
        with open(self.path, "rb") as file:
            return file.read(len(_HDF5)) == _HDF5 or self.path.endswith(".nc")

    @property
    def _options(self) -> dict[str, Any]:
        typed = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        names = [name.strip() for listed in self.covariates or () for name in listed.split(",")]
        return given(**typed | {"covariates": names or None})

    @property
    def covariate_names(self) -> list[str]:
        """The covariates that the record will have."""
        from bayes_srgm.data.bundled import SOURCES, dataset
        from bayes_srgm.data.plan import covariates_of

        if self.is_saved_fit:
            return list(covariates_of(self._saved.data))
        bundled = self.data in SOURCES and not os.path.isfile(self.path)
        own = list(covariates_of(dataset(self.data))) if bundled else []
        return self._options.get("covariates", own)

    def groups(self) -> dict[str, Data]:
        """The record of each value of ``--by``, in the order of their starts."""
        from bayes_srgm.reading import read_groups

        if self.by is None:
            raise DataError("there are no groups yet.", "Name the column that has them with --by.")
        options = {name: value for name, value in self._options.items() if name != "group"}
        with nullcontext() if self.data == "-" else working(f"Reading {self.data}"):
            return read_groups(self.data, **options)

    def with_history(self, wanted: bool) -> tuple[Data, list[Data] | None]:
        """The failures and, if wanted, the groups that started before theirs."""
        if not wanted:
            return self.read(), None
        groups = self.groups()
        records, name = list(groups.values()), self._chosen(groups)
        earlier = records[: list(groups).index(name)]
        tell(f"The history is: {', '.join(one.name for one in earlier) or 'empty'}")
        return groups[name], earlier

    def _chosen(self, groups: dict[str, Data]) -> str:
        name = list(groups)[-1] if self.group is None else self.group
        if name not in groups:
            raise DataError(unknown("group", name, groups))
        choice = f" (the last of {len(groups)} groups; see --group)" * (self.group is None)
        tell(f"Read {name}{choice} as {groups[name].note}")
        return name

    def read(self) -> Data:
        """The failures, after saying how they were read. A file wins over a bundled name."""
        from bayes_srgm.data.bundled import SOURCES
        from bayes_srgm.reading import read

        if self.is_saved_fit:
            return self.load().data
        if self.by is not None or self.group is not None:
            groups = self.groups()
            return groups[self._chosen(groups)]
        if self.data in SOURCES and not os.path.isfile(self.path):
            return self._bundled()
        if not self.data:
            raise DataError("DATA is empty. Give a file, -, or one of 'bayes-srgm datasets'.")
        if self.data.replace("_", "").isalnum() and not os.path.lexists(self.path):
            guess = unknown("data set", self.data, SOURCES, "See 'bayes-srgm datasets'.")
            raise DataError(f"no such file, and {guess}")
        # A progress bar would run through data that are being typed.
        with nullcontext() if self.data == "-" else working(f"Reading {self.data}"):
            data = read(self.data, **self._options)
        tell(f"Read {'standard input' if self.data == '-' else self.data} as {data.note}")
        return data

    def _bundled(self) -> Data:
        from bayes_srgm.data.bundled import dataset
        from bayes_srgm.reading import read

        data = dataset(self.data)
        if self._options:
            table = (files("bayes_srgm.data") / "sets" / f"{self.data}.csv").read_bytes()
            own = given(unit=data.unit, covariates=self.covariate_names or None)
            again = read(io.BytesIO(table), **own | self._options)
            data = replace(again, name=data.name, note=f"{data.note}; {again.note}")
        tell(f"Read the bundled data set {self.data}: {data.note}")
        return data

    @cached_property
    def _saved(self) -> Fit:
        from bayes_srgm.loading import load
        from bayes_srgm.posterior.fit import Fit

        if self.calendar is not None:
            raise DataError(
                f"{self.data} is a saved fit, whose clock and priors cannot be changed.",
                "Fit the original data again with this flag.",
            )
        if self._options:
            raise DataError(
                f"{self.data} is a saved fit, so there is no table to read. Leave out "
                f"{flags(self._options)}."
            )
        if not isinstance(fit := load(self.path), Fit):
            raise DataError(
                f"{self.data} is a saved {fit.kind}, not a fit.", "Open it with bs.load."
            )
        return fit

    def load(self) -> Fit:
        """The saved fit that DATA names."""
        fit = self._saved
        tell(f"Read the saved fit {self.data}, whose data are from: {fit.data.note or 'Python'}")
        return fit
