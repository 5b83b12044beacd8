"""PCPO: the predictive density of each observation given all those before it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines import Settings, exact
from bayes_srgm.engines.conjugate import log_marginal
from bayes_srgm.errors import ModelError, warn
from bayes_srgm.inference.diagnostics import mcse
from bayes_srgm.inference.fitting import check_engine, run, settings_of
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.numerics import Array, Seed, fewer_than, quiet, whole
from bayes_srgm.priors import Gamma
from bayes_srgm.progress import track

#: A row whose Monte Carlo error is above this is reported.
_MOST_MCSE = 0.2


def first_scored(obs: Observations, start: int | None, defaults: bool) -> int:
    """The first observation to score, counted from zero; ``len(obs)`` if there is none.

    By default it has four failures before it or, in so short a record that none has, one.
    """
    informed = (obs.before[:, 0] > 0) & (obs.start[:, 0] > 0)
    if start is None:
        rows = [*np.flatnonzero(informed & (obs.before[:, 0] >= 4)), *np.flatnonzero(informed)]
        return int(rows[0]) if rows else len(obs)
    first = whole(start, "start") - 1
    if first >= len(obs):
        raise ModelError(f"start is {start}, but there are only {len(obs)} observations. Lower it.")
    if defaults and not informed[first]:
        raise ModelError(
            f"start is {start}, but a left-out prior is set from the failures before each "
            "observation, and there is no scale to go by yet. Start later, or give every prior."
        )
    return first


@quiet
def _predict(model: Model, draws: dict[str, Array], obs: Observations) -> tuple[Array, Array]:
    """For each draw, the log density of the one observation in ``obs``, and `Model.below`.

    A multiplier with a Gamma prior is integrated out: draws from a diffuse one would all miss.
    """
    scale = model.multiplier_for(obs)
    prior = model.priors.get(str(scale))
    if scale is None or not isinstance(prior, Gamma):
        bound = model.at(**draws)
        return bound.pointwise(obs)[0], bound.below(obs)[0]
    unit = model.at(**(draws | {scale: np.ones(1)}))
    rate = draws[model.hyperparameters[scale]] if prior.hyperprior else prior.rate
    if obs.first:
        rate = rate + unit.exposed(obs.rows(0, obs.first))
    size, (events, exposure) = prior.shape + obs.before, unit.terms(obs)
    density = events + log_marginal(size, rate, obs.count, exposure)
    return density[0], fewer_than(obs.threshold, size * exposure / rate, size)[0]


def _refit(model: Model, obs: Observations, row: int, engine: str, settings: Settings) -> Array:
    """One row's log PCPO, `Model.below` and Monte Carlo error, from a fit to the rows before."""
    past, size = obs.rows(0, row), settings.chains * settings.draws
    full = model.with_defaults(past.n, past.end)
    rng = np.random.default_rng([settings.seed, row])
    if row == 0:
        draws = full.sample_prior(rng, size)
    else:  # The Markov chains need a failure to start from.
        settings = replace(settings, seed=int(rng.integers(2**53)))
        draws = run(full, full.prepare(past), engine if past.n else "exact", settings)[2].values
    density, below = _predict(
        full, {k: x.ravel() for k, x in draws.items()}, obs.rows(row, row + 1)
    )
    density = np.broadcast_to(np.fmax(density, -np.inf), size)
    if (top := density.max()) == -np.inf:
        return np.array([top, np.nanmean(below), np.inf])
    ratio = np.exp(density - top).reshape(settings.chains, -1)
    return np.array([top + np.log(ratio.mean()), np.nanmean(below), mcse(ratio) / ratio.mean()])


