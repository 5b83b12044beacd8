"""Simulation-based calibration: does a sampler give the posterior of the model it is given?"""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.data.records import FailureCounts
from bayes_srgm.errors import ModelError, warn
from bayes_srgm.models.base import Model
from bayes_srgm.posterior.fitting import check_engine, settings_of
from bayes_srgm.progress import track
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Seed, chance, whole
from bayes_srgm.studies.design import Replicates
from bayes_srgm.studies.execution import check_workers, completed
from bayes_srgm.studies.sbc_replicate import LEAST_ESS, LEVELS, MOST_RUNS, Ranked, Round, Sampler
from bayes_srgm.studies.uniformity import RankTest

#: With fewer replicates than this, only a grossly wrong sampler is caught.
_FEWEST_REPLICATES = 20
#: The shares of replicates beyond which these troubles are reported.
_MOST_EXHAUSTED, _MOST_TROUBLED = 0.9, 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The result of `calibrate`.

    Attributes
    ----------
    ranks
        A row for each replicate, and a column for each parameter and for "log_likelihood": how
        many of 99 posterior draws lie below the truth. A right sampler makes them uniform.
    model, engine, seed
        What was calibrated. ``engine`` lists those that ran; a function goes by its name.
    alpha
        The chance that a right sampler is rejected, over all the columns together.
    problems
        Why the outcome may mislead, in plain words; empty if all is well.
    """

    ranks: pd.DataFrame
    model: Model
    engine: str
    seed: int
    alpha: float
    problems: tuple[str, ...]

    @cached_property
    def _test(self) -> RankTest:
        return RankTest(len(self.ranks), LEVELS)

    @cached_property
    def table(self) -> pd.DataFrame:
        """For each column of `ranks`: ``mean_rank`` (49.5 is right), ``p_value`` and ``ok``."""
        p = self.ranks.apply(lambda ranks: self._test.p_value(ranks.to_numpy()))
        columns = {"mean_rank": self.ranks.mean(), "p_value": p, "ok": p * len(p) >= self.alpha}
        return pd.DataFrame(columns).rename_axis("parameter")

    @cached_property
    def band(self) -> pd.DataFrame:
        """For each rank, the ``low`` and ``high`` shares of ranks no higher that pass the test."""
        low, high = np.array(self._test.band(self.alpha / len(self.table))) / len(self.ranks)
        return pd.DataFrame({"low": low, "high": high}).rename_axis("rank")

    @property
    def p_value(self) -> float:
        """The least p-value in `table`, times their number (Bonferroni's correction)."""
        return min(float(self.table["p_value"].min()) * len(self.table), 1.0)

    @property
    def ok(self) -> bool:
        """Whether all the ranks pass for uniform."""
        return bool(self.table["ok"].all())

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        subject = f"{self.engine} on {self.model}, {len(self.ranks)} replicates"
        if self.ok:
            text = f"{subject}: the ranks pass for uniform (p = {self.p_value:.2g})."
        else:
            text = (
                f"{subject}: the ranks of {', '.join(self.table.index[~self.table['ok']])} are not "
                f"uniform (p = {self.p_value:.2g}), so these draws are not from the posterior."
            )
        return " ".join([text, *self.problems])

    def __repr__(self) -> str:
        return f"{self.table.to_string(float_format='{:.3g}'.format)}\n{self.verdict}"

    def _repr_html_(self) -> str:
        return f"{self.table.to_html(float_format='{:.3g}'.format)}<p>{escape(self.verdict)}</p>"


def _problems(results: list[Ranked]) -> list[str]:
    found, total = [], len(results)
    if (count := sum(one.exhausted for one in results)) > _MOST_EXHAUSTED * total:
        found.append(
            f"Every fault was found in {count} of {total} replicates, so the draws of N went all "
            "but untested. Use priors that leave faults unfound, such as Gamma(4, 1000) for phi "
            "with end=400."
        )
    if (count := sum(one.correlated for one in results)) > _MOST_TROUBLED * total:
        found.append(
            f"In {count} of {total} replicates, {MOST_RUNS} runs of the sampler were worth under "
            f"{LEAST_ESS} independent draws, which alone can bend the ranks. Make longer chains."
        )
    if len(troubled := [one for one in results if one.problems]) > _MOST_TROUBLED * total:
        found.append(f"In {len(troubled)} of {total} replicates: {troubled[0].problems[0]}")
    return found


def calibrate(
    model: Any,
    *,
    end: float | None = None,
    n: int | None = None,
    ends: ArrayLike | FailureCounts | None = None,
    replicates: int = 500,
    engine: str | Sampler = "auto",
    draws: int = 250,
    chains: int = 4,
    tune: int | None = None,
    alpha: float = 0.01,
    seed: Seed = None,
    cores: int | None = None,
    executor: Any = None,
) -> Calibration:
    """Test a sampler by simulation-based calibration (Talts and others, 2018).

    Each replicate draws parameters from the priors and data from the model, fits them, and ranks
    the true parameters among 99 posterior draws. Ties, which a discrete N brings, are broken at
    random. Chains are added until they are worth 200 independent draws, and then thinned. The
    log-likelihood is ranked too: that catches a sampler which ignores the data.

    The statistic is the least binomial tail probability along the ranks' empirical CDF (Sailynoja
    and others, 2022), with an exact distribution and Bonferroni's correction over the parameters.

    Parameters
    ----------
    model
        A model with a prior or a number for every parameter.
    end, n, ends
        Give one, as for `simulate`.
    replicates
        More of them show smaller errors.
    engine
        As for `fit`, or your own function ``(model, data, rng)`` that returns a dict of each
        parameter's draws by chain and draw.
    draws, chains, tune
        For each run of a built-in engine, as for `fit`.
    alpha
        The chance of rejecting a right sampler.
    seed
        If left out, one is chosen and kept in the result.
    cores, executor
        As for `study`. The ranks do not depend on them.

    Returns
    -------
    Calibration
        The ranks and the verdict, for `plots.calibration_ranks`.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> known = bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(4, 1000))
    >>> bs.calibrate(known, end=400, replicates=100, seed=1).ok
    True
    """
    if not callable(engine):
        check_engine(engine)
    check_workers(cores, executor)
    alpha, settings = chance(alpha, "alpha"), settings_of(draws, chains, tune, 1, seed)
    total = whole(replicates, "replicates", least=_FEWEST_REPLICATES)
    source = Replicates(model, total, end=end, n=n, ends=ends)
    if not source.truth.priors:
        raise ModelError(f"{source.truth} has nothing to calibrate. Give a parameter a prior.")

    rounds = (Round(source, engine, settings, number) for number in range(1, total + 1))
    with closing(completed(rounds, total, cores, executor)) as batches:
        finished = track((pair for batch in batches for pair in batch), "Calibrating", total)
        by_number = {one.replicate: result for one, result in finished}
    index = pd.RangeIndex(1, total + 1, name="replicate")
    results = [by_number[number] for number in index]
    ranks, problems = pd.DataFrame([one.ranks for one in results], index), _problems(results)
    for problem in problems:
        warn(problem)
    ran = ", ".join(sorted({one.engine for one in results}))
    return Calibration(ranks, source.truth, ran, settings.seed, alpha, tuple(problems))
