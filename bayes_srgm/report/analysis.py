"""Running a whole analysis."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, require_data
from bayes_srgm.errors import ModelError, ReliabilityWarning
from bayes_srgm.inference.fitting import cores_to_use, fit
from bayes_srgm.inference.release import Costs
from bayes_srgm.inference.result import Fit
from bayes_srgm.numerics import Seed, seed_of
from bayes_srgm.report.auditing import audit
from bayes_srgm.report.condensing import condense, later_start, quick_models, same_start
from bayes_srgm.report.outlook import Outlook, Questions
from bayes_srgm.report.result import Report
from bayes_srgm.report.wording import answers
from bayes_srgm.selection.averaging import Average
from bayes_srgm.selection.prequential import first_scored
from bayes_srgm.selection.ranking import Ranking, compare
from bayes_srgm.selection.threads import in_threads, seed_for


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


def _every_fit(ranking: Ranking, average: Average, cores: int) -> dict[str, Fit]:
    """The average's fits, and one for each scored model that has too little weight to have one."""

    def one(name: str) -> Fit:
        if name in average.fits:
            return average.fits[name]
        seed = seed_for(average.seed, name)
        return fit(ranking.models[name], ranking.data, draws=250, cores=1, seed=seed)

    names = [name for name in ranking.table.index if name in ranking.pcpo]
    return dict(zip(names, in_threads(one, names, cores), strict=True))


def analyse(
    data: Data,
    models: Any = None,
    *,
    horizon: float | None = None,
    mission: float | None = None,
    costs: Costs | None = None,
    target: float | None = None,
    start: int | None = None,
    seed: Seed = 0,
    cores: int | None = None,
    cross_check: bool | Literal["full"] = True,
) -> Report:
    """Compare the models, average them, answer the usual questions and check the arithmetic.

    More than 2,000 failures, or 1,000 periods, are first counted in at most 100 periods. The
    report says so, and what else a long record gave up to keep it quick.

    Parameters
    ----------
    data, models, start, seed, cores
        As for `compare`.
    horizon
        How far ahead to forecast; by default about a fifth of the testing so far.
    mission
        How long the software should run without a failure; by default about the mean gap so far.
    costs
        Adds the release time with the least expected cost.
    target
        Adds the testing needed until the ``mission`` is survived with this chance.
    cross_check
        True holds the exact engine against Gibbs sampling on one of the two models that it takes.
        "full" also holds it against PyMC on the best model, which takes a compilation.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> report = bs.analyse(bs.dataset("ntds"), ["go-nhpp"], horizon=30, cross_check=False)
    >>> report.to_dict()["forecast"]["horizon"]
    30.0
    """
    require_data(data)
    if not isinstance(cross_check, bool) and cross_check != "full":
        raise ModelError(f'cross_check must be True, False or "full", but it is {cross_check!r}.')
    seed, cores = seed_of(seed), cores_to_use(cores)
    analysed, condensed = condense(data)
    asked = Questions.of(analysed, horizon, mission, target, costs)
    if start is None:
        start = later_start(analysed)
    elif condensed:
        start = same_start(first_scored(Observations.of(data), start, False) + 1, data, analysed)
    if models is None:
        models, left_out = quick_models(data)
        condensed = f"{condensed} {left_out}".strip()

    doubts: list[str] = []
    with _noting(doubts):
        ranking = compare(analysed, models, start=start, seed=seed, cores=cores)
        average = ranking.average()
        fits = _every_fit(ranking, average, cores)
        outlook = Outlook.of(average, fits, asked)
        said = answers(ranking, outlook, average.infinite_weight)
        checked = audit(ranking, cross_check, seed, cores)
    return Report(ranking, average, fits, outlook, said, checked, condensed, doubts)
