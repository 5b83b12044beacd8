"""Past forecasts, scored against what happened."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

import numpy as np

from bayes_srgm.checks.scoring import crps, interval_score
from bayes_srgm.errors import DataError
from bayes_srgm.posterior.caveats import gathered, html_with_caveats, with_caveats
from bayes_srgm.posterior.estimate import number
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array

_COLUMNS = (
    *("known_until", "forecast_until", "actual", "mean", "low", "high"),
    *("covered", "pit", "crps", "interval_score"),
)
#: A miss is bad if the truth lies outside the interval by this factor and this many failures.
_FAR, _FAR_FAILURES = 2.0, 3
#: The latest forecast says most about the next, so it is held to this factor and this tail chance.
_FAR_LATEST, _RARE_LATEST = 1.5, 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Past forecasts beside what happened.

    Attributes
    ----------
    table
        A row for each forecast: its span, the ``actual`` failures, the forecast's ``mean`` and
        equal-tailed interval ``low`` to ``high``, whether that ``covered`` the truth, the
        mid-point ``pit``, and the ``crps`` and ``interval_score`` in failures (lower is better).
    mass
        The intervals' nominal coverage.
    caveats
        What a reader must know about the forecasts, such as where their priors came from.
    """

    table: pd.DataFrame
    mass: float
    caveats: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        forecasts: list[tuple[float, float, int, Array]],
        mass: float,
        caveats: Iterable[str] = (),
    ) -> Backtest:
        """Score forecasts, each given as its cut, its end, what happened and its draws."""
        rows, tail = [], round((1 - mass) / 2, 15)
        for cut, until, actual, draws in forecasts:
            low, high = np.quantile(draws, [tail, 1 - tail], method="inverted_cdf")
            pit = (np.mean(draws < actual) + np.mean(draws <= actual)) / 2
            scores = crps(draws, actual), interval_score(low, high, actual, mass)
            rows.append(
                (cut, until, actual, draws.mean(), low, high, low <= actual <= high, pit, *scores)
            )
        table = pd.DataFrame(rows, columns=_COLUMNS, dtype=float)
        return cls(table.astype({"actual": int, "covered": bool}), mass, gathered(caveats))

    def _mean(self, column: str) -> float:
        if self.table.empty:
            raise DataError(f"{self._sentence()} Each cut needs four failures before it.")
        return float(self.table[column].mean())

    @property
    def coverage(self) -> float:
        """The share of the intervals that held the truth."""
        return self._mean("covered")

    @property
    def crps(self) -> float:
        """The mean continuous ranked probability score."""
        return self._mean("crps")

    @property
    def interval_score(self) -> float:
        """The mean interval score."""
        return self._mean("interval_score")

    def _sentence(self) -> str:
        if self.table.empty:
            return "The record is too short to try forecasts on its own past."
        return (
            f"{self.table['covered'].sum()} of {len(self.table)} {self.mass:.0%} intervals held "
            f"the truth; mean CRPS {self.crps:.3g}, mean interval score {self.interval_score:.3g}."
        )

    def __repr__(self) -> str:
        table = "" if self.table.empty else self.table.to_string(float_format=number, index=False)
        return with_caveats(f"{table}\n{self._sentence()}".strip(), self.caveats)

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format=number, index=False)
        return html_with_caveats(f"{table}<p>{escape(self._sentence())}</p>", self.caveats)


def bad_misses(record: Backtest) -> pd.DataFrame:
    """The rows of the forecasts that missed by too much to pass as the expected one in ten."""
    table = record.table
    latest = table["forecast_until"] == table["forecast_until"].max()
    actual, low, high = (table[name] for name in ("actual", "low", "high"))
    factor = np.where(latest, _FAR_LATEST, _FAR)
    far = (actual >= factor * high) | (factor * actual <= low)
    far &= np.maximum(actual - high, low - actual) >= _FAR_FAILURES
    rare = latest & (np.minimum(table["pit"], 1 - table["pit"]) < _RARE_LATEST)
    return table[~table["covered"] & (far | rare)]
