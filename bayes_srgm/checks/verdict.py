"""How far a comparison can be trusted, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape

import numpy as np
from scipy.special import bdtr, expit, logsumexp

from bayes_srgm.checks.periods_in_words import how_to_leave_out, moment, opening, stretch
from bayes_srgm.checks.sensitivity import prior_say
from bayes_srgm.checks.track_record import Backtest, bad_misses
from bayes_srgm.data.laplace_factor import CRITICAL
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.change_point import ChangePoint
from bayes_srgm.models.formulas.infinite import ConstantRate
from bayes_srgm.posterior.average import Average
from bayes_srgm.posterior.estimate import number, percent
from bayes_srgm.posterior.trend import Trend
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
_LEAST_P = 0.001


@dataclass(frozen=True)
class Finding:
    """One point of a verdict.

    Attributes
    ----------
    topic, ok
        What it is about, and whether all is well.
    text
        The finding in plain words, as the top of a report shows it.
    detail
        The statistics behind it, if there are any. ``str(finding)`` gives both.
    """

    topic: str
    ok: bool
    text: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.detail}".strip()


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
        return "\n".join(f"{finding.topic.capitalize()}: {finding}" for finding in self)

    def _repr_html_(self) -> str:
        items = (f"<li><b>{f.topic.capitalize()}.</b> {escape(str(f))}</li>" for f in self)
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


def _spike(data: Data, trend: Trend) -> list[Finding]:
    periods, positions, rest = trend.periods, trend.spikes, trend.rest
    if not positions:
        return []
    named = " and ".join(
        f"{periods.counts[i]:,.0f} failures {stretch(data, periods.opens[i], periods.closes[i])}"
        for i in positions
    )
    busiest = f"the busiest other period has {rest.counts.max():,.0f}"
    if periods.counts[positions].min() < 2 * rest.counts.max():
        busiest = "that is far more than in any other period, for the testing done"
    text = (
        f"There were {named}; {busiest}. This looks like an import of old bugs, and it distorts "
        f"every answer. {how_to_leave_out(data, periods, positions)}"
    )
    return [Finding("spike", False, text)]


def _of_kind(scores: pd.Series, models: Mapping[str, Model], kind: type) -> tuple[str, pd.Series]:
    """The best-scoring model of a kind, if it has rivals, and how far they are ahead of it."""
    own = [name for name in scores.index if isinstance(models[name], kind)]
    if not 0 < len(own) < len(scores):
        return "", scores
    return own[0], scores.drop(own) - scores[own[0]]


def _growth(data: Data, trend: Trend, scores: pd.Series, models: Mapping[str, Model]) -> Finding:
    subject = "Apart from the spike, failures" if trend.spikes else "Failures"
    if trend.growing:
        text = f"{subject} are slowing down, over the record as a whole."
    elif trend.jump and trend.factor < -CRITICAL:
        when = opening(data, trend.rest.opens[trend.jump.position])
        text = f"{subject} slowed at first, but are not slowing down since the jump near {when}."
    else:
        how = "over the record as a whole, they have been coming faster"
        if trend.factor <= CRITICAL:
            how = "as far as the record can tell, they come at a steady rate"
        text = f"{subject} are not slowing down: {how}. Nothing here shows that they will run out."
    factors = [f"{trend.whole:.2f}"]
    if trend.spikes:
        factors.append(f"{trend.factor:.2f} without the spike")
    if trend.since_jump is not None:
        factors.append(f"{trend.since_jump:.2f} since the jump")
    detail = f"The Laplace factor is {', and '.join(factors)}; below -{CRITICAL} shows growth."
    constant, ahead = _of_kind(scores, models, ConstantRate)
    if constant:  # A constant rate starts with an even chance against all the others together.
        chance = percent(expit(np.log(len(ahead)) - logsumexp(ahead)))
        detail += f" The chance that the rate has been constant throughout is {chance}."
    return Finding("growth", trend.growing, text, detail)


def _modelled_change(
    average: Average, scores: pd.Series, models: Mapping[str, Model]
) -> Finding | None:
    """A change-point model starts with an even chance against the best of the others."""
    name, ahead = _of_kind(scores, models, ChangePoint)
    if not name:
        return None
    chance = expit(-ahead.max())
    text = "No sudden change in the failure rate stands out from its usual ups and downs."
    if fit := average.fits.get(name):
        obs, bound = fit.observations, fit.bound()
        time, factor = bound.time, bound.factor  # type: ignore[attr-defined]
        changed = (time < obs.end) & (np.abs(np.log(factor)) > np.log(_CHANGE))
        if (chance := chance * changed.mean()) > 0.5:
            times = np.quantile(time[changed], [0.5, 0.05, 0.95])
            times = np.interp(times, obs.clock[:, 0], np.append(0, obs.time))  # Not in effort.
            near, first, last = (moment(average.data, t) for t in times)
            text = (
                f"Something changed near {near} (90% interval {first} to {last}), multiplying the "
                f"failure rate by about {np.median(factor[changed]):.2g}."
            )
    detail = (
        f"Against the other models, {name} gives a sudden change a chance of {percent(chance)}."
    )
    return Finding("change", bool(chance <= 0.5), text, detail)


def _change(data: Data, trend: Trend, modelled: Finding | None) -> list[Finding]:
    """A jump in the counts, which a model may absorb, or else what a change-point model found."""
    if trend.spikes:  # A spike has its own finding, and misleads a change-point model.
        modelled = None
    if (step := trend.jump) is None:
        return [modelled] if modelled else []
    times = float(f"{max(step.factor, 1 / step.factor):.2g}")
    how = (
        f"jumped to about {times:,g} times" if step.factor > 1 else f"fell to about 1/{times:g} of"
    )
    text = (
        f"Near {opening(data, trend.rest.opens[step.position])} the failure rate {how} what it was "
        "just before. A change in the code, the testing or the logging can do that."
    )
    p_value = "p < 0.001" if step.p_value < _LEAST_P else f"p = {step.p_value:.2g}"
    detail = f"The step was tested against a smooth trend with bursts ({p_value})."
    if modelled and not modelled.ok:
        detail += f" A change-point model finds this: {modelled.text}"
    return [Finding("change", False, text, detail)]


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
        detail = f"Its log score is {lead} nats ahead of the next, and beyond two standard errors."
        return Finding("models", True, f"{best} predicts best, by a clear margin.", detail)
    more = len(close) - _MOST_NAMED
    named = ", ".join(close[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
    text = f"{best} predicts best, but cannot be told apart from {named}."
    return Finding("models", False, text)


def _faults_left(average: Average, informed: bool) -> Finding:
    if not average.has_faults_left:
        text = "Faults left is undefined: in every model with weight, failures never run out."
        return Finding("faults left", False, text)
    if own := [name for name, fit in average.fits.items() if fit.model.left_out]:
        text = f"How far faults left rests on your own priors ({', '.join(own)}) was not measured."
        return Finding("faults left", False, text, "ArviZ's psense can measure it.")
    (effect, loudest), doubts = prior_say(average), []
    detail = f"Its power-scaling sensitivity to the priors is {effect:.2f}."
    if loudest:
        name, parameter = loudest
        prior = average.fits[name].model.priors[parameter]
        doubts.append("Faults left is set largely by the prior assumptions, not by the data.")
        detail += f" The prior that matters most is {prior} on {parameter} in {name}."
    elif not informed:
        doubts.append(
            "Faults left rests on the models' assumptions, since the data do not show the "
            "failures running out."
        )
    if average.capped_weight >= _MOST_INFINITE:
        doubts.append(
            "The data give faults left no upper limit: models whose failures never run out carry "
            f"{percent(average.infinite_weight)} of the weight."
        )
    elif average.infinite_weight >= _MOST_INFINITE:
        doubts.append(
            "Faults left does not limit the failures to come: models whose failures never run out "
            f"carry {percent(average.infinite_weight)} of the weight."
        )
    if doubts:
        text = " ".join([*doubts, "Rely on the forecasts instead."])
        return Finding("faults left", False, text, detail)
    text = "Faults left is set by the data, not by the prior assumptions."
    return Finding("faults left", True, text, detail)


def _track_record(record: Backtest, data: Data) -> Finding:
    table = record.table
    if table.empty:
        return Finding("track record", False, "The record is too short to try past forecasts on.")
    held, tried = int(table["covered"].sum()), len(table)
    said = [
        f"The 90% interval held the truth in {held} of {tried} forecasts of this project's past."
    ]
    above = int((table["actual"] > table["high"]).sum())
    for misses, side in ((above, "more"), (tried - held - above, "fewer")):
        if misses:
            said.append(f"In {misses}, there were {side} failures than forecast.")
    if not (bad := bad_misses(record)).empty:
        miss = bad.iloc[-1]
        which = "The latest" if bad.index[-1] == table.index[-1] else "An earlier"
        said.insert(
            0,
            f"{which} forecast missed badly: it expected {miss['low']:,.0f} to {miss['high']:,.0f} "
            f"failures {stretch(data, miss['known_until'], miss['forecast_until'])}, and "
            f"{miss['actual']:,} came.",
        )
    ok = bad.empty and bdtr(held, tried, record.mass) > _POOR_RECORD
    return Finding(
        "track record", bool(ok), " ".join(said if ok else [*said, "Allow wider margins."])
    )


def judge(
    table: pd.DataFrame,
    models: Mapping[str, Model],
    scored: int,
    average: Average,
    record: Backtest,
) -> Verdict:
    """The verdict on a ranking, best first, whose scores cover ``scored`` observations."""
    data, scores = average.data, table["log_score"].dropna()[: len(table) * bool(scored)]
    trend = Trend.of(data)
    findings = (
        *_data(data),
        *_spike(data, trend),
        _growth(data, trend, scores, models),
        *_change(data, trend, _modelled_change(average, scores, models)),
        _models(table, scored),
        _faults_left(average, trend.growing and data.n >= _FEW_FAILURES),
        _track_record(record, data),
    )
    return Verdict(findings)
