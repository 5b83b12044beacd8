"""Forecasts that each model would have made in the past, and the weights that they earn."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.optimize import nnls

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.engines import Settings, exact
from bayes_srgm.errors import ModelError
from bayes_srgm.inference.fitting import run
from bayes_srgm.models.base import Model
from bayes_srgm.numerics import Array, quiet
from bayes_srgm.selection.scoring import crps_matrix

T = TypeVar("T")
R = TypeVar("R")

#: Each past forecast looks ahead by this share of the testing before it.
HORIZON = 1 / 3
_CUTS = 4
_FEWEST_FAILURES = 4
_DRAWS = 400
_SHRINKAGE = 1.0


def in_threads(work: Callable[[T], R], items: Iterable[T], cores: int) -> Iterator[R]:
    """``map`` over several cores, in order. Work not yet begun is dropped on an interrupt."""
    if cores == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(cores)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


def seed_for(seed: int, name: str, *more: int) -> int:
    """A seed for one model's work, the same whichever other models there are."""
    return int(np.random.default_rng([seed, zlib.crc32(name.encode()), *more]).integers(2**53))


def failures_by(data: Data, time: float) -> int:
    """The failures known at ``time``."""
    times, seen = data.cumulative()
    return int(np.append(0, seen)[np.searchsorted(times, time * (1 + 1e-12), side="right")])


def last_edge(data: Data, time: float) -> float:
    """The latest time, up to ``time``, at which the number of failures is known."""
    if not isinstance(data, FailureCounts):
        return min(time, data.end)
    return float(np.append(0, data.ends)[np.searchsorted(data.ends, time * (1 + 1e-12), "right")])


def past_windows(data: Data, most: int = _CUTS) -> list[tuple[float, float]]:
    """Back-to-back spans that end now, earliest first, each with enough failures before it."""
    windows: list[tuple[float, float]] = []
    until = data.end
    while len(windows) < most:
        cut = last_edge(data, until / (1 + HORIZON))
        if failures_by(data, cut) < _FEWEST_FAILURES or cut <= 0:
            break
        windows.insert(0, (cut, until))
        until = cut
    return windows


@quiet
def _forecast(model: Model, known: Data, horizon: float, seed: int) -> Array:
    obs = Observations.of(known)
    full = model.with_defaults(obs.n, obs.end)
    obs, settings = full.prepare(obs), Settings(_DRAWS, 1, -1, 1, seed)
    if exact.applies(full, obs):
        drawn = exact.Posterior(full, obs, rough=True).sample(settings)
    else:
        drawn = run(full, obs, "pymc", settings)[2]
    values = {name: drawn.values.get(name, arg) for name, arg in full.arguments.items()}
    bound = full.at(**{k: np.broadcast_to(x, (1, _DRAWS))[0] * 1.0 for k, x in values.items()})
    return bound.process(obs).counts(np.array([[horizon]]), np.random.default_rng(seed + 1))[0]


@dataclass(frozen=True)
class Hindcast:
    """Each model's draws of the failures in one past span, made from the data before it."""

    known_until: float
    forecast_until: float
    actual: int
    draws: dict[str, Array]


def hindcast(
    data: Data, models: dict[str, Model], window: tuple[float, float], seed: int, cores: int
) -> Hindcast:
    """Forecast one span with every model that can be fitted to the data before it."""
    cut, until = window
    known = data.until(cut)

    def one(name: str) -> Array | None:
        try:
            return _forecast(models[name], known, until - cut, seed_for(seed, name, known.n))
        except ModelError:
            return None

    forecasts = zip(models, in_threads(one, models, cores), strict=True)
    draws = {name: x for name, x in forecasts if x is not None}
    return Hindcast(cut, until, failures_by(data, until) - known.n, draws)


def predictive_weights(models: dict[str, Model], past: list[Hindcast]) -> dict[str, float]:
    """Stacking on the CRPS of past forecasts, shrunk toward equal weights."""
    names = list(models)
    prior = np.full(len(names), 1 / len(names))
    loss = np.zeros((len(names), len(names)))
    for one in past:
        if one.draws.keys() >= set(names):
            matrix = crps_matrix([one.draws[name] for name in names], one.actual)
            loss += matrix / max(prior @ matrix @ prior, 0.1)
    root = np.linalg.cholesky(loss + _SHRINKAGE * np.diag(1 / prior)).T
    weights = nnls(root, np.linalg.solve(root.T, np.ones(len(names))))[0]
    return dict(zip(names, weights / weights.sum(), strict=True))
