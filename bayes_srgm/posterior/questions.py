"""The one list of questions behind the command line, the report and their JSON.

To add a question, add it to `QUESTIONS`: it is then asked, printed, tabulated and written as JSON
everywhere. If it needs something new from the user, that is a field of `Asked` and a flag.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from bayes_srgm.data.plan import Plan, covariates_of, usual_period
from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.data.units import singular
from bayes_srgm.errors import ModelError
from bayes_srgm.posterior.allocation import Allocation
from bayes_srgm.posterior.answers import Answers
from bayes_srgm.posterior.average import Average
from bayes_srgm.posterior.caveats import attributed, gathered, holders, unsaid
from bayes_srgm.posterior.demonstration import Demonstration
from bayes_srgm.posterior.estimate import MASS, Estimate, percent
from bayes_srgm.posterior.release import Costs, Release
from bayes_srgm.runtime.numerics import chance, duration, whole

#: The default horizon is the testing so far over this.
_HORIZONS = 5
#: Periods are regular if most are within this share of the usual length, as months are.
_REGULAR = 0.1
#: The fields of a `Summary` that are numbers.
_FIGURES = ("mean", "median", "low", "high", "chance_zero", "chance_never")
_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    **dict.fromkeys(("horizon", "mission", "mtbf", "budget"), duration),
    **dict.fromkeys(("target", "confidence"), chance),
    "failures": partial(whole, least=0),
}
_PARTNERS = {"confidence": "mtbf", "failures": "mtbf", "budget": "prices", "prices": "budget"}


def _round(value: float) -> float:
    return float(f"{value:.0e}")


def _period(data: FailureCounts) -> float:
    """The usual period, in whole days if the record is dated: half the months may be longer."""
    period = usual_period(data)
    return float(round(period)) if data.origin is not None and period > 1 else period


def _in_whole(length: float, step: float) -> float:
    """About this length, as a round number of steps and at least one."""
    return float(f"{step * max(round(_round(length / step)), 1):.12g}")


def default_horizon(data: Data) -> float:
    """About a fifth of the testing so far: a round figure, in whole periods or days."""
    if isinstance(data, FailureCounts):
        return _in_whole(data.end / _HORIZONS, _period(data))
    if data.origin is not None and data.end >= _HORIZONS:
        return _in_whole(data.end / _HORIZONS, 1.0)
    return _round(data.end / _HORIZONS)


def default_mission(data: Data) -> float:
    """About the mean gap between failures so far: a round figure, on the clock if dated.

    Counts in regular periods say nothing of the timing within one, so theirs is whole periods.
    """
    gap = data.end / max(data.n, 1)
    if isinstance(data, FailureCounts):
        lengths = np.diff(data.ends, prepend=0.0) / usual_period(data)
        if np.mean(abs(lengths - 1) <= _REGULAR) > 0.5:
            return _in_whole(gap, _period(data))
    if data.origin is None:
        return _round(gap)
    per_day = next((many for many in (1, 24, 24 * 60) if gap * many >= 1), 24 * 60 * 60)
    return _round(gap * per_day) / per_day


@dataclass(frozen=True)
class Asked:
    """What the user gives the questions, checked. `analyse` describes each field."""

    horizon: Any = None
    mission: Any = None
    target: Any = None
    costs: Costs | None = None
    effort: Any = None
    covariates: Any = None
    mtbf: Any = None
    confidence: Any = None
    failures: Any = None
    budget: Any = None
    prices: Any = None

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(value, name))
        for name, needed in _PARTNERS.items():
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise ModelError(f"{name} means nothing without {needed}.", argument=name)
        if not isinstance(self.costs, Costs | None):
            raise ModelError(f"costs must be bs.Costs(...), but it is {self.costs!r}.")

    def of(self, data: Data) -> Asked:
        """The same, with the defaults that suit this record."""
        plan = self.plan(data)
        spanned = float(plan.ends[-1]) if plan and len(plan.ends) > 1 else None
        usual: dict[str, Any] = {
            "horizon": spanned or default_horizon(data),
            "mission": default_mission(data),
        }
        usual |= {"confidence": 0.9, "failures": 0} if self.mtbf else {}
        if self.budget and not covariates_of(data):
            raise ModelError(
                "budget is split among covariates, and the record has none.", argument="budget"
            )
        return replace(self, **{k: x for k, x in usual.items() if getattr(self, k) is None})

    def plan(self, data: Data) -> Plan | None:
        """The plan for this record, if one was given."""
        if self.effort is None and self.covariates is None:
            return None
        return Plan.of(data, self.effort, self.covariates, self.horizon)


@dataclass(frozen=True)
class Summary:
    """An estimate's mean, median and interval, and its chances of being zero and infinite.

    A mean or a median that is ``withheld`` is NaN, and the ``caveats`` say why.
    """

    mean: float
    median: float
    low: float
    high: float
    chance_zero: float
    chance_never: float
    note: str = ""
    mean_in_doubt: bool = False
    caveats: tuple[str, ...] = ()
    withheld: tuple[str, ...] = ()

    @classmethod
    def of(cls, one: Estimate) -> Summary:
        """The summary of a single quantity."""
        figures = *one._centres().values(), *one.interval(MASS), one.none, one.never
        return cls(
            **dict(zip(_FIGURES, figures, strict=True)),
            note=one.note,
            mean_in_doubt="mean" in one.withheld or one._mean_in_doubt(),
            caveats=one.caveats,
            withheld=one.withheld,
        )

    @property
    def figures(self) -> dict[str, float]:
        """The numbers alone."""
        return {name: getattr(self, name) for name in _FIGURES}


@dataclass(frozen=True)
class Question:
    """Something to ask a posterior.

    Attributes
    ----------
    title
        The question in words. It may name ``{unit}`` and any of its ``needs``.
    kind
        What the answer is. A wait is counted from now, and has dates if the data do.
    ask
        Takes the posterior and the values of ``needs``; gives None if the answer is undefined.
    needs
        The fields of `Asked` that it takes. If one was not given, it is not asked.
    """

    title: str
    kind: Literal["number", "chance", "wait", "release", "plan"]
    ask: Callable[..., Estimate | Release | Demonstration | Allocation | None]
    needs: tuple[str, ...] = ()


def _faults_left(posterior: Answers) -> Estimate | None:
    try:
        return posterior.remaining()
    except ModelError:  # No model has faults left to count.
        return None


def _demonstration(posterior: Answers, mtbf: float, confidence: float, k: int) -> Demonstration:
    return posterior.demonstration(mtbf, confidence, failures=k)


def _allocation(posterior: Any, budget: float, prices: Any, horizon: float) -> Allocation | None:
    """An average's is that of its weightiest model with covariates."""
    fit, alone = getattr(posterior, "source", posterior), ""
    if isinstance(fit, Average):
        if not (names := [name for name, one in fit.fits.items() if one.covariates]):
            return None
        name = max(names, key=fit.weights.__getitem__)
        if len(fit.fits) > 1:
            share = percent(fit.weights[name])
            alone = f"This split rests on {name} alone, which carries {share} of the weight."
        fit = fit.fits[name]
    split = fit.allocate(budget, prices, max(round(horizon / usual_period(fit.data)), 1))
    return replace(split, caveats=gathered([alone], split.caveats))


