"""Ranking models by PCPO, with the classical measures beside it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from html import escape
from typing import Any, Self

import numpy as np

from bayes_srgm.checks.scoring import kolmogorov
from bayes_srgm.checks.track_record import Backtest
from bayes_srgm.checks.verdict import Finding, Verdict, judge
from bayes_srgm.classical.mle import mle
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError, require_known, unknown
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import from_record, sources_on, to_record
from bayes_srgm.models.identity import Behaviour, edited
from bayes_srgm.posterior import provenance
from bayes_srgm.posterior.average import DRAWS, GIVEN, Average, apportion, average, slowest_first
from bayes_srgm.posterior.estimate import MASS
from bayes_srgm.posterior.fit import Fit
from bayes_srgm.posterior.fitting import fit
from bayes_srgm.progress import track
from bayes_srgm.runtime.lazy import pd, xr
from bayes_srgm.runtime.numerics import Array, Seed, durations, normalise, seed_of, whole
from bayes_srgm.runtime.threads import cores_to_use, in_parallel, seed_for
from bayes_srgm.selection.builders import Builder
from bayes_srgm.selection.prequential import doubts
from bayes_srgm.selection.rolling_origin import (
    Window,
    failures_by,
    failures_in,
    hindcast,
    past_windows,
)
from bayes_srgm.selection.weighting import SCHEMES, mixed_pcpo, running_weights
from bayes_srgm.storage.trees import Parts, Saveable, from_frame, pack_all, to_frame, unpack_all

_CLASSICAL = ("loglik", "aic", "bic", "mse", "r2")
_COLUMNS = ("log_score", "diff", "se", "weight", "evidence_weight", "ks", "status")
#: The draws in each chain of a model that is fitted only to be shown.
_SHOWN_DRAWS = 250
#: The track record leaves out models with no more weight than this.
_SLIGHT = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Saveable):
    """The result of `compare`. All but the attributes below is computed when first asked for.

    Attributes
    ----------
    data, models
        What was compared. A long record is held as it was binned.
    start
        The first observation scored, counted from 1.
    pcpo
        The table of `pcpo` for each model that was scored.
    unscored
        For each other model, why not.
    seed, cores
        Those of the comparison.
    condensed
        What a long record gave up to keep the comparison quick; empty if nothing.
    builders
        The functions among the models. For each, ``models`` has the model that it observes.
    doubts
        Why scoring starts later than usual, or what could not be confirmed when the ranking was
        opened from an older file.
    """

    kind = "ranking"
    data: Data
    models: dict[str, Model]
    start: int
    pcpo: dict[str, pd.DataFrame]
    unscored: dict[str, str]
    seed: int
    cores: int = 1
    condensed: str = ""
    builders: dict[str, Builder] = field(default_factory=dict)
    _averages: dict[Any, Average] = field(default_factory=dict)
    doubts: tuple[str, ...] = field(default=(), kw_only=True)

    @cached_property
    def _behaviours(self) -> dict[str, Behaviour]:
        """What the formulas of each scored model that a user wrote gave when it was scored."""
        obs = Observations.of(self.data)
        found = {name: Behaviour.of_prior(self.models[name], obs) for name in self.pcpo}
        return {name: behaviour for name, behaviour in found.items() if behaviour}

    def __post_init__(self) -> None:
        _ = self._behaviours  # Recorded at once, before anything can be edited.

    def _require_unchanged(self, since: str = "it was scored") -> None:
        """Refuse to mix the scores of a user's model with fits of a later form of it."""
        for name, behaviour in self._behaviours.items():
            if not behaviour.holds_for(self.models[name], Observations.of(self.data)):
                raise edited(self.models[name], since)

    @property
    def caveats(self) -> tuple[str, ...]:
        """What a reader must know about where the priors and the scores came from."""
        obs = Observations.of(self.data)
        said = (
            model.sources if name in self._made else sources_on(model, obs)
            for name, model in self.models.items()
            if name in self.pcpo
        )
        return (*dict.fromkeys(sentence for own in said for sentence in own), *self.doubts)

    @cached_property
    def _made(self) -> dict[str, Fit]:
        """The fits that come from the user's own PyMC models."""
        return {
            name: one.fit(self.data) for name, one in self.builders.items() if name in self.pcpo
        }

    @cached_property
    def _scores(self) -> pd.DataFrame:
        """The columns of the table that follow from PCPO alone."""
        pointwise = pd.DataFrame({name: table["log_pcpo"] for name, table in self.pcpo.items()})
        total = pointwise.sum()
        behind = pointwise.sub(pointwise[total.idxmax()], axis=0)
        columns = {
            "log_score": total,
            "diff": total - total.max(),
            "se": np.sqrt(len(behind)) * behind.std(ddof=0).fillna(0.0),
            "evidence_weight": normalise(total.to_numpy(dtype=float))[1],
            "ks": [kolmogorov(x["u"]) for x in self.pcpo.values()],
        }
        status = {name: _status(table) for name, table in self.pcpo.items()} | self.unscored
        table = pd.Series(status, name="status").to_frame().join(pd.DataFrame(columns))
        table = table.fillna({"evidence_weight": 0.0}).rename_axis("model")
        return table.sort_values("log_score", ascending=False, kind="stable")

    @cached_property
    def _running(self) -> pd.DataFrame:
        return running_weights("predictive", self.models, self.pcpo, Observations.of(self.data))

    @cached_property
    def _weights(self) -> pd.Series:
        return self._running.iloc[-1]

    @cached_property
    def rule(self) -> str:
        """How the ``weight`` in the `table` was set, in a sentence."""
        return SCHEMES["predictive"]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each model, best first.

        ``log_score`` is the sum of log PCPO, ``diff`` its distance below the best and ``se`` that
        distance's standard error. ``weight`` is the model's share of the default `average`, and
        ``evidence_weight`` is proportional to exp(log_score). ``ks`` is the u-plot's Kolmogorov
        distance. ``status`` is "ok", or says why figures are missing or in doubt. The remaining
        columns are those of `mle`.
        """
        names = slowest_first(self.models, self.pcpo)
        rows = in_parallel(lambda x: _classical(self.models[x], self.data), names, self.cores)
        classical = pd.DataFrame(list(rows), names, [*_CLASSICAL, "mle_status"])
        table = self._scores.assign(weight=self._weights)[list(_COLUMNS)].join(classical)
        return table.fillna({"weight": 0.0, "mle_status": ""})

    @property
    def order(self) -> list[str]:
        """The names of the scored models, best first."""
        return [name for name in self._scores.index if name in self.pcpo]

    @property
    def best(self) -> str:
        """The name of the model with the highest score."""
        return str(self._scores.index[0])

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """The fit of every scored model, best first: the average's own, where it has one."""
        made = self._made | self.average().fits

        def one(name: str) -> Fit:
            model, seed = self.models[name], seed_for(self.seed, name)
            return fit(model, self.data, draws=_SHOWN_DRAWS, cores=1, seed=seed)

        rest = [name for name in self.order if name not in made]
        made |= zip(rest, in_parallel(one, rest, self.cores), strict=True)
        return {name: made[name] for name in self.order}

    def _hindcast(self, job: tuple[Window, str, float]) -> Array | None:
        """A model's draws for a window, given its weight; None if it could not be fitted then."""
        window, name, weight = job
        model, builder = self.models[name], self.builders.get(name)
        seed = seed_for(self.seed, name, failures_by(self.data, window[0]))
        try:
            return hindcast(model, builder, self.data, window, int(weight * DRAWS / 2), seed)
        except ModelError:
            return None

    @cached_property
    def track_record(self) -> Backtest:
        """How the default average would have forecast the latest stretches of these data.

        This is a quick `backtest`, with fewer draws and without the models of least weight.
        """
        self._require_unchanged()
        times, forecasts = self.pcpo[self.best]["time"], []
        then = {x: self._running.iloc[(times <= x[0]).sum()] for x in past_windows(self.data)}
        jobs = [(x, k, w) for x, weights in then.items() for k, w in weights.items() if w > _SLIGHT]
        work = in_parallel(self._hindcast, jobs, self.cores)
        made = dict(zip(jobs, track(work, "Trying past forecasts", len(jobs)), strict=True))
        for window, weights in then.items():
            if draws := {k: x for (at, k, _), x in made.items() if at == window and x is not None}:
                shares = apportion(weights[list(draws)], DRAWS)
                mixed = np.concatenate([np.resize(x, shares[name]) for name, x in draws.items()])
                forecasts.append((*window, failures_in(self.data, window), mixed))
        return Backtest.of(forecasts, MASS)

    @cached_property
    def verdict(self) -> Verdict:
        """Whether there is growth, a clear best model, a data-driven total and a good record."""
        scored = len(self.pcpo[self.best])
        found = judge(self._scores, self.models, scored, self.average(), self.track_record)
        return Verdict((*found, Finding("size", True, self.condensed))) if self.condensed else found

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
        self._require_unchanged()
        if isinstance(weights, Mapping):
            require_known("scored model", weights, self.pcpo)
            given = durations(list(weights.values()), "weights")
            chosen, rule = pd.Series(given, list(weights)), GIVEN
            rows = len(self.pcpo[self.best]) + 1
            running = pd.DataFrame([given / (given.sum() or 1)] * rows, columns=chosen.index)
        elif not isinstance(weights, str) or weights not in SCHEMES:
            raise ModelError(unknown("weights", weights, SCHEMES))
        elif weights == "predictive":  # A saved ranking keeps the weights that it had.
            running, chosen, rule = self._running, self._weights, self.rule
        else:
            running = running_weights(weights, self.models, self.pcpo, Observations.of(self.data))
            chosen, rule = running.iloc[-1], SCHEMES[weights]
        size, seed = whole(draws, "draws"), self.seed if seed is None else seed_of(seed)
        if (key := (*chosen.items(), rule, size, seed)) not in self._averages:
            self._averages.clear()
            mixed = average(self.data, self.models, chosen, size, seed, self.cores, self._made)
            self._averages[key] = replace(mixed, rule=rule, scores=mixed_pcpo(self.pcpo, running))
        return self._averages[key]

    def to_parts(self, brief: bool = False) -> Parts:
        """Every result is computed and saved, since a function that builds a model cannot be."""
        description = {k: getattr(self, k) for k in ("start", "unscored", "seed", "condensed")} | {
            "models": {name: to_record(model) for name, model in self.models.items()},
            "pcpo": {name: from_frame(table) for name, table in self.pcpo.items()},
            "table": from_frame(self.table),
            "weights": self._weights.to_dict(),
            "track_record": from_frame(self.track_record.table),
            "verdict": [vars(finding) for finding in self.verdict],
            "fits": list(self._made),
            "behaviours": {name: asdict(one) for name, one in self._behaviours.items()},
            "doubts": self.doubts,
        }
        results = {"average": pack_all([self.average()]), "fits": pack_all(self._made.values())}
        return Parts(self.data, description, xr.DataTree(children=results))

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        data, said, tree = parts
        mixed = unpack_all(["default"], tree["average"], Average)["default"]
        if "behaviours" in said:
            models = {name: from_record(record) for name, record in said["models"].items()}
            doubts = tuple(said["doubts"])
        else:
            fitted = {name: one.model for name, one in mixed.fits.items()}
            models, doubts = provenance.of_older_ranking(said["models"], fitted, data)
        pcpo = {name: to_frame(table) for name, table in said["pcpo"].items()}
        how = said["unscored"], said["seed"], cores_to_use(None), said["condensed"]
        ranking = cls(data, models, said["start"], pcpo, *how, doubts=doubts)
        if saved := said.get("behaviours"):
            vars(ranking).update(_behaviours={name: Behaviour(**x) for name, x in saved.items()})
            ranking._require_unchanged("the file was saved")
        vars(ranking).update(
            table=to_frame(said["table"]),
            track_record=Backtest(to_frame(said["track_record"]), MASS),
            verdict=Verdict(tuple(Finding(**finding) for finding in said["verdict"])),
            _weights=pd.Series(said["weights"]),
            _made=unpack_all(said["fits"], tree["fits"], Fit),
            rule=mixed.rule,
            _averages={(*said["weights"].items(), mixed.rule, DRAWS, ranking.seed): mixed},
        )
        return ranking

    def __repr__(self) -> str:
        shown = self.table[["log_score", "diff", "se", "weight", "ks", "aic", "status"]]
        table = shown.to_string(float_format="{:.2f}".format, na_rep="")
        return "\n".join([table, self.rule, str(self.verdict), *self.caveats])

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format="{:.2f}".format, na_rep="")
        caveats = "".join(f"<p><em>{escape(text)}</em></p>" for text in self.caveats)
        return f"{table}<p>{escape(self.rule)}</p>{self.verdict._repr_html_()}{caveats}"


def _classical(model: Model, data: Data) -> dict[str, Any]:
    """The measures of `mle`. An unidentified parameter is held at the centre of its prior."""
    priors = model.scaled_to(Observations.of(data)).priors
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
