"""Running a whole analysis."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, Literal

from bayes_srgm.checks.audit import Audit, audit, calibration, warm_up
from bayes_srgm.checks.verdict import Finding
from bayes_srgm.data.records import Data
from bayes_srgm.data.text import doubts_in
from bayes_srgm.errors import ModelError, ReliabilityWarning
from bayes_srgm.posterior.average import Average
from bayes_srgm.posterior.fit import EXTERNAL, Fit
from bayes_srgm.posterior.questions import Asked, Outlook
from bayes_srgm.posterior.release import Costs
from bayes_srgm.report.horizons import table_horizons
from bayes_srgm.report.result import Report
from bayes_srgm.runtime.forks import meanwhile
from bayes_srgm.runtime.numerics import Seed
from bayes_srgm.selection.comparison import compare
from bayes_srgm.selection.given import Given
from bayes_srgm.selection.history import History
from bayes_srgm.selection.ranking import Ranking

#: What each model is asked by itself.
_OWN = ("forecast", "survival", "faults_left")
_Outlooks = tuple[Outlook, list[Outlook], dict[str, Outlook]]


@contextmanager
def _noting(doubts: list[str]) -> Iterator[None]:
    """Keep the block's reliability warnings for the page, and then pass every warning on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        yield
    for one in {str(one.message): one for one in caught}.values():
        if issubclass(one.category, ReliabilityWarning):
            doubts.append(str(one.message))
        warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


def _outlooks(average: Average, fits: dict[str, Fit], asked: Asked) -> _Outlooks:
    """The average's answers, its forecasts for several horizons, and each model's own answers."""
    outlook = Outlook.of(average, asked)
    # Each horizon is asked alone, so that `average.forecast(horizon)` gives the same figures.
    horizons = map(Asked, table_horizons(average.data, outlook.asked.horizon))
    future = average.following(asked.plan(average.data))
    forecasts = [Outlook.of(future, one, ["forecast"]) for one in horizons]
    return outlook, forecasts, {name: Outlook.of(fit, asked, _OWN) for name, fit in fits.items()}


def analyse(
    data: Data | Ranking | Fit | Average,
    models: Any = None,
    *,
    horizon: float | None = None,
    mission: float | None = None,
    costs: Costs | None = None,
    target: float | None = None,
    effort: Any = None,
    covariates: Any = None,
    mtbf: float | None = None,
    confidence: float | None = None,
    failures: int | None = None,
    budget: float | None = None,
    prices: Mapping[str, float] | None = None,
    start: int | None = None,
    seed: Seed = 0,
    cores: int | None = None,
    cross_check: bool | Literal["full"] = True,
    condense: bool = True,
    history: History | None = None,
) -> Report:
    """Compare the models, average them, answer the usual questions and check the arithmetic.

    Parameters
    ----------
    data
        The failures, or the result of `compare`. A fit or an average is reported as it stands,
        with no scores and no past forecasts.
    models, start, seed, cores, condense, history
        As for `compare`, if ``data`` is a record.
    horizon
        How far ahead to forecast; by default about a fifth of the testing so far.
    mission
        How long the software should run without a failure; by default about the mean gap so far.
    costs
        Adds the release time with the least expected cost.
    target
        Adds the testing needed until the ``mission`` is survived with this chance.
    effort, covariates
        A plan for the periods to come, as for `Answers.planned`. It sets the default horizon.
    mtbf, confidence, failures
        Add the test that would show this MTBF, as from `Answers.demonstration`.
    budget, prices
        Add the best split of a budget over the horizon, as from `Fit.allocate`.
    cross_check
        True holds the exact engine against Gibbs sampling on one of the two models that it takes.
        "full" also holds it against PyMC on the best model, which takes a compilation.

    Returns
    -------
    Report
        The answers and the verdict, to print, save as a page or export.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> report = bs.analyse(bs.dataset("ntds"), ["go-nhpp"], horizon=30, cross_check=False)
    >>> report.to_dict()["forecast"]["horizon"]
    30.0
    """
    if not isinstance(cross_check, bool) and cross_check != "full":
        raise ModelError(f'cross_check must be True, False or "full", but it is {cross_check!r}.')
    made = Given.of(data) if isinstance(data, Fit | Average) else data
    if isinstance(made, Ranking) and any(x is not None for x in (models, start, history)):
        raise ModelError(
            f"this {type(data).__name__} has its models already.",
            "Leave out models, start and history, or pass the record.",
        )
    planning = effort, covariates, mtbf, confidence, failures, budget, prices
    asked, doubts = Asked(horizon, mission, target, costs, *planning), list[str]()
    with _noting(doubts):
        if isinstance(made, Data):
            asked.of(made)  # A plan that does not suit the record is refused before the work.
        if not isinstance(ranking := made, Ranking):
            with meanwhile(warm_up) if cross_check else nullcontext():
                ranking = compare(
                    ranking,
                    models,
                    start=start,
                    seed=seed,
                    cores=cores,
                    condense=condense,
                    history=history,
                )
        average, fits = ranking.average(), ranking.fits
        ranked = {k: ranking.models[k] for k, fit in fits.items() if fit.engine != EXTERNAL}

        def work() -> tuple[_Outlooks, Audit]:
            how = {"seed": ranking.seed, "cores": ranking.cores}
            return _outlooks(average, fits, asked), audit(ranking.data, ranked, cross_check, **how)

        u = [] if average.scores is None else average.pcpo["u"]
        with meanwhile(work) as worked:
            findings = [*ranking.verdict, *calibration(ranking.data, u)]
        outlooks, checked = worked()
    findings += checked.findings
    doubts += doubts_in(ranking.data.note)
    findings += [Finding("warning", False, doubt) for doubt in doubts]
    return Report(ranking, average, fits, findings, *outlooks, checked)
