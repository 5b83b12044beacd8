"""Rolling-origin forecasts: how the default answer would have done on a project's own past."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.checks.track_record import Backtest
from bayes_srgm.data.plan import Plan
from bayes_srgm.data.records import Data, require_data
from bayes_srgm.errors import DataError
from bayes_srgm.progress import track
from bayes_srgm.runtime.numerics import Seed, chance, duration, durations, seed_of
from bayes_srgm.selection.comparison import compare
from bayes_srgm.selection.rolling_origin import (
    FEWEST_FAILURES,
    HORIZON,
    Window,
    failures_by,
    failures_in,
    last_edge,
    past_windows,
)

_MOST_CUTS = 5


def _windows(data: Data, cuts: ArrayLike | None, horizon: float | None) -> list[Window]:
    if cuts is None and horizon is None:
        windows = past_windows(data, most=_MOST_CUTS)
    else:
        span = None if horizon is None else duration(horizon, "horizon")
        if cuts is None and span is not None:
            latest = data.end - span * np.arange(_MOST_CUTS, 0, -1)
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
    Only the effort and covariates that followed are taken as planned.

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

    Returns
    -------
    Backtest
        Each forecast beside what happened, with their coverage and scores.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> past = bs.backtest(bs.dataset("ntds"), ["go-nhpp"], cuts=[100], horizon=50)
    >>> past.table["actual"].tolist()
    [4]
    """
    require_data(data)
    mass, seed, forecasts = chance(mass, "mass"), seed_of(seed), []
    models = list(models) if isinstance(models, Iterator) else models
    windows, caveats = _windows(data, cuts, horizon), list[str]()
    for cut, until in track(windows, "Backtesting", len(windows)):
        ranking = compare(data.until(cut), models, cores=cores, seed=seed)
        average = ranking.average()
        caveats += ranking.caveats
        draws = (
            average.following(Plan.followed(data, cut, until))
            .forecast(until - cut)
            .draws.values.ravel()
        )
        forecasts.append((cut, until, failures_in(data, (cut, until)), draws))
    return Backtest.of(forecasts, mass, caveats)
