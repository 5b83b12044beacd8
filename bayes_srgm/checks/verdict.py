"""How far a comparison can be trusted, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape

import numpy as np
from scipy.special import bdtr, expit, logsumexp

from bayes_srgm.checks.sensitivity import prior_say
from bayes_srgm.checks.track_record import Backtest
from bayes_srgm.classical.trend import laplace
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.change_point import ChangePoint
from bayes_srgm.models.formulas.infinite import ConstantRate
from bayes_srgm.posterior.average import Average
from bayes_srgm.posterior.estimate import number, percent
from bayes_srgm.runtime.lazy import pd

_FEW_FAILURES, _FEW_OBSERVATIONS = 10, 5
#: A silent tail is suspect beyond this share of the record, if it should have held this many.
_LONG_TAIL, _MISSING_FAILURES = 0.25, 8
#: A track record is poor if true intervals would do as badly no more often than this.
_POOR_RECORD = 0.11
_MOST_NAMED = 3
#: From this weight on failures that never run out, no 90% interval of faults left has an end.
_MOST_INFINITE = 0.05
#: A change of the rate is one by at least this factor, up or down.
_CHANGE = 1.5
#: A lead in nats that is strong evidence, odds of 20 to 1, on Kass and Raftery's (1995) scale.
_CLEAR_LEAD = 3.0


@dataclass(frozen=True)
class Finding:
    """One point of a verdict: its ``topic``, whether all is ``ok``, and the ``text``."""

    topic: str
    ok: bool
    text: str


@dataclass(frozen=True, repr=False)
class Verdict:
    """The findings on a comparison; iterate over it, or print it."""

    findings: tuple[Finding, ...]

    @property
    def ok(self) -> bool:
        """Whether no finding calls for caution."""
        return all(finding.ok for finding in self)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __repr__(self) -> str:
        return "\n".join(f"{finding.topic.capitalize()}: {finding.text}" for finding in self)

    def _repr_html_(self) -> str:
        items = (f"<li><b>{f.topic.capitalize()}.</b> {escape(f.text)}</li>" for f in self)
        return f"<ul>{''.join(items)}</ul>"


def _data(data: Data) -> list[Finding]:
    obs, troubles = Observations.of(data), []
    if data.n < _FEW_FAILURES or len(obs) < _FEW_OBSERVATIONS:
        few = f"failures ({data.n})" if data.n < _FEW_FAILURES else f"periods ({len(obs)})"
        troubles.append(f"Too few {few} to fit a growth curve: answers are mostly prior.")
    # Silence is surprising if the pace of the last failures would have filled it with many more.
    last = obs.end - obs.tail
    recent = max(data.n // 4, min(data.n, 3))
    began = obs.clock[np.searchsorted(obs.seen[:, 0], data.n - recent, side="right") - 1, 0]
    if obs.tail > _LONG_TAIL * obs.end and obs.tail * recent > _MISSING_FAILURES * (last - began):
        troubles.append(
            f"The record ends in a long silent tail: no failure in its last "
            f"{percent(obs.tail / obs.end)}. The forecasts take that as reliability; they are too "
            "hopeful if testing slowed or stopped."
        )
    return [Finding("data", False, " ".join(troubles))] if troubles else []


def _of_kind(scores: pd.Series, models: Mapping[str, Model], kind: type) -> tuple[str, pd.Series]:
    """The best-scoring model of a kind, if it has rivals, and how far they are ahead of it."""
    own = [name for name in scores.index if isinstance(models[name], kind)]
    if not 0 < len(own) < len(scores):
        return "", scores
    return own[0], scores.drop(own) - scores[own[0]]


def _growth(data: Data, scores: pd.Series, models: Mapping[str, Model]) -> Finding:
    """A constant rate starts with an even chance against all the other models together."""
    test, (constant, ahead), chance = laplace(data), _of_kind(scores, models, ConstantRate), ""
    if constant:
        chance = percent(expit(np.log(len(ahead)) - logsumexp(ahead)))
        chance = f" The chance that the rate has been constant throughout is {chance}."
    figure = f"(Laplace factor {test.statistic:.2f})"
    text = {
        "growth": f"The data show reliability growth {figure}: failures are coming more slowly.",
        "decay": f"The data show no growth {figure}: over the record as a whole, failures have "
        "come faster with time. Any end to them is extrapolated.",
        "no trend shown": f"The data show no growth {figure}: they are consistent with a constant "
        "failure rate. Any end to the failures is extrapolated.",
    }
    return Finding("growth", test.verdict == "growth", text[test.verdict] + chance)


def _moment(data: Data, time: float) -> str:
    date = data.date(time)
    return f"{date.day} {date:%b %Y}" if date else f"time {number(time)}"


def _change(average: Average, scores: pd.Series, models: Mapping[str, Model]) -> list[Finding]:
    """A change-point model starts with an even chance against the best of the others."""
    name, ahead = _of_kind(scores, models, ChangePoint)
    if not name:
        return []
    chance = expit(-ahead.max())
    text = "No sudden change is needed to explain the failures, beyond what other models allow"
    if fit := average.fits.get(name):
        obs, bound = fit.observations, fit.bound()
        time, factor = bound.time, bound.factor  # type: ignore[attr-defined]
        changed = (time < obs.end) & (np.abs(np.log(factor)) > np.log(_CHANGE))
        if (chance := chance * changed.mean()) > 0.5:
            times = np.quantile(time[changed], [0.5, 0.05, 0.95])
            times = np.interp(times, obs.clock[:, 0], np.append(0, obs.time))  # Not in effort.
            near, first, last = (_moment(average.data, t) for t in times)
            text = (
                f"Something changed near {near} (90% interval {first} to {last}), multiplying the "
                f"failure rate by about {np.median(factor[changed]):.2g}"
            )
    text += f". The chance of such a change is {percent(chance)}."
    return [Finding("change", bool(chance <= 0.5), text)]


def _models(table: pd.DataFrame, scored: int) -> Finding:
    ranked = table.dropna(subset="log_score")
    best, rivals = ranked.index[0], ranked.iloc[1:]
    if rivals.empty:
        return Finding("models", True, f"Only {best} was scored, so nothing is compared.")
    if scored < _FEW_OBSERVATIONS:
        text = f"The models cannot be told apart: only {scored} observations could be scored."
        return Finding("models", False, text)
    close = rivals[-rivals["diff"] < np.maximum(2 * rivals["se"], _CLEAR_LEAD)].index
    if close.empty:
        lead = number(-rivals["diff"].iloc[0])
        text = (
            f"{best} predicts best, {lead} nats ahead of the next and beyond two standard errors."
        )
        return Finding("models", True, text)
    more = len(close) - _MOST_NAMED
    named = ", ".join(close[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
    text = f"{best} predicts best, but cannot be told apart from {named}."
    return Finding("models", False, text)


def _faults_left(average: Average, informed: bool) -> Finding:
    if average.finite.empty:
        text = "Faults left is undefined: in every model with weight, failures never run out."
        return Finding("faults left", False, text)
    if own := [name for name, fit in average.fits.items() if fit.model.left_out]:
        text = (
            f"How far faults left rests on your own priors ({', '.join(own)}) was not measured. "
            "ArviZ's psense can tell."
        )
        return Finding("faults left", False, text)
    (effect, loudest), doubts = prior_say(average), []
    figure = f"(power-scaling sensitivity {effect:.2f})"
    if loudest:
        name, parameter = loudest
        prior = average.fits[name].model.priors[parameter]
        doubts.append(
            f"Faults left is set largely by the prior {figure}, most of all by {prior} on "
            f"{parameter} in {name}."
        )
    elif not informed:
        doubts.append(
            f"Faults left rests on the priors and on each model's shape {figure}, since the data "
            "do not show the failures running out."
        )
    if average.infinite_weight >= _MOST_INFINITE:
        doubts.append(
            "The data give faults left no upper limit: models whose failures never run out carry "
            f"{percent(average.infinite_weight)} of the weight."
        )
    if doubts:
        return Finding("faults left", False, " ".join([*doubts, "Rely on the forecasts instead."]))
    return Finding("faults left", True, f"Faults left is set by the data, not the prior {figure}.")


def _track_record(record: Backtest) -> Finding:
    table = record.table
    if table.empty:
        return Finding("track record", False, "The record is too short to try past forecasts on.")
    held, tried = int(table["covered"].sum()), len(table)
    text = f"The 90% interval held the truth in {held} of {tried} forecasts of this project's past."
    above = int((table["actual"] > table["high"]).sum())
    for misses, side in ((above, "more"), (tried - held - above, "fewer")):
        if misses:
            text += f" In {misses}, there were {side} failures than forecast."
    ok = bdtr(held, tried, record.mass) > _POOR_RECORD
    return Finding("track record", bool(ok), text + ("" if ok else " Allow wider margins."))


def judge(
    table: pd.DataFrame,
    models: Mapping[str, Model],
    scored: int,
    average: Average,
    record: Backtest,
) -> Verdict:
    """The verdict on a ranking, best first, whose scores cover ``scored`` observations."""
    data, scores = average.data, table["log_score"].dropna()[: len(table) * bool(scored)]
    growth, change = _growth(data, scores, models), _change(average, scores, models)
    faults = _faults_left(average, growth.ok and data.n >= _FEW_FAILURES)
    ranked = _models(table, scored)
    return Verdict((*_data(data), growth, *change, ranked, faults, _track_record(record)))
