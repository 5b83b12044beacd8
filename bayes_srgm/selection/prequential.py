"""PCPO: the predictive density of each observation given all those before it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, FailureTimes
from bayes_srgm.engines import ERROR_BOUND, Settings
from bayes_srgm.engines.conjugate import log_marginal
from bayes_srgm.engines.propriety import first_proper
from bayes_srgm.engines.registry import accepts, check_engine, exact_engine, run
from bayes_srgm.engines.search import any_vague, out_of_range
from bayes_srgm.errors import ModelError, engine_option, warn
from bayes_srgm.models.base import Model
from bayes_srgm.posterior.binding import bind
from bayes_srgm.posterior.diagnostics import mcse
from bayes_srgm.posterior.fitting import settings_of
from bayes_srgm.priors import Gamma
from bayes_srgm.progress import track
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array, Seed, fewer_than, quiet, whole
from bayes_srgm.selection.builders import Builder, as_candidate

#: `pcpo` warns of a row whose Monte Carlo error is above this.
_MOST_MCSE = 0.2
#: By default, scoring begins once there are this many failures.
_FEWEST_BEFORE = 4
#: A draw with no more weight than this has been ruled out by the earlier data, and is ignored.
_NO_WEIGHT = 1e-300
#: The draws at which a vague prior is checked for values too extreme to compute with.
_CHECKED = 1000


@dataclass(frozen=True)
class Scored:
    """The columns of a PCPO table, which begins at observation ``first``, counted from zero."""

    first: int
    columns: dict[str, Array]

    def table(self) -> pd.DataFrame:
        """The table of `pcpo`."""
        numbers = range(self.first + 1, self.first + 1 + len(self.columns["time"]))
        return pd.DataFrame(self.columns, pd.Index(numbers, name="observation"))


def first_scored(obs: Observations, start: int | None, defaults: bool) -> int:
    """The first observation to score, counted from zero, or ``len(obs)`` if there is none.

    Without ``start``, it is the first with four failures before it. If there is no such
    observation, it is the first with any failure before it. ``defaults`` says whether any prior is
    left out.
    """
    informed = (obs.before[:, 0] > 0) & (obs.start[:, 0] > 0)
    if start is None:
        enough = informed & (obs.before[:, 0] >= _FEWEST_BEFORE)
        rows = [*np.flatnonzero(enough), *np.flatnonzero(informed)]
        return int(rows[0]) if rows else len(obs)
    first = whole(start, "start") - 1
    if first >= len(obs):
        raise ModelError(
            f"start is {start}, but there are only {len(obs)} observations.",
            "Lower it.",
            argument="start",
        )
    if defaults and not informed[first]:
        raise ModelError(
            f"start is {start}, but a left-out prior is set from the failures before each "
            "observation, and there is no scale to go by yet.",
            "Start later, or give every prior.",
            argument="start",
        )
    return first


def later_start_note(name: str, first: int) -> str:
    """Why scoring begins at observation ``first``, counted from zero, and no sooner."""
    return (
        f"Scoring starts at observation {first + 1}, the first before which the priors of {name} "
        "leave a posterior to predict from."
    )


@quiet
def _predict(model: Model, draws: dict[str, Array], obs: Observations) -> tuple[Array, Array]:
    """For each draw, the log density of the one observation in ``obs``, and its CDF.

    A multiplier with a Gamma prior is integrated out analytically. If that prior is diffuse, no
    draw from it would come near the data, and a Monte Carlo average would be far too low.
    """
    multiplier = model.multiplier_for(obs)
    prior = model.priors.get(str(multiplier))
    if multiplier is None or not isinstance(prior, Gamma):
        bound = model.at(**draws)
        return bound.pointwise(obs)[0], bound.prob_fewer_failures(obs)[0]
    unit = model.at(**(draws | {multiplier: np.ones(1)}))
    rate = draws[model.hyperparameters[multiplier]] if prior.hyperprior else prior.rate
    if obs.first:
        rate = rate + unit.exposed(obs.rows(0, obs.first))
    size, (events, exposure) = prior.shape + obs.before, unit.terms(obs)
    density = events + log_marginal(size, rate, obs.count, exposure)
    return density[0], fewer_than(obs.threshold, size * exposure / rate, size)[0]


def _row(density: Array, prob_fewer: Array, weights: Array, chains: int) -> Array:
    """A row's log PCPO, CDF and Monte Carlo error, from `_predict` at weighted draws."""
    density = np.where(weights > _NO_WEIGHT, np.fmax(density, -np.inf), -np.inf)
    known = np.ma.masked_invalid(np.broadcast_to(prob_fewer, weights.shape))
    cdf = np.ma.filled(np.ma.average(known, weights=weights), np.nan)
    if (top := density.max()) == -np.inf:
        return np.array([top, cdf, np.inf])
    mean = (ratio := np.exp(density - top)) @ weights
    # Each draw's influence on the log of the mean. Its standard error is that of the log PCPO.
    influence = len(weights) * weights * (ratio / mean - 1)
    return np.array([top + np.log(mean), cdf, mcse(influence.reshape(chains, -1))])


