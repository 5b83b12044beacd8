"""An answer with its uncertainty."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from html import escape
from typing import Any

import numpy as np

from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError, require_known
from bayes_srgm.posterior.caveats import beyond, gathered, html_with_caveats, with_caveats
from bayes_srgm.runtime.lazy import pd, xr
from bayes_srgm.runtime.numerics import Array, chance, quiet

#: What the intervals of tables, reports and the command line hold.
MASS = 0.9
#: The label of the answer of `Answers.remaining`.
FAULTS_LEFT = "faults left"
_KINDS = ("eti", "hdi")
#: A printed table shows at most this many points.
_MOST_ROWS = 20
#: A mean is in doubt if its standard error is this share of itself and of the interval's width.
_UNSTEADY = 0.1
MEAN_IN_DOUBT = "The mean hangs on a few extreme draws: go by the median."
_CHANCE_IN_DOUBT = "This chance hangs on a few extreme draws: take it as rough."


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


def without_median(low: float) -> str:
    """What stands for an estimate whose median is withheld, given its interval's lower end."""
    return f"at least {number(low)}, with 95% chance" if low else "no figure can be given"


@quiet
def _shortest(draws: Array, mass: float) -> tuple[Array, Array]:
    """ArviZ's highest-density interval is NaN where draws are infinite, as waits often are."""
    ordered = np.sort(draws.reshape(-1, *draws.shape[2:]), axis=0)
    beyond = math.ceil(round(mass * len(ordered), 9)) - 1
    low, high = ordered[: len(ordered) - beyond], ordered[beyond:]
    # Of intervals equally short, which are common for counts, the one that holds the most draws.
    width = np.where(low == high, 0, high - low)
    held = np.apply_along_axis(lambda x: np.searchsorted(x, x, "right"), 0, ordered)[beyond:]
    held = held - np.arange(len(low)).reshape(-1, *[1] * (low.ndim - 1))
    best = np.where(width == width.min(axis=0), held, -1).argmax(axis=0, keepdims=True)
    return np.take_along_axis(low, best, 0)[0], np.take_along_axis(high, best, 0)[0]


def interval_columns(mass: float, kind: str) -> list[str]:
    """ArviZ's names for the two ends of an interval."""
    require_known("kind of interval", [kind], _KINDS)
    return [f"{kind}{100 * chance(mass, 'mass'):g}_{end}" for end in ("lb", "ub")]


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
        A remark on it, with what it assumes.
    since
        For a wait, the record from whose end it is counted.
    doubts
        The `caveats` that cannot be read from the draws themselves.
    withheld
        Which of "mean" and "median" say nothing of the software, for a reason that `caveats`
        gives. No output shows them, and tables have NaN in their place.
    is_chance
        Whether the quantity is a chance, so that its mean is the answer.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> left = bs.fit("jm", bs.dataset("ntds"), seed=1).remaining()
    >>> low, high = left.interval(0.9)
    """

    draws: xr.DataArray
    label: str
    note: str = ""
    since: Data | None = None
    doubts: tuple[str, ...] = ()
    withheld: tuple[str, ...] = ()
    is_chance: bool = False

    @cached_property
    def caveats(self) -> tuple[str, ...]:
        """What a reader must know before trusting it, in sentences that every output shows."""
        if "mean" in self.withheld or not self._mean_in_doubt():
            return gathered(self.doubts)
        return gathered([_CHANCE_IN_DOUBT if self.is_chance else MEAN_IN_DOUBT], self.doubts)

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

    def interval(self, mass: float = MASS, *, kind: str = "eti") -> tuple[Any, Any]:
        """The ends of an interval that holds this much of the posterior.

        Parameters
        ----------
        mass
            The share of the draws that it holds.
        kind
            "eti" for equal tails, or "hdi" for the highest density: the shortest such interval.
        """
        interval_columns(mass, kind)
        if kind == "hdi":
            low, high = _shortest(self.draws.values, mass)
            return self._plain(low), self._plain(high)
        tail = round((1 - mass) / 2, 15)
        return self.quantile(tail), self.quantile(1 - tail)

    def date(self, q: float = 0.5) -> datetime | None:
        """For one wait on dated data, its quantile as a date; None if that is never."""
        if self.since is None or self.since.origin is None or self.draws.ndim != 2:
            raise ModelError(
                "only a single wait on dated data has a date.", "Use quantile instead."
            )
        return self.since.date(self.since.end + self.quantile(q))

    def _centres(self) -> dict[str, Any]:
        """The mean and the median as outputs give them: NaN if withheld."""
        centres = {"mean": self.mean, "median": self.median}
        return centres | dict.fromkeys(self.withheld, np.nan)

    def table(self, mass: float = MASS, *, kind: str = "eti") -> pd.DataFrame:
        """A row for each point: mean, median and the ends of the `interval`.

        The table's ``attrs["caveats"]`` holds the `caveats`.
        """
        ends = zip(interval_columns(mass, kind), self.interval(mass, kind=kind), strict=True)
        columns = self._centres() | dict(ends)
        if np.any(self.never):
            columns["never"] = self.never
        several = self.draws.ndim > 2
        index = self.draws.get_index(self.draws.dims[2]) if several else pd.Index([self.label])
        table = pd.DataFrame(columns, index=index)
        table.attrs["caveats"] = self.caveats
        return table

    def _sentence(self) -> str:
        low, high = self.interval()
        if "median" in self.withheld:
            return f"{self.label}: {without_median(low)}"
        mean = "" if self.never or "mean" in self.withheld else f"mean {number(self.mean)}, "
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

    @quiet
    def _mean_in_doubt(self) -> bool:
        """Whether the tail is too heavy for these draws to settle the mean."""
        values, (low, high) = self.draws.values, self.interval()
        error = values.std(axis=(0, 1)) / math.sqrt(math.prod(values.shape[:2]))
        limit = _UNSTEADY * np.maximum(high - low, abs(self.mean))
        return bool(np.any((error > limit) & (high > low)))

    def _remarks(self) -> list[str]:
        return [beyond(self.note, self.caveats), *self.caveats]

    def __repr__(self) -> str:
        if self.draws.ndim == 2:
            return with_caveats(self._sentence(), self._remarks())
        table = self.table().to_string(float_format=number, max_rows=_MOST_ROWS)
        return with_caveats(f"{self.label}\n{table}", self._remarks())

    def _repr_html_(self) -> str:
        if self.draws.ndim == 2:
            return html_with_caveats(f"<p>{escape(self._sentence())}</p>", self._remarks())
        table = self.table().to_html(float_format=number, max_rows=_MOST_ROWS)
        return html_with_caveats(f"<p>{escape(self.label)}</p>{table}", self._remarks())