def score(
    model: Model, obs: Observations, first: int, engine: str, settings: Settings
) -> pd.DataFrame:
    """The table of `pcpo`, from observation ``first`` on, without its warnings."""
    obs = model.prepare(obs)
    log_pcpo, below, mc_error, error = np.zeros((4, len(obs) - first))
    refitted = np.ones(len(log_pcpo), dtype=bool)
    swept = engine == "exact" or (engine == "auto" and exact.applies(model, obs))
    if swept and len(log_pcpo):
        sweep = exact.sweep(model, obs, first)
        refitted = ~(sweep.error <= 2 * exact.ERROR_BOUND) & (engine == "auto")
        log_pcpo, below, error = sweep.log_pcpo, sweep.below, np.where(refitted, 0, sweep.error)
    if len(rows := np.flatnonzero(refitted).tolist()):
        sampler = "pymc" if engine == "auto" else engine
        for i in track(rows, f"Refitting {model.name}", len(rows)):
            log_pcpo[i], below[i], mc_error[i] = _refit(model, obs, first + i, sampler, settings)

    scored = obs.rows(first, len(obs))
    jitter = np.random.default_rng(settings.seed).random(len(obs))[first:]
    count = scored.count[:, 0]
    if obs.timed:  # A tail says only that the gap is longer, so its u lies anywhere above.
        u = 1 - below * np.where(count > 0, 1, jitter)
    else:
        u = below + jitter * np.exp(log_pcpo)
    columns = {"time": scored.stop[:, 0], "failures": count.astype(np.int64), "log_pcpo": log_pcpo}
    columns |= {"u": np.clip(u, 0, 1), "mcse": mc_error, "error": error}
    return pd.DataFrame(columns, pd.RangeIndex(first + 1, len(obs) + 1, name="observation"))


def doubts(table: pd.DataFrame) -> list[str]:
    """Why the rows of a PCPO table may be wrong."""
    found = []
    if (rough := table["error"] > 2 * exact.ERROR_BOUND).any():
        found.append(
            f"{rough.sum()} PCPO rows have an integration error of up to "
            f'{table["error"].max():.2g}. Use engine="auto", or narrower priors.'
        )
    if (noisy := ~(table["mcse"] <= _MOST_MCSE)).any():
        found.append(
            f"{noisy.sum()} PCPO rows have a Monte Carlo error above {_MOST_MCSE}: few draws "
            'foresaw them. Use more draws, a later start, or engine="exact".'
        )
    return found


def pcpo(
    model: Any,
    data: Data,
    *,
    start: int | None = None,
    engine: str = "auto",
    draws: int = 2000,
    chains: int = 4,
    tune: int | None = None,
    cores: int | None = None,
    seed: Seed = 0,
) -> pd.DataFrame:
    """The prequential conditional predictive ordinates, c_i = p(observation i | those before).

    From ``start=1`` their logs sum to the log evidence. A left-out prior is set afresh from
    each prefix, so each row is what `fit` would have predicted then.

    Parameters
    ----------
    model, data
        As for `fit`.
    start
        The first observation to score, counted from 1. By default it is 1 if every prior is
        given, and otherwise the first with four failures before it.
    engine
        "exact" makes one sweep; "gibbs" and "pymc" refit every prefix. "auto" sweeps where it
        can, and refits with PyMC any row that misses the error bound.
    draws, chains, tune, cores, seed
        As for `fit`. The seed also randomises ``u``.

    Returns
    -------
    DataFrame
        A row for each failure or period, and one for a failure-free tail: ``time``,
        ``failures``, ``log_pcpo``, the predictive CDF ``u`` (randomised for counts and for a
        tail), and the Monte Carlo error ``mcse`` or integration ``error`` of ``log_pcpo``.
    """
    model, obs = as_model(model), Observations.of(data)
    check_engine(engine)
    defaults = bool(model.left_out)
    first = first_scored(obs, 1 if start is None and not defaults else start, defaults)
    table = score(model, obs, first, engine, settings_of(draws, chains, tune, cores, seed))
    if table.empty:
        warn("no observation has a failure before it, so none is scored. Give every prior.")
    for doubt in doubts(table):
        warn(doubt)
    return table


def kolmogorov(u: Any) -> float:
    """The greatest distance between the empirical CDF of these values and the uniform one."""
    ordered, steps = np.sort(u), np.linspace(0, 1, len(u) + 1)
    return float(np.max([steps[1:] - ordered, ordered - steps[:-1]], initial=0.0))


def y_values(u: Any) -> Array:
    """The points of the y-plot, which are uniform if the errors of prediction have no trend."""
    waits = np.cumsum(-np.log1p(-np.clip(np.asarray(u, dtype=float), 1e-15, 1 - 1e-15)))
    return waits[:-1] / waits[-1] if len(waits) else waits