def _refit(model: Model, obs: Observations, row: int, engine: str, settings: Settings) -> Array:
    """One row's log PCPO, CDF and Monte Carlo error, from a fit to the prefix before it."""
    past, size = obs.rows(0, row), settings.chains * settings.draws
    with_priors = model.scaled_to(past if model.left_out else obs)
    rng = np.random.default_rng([settings.seed, row])
    if row == 0:
        draws = with_priors.sample_prior(rng, size)
    else:
        settings = replace(settings, seed=int(rng.integers(2**53)))
        # The Markov chains need at least one failure to start from.
        engine = engine if past.n else "exact"
        draws = run(with_priors, with_priors.prepare(past), engine, settings, rough=True)[2].values
    flat = {name: x.ravel() for name, x in draws.items()}
    known = obs.rows(0, row + 1) if model.left_out or with_priors.covariates else obs
    next_row = with_priors.prepare(replace(known, first=row)).rows(row, row + 1)
    predicted = _predict(with_priors, flat, next_row)
    return _row(*predicted, np.full(size, 1 / size), settings.chains)


def score_built(builder: Builder, data: Data, first: int) -> Scored:
    """As `score`, for a function that builds a PyMC model."""
    model, settings = builder.on(data).model, builder.settings
    obs = model.prepare(Observations.of(data))
    found = np.zeros((4, len(obs) - first))
    for row in track(range(first, len(obs)), f"Refitting {builder.name}", len(obs) - first):
        past = data.until(np.append(0.0, obs.time)[row])
        if isinstance(past, FailureTimes):  # The next failure may be tied with the last.
            past = replace(past, times=past.times[:row])
        draws, weights = builder.weighted(past, keep=True)
        predicted = _predict(model, draws, obs.rows(row, row + 1))
        found[:3, row - first] = _row(*predicted, weights, settings.chains)
    return _scored(obs, first, settings.seed, found)


def score(model: Model, obs: Observations, first: int, engine: str, settings: Settings) -> Scored:
    """The rows of `pcpo`, from observation ``first`` on, without its warnings."""
    if (proper := first_proper(model, obs, first)) > first:
        raise ModelError(
            f"scoring starts at observation {first + 1}, but the priors of {model.name} leave no "
            f"posterior to predict from before observation {proper + 1}.",
            "Start there, or give proper priors with shorter tails.",
            argument="start",
        )
    obs = model.prepare(obs)
    log_pcpo, prob_fewer, mc_error, error = np.zeros((4, len(obs) - first))
    refitted = np.ones(len(log_pcpo), dtype=bool)
    if not model.covariates and (exact := exact_engine(engine, model, obs)) and len(log_pcpo):
        sweep = exact.sweep(model, obs, first, settings)
        refitted = ~(sweep.error <= 2 * ERROR_BOUND) & (engine == "auto")
        if refitted.any():
            refitted &= accepts("pymc", model, obs)
        log_pcpo, prob_fewer, error = (
            sweep.log_pcpo,
            sweep.prob_fewer,
            np.where(refitted, 0, sweep.error),
        )
        mc_error += sweep.mcse
    if len(rows := np.flatnonzero(refitted).tolist()):
        sampler = "pymc" if engine == "auto" and not model.covariates else engine
        for i in track(rows, f"Refitting {model.name}", len(rows)):
            log_pcpo[i], prob_fewer[i], mc_error[i] = _refit(
                model, obs, first + i, sampler, settings
            )
    return _scored(obs, first, settings.seed, np.array([log_pcpo, prob_fewer, mc_error, error]))


