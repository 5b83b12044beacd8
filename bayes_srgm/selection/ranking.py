"""Ranking models by PCPO, with the classical measures beside it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError, unknown
from bayes_srgm.inference.fitting import check_engine, settings_of
from bayes_srgm.inference.maximum import mle
from bayes_srgm.models.base import Model
from bayes_srgm.numerics import Seed, durations, normalise, seed_of, whole
from bayes_srgm.selection.averaging import DRAWS, Average, average
from bayes_srgm.selection.backtesting import Backtest, track_record
from bayes_srgm.selection.candidates import candidates, score_all, usable
from bayes_srgm.selection.hindcast import Hindcasts
from bayes_srgm.selection.prequential import doubts, first_scored, kolmogorov
from bayes_srgm.selection.threads import in_threads
from bayes_srgm.selection.verdict import Verdict, judge
from bayes_srgm.selection.weighting import predictive_weights

_CLASSICAL = ("loglik", "aic", "bic", "mse", "r2")
_COLUMNS = ("log_score", "diff", "se", "weight", "evidence_weight", "ks", "status", *_CLASSICAL)
_WEIGHT_COLUMNS = {"predictive": "weight", "evidence": "evidence_weight"}
SCHEMES = (*_WEIGHT_COLUMNS, "equal")


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """The result of `compare`.

    Attributes
    ----------
    table
        A row for each model, best first. ``log_score`` is the sum of log PCPO, ``diff`` its
        distance below the best and ``se`` that distance's standard error. ``weight`` is the
        model's share of the default `average`, and ``evidence_weight`` is proportional to
        exp(log_score). ``ks`` is the u-plot's Kolmogorov distance. ``status`` is "ok", or says
        why figures are missing or in doubt. The remaining columns are those of `mle`.
    data, models
        What was compared.
    start
        The first observation scored, counted from 1.
    pcpo
        The table of `pcpo` for each model that was scored.
    """

    table: pd.DataFrame
    data: Data
    models: dict[str, Model]
    start: int
    pcpo: dict[str, pd.DataFrame]
    _past: Hindcasts
    _averages: dict[Any, Average] = field(default_factory=dict)

    @property
    def best(self) -> str:
        """The name of the model with the highest score."""
        return str(self.table.index[0])

    @cached_property
    def track_record(self) -> Backtest:
        """How the default average would have forecast the latest stretches of these data."""
        return track_record(self._past, self.pcpo)

    @cached_property
    def verdict(self) -> Verdict:
        """Whether there is growth, a clear best model, a data-driven total and a good record."""
        return judge(self.table, len(self.pcpo[self.best]), self.average(), self.track_record)

    def average(
        self,
        weights: str | Mapping[str, float] = "predictive",
        *,
        draws: int = DRAWS,
        seed: Seed = None,
    ) -> Average:
        """A mixture of the models that answers the same questions as a fit.

        Parameters
        ----------
        weights
            "predictive" (the table's ``weight``), "evidence", "equal", or your own by name.
        draws
            The number of draws, shared among the models by weight.
        seed
            By default that of the comparison.
        """
        if isinstance(weights, Mapping):
            if strange := [name for name in weights if name not in self.pcpo]:
                raise ModelError(unknown("scored model", strange[0], self.pcpo))
            chosen = dict(zip(weights, durations(list(weights.values()), "weights"), strict=True))
            if not any(chosen.values()):
                raise ModelError("every weight is zero. Give some model a positive one.")
        elif weights == "equal":
            chosen = dict.fromkeys(self.pcpo, 1.0)
        elif isinstance(weights, str) and weights in _WEIGHT_COLUMNS:
            chosen = {name: self.table[_WEIGHT_COLUMNS[weights]][name] for name in self.pcpo}
        else:
            raise ModelError(unknown("weights", weights, SCHEMES))
        size, seed = whole(draws, "draws"), self._past.seed if seed is None else seed_of(seed)
        if (key := (*chosen.items(), size, seed)) not in self._averages:
            self._averages.clear()
            shares, cores = pd.Series(chosen), self._past.cores
            self._averages[key] = average(self.data, self.models, shares, size, seed, cores)
        return self._averages[key]

    def __repr__(self) -> str:
        shown = self.table[["log_score", "diff", "se", "weight", "ks", "aic", "status"]]
        return f"{shown.to_string(float_format='{:.2f}'.format, na_rep='')}\n{self.verdict}"

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format="{:.2f}".format, na_rep="")
        return table + self.verdict._repr_html_()


def _classical(model: Model, data: Data) -> dict[str, Any]:
    """The measures of `mle`. What the data cannot tell is held at its default prior's centre."""
    priors = model.with_defaults(data.n, data.end).priors
    held = {k: float(p.value(p.spread()[0])) for k, p in priors.items() if k in model.unidentified}
    try:
        best = mle(model.replace(**held), data)
    except ModelError:
        return {"mle_status": "impossible"}
    return {name: getattr(best, name) for name in _CLASSICAL} | {"mle_status": best.status}


def _status(pcpo: pd.DataFrame) -> str:
    if pcpo.empty:
        return "nothing to score"
    return "score in doubt" if doubts(pcpo) else "ok"


def _scores(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    pointwise = pd.DataFrame({name: table["log_pcpo"] for name, table in tables.items()})
    total = pointwise.sum()
    behind = pointwise.sub(pointwise[total.idxmax()], axis=0)
    return pd.DataFrame(
        {
            "log_score": total,
            "diff": total - total.max(),
            "se": np.sqrt(len(behind)) * behind.std(ddof=0).fillna(0.0),
            "evidence_weight": normalise(total.to_numpy(dtype=float))[1],
            "ks": [kolmogorov(x["u"]) if len(x) else np.nan for x in tables.values()],
        }
    )


def compare(
    data: Data,
    models: Any = None,
    *,
    start: int | None = None,
    engine: str = "auto",
    cores: int | None = None,
    seed: Seed = 0,
) -> Ranking:
    """Rank models by how well they would have predicted each observation.

    Parameters
    ----------
    data
        The failures.
    models
        Models by name, or a list of models or names; by default the whole `catalogue`. One that
        cannot take the data keeps a row that says so.
    start
        The first observation to score, counted from 1; by default the first with four failures
        before it, since earlier scores mostly measure how wide the priors are.
    engine
        The engine for the scores, as in `pcpo`.
    cores, seed
        As for `fit`, but a comparison repeats itself unless the seed is changed.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.compare(bs.dataset("sys1"), ["delayed-s", "musa-okumoto"]).best
    'musa-okumoto'
    """
    obs, named = Observations.of(data), candidates(models)
    check_engine(engine)
    chosen, refused = usable(named, obs)
    first = first_scored(obs, start, any(model.left_out for model in chosen.values()))
    settings = settings_of(2000, 4, None, cores, seed)
    tables, impossible = score_all(chosen, obs, first, engine, settings)

    measures = in_threads(lambda name: _classical(chosen[name], data), tables, settings.cores)
    rows = {
        name: row | {"status": _status(tables[name])}
        for name, row in zip(tables, measures, strict=True)
    }
    for name, reason in (refused | impossible).items():
        status = "needs failure times" if "needs failure times" in reason else reason
        rows[name] = {"status": status, "mle_status": ""}
    past = Hindcasts(data, named, settings.seed, settings.cores)
    table = pd.DataFrame.from_dict(rows, orient="index").join(_scores(tables))
    table["weight"] = predictive_weights(past, tables, data.end)
    table = table.reindex(columns=[*_COLUMNS, "mle_status"]).rename_axis("model")
    table = table.fillna({"weight": 0.0, "evidence_weight": 0.0})
    table = table.sort_values("log_score", ascending=False, kind="stable")
    return Ranking(table, data, named, first + 1, tables, past)
