"""Rolling-origin forecasts: how the default answer would have done on a project's own past."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, require_data
from bayes_srgm.errors import DataError
from bayes_srgm.inference.estimate import number
from bayes_srgm.inference.fitting import settings_of
from bayes_srgm.numerics import Array, Seed, chance, duration, durations
from bayes_srgm.progress import track
from bayes_srgm.selection.averaging import DRAWS, apportion, average
from bayes_srgm.selection.candidates import candidates, score_all, usable
from bayes_srgm.selection.hindcast import (
    FEWEST_FAILURES,
    HORIZON,
    Hindcasts,
    Window,
    failures_by,
    failures_in,
    last_edge,
    past_windows,
)
from bayes_srgm.selection.prequential import first_scored
from bayes_srgm.selection.scoring import crps, interval_score
from bayes_srgm.selection.weighting import predictive_weights

_COLUMNS = {
    **dict.fromkeys(("known_until", "forecast_until"), float),
    "actual": int,
    **dict.fromkeys(("mean", "low", "high"), float),
    "covered": bool,
    **dict.fromkeys(("pit", "crps", "interval_score"), float),
}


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
    """

    table: pd.DataFrame
    mass: float

    @classmethod
    def _of(cls, forecasts: list[tuple[float, float, int, Array]], mass: float) -> Backtest:
        rows, tail = [], round((1 - mass) / 2, 15)
        for cut, until, actual, draws in forecasts:
            low, high = np.quantile(draws, [tail, 1 - tail], method="inverted_cdf")
            pit = (np.mean(draws < actual) + np.mean(draws <= actual)) / 2
            scores = crps(draws, actual), interval_score(low, high, actual, mass)
            rows.append(
                (cut, until, actual, draws.mean(), low, high, low <= actual <= high, pit, *scores)
            )
        return cls(pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS), mass)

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
        return f"{table}\n{self._sentence()}".strip()

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format=number, index=False)
        return f"{table}<p>{escape(self._sentence())}</p>"


def track_record(past: Hindcasts, pcpo: dict[str, pd.DataFrame]) -> Backtest:
    """A quick backtest of a comparison, with fewer draws and without the slightest models.

    Each cut's weights come from the rows of ``pcpo`` that were complete by then.
    """
    forecasts, windows = [], past_windows(past.data)
    for window in track(windows, "Trying past forecasts", len(windows)):
        weights = predictive_weights(past, pcpo, window[0])
        if draws := past.draws(weights.index[weights > 0.005], window):
            shares = apportion(weights[list(draws)], DRAWS)
            mixed = np.concatenate([np.resize(x, shares[name]) for name, x in draws.items()])
            forecasts.append((*window, failures_in(past.data, window), mixed))
    return Backtest._of(forecasts, 0.9)


def _windows(data: Data, cuts: ArrayLike | None, horizon: float | None) -> list[Window]:
    if cuts is None and horizon is None:
        windows = past_windows(data, most=5)
    else:
        span = None if horizon is None else duration(horizon, "horizon")
        if cuts is None and span is not None:
            latest = data.end - span * np.arange(5, 0, -1)
            cuts = [t for t in latest if t > 0 and failures_by(data, t) >= FEWEST_FAILURES]
        windows = []
        for cut in durations(cuts, "cuts").reshape(-1) if np.size(cuts) else ():  # type: ignore[arg-type]
            known = data.until(last_edge(data, cut) or cut).end
            until = last_edge(data, known + (span or HORIZON * known))
            if until <= known:
                raise DataError(
                    f"nothing is known of the span after the cut at {cut:g}. Cut earlier, or use "
                    "a horizon of at least one period."
                )
            windows.append((known, until))
    if not windows:
        raise DataError(
            "the record is too short to backtest: each cut needs four failures before it. Use a "
            "shorter horizon, or give the cuts."
        )
    return windows


def backtest(
    data: Data,
    models: Any = None,
    *,
    cuts: ArrayLike | None = None,
    horizon: float | None = None,
    mass: float = 0.9,
    seed: Seed = 0,
    cores: int | None = None,
) -> Backtest:
    """Cut the record, forecast what follows with the default average, and score the forecast.

    Nothing after a cut has any part in its forecast: default priors and weights are set afresh.

    Parameters
    ----------
    data, models, seed, cores
        As for `compare`.
    cuts
        The times to cut at; for counts, each moves back to the end of a period. By default there
        are up to five, placed so that the forecasts join up and the last ends now.
    horizon
        How far each forecast looks ahead, at most to the end of the data; by default a third of
        the testing before its cut.
    mass
        The intervals' nominal coverage.
    """
    named = candidates(models)
    require_data(data)
    mass, settings = chance(mass, "mass"), settings_of(2000, 4, None, cores, seed)
    windows = _windows(data, cuts, horizon)
    past, forecasts = Hindcasts(data, named, settings.seed, settings.cores), []
    for cut, until in track(windows, "Backtesting", len(windows)):
        known = data.until(cut)
        obs = Observations.of(known)
        chosen, first = usable(named, obs)[0], first_scored(obs, None, True)
        weights = predictive_weights(past, score_all(chosen, obs, first, "auto", settings)[0], cut)
        mixture = average(known, chosen, weights, DRAWS, settings.seed, settings.cores)
        draws = mixture.forecast(until - cut).draws.values.ravel()
        forecasts.append((cut, until, failures_in(data, (cut, until)), draws))
    return Backtest._of(forecasts, mass)