def _scored(obs: Observations, first: int, seed: int, found: Array) -> Scored:
    """The table's columns, from rows of log PCPO, CDF, Monte Carlo error and quadrature error."""
    log_pcpo, prob_fewer, mc_error, error = found
    scored = obs.rows(first, len(obs))
    jitter = np.random.default_rng(seed).random(len(obs))[first:]
    count = scored.count[:, 0]
    if obs.timed:  # A tail is a censored gap, so its u is uniform above the CDF at the tail's end.
        u = 1 - prob_fewer * np.where(count > 0, 1, jitter)
    else:
        u = prob_fewer + jitter * np.exp(log_pcpo)
    columns = {"time": scored.time, "failures": count.astype(np.int64), "log_pcpo": log_pcpo}
    columns |= {"u": np.clip(u, 0, 1), "mcse": mc_error, "error": error}
    return Scored(first, columns)


def doubts(table: pd.DataFrame) -> list[str]:
    """Why the rows of a PCPO table may be wrong."""
    found = []
    if (rough := table["error"] > 2 * ERROR_BOUND).any():
        found.append(
            f"{rough.sum()} PCPO rows have an integration error of up to "
            f"{table['error'].max():.2g}. Use {engine_option('auto')}, or narrower priors."
        )
    if (noisy := ~(table["mcse"] <= _MOST_MCSE)).any():
        found.append(
            f"{noisy.sum()} PCPO rows have a Monte Carlo error above {_MOST_MCSE}: few draws "
            "foresaw them. Use a later start or, with a sampling engine, more draws."
        )
    return found


def _warn_if_out_of_range(model: Model, obs: Observations, first: int, settings: Settings) -> None:
    """Warn if a vague prior spoils the earliest rows, when the data have yet to narrow it."""
    if not any_vague(model) or first >= len(obs) or not accepts("exact", model, obs):
        return
    past = obs.rows(0, max(first, int(np.argmax(obs.seen[:, 0] > 0)), 1))
    model = model.scaled_to(past)
    past = model.prepare(past)
    drawn = run(model, past, "exact", replace(settings, draws=_CHECKED, chains=1), rough=True)[2]
    for problem in out_of_range(model, past, bind(model, drawn, _CHECKED, slice(None))):
        warn(f"In the first PCPO rows: {problem} Or start later.")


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
        As for `fit`. The model may also be a function that takes a record and returns a PyMC
        model made with `observe`. It is called on each prefix, and sampled as often as needed.
    start
        The first observation to score, counted from 1. By default it is 1 if every prior is
        given, and otherwise the first with four failures before it. Under improper priors it
        waits, with a warning, until the earlier observations leave a posterior.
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
        With a change point, a row may include a correction to the earlier rows, when importance
        sampling finds a mode that it had missed. A correction above 2 is counted in ``mcse``.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> table = bs.pcpo("jm", bs.dataset("ntds"))
    >>> int(table.index[0])
    5
    """
    obs, settings = Observations.of(data), settings_of(draws, chains, tune, cores, seed)
    check_engine(engine)
    if isinstance(model := as_candidate(model, settings), Builder):
        table = score_built(model, data, first_scored(obs, start, True)).table()
    else:
        defaults = bool(model.left_out)
        first = first_scored(obs, 1 if start is None and not defaults else start, defaults)
        if start is None and (proper := first_proper(model, obs, first)) > first:
            if proper == len(obs):
                raise ModelError(
                    f"the priors of {model.name} leave no posterior until the last observation, "
                    "so none can be scored.",
                    "Give proper priors with shorter tails.",
                )
            warn(later_start_note(model.name, first := proper))
        table = score(model, obs, first, engine, settings).table()
        _warn_if_out_of_range(model, obs, first, settings)
    if table.empty:
        warn("no observation has a failure before it, so none is scored. Give every prior.")
    for doubt in doubts(table):
        warn(doubt)
    return table
