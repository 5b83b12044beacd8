"""Scoring many models on one record."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.plan import covariates_of
from bayes_srgm.data.records import Data, require_data
from bayes_srgm.engines.propriety import first_proper
from bayes_srgm.errors import ModelError, warn
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import candidates, catalogue
from bayes_srgm.posterior.average import slowest_first
from bayes_srgm.posterior.fitting import check_engine, settings_of
from bayes_srgm.progress import track
from bayes_srgm.runtime.numerics import Seed
from bayes_srgm.runtime.threads import in_parallel
from bayes_srgm.selection import binning
from bayes_srgm.selection.builders import Builder, as_candidate
from bayes_srgm.selection.history import History, informed
from bayes_srgm.selection.prequential import (
    Scored,
    doubts,
    first_scored,
    later_start_note,
    score,
    score_built,
)
from bayes_srgm.selection.ranking import Ranking

#: The draws and chains of the fit that is made when an observation's PCPO needs a fit of its own.
_REFIT = 2000, 4
#: The draws in each chain for a model with covariates, which is refitted for every observation.
_EVERY_ROW = 400


def _proper_start(
    models: dict[str, Model], obs: Observations, first: int
) -> tuple[int, tuple[str, ...]]:
    """The first observation, from ``first`` on, that every model can predict; and why, if later.

    A model that can predict none is passed over. It is refused when it comes to be scored.
    """
    said: tuple[str, ...] = ()
    for name, model in models.items():
        with suppress(ModelError):
            if first < (proper := first_proper(model, obs, first)) < len(obs):
                first, said = proper, (later_start_note(name, proper),)
    return first, said


def compare(
    data: Data,
    models: Any = None,
    *,
    start: int | None = None,
    engine: str = "auto",
    cores: int | None = None,
    seed: Seed = 0,
    condense: bool = True,
    history: History | None = None,
) -> Ranking:
    """Rank models by how well they would have predicted each observation.

    Parameters
    ----------
    data
        The failures.
    models
        Models by name, or a list of models or names; by default the whole `catalogue`. One that
        cannot take the data keeps a row that says so. A function that builds a PyMC model, as
        in `pcpo`, is a model too; the record is then never condensed.
    start
        The first observation to score, counted from 1; by default the first with four failures
        before it, since earlier scores mostly measure how wide the priors are. If a model has
        improper priors, it also waits until they leave a posterior, and the ranking says so.
    engine
        The engine for the scores, as in `pcpo`.
    cores, seed
        As for `fit`, but a comparison repeats itself unless the seed is changed.
    condense
        Whether over 2,000 failures, or 1,000 periods, are first counted in at most 100 periods,
        and the slowest scores are skipped. The verdict says what was given up.
    history
        The product's earlier releases, oldest first, by name or in a list. The latest ten set the
        left-out priors of `LatentRate`.

    Returns
    -------
    Ranking
        The table, the verdict and the models' average.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.compare(bs.dataset("sys1"), ["delayed-s", "musa-okumoto"]).best
    'musa-okumoto'
    """
    require_data(data, "a comparison")
    check_engine(engine)
    settings, notes, given = settings_of(*_REFIT, None, cores, seed), ["", ""], data
    chosen = catalogue(covariates_of(data)) if models is None else models
    named = candidates(chosen, lambda model: as_candidate(model, settings))
    builders = {name: one for name, one in named.items() if isinstance(one, Builder)}
    named |= {name: one.on(data).model for name, one in builders.items()}
    if condense and not builders and any(model.takes_counts for model in named.values()):
        data, notes[0] = binning.condense(data)
        if start is None:
            start = binning.later_start(data)
        elif data is not given:
            first = first_scored(Observations.of(given), start, False)
            start = binning.same_start(first + 1, given, data)
        if models is None:
            named, notes[1] = binning.quick_models(data)
    if history is not None:
        named = informed(named, history, given, settings.cores)
    obs = Observations.of(data)
    defaults = any(one.left_out for one in named.values() if obs.timed or one.takes_counts)
    first, said = first_scored(obs, start, defaults), tuple[str, ...]()
    if start is None:
        ours = {name: model for name, model in named.items() if name not in builders}
        first, said = _proper_start(ours, obs, first)

    def one(name: str) -> Scored | ModelError:
        try:
            if name in builders:
                return score_built(builders[name], data, first)
            own = replace(settings, draws=_EVERY_ROW) if named[name].covariates else settings
            return score(named[name], obs, first, engine, own)
        except ModelError as error:
            return error

    names = slowest_first(named, named)
    work = track(in_parallel(one, names, settings.cores), "Scoring the models", len(names))
    found, tables, refused = dict(zip(names, work, strict=True)), {}, {}
    for name in named:
        if isinstance(result := found[name], ModelError):
            refused[name] = result
        else:
            tables[name] = result.table()
            for doubt in doubts(tables[name]):
                warn(f"{name}: {doubt}")
    if not tables:
        raise next(iter(refused.values()))
    unscored = {
        name: str(error) if obs.timed or named[name].takes_counts else "needs failure times"
        for name, error in refused.items()
    }
    how = settings.seed, settings.cores, " ".join(notes).strip()
    return Ranking(data, named, first + 1, tables, unscored, *how, builders, doubts=said)
