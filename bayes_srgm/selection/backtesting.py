"""Rolling-origin forecasts: how the default answer would have done on a project's own past."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.errors import DataError
from bayes_srgm.inference.estimate import number
from bayes_srgm.inference.fitting import cores_to_use
from bayes_srgm.numerics import Array, Seed, chance, duration, durations, seed_of
from bayes_srgm.progress import track
from bayes_srgm.selection.averaging import apportion, average
from bayes_srgm.selection.candidates import candidates, usable
from bayes_srgm.selection.hindcast import (
    HORIZON,
    Hindcast,
    failures_by,
    hindcast,
    last_edge,
    past_windows,
    predictive_weights,
)
from bayes_srgm.selection.scoring import crps, interval_score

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

    @property
    def coverage(self) -> float:
        """The share of the intervals that held the truth."""
        return float(self.table["covered"].mean())

    @property
    def crps(self) -> float:
        """The mean continuous ranked probability score."""
        return float(self.table["crps"].mean())

    @property
    def interval_score(self) -> float:
        """The mean interval score."""
        return float(self.table["interval_score"].mean())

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


def track_record(models: dict[str, Any], past: list[Hindcast]) -> Backtest:
    """A backtest from forecasts already made, each mixed by the weights that earlier ones earn."""
    forecasts = []
    for i, one in enumerate(past):
        if one.draws:
            weights = predictive_weights({name: models[name] for name in one.draws}, past[:i])
            shares = apportion(pd.Series(weights), 8000)
            mixed = np.concatenate([np.resize(x, shares[name]) for name, x in one.draws.items()])
            forecasts.append((one.known_until, one.forecast_until, one.actual, mixed))
    return Backtest._of(forecasts, 0.9)


def _windows(
    data: Data, cuts: ArrayLike | None, horizon: float | None
) -> list[tuple[float, float]]:
    if cuts is None and horizon is None:
        windows = past_windows(data, most=5)
    else:
        span = None if horizon is None else duration(horizon, "horizon")
        if cuts is None and span is not None:
            cuts = [t for t in data.end - span * np.arange(5, 0, -1) if failures_by(data, t) >= 4]
        windows = []
        for cut in durations(cuts, "cuts").reshape(-1) if np.size(cuts) else ():  # type: ignore[arg-type]
            known = data.until(cut).end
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
    chosen = usable(candidates(models), Observations.of(data))[0]
    mass, seed, cores = chance(mass, "mass"), seed_of(seed), cores_to_use(cores)
    windows = _windows(data, cuts, horizon)

    @cache
    def past(window: tuple[float, float]) -> Hindcast:
        return hindcast(data, chosen, window, seed, cores)

    forecasts = []
    for cut, until in track(windows, "Backtesting", len(windows)):
        known = data.until(cut)
        earlier = [past(window) for window in past_windows(known)] if len(chosen) > 1 else []
        mixture = average(known, chosen, predictive_weights(chosen, earlier), 8000, seed, cores)
        draws = mixture.forecast(until - cut).draws.values.ravel()
        forecasts.append((cut, until, failures_by(data, until) - known.n, draws))
    return Backtest._of(forecasts, mass)
