"""An answer with its uncertainty."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError
from bayes_srgm.numerics import Array, chance


def number(value: float) -> str:
    """A number to four digits, in full where that is easier to read, or "never"."""
    if value == np.inf:
        return "never"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def percent(share: float) -> str:
    """A chance in percent that never rounds to a certainty it is not."""
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"


def labelled(values: Array, **points: Any) -> xr.DataArray:
    """Values by chain, draw and any further coordinates, as ArviZ lays them out."""
    coords = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1]), **points}
    return xr.DataArray(values, coords, dims=list(coords))


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """Posterior draws of one quantity, or of one at each of several points.

    Summaries are floats for one quantity and arrays for several.

    Attributes
    ----------
    draws
        By chain, draw and, if there are several, point.
    label
        What the quantity is.
    note
        Anything that the reader must know about it.
    since
        For a wait, the record from whose end it is counted.
    """

    draws: xr.DataArray
    label: str
    note: str = ""
    since: Data | None = None

    @staticmethod
    def _plain(value: Any) -> Any:
        return float(value) if np.ndim(value) == 0 else value

    @property
    def mean(self) -> Any:
        """The posterior mean; infinite if `never` is above zero."""
        with np.errstate(over="ignore"):
            return self._plain(self.draws.values.mean(axis=(0, 1)))

    @property
    def median(self) -> Any:
        """The posterior median."""
        return self.quantile(0.5)

    @property
    def never(self) -> Any:
        """The chance that the quantity is infinite: the event does not come."""
        return self._plain(np.isinf(self.draws.values).mean(axis=(0, 1)))

    @property
    def none(self) -> Any:
        """The chance that the quantity is zero: no fault left, no failure, no wait."""
        return self._plain((self.draws.values == 0).mean(axis=(0, 1)))

    def quantile(self, q: float) -> Any:
        """The smallest draw with at least this share of the draws at or below it."""
        values = np.quantile(self.draws.values, chance(q, "q"), axis=(0, 1), method="inverted_cdf")
        return self._plain(values)

    def interval(self, mass: float = 0.9) -> tuple[Any, Any]:
        """The equal-tailed interval that holds this much of the posterior."""
        tail = round((1 - chance(mass, "mass")) / 2, 15)
        return self.quantile(tail), self.quantile(1 - tail)

    def date(self, q: float = 0.5) -> datetime | None:
        """For one wait on dated data, its quantile as a date; None if that is never."""
        if self.since is None or self.since.origin is None or self.draws.ndim != 2:
            raise ModelError("only a single wait on dated data has a date. Use quantile instead.")
        return self.since.date(self.since.end + self.quantile(q))

    def table(self, mass: float = 0.9) -> pd.DataFrame:
        """A row for each point: mean, median and the ends of the equal-tailed interval."""
        low, high = self.interval(mass)
        name = f"eti{100 * mass:g}"
        columns = {"mean": self.mean, "median": self.median, f"{name}_lb": low, f"{name}_ub": high}
        if np.any(self.never):
            columns["never"] = self.never
        several = self.draws.ndim > 2
        index = self.draws.get_index(self.draws.dims[2]) if several else pd.Index([self.label])
        return pd.DataFrame(columns, index=index)

    def _sentence(self) -> str:
        low, high = self.interval()
        mean = "" if self.never else f"mean {number(self.mean)}, "
        text = (
            f"{self.label}: {mean}median {number(self.median)}, "
            f"90% equal-tailed interval {number(low)} to {number(high)}"
        )
        if self.since is not None and self.since.origin is not None:
            dates = (self.date(q) for q in (0.5, 0.05, 0.95))
            middle, first, last = (f"{date:%Y-%m-%d}" if date else "never" for date in dates)
            text += f"; as dates {middle}, {first} to {last}"
        if self.never:
            text += f"; chance of never: {percent(self.never)}"
        return text

    def __repr__(self) -> str:
        if self.draws.ndim == 2:
            return f"{self._sentence()}\n{self.note}".strip()
        table = self.table().to_string(float_format=number, max_rows=20)
        return f"{self.label}\n{table}\n{self.note}".strip()

    def _repr_html_(self) -> str:
        note = f"<p><em>{escape(self.note)}</em></p>" if self.note else ""
        if self.draws.ndim == 2:
            return f"<p>{escape(self._sentence())}</p>{note}"
        table = self.table().to_html(float_format=number, max_rows=20)
        return f"<p>{escape(self.label)}</p>{table}{note}"
