"""How far a comparison can be trusted, in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd
from scipy.special import bdtr

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.data.trend import laplace
from bayes_srgm.inference.estimate import number, percent
from bayes_srgm.selection.averaging import Average
from bayes_srgm.selection.backtesting import Backtest
from bayes_srgm.selection.sensitivity import sensitivity

_FEW_FAILURES = 10
_SENSITIVE = 0.3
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
    if data.n < _FEW_FAILURES:
        troubles.append(
            f"Too few failures ({data.n}) to fit a growth curve: answers are mostly prior."
        )
    elif len(obs) < 5:
        troubles.append(
            f"Too few periods ({len(obs)}) to fit a growth curve: answers are mostly prior."
        )
    # Silence is surprising if the pace of the last failures would have filled it with many more.
    last = obs.end - obs.tail
    recent = max(data.n // 4, min(data.n, 3))
    began = obs.clock[np.searchsorted(obs.seen[:, 0], data.n - recent, side="right") - 1, 0]
    if obs.tail > obs.end / 4 and obs.tail * recent > 8 * (last - began):
        troubles.append(
            f"The record ends in a long silent tail: no failure in its last "
            f"{percent(obs.tail / obs.end)}. The forecasts take that as reliability; they are too "
            "hopeful if testing slowed or stopped."
        )
    return [Finding("data", False, " ".join(troubles))] if troubles else []


def _growth(data: Data) -> Finding:
    test = laplace(data)
    figure = f"(Laplace factor {test.statistic:.2f})"
    text = {
        "growth": f"The data show reliability growth {figure}: failures are coming more slowly.",
        "decay": f"The data show no growth {figure}: over the record as a whole, failures have "
        "come faster with time. Any end to them is extrapolated.",
        "no trend shown": f"The data show no growth {figure}: they are consistent with a constant "
        "failure rate. Any end to the failures is extrapolated.",
    }
    return Finding("growth", test.verdict == "growth", text[test.verdict])


def _models(table: pd.DataFrame, scored: int) -> Finding:
    ranked = table.dropna(subset="log_score")
    best, rivals = ranked.index[0], ranked.iloc[1:]
    if rivals.empty:
        return Finding("models", True, f"Only {best} was scored, so nothing is compared.")
    if scored < 5:
        text = f"The models cannot be told apart: only {scored} observations could be scored."
        return Finding("models", False, text)
    close = rivals[-rivals["diff"] < np.maximum(2 * rivals["se"], _CLEAR_LEAD)].index
    if close.empty:
        lead = number(-rivals["diff"].iloc[0])
        text = (
            f"{best} predicts best, {lead} nats ahead of the next and beyond two standard errors."
        )
        return Finding("models", True, text)
    named = ", ".join(close[:3]) + (f" and {len(close) - 3} more" if len(close) > 3 else "")
    text = f"{best} predicts best, but cannot be told apart from {named}."
    return Finding("models", False, text)


def _faults_left(average: Average, informed: bool) -> Finding:
    finite = {name: fit for name, fit in average.fits.items() if fit.model.finite}
    if not finite:
        text = "Faults left is undefined: in every model with weight, failures never run out."
        return Finding("faults left", False, text)
    effect = np.average(
        [sensitivity(fit) for fit in finite.values()], weights=average.weights[list(finite)]
    )
    ok = informed and effect < _SENSITIVE
    figure = f"(power-scaling sensitivity {effect:.2f})"
    if ok:
        text = f"Within each model, faults left is set by the data, not the prior {figure}."
    elif effect < _SENSITIVE:
        text = (
            f"Faults left rests on the priors and on each model's shape {figure}, since the data "
            "do not show the failures running out."
        )
    else:
        text = f"Faults left is set largely by the prior {figure}. Rely on the forecasts instead."
    if average.infinite_weight:
        text += (
            f" It leaves out the models whose failures never run out, which carry "
            f"{percent(average.infinite_weight)} of the weight."
        )
    return Finding("faults left", bool(ok), text)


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
    ok = bdtr(held, tried, record.mass) > 0.11
    return Finding("track record", bool(ok), text + ("" if ok else " Allow wider margins."))


def judge(table: pd.DataFrame, scored: int, average: Average, record: Backtest) -> Verdict:
    """The verdict on a ranking whose scores cover ``scored`` observations."""
    troubles, growth = _data(average.data), _growth(average.data)
    faults = _faults_left(average, growth.ok and average.data.n >= _FEW_FAILURES)
    return Verdict((*troubles, growth, _models(table, scored), faults, _track_record(record)))