#: By their keys in JSON.
QUESTIONS = {
    "faults_left": Question("Faults left", "number", _faults_left),
    "survival": Question(
        "Survival: the chance of no failure in the next {mission} {unit}",
        "chance",
        Answers.survival,
        ("mission",),
    ),
    "forecast": Question(
        "Forecast: failures in the next {horizon} {unit}", "number", Answers.forecast, ("horizon",)
    ),
    "time_to_next": Question("Time to the next failure, in {unit}", "wait", Answers.time_to_next),
    "time_to_reliability": Question(
        "More testing, in {unit}, until {mission} {unit} pass without failure with chance {target}",
        "wait",
        Answers.time_to_reliability,
        ("target", "mission"),
    ),
    "release": Question("Release", "release", Answers.release, ("costs",)),
    "mtbf": Question("Mean time between failures now, in {unit}", "number", Answers.mtbf),
    "demonstration": Question(
        "Demonstration test", "plan", _demonstration, ("mtbf", "confidence", "failures")
    ),
    "allocation": Question(
        "A budget of {budget} for the next {horizon} {unit}",
        "plan",
        _allocation,
        ("budget", "prices", "horizon"),
    ),
}
#: What a sentence calls the answers whose keys do not read as words.
_NAMES = {
    "time_to_next": "time to the next failure",
    "time_to_reliability": "time to the target",
    "mtbf": "MTBF",
}


