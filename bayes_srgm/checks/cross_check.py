"""Holding the engines against each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from scipy.special import ndtri

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines.registry import accepting
from bayes_srgm.errors import ModelError
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.posterior.diagnostics import mcse
from bayes_srgm.posterior.estimate import number
from bayes_srgm.posterior.fit import Fit
from bayes_srgm.posterior.fitting import fit
from bayes_srgm.progress import track
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array, Seed, seed_of

#: The chance that engines which agree are said not to, were their Monte Carlo errors known.
_FALSE_ALARM = 1e-3
#: A gap of up to this many Monte Carlo errors always passes.
_LEAST_LIMIT = 4.0
#: The second run has this many times the draws.
_MORE_DRAWS = 4
_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """The result of `cross_check`.

    Attributes
    ----------
    table
        A row for each parameter and statistic, and a column for each engine. ``z`` is the largest
        gap between two engines in Monte Carlo errors, and ``ok`` whether it is within `limit`.
    limit
        The largest z allowed, given the number of comparisons.
    fits
        Each engine's fit.
    """

    table: pd.DataFrame
    limit: float
    fits: dict[str, Fit]

    @property
    def problems(self) -> list[str]:
        """Each engine's own trouble. Without convergence, Monte Carlo errors mean little."""
        return [f"{name}: {text}" for name, one in self.fits.items() for text in one.problems]

    @property
    def ok(self) -> bool:
        """Whether the engines agree, and each has converged."""
        return bool(self.table["ok"].all()) and not self.problems

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        engines = ", ".join(self.fits)
        if len(apart := self.table[~self.table["ok"]]):
            rows = ", ".join(f"{statistic} of {name}" for name, statistic in apart.index)
            text = f"The engines ({engines}) disagree beyond Monte Carlo error on: {rows}."
        else:
            text = f"The engines ({engines}) agree within Monte Carlo error."
        return " ".join([text, *self.problems])

    def __repr__(self) -> str:
        return f"{self.table.to_string(float_format=number)}\n{self.verdict}"

    def _repr_html_(self) -> str:
        return f"{self.table.to_html(float_format=number)}<p>{escape(self.verdict)}</p>"


def _largest_gap(values: list[float], errors: list[float]) -> float:
    error = np.maximum(np.hypot.outer(errors, errors), _TINY)
    with np.errstate(over="ignore"):
        return float(np.max(np.subtract.outer(values, values) / error))


def _compare(samples: list[Array]) -> dict[str, list[float]]:
    """For each statistic, its value in each sample and then the largest gap."""
    rows = {}
    for name, statistic in (("mean", np.mean), ("sd", np.std)):
        values = [float(statistic(x)) for x in samples]
        # A count can be the same in every draw; one different draw would move it by this much.
        floors = [
            (x.dtype.kind == "i") * x.size ** (-1 if name == "mean" else -0.5) for x in samples
        ]
        errors = [float(np.fmax(mcse(x, name), f)) for x, f in zip(samples, floors, strict=True)]
        rows[name] = [*values, _largest_gap(values, errors)]
    for q in (0.05, 0.95):
        # Test the share below a common point: unlike a quantile, it has an error for counts too.
        values = [float(np.quantile(x, q, method="inverted_cdf")) for x in samples]
        below = [(x <= np.median(values)).astype(float) for x in samples]
        share = np.mean([x.mean() for x in below])
        # The pooled share sets the spread: a sample's own is too small just when it misses a tail.
        per_sd = [max(mcse(x) / max(x.std(), _TINY), x.size**-0.5) for x in below]
        errors = [np.sqrt(share * (1 - share)) * error for error in per_sd]
        rows[f"{q:.0%}"] = [*values, _largest_gap([x.mean() for x in below], errors)]
    return rows


def cross_check(
    model: Any,
    data: Data,
    *,
    engines: Sequence[str | Fit] | None = None,
    seed: Seed = None,
    **options: Any,
) -> CrossCheck:
    """Fit with several engines, and compare means, sds and 5% and 95% quantiles.

    If engines given by name disagree, they run once more with four times the draws, and that
    run is the result.

    They agree if none has a problem and every gap is within 4 Monte Carlo errors, a limit that
    rises with the number of comparisons. Those errors are estimates, so about one first run in a
    hundred is a false alarm; a real gap is twice as many errors in the second.

    Parameters
    ----------
    model, data
        As for `fit`.
    engines
        Engine names, or fits already made; by default every engine that takes the model.
    seed, **options
        Passed to `fit`; each engine gets its own stream from the seed.

    Returns
    -------
    CrossCheck
        The gaps, the verdict and the fits.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.cross_check("jm", bs.dataset("ntds"), engines=["exact", "gibbs"], seed=1).ok
    True
    """
    model, obs = as_model(model), Observations.of(data)
    if not model.priors and not model.left_out:
        raise ModelError(f"{model} has no free parameter to compare. Give one a prior.")
    if engines is None:
        engines = accepting(model, obs)
    if isinstance(engines, str) or len(engines) < 2:
        raise ModelError(
            f'a cross-check needs two engines, such as ["exact", "pymc"], but has only {engines}.'
        )
    rng = np.random.default_rng(seed_of(seed))

    def run(**more: Any) -> CrossCheck:
        fits = dict[str, Fit]()
        for one in track(engines, "Running the engines", len(engines)):
            if not isinstance(one, Fit):
                one = fit(model, data, engine=one, seed=rng, **options | more)
            if one.data != data or one.model != model.scaled_to(Observations.of(data)):
                raise ModelError(
                    f"the {one.engine} fit is of another model or other data. Refit it."
                )
            fits[one.engine if one.engine not in fits else f"{one.engine} {len(fits) + 1}"] = one
        return _check(fits)

    result = run()
    if not result.table["ok"].all() and all(isinstance(engine, str) for engine in engines):
        # A chain's error is itself an estimate, and too low in a tail that it seldom visits. With
        # four times the draws a real gap doubles its z, and a chance one is gone.
        return run(draws=_MORE_DRAWS * next(iter(result.fits.values())).shape[1])
    return result


def _check(fits: dict[str, Fit]) -> CrossCheck:
    rows = {
        (name, statistic): row
        for name in next(iter(fits.values())).draws
        for statistic, row in _compare([each.draws[name] for each in fits.values()]).items()
    }
    index = pd.MultiIndex.from_tuples(list(rows), names=["parameter", "statistic"])
    table = pd.DataFrame(list(rows.values()), index, [*fits, "z"], dtype=float)
    comparisons = len(table) * len(fits) * (len(fits) - 1) / 2
    limit = max(_LEAST_LIMIT, float(-ndtri(_FALSE_ALARM / comparisons / 2)))
    return CrossCheck(table.assign(ok=table["z"] <= limit), limit, fits)