@dataclass(frozen=True)
class Outlook:
    """A posterior's answers by key, each a `Summary`, a `Release`, or None if it is undefined.

    A question that was not asked has no key.
    """

    data: Data
    asked: Asked
    answers: dict[str, Any]

    @classmethod
    def of(cls, posterior: Answers, asked: Asked, keys: Iterable[str] = QUESTIONS) -> Outlook:
        """Put these questions, by default all, to a fit or an average."""
        asked, answers = asked.of(posterior.data), {}
        posterior = posterior.following(asked.plan(posterior.data))
        for key in keys:
            given = [getattr(asked, name) for name in QUESTIONS[key].needs]
            if all(value is not None for value in given):
                found = QUESTIONS[key].ask(posterior, *given)
                answers[key] = Summary.of(found) if isinstance(found, Estimate) else found
        return cls(posterior.data, asked, answers)

    @property
    def summaries(self) -> dict[str, Summary]:
        """The answers that are a single quantity."""
        return {key: one for key, one in self.answers.items() if isinstance(one, Summary)}

    def _holders(self) -> dict[str, list[str]]:
        return holders({key: one.caveats for key, one in self.answers.items() if one is not None})

    def own_caveats(self, key: str) -> tuple[str, ...]:
        """The caveats that this answer has and no other does."""
        return tuple(caveat for caveat, keys in self._holders().items() if keys == [key])

    @property
    def shared_caveats(self) -> tuple[str, ...]:
        """The caveats of several answers, each once, naming the answers unless it is of all."""
        total = sum(one is not None for one in self.answers.values())
        return tuple(
            attributed(caveat, [_NAMES.get(key, key.replace("_", " ")) for key in keys], total)
            for caveat, keys in self._holders().items()
            if len(keys) > 1
        )

    def closing_caveats(self, of_ranking: Iterable[str] = ()) -> tuple[str, ...]:
        """The `shared_caveats`, and then any of a ranking's that no answer has."""
        return *self.shared_caveats, *unsaid(of_ranking, *self._holders())

    def given(self, key: str) -> dict[str, Any]:
        """What this question was given."""
        return {name: getattr(self.asked, name) for name in QUESTIONS[key].needs}

    def title(self, key: str) -> str:
        """This question in words."""
        given = {k: f"{x:,.10g}" for k, x in self.given(key).items() if isinstance(x, float)}
        title, unit = QUESTIONS[key].title, self.data.unit or "time units"
        for name in (name for name, text in given.items() if text == "1"):
            title = title.replace(f"{{{name}}} {{unit}}", "1 {one}")
        return title.format(unit=unit, one=singular(unit), **given)

    def _dated(self, one: Summary, since: float) -> dict[str, Any]:
        dates = {k: self.data.date(since + getattr(one, k)) for k in ("median", "low", "high")}
        return vars(one) | {"dates": dates if self.data.origin else None}

    def _entry(self, key: str) -> dict[str, Any] | None:
        if (found := self.answers.get(key)) is None:
            return None
        data, given = self.data, self.given(key)
        if isinstance(found, Release):
            best = Summary.of(found.best_times)
            fields = "time", "date", "now", "cost", "rate_not_falling", "caveats"
            return {name: getattr(found, name) for name in fields} | {
                "cost_now": found.curve["cost"].iloc[0],
                "low": best.low,
                "high": best.high,
                "best_times": self._dated(best, 0.0),
                "costs": vars(found.costs),
                "text": found.sentence,
            }
        if isinstance(found, Demonstration | Allocation):
            return given | found.to_dict() | {"caveats": found.caveats}
        if "horizon" in given:
            given |= dict.fromkeys(("until", "date"), data.date(data.end + given["horizon"]))
        wait = QUESTIONS[key].kind == "wait"
        return given | (self._dated(found, data.end) if wait else vars(found))

    def to_dict(self) -> dict[str, dict[str, Any] | None]:
        """Every question's answer as plain data; None if it is undefined or was not asked."""
        return {key: self._entry(key) for key in QUESTIONS}
